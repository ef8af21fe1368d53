"""All that a job gives: its rows, its warnings, errors and summary, and its exit status."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from types import SimpleNamespace
from typing import IO, TYPE_CHECKING, Any, Literal, NamedTuple, cast

from relaycli.cli import status
from relaycli.cli.pipes import outliving
from relaycli.cli.repeats import Repeats, Said

if TYPE_CHECKING:
    from rich.console import Console, RenderableType

    from relaycli.record import Finding
    from relaycli.tabular import Tabular

Kind = Literal["rows", "flush", "line", "warning", "segments", "status"]
Sink = Callable[[Kind, Any], None]


class Table(NamedTuple):
    columns: Sequence[str]
    format: str


class Streams:
    """This process's own sink. The header waits for the first good input, so that a refusal prints nothing."""

    def __init__(self, rows: IO[bytes] | None = None, header: bytes = b"", plotting: bool = False) -> None:
        self._rows, self._header, self._plotting = rows, header, plotting
        self._repeats: Repeats | None = None

    @contextmanager
    def gathering(self, wanted: bool = True) -> Iterator[None]:
        """Hold back the warnings about inputs until the block ends, and then say each kind once."""
        self._repeats = repeats = Repeats() if wanted else None
        try:
            yield
        finally:
            self._repeats = None
            for line in repeats.lines() if repeats else ():
                Out(self).warn(line)

    def __call__(self, kind: Kind, content: Any) -> None:
        if kind == "status":
            status.earn(content)
        elif kind == "warning":
            if self._repeats:
                self._repeats.add(content)
            else:
                Out(self).warn(str(content))
        elif kind == "line":
            with outliving(sys.stderr):
                print(content, file=sys.stderr)
        elif kind == "segments":
            from relaycli.report.console import open_console

            with outliving(sys.stderr):
                open_console().print(content, end="")
        elif self._rows:
            from relaycli.formats.table import put

            header, self._header = self._header, b""
            with outliving(self._rows, self._plotting):
                put(self._rows, header)
                put(self._rows, content)
                if kind == "flush":
                    self._rows.flush()


class Out:
    """Straight to this process's streams, unless it is given another sink. No table, no rows."""

    def __init__(self, sink: Sink | None = None, table: Table | None = None, width: int | None = None) -> None:
        self._sink, self._table, self._width = sink or Streams(), table, width
        self.rows_wanted = table is not None

    def write(self, values: Mapping[str, Any]) -> None:
        """Add rows, as `TableWriter` takes them."""
        from relaycli.formats.table import TableWriter

        if self._table:
            self.write_bytes(b"")  # an input with no rows still earns the header
            stream = cast(IO[bytes], SimpleNamespace(write=self.write_bytes))
            TableWriter(stream, *self._table, header=False).write(values)

    def write_all(self, result: "Tabular") -> None:
        self.write(result.table())
        self.flush()

    def write_bytes(self, data: bytes) -> int:
        self._sink("rows", bytes(data))
        return len(data)

    def flush(self) -> None:
        self._sink("flush", b"")

    def earn(self, earned: int) -> None:
        self._sink("status", earned)

    def note(self, message: str) -> None:
        from relaycli.formats.safe import terminal_text

        self._sink("line", terminal_text(message))

    def warn(self, message: str) -> None:
        self.note(f"relaycli: warning: {message}")

    def error(self, message: str) -> None:
        self.note(f"relaycli: error: {message}")

    def fail(self, message: str) -> None:
        """An error that the run outlives, and that its exit status tells of."""
        self.earn(status.FAILED)
        self.error(message)

    def warn_of(self, name: str, findings: Iterable["Finding"]) -> None:
        """Warn of findings about the input of that name; once for all the places that share one."""
        places: dict[str, dict[str, None]] = {}
        for finding in findings:
            places.setdefault(finding.message, {})[finding.where] = None
        for message, wheres in places.items():
            named = [each for each in wheres if each and each != name]
            where = ", ".join(named) if len(named) <= 6 else f"{', '.join(named[:4])} and {len(named) - 4} more"
            self._sink("warning", Said(name, where, message))

    def show(self, *parts: "RenderableType") -> None:
        """Put these on standard error. They are laid out here, and coloured by the process that prints them."""
        from relaycli.report.console import laid_out

        self._sink("segments", laid_out(self._console, parts))

    @property
    def width(self) -> int:
        """The columns that `show` fills."""
        return self._console.width

    @cached_property
    def _console(self) -> "Console":
        from relaycli.report.console import layout_console

        return layout_console(self._width)
