"""ASCII data: a line for each sample."""

import math
from contextlib import suppress

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import RelayError
from relaycli.formats.cells import Columns, parse_number, parse_plain_rows
from relaycli.formats.comtrade.config import Config
from relaycli.formats.comtrade.integers import parse_integer_rows
from relaycli.formats.comtrade.rows import ASCII_MISSING_CODES, MOST_LOST_PER_ROW, Rows, Wanted, with_gaps
from relaycli.formats.encoding import wide_encoding
from relaycli.formats.findings import counted
from relaycli.formats.safe import excerpt
from relaycli.formats.source import line_blocks
from relaycli.formats.span import Span
from relaycli.record import Finding

_PREFIX = 2  # the sample number and the time stamp
_STRAY_LINES = 8
_DASHES = ("\u2013".encode(), "\u2212".encode(), "\u2013".encode("cp1252"))


def read_ascii(span: Span, config: Config, wanted: Wanted) -> Rows:
    first_status = _PREFIX + len(config.analog)
    numeric = [1] * wanted.stamps + [_PREFIX + place for place in wanted.analog]
    places = numeric + [first_status + place for place in wanted.status]
    declared = first_status + len(config.status)
    spare = _spare_states(span, declared) if config.status else 0
    parser = _Parser(declared + spare, places or [0])
    columns = Columns([float] * len(numeric) + [bool] * len(wanted.status) or [float])
    for number, lines in line_blocks(span, wide_encoding(span.read(400))):
        columns.extend(parser.parse(number, lines))
    if parser.stray and not columns.rows:
        raise parser.stray[0]
    arrays = columns.arrays()
    findings = []
    if spare:
        findings.append(Finding("spare-status", "", f"{counted(spare, 'undeclared status column')} left out"))
    if parser.stray:
        findings.append(Finding("stray-bytes", "", "what follows the last whole row of data was left out"))
    rows = Rows(
        length=columns.rows,
        analog=arrays[wanted.stamps : len(numeric)],
        status=arrays[len(numeric) : len(places)],
        stamps=arrays[0] if wanted.stamps else None,
        numbered=parser.last_number - parser.first_number + 1,
        missing_codes=ASCII_MISSING_CODES,
        is_whole=parser.is_whole,
        findings=findings,
    )
    most = min(config.rates[-1][1] + 1, MOST_LOST_PER_ROW * rows.length)
    if rows.length < rows.numbered <= most and not config.stamps_rule:
        numbers = _sample_numbers(span, declared + spare)
        steps = np.diff(numbers)
        if len(numbers) == rows.length and ((steps >= 1) & (steps % 1 == 0)).all() and np.median(steps) == 1:
            return with_gaps(rows, (numbers - numbers[0]).astype(int))
    return rows


def _sample_numbers(span: Span, width: int) -> Floats:
    parser, column = _Parser(width, [0]), Columns([float])
    with suppress(RelayError):
        for number, lines in line_blocks(span, wide_encoding(span.read(400))):
            column.extend(parser.parse(number, lines))
    return column.arrays()[0]


def _spare_states(span: Span, width: int) -> int:
    """How many columns of 0 and 1 follow the declared ones in every early row, as when they are padded to 16."""
    rows = [line.rstrip(b", ").split(b",")[width:] for line in span.read(1 << 15).splitlines()[:-1] if line.strip()]
    is_padding = len({len(row) for row in rows}) == 1 and all(cell in (b"0", b"1") for row in rows for cell in row)
    return len(rows[0]) if is_padding else 0


class _Parser:
    """Tries the quickest way first. A bad line is forgiven only if no good one follows it."""

    def __init__(self, width: int, places: list[int]) -> None:
        self.width, self.places = width, places
        self.stray: list[RelayError] = []
        self.is_whole = True
        self.first_number = self.last_number = math.nan

    def parse(self, number: int, lines: bytes) -> Floats:
        block = None if self.stray else self._all_at_once(lines)
        if block is None:
            return self._line_by_line(number, _plain(lines).decode("latin-1"))
        self._note_number(lines[:40].decode("latin-1"))
        self._note_number(lines[lines.rfind(b"\n", 0, -1) + 1 :].decode("latin-1"))
        return block

    def _all_at_once(self, lines: bytes) -> Floats | None:
        width = max(self.width, lines.count(b",", 0, lines.find(b"\n")) + 1)
        spare = b"," * (width - self.width) + b"\n"
        if width > self.width and lines.count(spare) != lines.count(b"\n"):
            return None
        block = parse_integer_rows(lines, width, self.places)
        if block is None:
            block = parse_plain_rows(lines.decode("latin-1"), ",", width, self.places)
            self.is_whole &= block is None
        return block

    def _line_by_line(self, first: int, text: str) -> Floats:
        rows = []
        for number, line in enumerate(text.split("\n"), first):
            if not line.strip(" \t,\0\x1a"):
                continue
            try:
                rows.append(self._row(number, line))
            except RelayError as error:
                self.stray.append(error)
                if len(self.stray) > _STRAY_LINES:
                    raise self.stray[0] from None
            else:
                if self.stray:
                    raise self.stray[0]
                self._note_number(line)
        self.is_whole = False
        return np.array(rows, float).reshape(len(rows), len(self.places)).T

    def _row(self, number: int, line: str) -> list[float | None]:
        fields = line.strip("\0\x1a").split(",")
        if len(fields) < self.width or any(field.strip() for field in fields[self.width :]):
            raise RelayError(
                f"line {number} of the data has {len(fields)} fields, but the configuration calls for {self.width}; "
                "check that the two belong together, and that numbers have decimal points"
            )
        row = [parse_number(fields[place]) for place in self.places]
        if None in row:
            field = fields[self.places[row.index(None)]]
            raise RelayError(f"line {number} of the data holds {excerpt(field)}, not a number; mend or empty the field")
        return row

    def _note_number(self, line: str) -> None:
        number = parse_number(line.partition(",")[0].removeprefix("\xef\xbb\xbf"))
        self.last_number = math.nan if number is None else number
        if math.isnan(self.first_number):
            self.first_number = self.last_number


def _plain(lines: bytes) -> bytes:
    for dash in _DASHES:
        lines = lines.replace(dash, b"-")
    return lines.removeprefix(b"\xef\xbb\xbf")
