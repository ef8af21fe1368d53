"""How a text table separates its cells and writes its numbers."""

import csv
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from relaycli.formats.cells import parse_number
from relaycli.formats.csv.quantities import NUMBER, QUANTITY, scale_of
from relaycli.formats.dates import DATE, parse_clock

SPACES = " "
NO_DELIMITER = "\x1f"  # for a single column, whose commas are decimal ones
VALUES = ("number", "quantity", "clock", "date")
OVER_RANGE = re.compile(
    r"[-+\u2212]?(?:∞|infinity|1[.,]#inf0*|o\.?l\.?|ovf|ovld|(?:over|under) ?(?:range|load|flow)?)"
    rf"|[-+*]{{4,}}|[<>] ?{NUMBER}",
    re.I,
)
LIKE_DATA = re.compile(r"""[\s,;|"']*[-+\u2212]?[.,]?\d""")

_LINES_TO_JUDGE = 20
_FROM_FULL_WIDTH = str.maketrans("０１２３４５６７８９．＋－", "0123456789.+-")
_NOT_A_NUMBER = re.compile(r"-?(?:1[.,]#(?:ind|[qs]nan)0*|nan\(ind\))", re.I)
_FORTRAN_TINY = re.compile(r"-?\d?\.\d{4,}-[1-3]\d\d")  # an exponent of three digits displaces the E
_GROUPED = {
    ".": re.compile(r"[-+\u2212]?[1-9]\d{0,2}(?:[,' \u00a0\u202f\u2019]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+\u2212]?[1-9]\d{0,2}(?:[.' \u00a0\u202f\u2019]\d{3})+(?:,\d*)?"),
}
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]*)?")
_GROUP_MARKS = re.compile(r"[.,' \u00a0\u202f\u2019]")
_DECIMAL_COMMA_ONLY = re.compile(r"-0,\d+|-?\d+,0\d+|-?\d+,\d+[eE][-+]?\d+")
_SPLIT_NUMBER = re.compile(r"-?\d+(?:,\d+)?(?:[eE][-+]?\d+)?")
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str = ""  # not known while only whole numbers have been seen

    def split(self, line: str) -> list[str]:
        if '"' not in line:
            cells = line.split() if self.delimiter == SPACES else line.split(self.delimiter)
        elif self.delimiter == SPACES:
            cells = [bare or quoted.replace('""', '"') for quoted, bare in _SPACED_CELL.findall(line)]
        else:
            try:
                cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                cells = [line]
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """As `parse_number`, with this dialect's decimal mark and any grouping of thousands."""
        if self.decimal == "." and _PLAIN.fullmatch(cell):
            return float(cell)
        if not cell.isascii():
            cell = cell.translate(_FROM_FULL_WIDTH)
        decimal = self.decimal or ("," if cell.rfind(",") > cell.rfind(".") else ".")
        if _GROUPED[decimal].fullmatch(cell):
            whole, _, fraction = cell.partition(decimal)
            return parse_number(f"{_GROUP_MARKS.sub('', whole)}.{fraction}")
        value = parse_number(cell.replace(",", ".") if decimal == "," else cell)
        if value is None and (OVER_RANGE.fullmatch(cell) or _NOT_A_NUMBER.fullmatch(cell)):
            return math.nan
        return 0.0 if value is None and _FORTRAN_TINY.fullmatch(cell) else value

    def quantity(self, cell: str, unit: str) -> float | None:
        """The value in `unit` of a cell that carries a unit of its own."""
        if not (found := QUANTITY.fullmatch(cell)):
            return self.number(cell)
        value, own, wanted = self.number(found[1]), scale_of(found[2]), scale_of(unit) or (1.0, "")
        if value is None or own is None or own[1] not in ("", wanted[1]):
            return None
        return value * (own[0] / wanted[0] if own[1] else own[0])

    def kind(self, cell: str) -> str:
        """One of VALUES, blank or text."""
        if (value := self.number(cell)) is not None:
            return "blank" if value != value else "number"
        if clock(cell) is not None:
            return "clock"
        if (found := QUANTITY.fullmatch(cell)) and scale_of(found[2]):
            return "quantity"
        return "date" if DATE.fullmatch(cell) else "text"


def clock(cell: str) -> float | None:
    """Seconds in a time of day, or in a duration as pandas writes it."""
    return parse_clock(cell.removeprefix("0 days "))


def clear_of_titles(lines: Sequence[str]) -> int:
    """A line from which on all are surely data: halfway through those that follow the words at the top."""
    alike = [n for n, line in enumerate(lines) if LIKE_DATA.match(line)]
    return alike[len(alike) // 2] if alike and 2 * len(alike) >= len(lines) - alike[0] else len(lines) // 2


def sniff_dialect(lines: Sequence[str]) -> Dialect:
    body = lines[clear_of_titles(lines) :]
    body = body[:: len(body) // _LINES_TO_JUDGE + 1]
    shares = {delimiter: _share_of_values(Dialect(delimiter), body) for delimiter in ("\t", ";", "|", ",", SPACES)}
    delimiter = next((mark for mark in "\t;|" if shares[mark]), None) or max((",", SPACES), key=shares.__getitem__)
    if not shares[delimiter] or (delimiter == "," and _is_one_column(lines, body)):
        delimiter = NO_DELIMITER
    dialect = Dialect(delimiter)
    cells = [cell for line in body for cell in dialect.split(line)[:200] if dialect.kind(cell) in VALUES[:2]]
    numbers = [found[1] if (found := QUANTITY.fullmatch(cell)) else cell for cell in cells]
    return replace(dialect, decimal=_decimal_mark(numbers))


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    widths = Counter(map(len, rows))
    return max(widths, key=lambda width: (widths[width], width))


def _share_of_values(dialect: Dialect, body: Sequence[str]) -> float:
    """How many of the cells hold values; 0 if the delimiter does not split most lines."""
    rows = [dialect.split(line) for line in body]
    if usual_width(rows) < 2:
        return 0.0
    kinds = Counter(dialect.kind(cell) for row in rows for cell in row[:200])
    return sum(kinds[kind] for kind in VALUES) / max(kinds.total() - kinds["blank"], 1)


def _is_one_column(lines: Sequence[str], body: Sequence[str]) -> bool:
    """Whether lines such as 1,25 are single numbers: they are under a single heading, or could be nothing else."""
    if not all(_SPLIT_NUMBER.fullmatch(line.strip()) for line in body):
        return False
    headings = [line for line in lines if not _SPLIT_NUMBER.fullmatch(line.strip())]
    if headings:
        return len(Dialect(",").split(headings[-1])) == 1
    return any(_DECIMAL_COMMA_ONLY.fullmatch(line.strip()) for line in lines)


def _decimal_mark(numbers: Sequence[str]) -> str:
    """The mark of those numbers that can be read in one way only; failing them, any mark is taken as decimal."""
    certain: Counter[str] = Counter()
    seen: Counter[str] = Counter()
    for cell in numbers:
        if place := max(cell.rfind("."), cell.rfind(",")) + 1:
            mark = cell[place - 1]
            seen[mark] += 1
            certain[mark] += not _GROUPED["," if mark == "." else "."].fullmatch(cell)
    votes = +certain or seen
    return votes.most_common(1)[0][0] if votes else ""
