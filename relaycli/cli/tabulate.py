"""One table of rows from several inputs."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import IO, Any

import numpy as np

from relaycli.arrays import Floats
from relaycli.cli import messages, status
from relaycli.cli.batch import for_each, rows_wanted
from relaycli.cli.options import Reading
from relaycli.cli.pipes import outliving
from relaycli.errors import UsageError
from relaycli.formats.output import open_output
from relaycli.formats.paths import format_by_extension
from relaycli.record import Record
from relaycli.report.tables import TableWriter, table_format

_BLOCK = 1 << 16  # rows worked out at a time, so that no column is ever held whole


class Table:
    """The header waits for the first good input, so that a refusal prints nothing. No stream, no rows."""

    def __init__(self, stream: IO[bytes] | None, columns: Sequence[str], format: str, plotting: bool = False) -> None:
        self._stream, self._columns, self._format, self._plotting = stream, columns, format, plotting
        self.wanted = stream is not None

    def write(self, values: Mapping[str, Any]) -> None:
        with outliving(self._stream or sys.stdout, self._plotting):
            if self._writer:
                self._writer.write(values)

    def flush(self) -> None:
        with outliving(self._stream or sys.stdout, self._plotting):
            if self._writer and self._stream:
                self._stream.flush()

    @cached_property
    def _writer(self) -> TableWriter | None:
        return TableWriter(self._stream, self._columns, self._format) if self._stream else None


def tabulate(
    inputs: Sequence[str],
    job: Callable[[str, Table], None],
    columns: Sequence[str],
    output: str | None,
    format: str | None,
    *,
    per_sample: bool = False,
    plotting: bool = False,
) -> None:
    """Have the job add each input's rows. If every input fails, no file is written."""
    if format is None and format_by_extension(output) in ("comtrade", "cff"):
        raise UsageError(f"{output}: this command writes a table, not COMTRADE; name a .csv or .jsonl file")
    with open_output(output, inputs) as stream:
        wanted = not per_sample or rows_wanted(output)
        table = Table(stream if wanted else None, columns, table_format(output, format), plotting)
        if for_each(inputs, lambda name: job(name, table)) == len(inputs):
            sys.exit(status.FAILED)
        table.flush()
    if not table.wanted:
        messages.note("For a row per sample, add -o FILE or a pipe; -o - prints them here.")


def limits(reading: Reading) -> tuple[float, float]:
    return (-np.inf if reading.start_s is None else reading.start_s, np.inf if reading.end_s is None else reading.end_s)


def chosen_rows(record: Record, reading: Reading) -> slice:
    """The rows from --start to --end, both included as they are printed."""
    rows = _between(record.time_s, *limits(reading))
    if rows.start >= rows.stop and len(record.time_s):
        first_s, last_s = record.time_s[[0, -1]]
        messages.warn(f"{record.name}: --start and --end leave no rows; time_s runs from {first_s:g} to {last_s:g}")
    return rows


def blocks(rows: slice, every: int = 1) -> Iterator[slice]:
    for start in range(rows.start, rows.stop, _BLOCK * every):
        yield slice(start, min(start + _BLOCK * every, rows.stop), every)


def _between(time_s: Floats, start_s: float, end_s: float) -> slice:
    return slice(int(np.searchsorted(time_s, start_s - 1e-9)), int(np.searchsorted(time_s, end_s + 1e-9, "right")))
