"""The rows of a table, as numbers."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import RelayError
from relaycli.formats.cells import Columns, parse_plain_rows
from relaycli.formats.csv.axis import several_runs
from relaycli.formats.csv.column import NUMERIC, Column
from relaycli.formats.csv.dialect import OVER_RANGE, SPACES, clock
from relaycli.formats.csv.layout import Layout, run_label
from relaycli.formats.findings import counted
from relaycli.formats.limits import MAX_VALUE
from relaycli.formats.safe import excerpt
from relaycli.record import Finding

_FOOTER_LINES = 20
_NOTES = {
    "empty-rows": "passed over as empty; with no time column, that makes later samples earlier",
    "short-rows": "had too few cells; the absent ones count as missing",
    "over-range": "had a mark for a value beyond the instrument's range, which counts as missing",
    "footer": "after the last row of data passed over",
}


class Body(NamedTuple):
    values: dict[Column, Floats]
    runs: dict[int, str]  # the first row of each, and its label
    findings: list[Finding]


def read_body(blocks: Iterable[tuple[int, bytes]], layout: Layout, wanted: Sequence[Column], has_time: bool) -> Body:
    """The wanted columns, of which the first holds times if `has_time`."""
    parser = _Parser(layout, wanted, has_time)
    columns = Columns([float] * len(wanted))
    for number, lines in blocks:
        text = lines.decode()
        if (above := layout.first_line - number) > 0:
            *skipped, text = text.split("\n", above)
            number += len(skipped)
        if text:
            columns.extend(parser.parse(number, text))
    parser.finish()
    if not columns.rows:
        raise parser.stray[0][1] if parser.stray else RelayError("it has no rows of data")
    noted = {**parser.noted, "footer": [number for number, _ in parser.stray]}
    if has_time or len(noted["empty-rows"]) >= columns.rows - 1:  # the latter is double spacing
        noted["empty-rows"] = []
    findings = [
        Finding(code, f"line {lines[0]}", f"{counted(len(lines), 'line')} {_NOTES[code]}")
        for code, lines in noted.items()
        if lines
    ]
    values = dict(zip(wanted, columns.arrays(), strict=True))
    for array in values.values():
        array[np.abs(array) > MAX_VALUE] = np.nan
    return Body(values, {row: label for row, label in parser.runs.items() if row < columns.rows}, findings)


class _Parser:
    """Tries a whole block at once, then line by line. Lines of words are forgiven only if no data follows them."""

    def __init__(self, layout: Layout, wanted: Sequence[Column], has_time: bool) -> None:
        self.dialect, self.wanted, self.width = layout.dialect, wanted, len(layout.columns)
        if self.dialect.delimiter == SPACES:  # no empty cells stand for the settings' columns
            self.width -= sum(column.kind == "setting" for column in layout.columns)
        self.has_runs, self.has_time = layout.has_runs, has_time
        self.numeric = [column.place for column in layout.columns if column.kind in (*NUMERIC, "clock")]
        self.runs: dict[int, str] = {}
        self._rows = 0
        self.stray: list[tuple[int, RelayError]] = []
        self.noted: dict[str, list[int]] = {"empty-rows": [], "short-rows": [], "over-range": []}
        self._empty: list[int] = []
        self._open_quote = ""

    def parse(self, number: int, text: str) -> Floats:
        block = None if self.stray or self._empty or self._open_quote else self._all_at_once(text)
        if block is not None:
            self._rows += block.shape[1]
            return block
        rows = [row for line in enumerate(text.split("\n")[:-1], number) if (row := self._row(*line))]
        return np.array(rows, float).reshape(len(rows), len(self.wanted)).T

    def _all_at_once(self, text: str) -> Floats | None:
        delimiter = self.dialect.delimiter
        if '"' in text or "Infinity" in text or any(column.kind in ("clock", "quantity") for column in self.wanted):
            return None
        if self.dialect.decimal == ",":
            if "." in text or delimiter == ",":
                return None
            text = text.replace(",", ".")
        if delimiter == SPACES:
            text = "\n".join(SPACES.join(line.split()) for line in text.split("\n"))
        places = [column.place for column in self.wanted]
        # The heading may be wider than the rows.
        width = self.width if delimiter == SPACES else text.count(delimiter, 0, text.find("\n")) + 1
        return parse_plain_rows(text, delimiter, width, places) if max(places) < width <= self.width else None

    def _row(self, number: int, line: str) -> list[float] | None:
        line = self._whole_line(number, line.strip("\x1a\0"))
        if self.has_runs and (label := run_label(line)) is not None:
            self.runs[self._rows] = label
            return None
        if self._open_quote or line.lstrip().startswith(("# ", "##")):
            return None
        cells = self.dialect.split(line)
        if not any(cells) and line.strip() != '""':
            self._empty.append(number)
            return None
        try:
            row = self._values(number, cells)
        except RelayError as error:
            self.stray.append((number, error))
            if len(self.stray) > _FOOTER_LINES or self._is_mostly_values(cells):
                raise self.stray[0][1] from None
            return None
        if self.stray:
            starts_again = self.has_time and self._rows > 1 and row[0] in self.wanted[0].first_values[:1]
            raise several_runs(f"line {number}") if starts_again else self.stray[0][1]
        self._rows += 1
        if any(
            value != value and OVER_RANGE.fullmatch(_cell(cells, c)) for value, c in zip(row, self.wanted, strict=True)
        ):
            self.noted["over-range"].append(number)
        self.noted["empty-rows"] += self._empty
        self._empty = []
        if len(cells) <= max(column.place for column in self.wanted):
            self.noted["short-rows"].append(number)
        return row

    def _whole_line(self, number: int, line: str) -> str:
        """A quoted cell of text may run over several lines."""
        line = self._open_quote + line
        cell_start = line[: line.rfind('"')].rstrip(" ")[-1:] if not self._open_quote else ""
        is_open = line.count('"') % 2 and cell_start in ("", self.dialect.delimiter)
        self._open_quote = f"{line} " if is_open else ""
        if len(self._open_quote) > 10_000:
            raise RelayError(f"a quote that opens before line {number} is never closed; mend it")
        return line

    def _is_mostly_values(self, cells: list[str]) -> bool:
        """Whether a bad line is a damaged row of data, which must not pass for a footer."""
        is_whole = len(cells) > self.numeric[-1] if self.numeric else False
        return is_whole and self.dialect.kind(cells[self.numeric[0]]) in (*NUMERIC, "clock")

    def _values(self, number: int, cells: list[str]) -> list[float]:
        if any(cells[self.width :]) or (len(cells) < self.width and self.dialect.delimiter == SPACES):
            raise RelayError(
                f"line {number} has {counted(len(cells), 'cell')}, not {self.width}; mend or remove that line"
            )
        if len(cells) <= min(self.numeric, default=0) and not any(map(str.isdigit, "".join(cells))):
            raise RelayError(f"line {number} holds no number; mend or remove that line")
        values = []
        for column in self.wanted:
            cell = _cell(cells, column)
            if column.kind == "quantity":
                value = self.dialect.quantity(cell, column.unit)
            else:
                value = clock(cell) if column.kind == "clock" and cell else self.dialect.number(cell)
            if value is None and column.kind != "blank":
                where = f"line {number}, column {column.place + 1}"
                remedy = "mend it, or make it NaN" if self._is_mostly_values(cells) else "mend or remove that line"
                raise RelayError(f"{where} holds {excerpt(cell)}, not a number like those above; {remedy}")
            values.append(math.nan if value is None else value)
        return values

    def finish(self) -> None:
        if self._open_quote:
            raise RelayError("its last quote is never closed; mend it")


def _cell(cells: Sequence[str], column: Column) -> str:
    return cells[column.place] if column.place < len(cells) else ""
