"""One table of rows from several inputs."""

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from relaycli.cli import status
from relaycli.cli.batch import Job, for_each, rows_wanted
from relaycli.cli.options import Reading
from relaycli.cli.out import Out, Streams, Table
from relaycli.errors import UsageError
from relaycli.formats.output import open_output
from relaycli.formats.paths import format_by_extension

if TYPE_CHECKING:
    from relaycli.record import Record

TEXT = "text"
_BLOCK = 1 << 16  # rows worked out at a time, so that no column is ever held whole


def tabulate(
    inputs: Sequence[str],
    job: Job,
    columns: Sequence[str],
    output: str | None,
    format: str | None,
    jobs: int | None = 1,
    per_sample: bool = False,
    plotting: bool = False,
) -> None:
    """Have the job add each input's rows, or in the format TEXT its text. If every input fails, no file is written."""
    wanted = not per_sample or rows_wanted(output)
    with opened_table(inputs, columns, output, format, plotting, wanted) as (streams, format):
        if for_each(inputs, job, jobs, streams, Table(columns, format) if wanted else None) == len(inputs):
            sys.exit(status.FAILED)
        Out(streams).flush()
    if not wanted:
        Out().note("For a row per sample, add -o FILE or a pipe; -o - prints them here.")


@contextmanager
def opened_table(
    inputs: Sequence[str],
    columns: Sequence[str],
    output: str | None,
    format: str | None,
    plotting: bool,
    wanted: bool = True,
) -> Iterator[tuple[Streams, str]]:
    """Where the rows go, and their format."""
    format, header = format_and_header(columns, output, format)
    with open_output(output, inputs) as stream:
        yield Streams(stream if wanted else None, header, plotting), format


def format_and_header(columns: Sequence[str], output: str | None, format: str | None) -> tuple[str, bytes]:
    from relaycli.report.tables import TableWriter, table_format

    if format is None and format_by_extension(output) in ("comtrade", "cff"):
        raise UsageError(f"{output}: this command writes a table, not COMTRADE; name a .csv or .jsonl file")
    format, header = table_format(output, format), io.BytesIO()
    if format != TEXT:
        TableWriter(header, columns, format)
    return format, header.getvalue()


def chosen_rows(record: "Record", reading: Reading, out: Out) -> slice:
    """The rows from --start to --end, both included as they are printed."""
    start_s, end_s = reading.limits
    rows = slice(
        int(record.time_s.searchsorted(start_s - 1e-9)), int(record.time_s.searchsorted(end_s + 1e-9, "right"))
    )
    if rows.start >= rows.stop and len(record.time_s):
        first_s, last_s = (f"{round(seconds, 9):.16g}" for seconds in record.time_s[[0, -1]].tolist())
        out.warn(f"{record.name}: --start and --end leave no rows; time_s runs from {first_s} to {last_s}")
    return rows


def blocks(rows: slice, every: int = 1) -> Iterator[slice]:
    for start in range(rows.start, rows.stop, _BLOCK * every):
        yield slice(start, min(start + _BLOCK * every, rows.stop), every)
