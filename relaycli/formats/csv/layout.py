"""Where a table's data begins, and what each column is called and holds."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relaycli.errors import RelayError
from relaycli.formats.csv.dialect import SPACES, Dialect, sniff_dialect, usual_width
from relaycli.formats.findings import counted
from relaycli.formats.limits import MAX_CHANNELS, check_count
from relaycli.formats.safe import from_spreadsheet_text
from relaycli.formats.units import is_unit
from relaycli.record import Finding

_BRACKETED = re.compile(r"(?P<name>.*)(?:\[(?P<square>[^\[\]]*)\]|\((?P<round>[^()]*)\))")
_AFTER_A_SLASH = re.compile(r"(?P<name>.*\S)(?: / |, | in )(?P<unit>\S+)")
_COMMENT_MARKS = "#%"
_VALUES = ("number", "clock", "date")


@dataclass(frozen=True)
class Column:
    place: int
    heading: str
    name: str
    unit: str
    kind: str  # number, clock, date, text, or blank if its first cells are all empty
    first_cells: tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_line: int  # of the data, counted from 1
    columns: list[Column]
    findings: list[Finding]


def find_layout(numbered_lines: Sequence[tuple[int, str]]) -> Layout:
    """The layout that a table's first lines show."""
    numbered_lines = [(number, line) for number, line in numbered_lines if line.strip(' \t,;"\x1a\0')]
    if not numbered_lines:
        raise RelayError("it is empty")
    lines = [line for _, line in numbered_lines]
    check_count(max(max(map(line.count, ",;\t")) for line in lines), MAX_CHANNELS, "columns")
    dialect = sniff_dialect(lines)
    rows = [dialect.split(line) for line in lines]
    width = usual_width(rows[len(rows) // 2 :])
    check_count(width, MAX_CHANNELS, "columns")
    cell_kinds = [[dialect.kind(cell) for cell in row[: 2 * width + 8]] for row in rows]
    start = _first_data_row(rows, cell_kinds, width)
    if start == 0 and _is_numeric_heading(rows, dialect):
        start = 1
    headings, units, findings = _headings(lines[:start], dialect, rows[start:], numbered_lines[start][0])
    width = max(width, len(headings))
    headings, units = _padded(headings, width), _padded(units, width)
    body = zip(*(_padded(row, width) for row in rows[start:]), strict=True)
    columns = [
        Column(place, headings[place], name, units[place] or unit, kind, cells)
        for place, ((name, unit), kind, cells) in enumerate(
            zip(_names_and_units(headings), _column_kinds(cell_kinds[start:], width), body, strict=True)
        )
    ]
    return Layout(dialect, numbered_lines[start][0], columns, findings)


def _padded(cells: Sequence[str], width: int) -> list[str]:
    return [*cells[:width], *[""] * (width - len(cells))]


def _column_kinds(cell_kinds: Sequence[Sequence[str]], width: int) -> list[str]:
    """What most of each column's filled cells hold."""
    tallies = [Counter(column) for column in zip(*(_padded(row, width) for row in cell_kinds), strict=True)]
    return [max(("blank", *_VALUES, "text"), key=lambda kind: (kind != "blank") * tally[kind]) for tally in tallies]


def _first_data_row(rows: Sequence[Sequence[str]], cell_kinds: Sequence[Sequence[str]], width: int) -> int:
    """The row after the heading; with no heading, the first that looks like those below it."""
    kinds = _column_kinds(cell_kinds[len(cell_kinds) // 2 :], width)
    places = [place for place, kind in enumerate(kinds) if kind in _VALUES]
    if not places:
        raise RelayError("no rows of numbers were found; relaycli reads COMTRADE (.cfg, .cff) and CSV")
    padded = [_padded(row, width) for row in cell_kinds]
    fitting = [[place for place in places if row[place] == kinds[place]] for row in padded]
    wordy = [sum(row[place] == "text" for place in places) for row in padded]
    start = max(range(len(rows)), key=lambda n: len(fitting[n]))
    heading = next((n for n in range(start) if wordy[n] == len(places)), None)

    def is_imperfect_data(n: int) -> bool:
        """Rows with empty or damaged cells may come before the first full one."""
        if heading is not None:
            return n > heading and (places[0] in fitting[n] or len(fitting[n]) >= len(places) / 2)
        if wordy[n]:
            return sum(not rows[n][place].isdigit() for place in fitting[n]) >= len(places) / 2
        return bool(fitting[n]) and len(rows[n]) >= width

    while start and is_imperfect_data(start - 1):
        start -= 1
    return start


def _is_numeric_heading(rows: Sequence[Sequence[str]], dialect: Dialect) -> bool:
    """Whether a first row of whole numbers, above fractions, numbers the columns or lies far from its samples."""
    first, below = rows[0], [row[0] for row in rows[1:] if row]
    if len(below) < 8 or not all(cell.isascii() and cell.isdigit() and len(cell) < 10 for cell in first):
        return False
    values = np.array([dialect.number(cell) or 0.0 for cell in below]).clip(-1e30, 1e30)
    if np.mean(values % 1 > 0) < 0.8:
        return False
    numbers = [int(cell) for cell in first]
    if len(numbers) > 1:
        return numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    return numbers[0] > 0 and numbers[0] > 10 * np.abs(values).max()


def _headings(
    above: Sequence[str], dialect: Dialect, body: Sequence[Sequence[str]], data_line: int
) -> tuple[list[str], list[str], list[Finding]]:
    """The headings, the row of units, and findings, from the lines above the data."""
    filled = usual_width([row[: _filled_width(row)] for row in body])
    rows = [_heading_cells(line, dialect, filled) for line in above]
    units: list[str] = []
    if len(rows) > 1 and _is_row_of_units(rows[-1]) and len(rows[-2]) >= filled:
        units = [cell.strip("[]() ") for cell in rows.pop()]
    candidates = [row for row in rows if len(row) >= filled and sum(map(bool, row[:filled])) >= filled / 2]
    if not candidates:
        if rows and 1 < _filled_width(rows[-1]) < filled:
            raise RelayError(
                f"line {data_line} has {filled} cells under {_filled_width(rows[-1])} headings; "
                "if its commas are decimal ones, save it with semicolons between the cells"
            )
        return [], [], [Finding("no-heading", "", "the columns have no headings, so they are named by number")]
    findings = []
    if titles := len(rows) - 1:
        findings.append(Finding("title-lines", "", f"{counted(titles, 'line')} above the data passed over as titles"))
    if dialect.kind(candidates[-1][0]) == "number" and len(rows) == 1:
        findings.append(Finding("numeric-heading", "line 1", "taken as a heading, though it holds numbers"))
    return [from_spreadsheet_text(cell) for cell in candidates[-1]], units, findings


def _filled_width(row: Sequence[str]) -> int:
    return max((place + 1 for place, cell in enumerate(row) if cell), default=0)


def _heading_cells(line: str, dialect: Dialect, width: int) -> list[str]:
    if line[0] in _COMMENT_MARKS and dialect.split(line)[0] not in _COMMENT_MARKS * (dialect.delimiter != SPACES):
        line = line[1:]
    cells = dialect.split(line)
    if dialect.delimiter != SPACES or len(cells) <= width:
        return cells
    # Spaces part the cells, but some also lie inside the headings.
    for gap in (r"(?<!\s)\s+(?![\s\[(])", r"\s{2,}"):
        if len(regrouped := re.split(gap, line.strip())) == width:
            return regrouped
    return []


def _is_row_of_units(row: Sequence[str]) -> bool:
    cells = [cell for cell in row if cell]
    return sum(is_unit(cell) or cell[0] + cell[-1] in ("[]", "()") for cell in cells) >= len(cells) / 2


def _names_and_units(headings: Sequence[str]) -> list[tuple[str, str]]:
    """Headings such as "IA [kA]" in two parts, unless the brackets tell phases or channels apart."""
    parts = [_name_and_unit(heading) for heading in headings]
    stems = Counter((_BRACKETED.fullmatch(heading) or {"name": heading})["name"].strip() for heading in headings)
    alike = Counter(headings)
    return [
        (heading, "") if stems[name] > alike[heading] else (name, unit)
        for heading, (name, unit) in zip(headings, parts, strict=True)
    ]


def _name_and_unit(heading: str) -> tuple[str, str]:
    if found := _BRACKETED.fullmatch(heading):
        unit = found["square"] or found["round"] or ""
    elif found := _AFTER_A_SLASH.fullmatch(heading):
        unit = found["unit"]
    return (found["name"].strip(), unit.strip()) if found and is_unit(unit) else (heading, "")
