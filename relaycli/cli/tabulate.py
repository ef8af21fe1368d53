"""One table of rows from several inputs."""

import io
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import IO, TYPE_CHECKING, Any, cast

import numpy as np

from relaycli.arrays import Floats
from relaycli.cli import messages, status
from relaycli.cli.batch import for_each, rows_wanted, this_worker
from relaycli.cli.options import Reading
from relaycli.cli.pipes import outliving
from relaycli.errors import UsageError
from relaycli.formats.output import open_output
from relaycli.formats.paths import format_by_extension
from relaycli.formats.table import put
from relaycli.record import Record
from relaycli.report.tables import TableWriter, table_format

if TYPE_CHECKING:
    from relaycli.cli.worker import Rows

TEXT = "text"
_BLOCK = 1 << 16  # rows worked out at a time, so that no column is ever held whole


class Table:
    """Where a job's rows go. No sink, no rows."""

    def __init__(self, rows: "Rows | None", columns: Sequence[str], format: str) -> None:
        self._rows = rows
        has_cells = rows is not None and format != TEXT
        self._writer = TableWriter(cast(IO[bytes], rows), columns, format, header=False) if has_cells else None
        self.wanted = rows is not None

    def write(self, values: Mapping[str, Any]) -> None:
        if self._rows and self._writer:
            self._rows.write(b"")  # an input with no rows still earns the header
            self._writer.write(values)

    def write_text(self, text: str) -> None:
        if self._rows:
            self._rows.write(text.encode())

    def flush(self) -> None:
        if self._rows:
            self._rows.flush()


class _Output:
    """The header waits for the first good input, so that a refusal prints nothing."""

    def __init__(self, stream: IO[bytes], header: bytes, plotting: bool) -> None:
        self._stream, self._header, self._plotting = stream, header, plotting

    def write(self, data: bytes) -> int:
        header, self._header = self._header, b""
        with outliving(self._stream, self._plotting):
            put(self._stream, header)
            put(self._stream, data)
        return len(data)

    def flush(self) -> None:
        self.write(b"")
        with outliving(self._stream, self._plotting):
            self._stream.flush()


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
    """Have the job add each input's rows, or in the format TEXT its text. If every input fails, no file is written."""
    if format is None and format_by_extension(output) in ("comtrade", "cff"):
        raise UsageError(f"{output}: this command writes a table, not COMTRADE; name a .csv or .jsonl file")
    format, wanted = table_format(output, format), not per_sample or rows_wanted(output)
    with ExitStack() as stack:
        if worker := this_worker():
            rows = worker.rows
        else:
            rows = _Output(stack.enter_context(open_output(output, inputs)), _header(columns, format), plotting)
        table = Table(rows if wanted else None, columns, format)
        if for_each(inputs, lambda name: job(name, table), rows) == len(inputs):
            sys.exit(status.FAILED)
        table.flush()
    if not wanted:
        messages.note("For a row per sample, add -o FILE or a pipe; -o - prints them here.")


def _header(columns: Sequence[str], format: str) -> bytes:
    header = io.BytesIO()
    if format != TEXT:
        TableWriter(header, columns, format)
    return header.getvalue()


def limits(reading: Reading) -> tuple[float, float]:
    return (-np.inf if reading.start_s is None else reading.start_s, np.inf if reading.end_s is None else reading.end_s)


def chosen_rows(record: Record, reading: Reading) -> slice:
    """The rows from --start to --end, both included as they are printed."""
    rows = _between(record.time_s, *limits(reading))
    if rows.start >= rows.stop and len(record.time_s):
        first_s, last_s = (f"{round(seconds, 9):.16g}" for seconds in record.time_s[[0, -1]].tolist())
        messages.warn(f"{record.name}: --start and --end leave no rows; time_s runs from {first_s} to {last_s}")
    return rows


def blocks(rows: slice, every: int = 1) -> Iterator[slice]:
    for start in range(rows.start, rows.stop, _BLOCK * every):
        yield slice(start, min(start + _BLOCK * every, rows.stop), every)


def _between(time_s: Floats, start_s: float, end_s: float) -> slice:
    return slice(int(np.searchsorted(time_s, start_s - 1e-9)), int(np.searchsorted(time_s, end_s + 1e-9, "right")))
