"""Where a table's data begins, and what each column is called and holds."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from relaycli.errors import RelayError
from relaycli.formats.csv.column import NUMERIC, Column
from relaycli.formats.csv.dialect import NO_DELIMITER, VALUES, Dialect, clear_of_titles, sniff_dialect, usual_width
from relaycli.formats.csv.headings import Heading, Shape, filled_width, read_headings
from relaycli.formats.csv.quantities import QUANTITY, scale_of
from relaycli.formats.csv.settings import in_line, setting, take_beside
from relaycli.formats.csv.stated import with_settings
from relaycli.formats.limits import MAX_CHANNELS, MAX_VALUE, check_count
from relaycli.record import Finding

_RUN_LABEL = re.compile(r"step information:(.*?)(?:\((?:run|step):.*)?|((?:run|step|sweep)[ :#]+\d[^\t,;]*)", re.I)


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_line: int  # of the data, counted from 1; of its label, if it comes in runs
    columns: list[Column]
    findings: list[Finding]
    has_runs: bool = False


def find_layout(numbered_lines: Sequence[tuple[int, str]]) -> Layout:
    """The layout that a table's first lines show."""
    numbered_lines = [(number, line) for number, line in numbered_lines if line.strip(' \t,;"\x1a\0')]
    labels = [number for number, line in numbered_lines[1:] if run_label(line) is not None]
    every_number = [number for number, _ in numbered_lines]
    numbered_lines = [(number, line) for number, line in numbered_lines if number not in labels]
    if not numbered_lines:
        raise RelayError("it is empty")
    lines = [line for _, line in numbered_lines]
    check_count(max(max(map(line.count, ",;\t")) for line in lines), MAX_CHANNELS, "columns")
    dialect = _dialect(lines)
    rows = [dialect.split(line) for line in lines]
    clear = clear_of_titles(lines)
    width = usual_width(rows[clear:])
    check_count(width, MAX_CHANNELS, "columns")
    beside, aside = take_beside(rows, dialect)
    cell_kinds = [[dialect.kind(cell) for cell in row[: 2 * width + 8]] for row in rows]
    start = _first_data_row(
        rows, cell_kinds, _column_kinds(cell_kinds[clear:], width), _last_key(lines[:clear], rows, dialect)
    )
    if start == 0 and not aside and _is_numeric_heading(rows, dialect):
        start = 1
    first_line = numbered_lines[start][0]
    shape = Shape(usual_width([row[: filled_width(row)] for row in rows[start:]]), aside, first_line)
    headings, above, findings = read_headings(lines[:start], dialect, shape)

    width = max(width, len(headings), max(aside, default=0) + 1)
    headings += [Heading()] * (width - len(headings))
    kinds = [
        "setting" if place in aside else kind for place, kind in enumerate(_column_kinds(cell_kinds[start:], width))
    ]
    body = zip(*(_padded(row, width) for row in rows[start:]), strict=True)
    columns = [_column(n, *parts, dialect) for n, parts in enumerate(zip(kinds, body, headings, strict=True))]
    if beside or above:
        columns, stated_findings = with_settings(columns, [*beside, *above], dialect)
        findings += stated_findings
    line_before = every_number[max(every_number.index(first_line) - 1, 0)]
    return Layout(
        dialect, line_before if line_before in labels else first_line, columns, findings, line_before in labels
    )


def run_label(line: str) -> str | None:
    """What tells a simulator's run from the others, if the line heads one."""
    found = _RUN_LABEL.fullmatch(line.strip(' \t,;"#')) if len(line) < 500 else None
    return " ".join((found[1] or found[2] or "").split()) if found else None


def _dialect(lines: Sequence[str]) -> Dialect:
    """A single column shows no separator, but its settings may."""
    dialect = sniff_dialect(lines)
    if dialect.delimiter == NO_DELIMITER and len(lines) > 1:
        for mark in "\t;" + "," * (dialect.decimal != ","):
            if any(setting(cell) for line in lines[:40] if mark in line for cell in line.split(mark)[:8]):
                return replace(dialect, delimiter=mark)
    return dialect


def _column(place: int, kind: str, cells: tuple[str, ...], heading: Heading, dialect: Dialect) -> Column:
    unit = heading.unit
    values: list[float | None] = []
    if kind == "quantity":
        spelled = Counter(found[2] for cell in cells if (found := QUANTITY.fullmatch(cell)))
        usual = spelled.most_common(1)[0][0]
        if base := (scale_of(usual) or (1, ""))[1]:
            unit = usual if len(spelled) == 1 else base
        values = [dialect.quantity(cell, unit) for cell in cells]
    elif kind == "number":
        values = [dialect.number(cell) for cell in cells]
    known = np.array(values, float)
    return Column(place, kind, cells, known[np.abs(known) < MAX_VALUE], heading.text, heading.name, unit)


def _padded(cells: Sequence[str], width: int) -> list[str]:
    return [*cells[:width], *[""] * (width - len(cells))]


def _column_kinds(cell_kinds: Sequence[Sequence[str]], width: int) -> list[str]:
    """What most of each column's filled cells hold."""
    tallies = [Counter(column) for column in zip(*(_padded(row, width) for row in cell_kinds), strict=True)]
    return [max(("blank", *VALUES, "text"), key=lambda kind: (kind != "blank") * tally[kind]) for tally in tallies]


def _last_key(lines: Sequence[str], rows: Sequence[Sequence[str]], dialect: Dialect) -> int:
    """The last line of a list of settings, whose values can look like a row of data; -1 if there is none."""
    keyed = [bool(row) and row[0].lstrip("#%*; ")[:1].isalpha() and dialect.kind(row[0]) == "text" for row in rows]
    known = [n for n, line in enumerate(lines) if keyed[n] and in_line(line, dialect)]
    if not known or keyed[-1]:
        return -1
    return next(n for n in range(known[-1], len(rows)) if not keyed[n]) - 1


def _first_data_row(
    rows: Sequence[Sequence[str]], cell_kinds: Sequence[Sequence[str]], kinds: Sequence[str], last_key: int
) -> int:
    """The row after the heading; with no heading, the first that looks like those below it."""
    places = [place for place, kind in enumerate(kinds) if kind in VALUES]
    if not places:
        raise RelayError(
            "no rows of numbers were found; if it has any, part their cells with commas, semicolons or tabs"
        )
    padded = [_padded(row, len(kinds)) for row in cell_kinds]
    alike = [NUMERIC if kind == "quantity" else (kind,) for kind in kinds]
    fitting = [[place for place in places if row[place] in alike[place]] for row in padded]
    wordy = [sum(row[place] == "text" for place in places) for row in padded]
    start = max(range(last_key + 1, len(rows)), key=lambda n: len(fitting[n]))
    heading = next((n for n in range(start) if wordy[n] == len(places)), None)

    def is_imperfect_data(n: int) -> bool:
        """Rows with empty or damaged cells may come before the first full one."""
        if heading is not None:
            return n > heading and (places[0] in fitting[n] or len(fitting[n]) >= len(places) / 2)
        if wordy[n]:
            return sum(not rows[n][place].isdigit() for place in fitting[n]) >= len(places) / 2
        return bool(fitting[n]) and len(rows[n]) >= len(kinds)

    while start > last_key + 1 and is_imperfect_data(start - 1):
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
