"""An instrument's settings, above or beside the data. Makers differ in their words, so one vocabulary serves all."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from relaycli.formats.csv.dialect import LIKE_DATA, SPACES, VALUES, Dialect
from relaycli.formats.csv.quantities import NUMBER, QUANTITY, scale_of

_X, _Y = "(?:x|h|horz|horizontal|t|time)", "(?:y|v|vert|vertical)"
_SAMPLE = "(?:sampl(?:e|ing)|scan|acquisition)"
# Keys in lower case, without spaces or punctuation. Of two roles that tell the same, the earlier counts.
_ROLES = {
    "step": rf"(?:{_X}|{_SAMPLE})(?:interval|inc|incr|increment|resolution|step|delta)|{_SAMPLE}(?:period|time)"
    r"|interval|increment|delta[xt]|d[xt]|ts|abtastintervall",
    "rate": rf"{_SAMPLE}(?:rate|freq|frequency)|rate|fs|abtast(?:rate|frequenz)|частотадискретизации|采样率",
    "origin": rf"{_X}(?:0|zero|org|origin|offset|start)|starttime",
    "start": "start",
    "time unit": rf"{_X}(?:axis)?units?(?:label)?",
    "name": r"(?:trace|channel|signal|waveform)names?",
    "source": r"source|signals?|channels?|names?|traces?",
    "unit": rf"(?:{_Y}(?:axis)?|channel)?units?(?:label)?",
    "scale": rf"{_Y}scale",
    "other": r"(?:record|memory)length|model(?:name|number)?|blocksize|headersize|triggerpoint|firmware(?:version)?",
}
_ROLE = re.compile("|".join(f"({keys})" for keys in _ROLES.values()))
_TIMING = ("step", "rate", "origin", "start")
_KEY_AND_UNIT = re.compile(r"(.*?)(?: ?[\[(]([^\[\]()]*)[\])]|(?:_| in )([^\W\d_]+))[\s:=]*")
_IN_A_LINE = re.compile(
    rf'(?<![^\W\d])([^\W\d][^:=,;\t"]{{0,40}}?)(?:"?[:=,;\t][\s,;"]{{0,40}}| {{1,40}})({NUMBER}[^,;\t:="]{{0,24}}?)'
    r'(?=[,;\t"]|$| +\w+ ?[:=])'
)
_CHANNEL_MARK = re.compile(r"(?:^|\s+)(?:CH ?\d+|Analog): ?", re.I)
_LONGEST_KEY, _LONGEST_LINE = 60, 500
_WIDEST_BLOCK = 3  # a key, its value and its unit


class Setting(NamedTuple):
    role: str
    place: int  # of its key
    values: tuple[str, ...]
    unit: str = ""  # where the key gives one


def setting(key: str, place: int = 0, values: Sequence[str] = ()) -> Setting | None:
    """None for a key that is not in the vocabulary."""
    if not key or len(key) > _LONGEST_KEY:
        return None
    readings = [(key, "")]
    if found := _KEY_AND_UNIT.fullmatch(key):
        readings.insert(0, (found[1], found[2] or found[3] or ""))
    for words, unit in readings:
        known = _ROLE.fullmatch(re.sub(r"[\W_]", "", words.lower()))
        if known and known.lastindex and (not unit or scale_of(unit)):
            return Setting(list(_ROLES)[known.lastindex - 1], place, tuple(values), unit)
    return None


def in_row(cells: Sequence[str]) -> list[Setting]:
    """A key and its values. The key comes again where each channel has columns of its own."""
    first = next((place for place, cell in enumerate(cells) if cell), 0)
    if not cells or not (found := setting(cells[first])):
        return []
    places = [place for place, cell in enumerate(cells) if cell == cells[first]]
    return [
        found._replace(place=place, values=tuple(_unmarked(cells[place + 1 : stop])))
        for place, stop in zip(places, [*places[1:], len(cells)], strict=True)
    ]


def in_text(text: str) -> list[Setting]:
    """Settings of time such as `Sample rate: 4 kHz`, whatever separates the table's own cells."""
    pairs = _IN_A_LINE.findall(text.strip()[:_LONGEST_LINE])
    return [found for key, value in pairs if (found := setting(key, 0, [value.strip()])) and found.role in _TIMING]


def in_line(line: str, dialect: Dialect) -> list[Setting]:
    by_cell, by_text = in_row(dialect.split(line)) if dialect.delimiter != SPACES else [], in_text(line)
    return by_text if not by_cell or len({found.role for found in by_text}) > 1 else by_cell


def _unmarked(cells: Sequence[str]) -> Iterator[str]:
    """Values such as `CH1:V CH2:A` without the channels' names."""
    for cell in cells:
        yield from _CHANNEL_MARK.split(cell)[1:] if _CHANNEL_MARK.match(cell) else [cell]


def take_beside(rows: Sequence[list[str]], dialect: Dialect) -> tuple[list[Setting], set[int]]:
    """The settings in columns that the data leaves empty, and the places of those columns, which are emptied."""
    numbered = [row for row in rows if LIKE_DATA.match("".join(row[:20]))] or rows  # clear of any footer
    tail = numbered[-(len(rows) // 16 + 1) :]
    used = {place for row in tail for place, cell in enumerate(row) if cell}
    spare = {place for row in rows for place, cell in enumerate(row) if cell} - used
    if not spare:
        return [], set()
    numeric = [place for place, cell in enumerate(tail[-1]) if dialect.kind(cell) in VALUES][:8]
    data = [row for row in rows if all(dialect.kind(_cell(row, place)) in VALUES for place in numeric)]
    settings: list[Setting] = []
    taken: set[int] = set()
    for place in sorted(spare):
        if place in taken:
            continue
        if found := _down_a_column([_cell(row, place) for row in rows], dialect):
            block = [place]
        else:
            block = _block_at(place, data, used, dialect)
            found = [each for row in rows if block for each in _in_block(row, block)]
        settings += found
        taken.update(block)
    for row in rows:
        row[:] = ["" if place in taken else cell for place, cell in enumerate(row)]
    return settings, taken


def _cell(row: Sequence[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def _down_a_column(cells: Sequence[str], dialect: Dialect) -> list[Setting]:
    """A key with its value below it or in the same cell, and nothing else."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 2 and dialect.kind(filled[1]) in VALUES:
        found = setting(filled[0], 0, filled[1:])
        return [found] if found and found.role in _TIMING else []
    return in_text(filled[0]) if len(filled) == 1 else []


def _block_at(place: int, data: Sequence[Sequence[str]], used: set[int], dialect: Dialect) -> list[int]:
    """The places of a column of keys that runs beside the first rows of data, and of their values."""
    keys = [_cell(row, place) if _cell(row, place + 1) else "" for row in data[:40]]
    is_listed = sum(dialect.kind(key) == "text" for key in keys[:4]) >= 2
    if place + 1 in used or not (is_listed or any(map(setting, keys))):
        return []
    beyond = place + _WIDEST_BLOCK - 1
    has_units = beyond not in used and all(dialect.kind(_cell(row, beyond)) not in VALUES for row in data)
    return list(range(place, beyond + has_units))


def _in_block(row: Sequence[str], block: Sequence[int]) -> list[Setting]:
    return [found._replace(place=block[0]) for found in in_row([_cell(row, place) for place in block])]


def amounts(found: Setting, dialect: Dialect, time_unit: str) -> list[float]:
    """The numbers of a setting of time, in seconds or hertz; none if they are something else."""
    cells = [cell for cell in found.values if cell]
    base = "Hz" if found.role == "rate" else "s"
    unit = found.unit or (time_unit if base == "s" else "") or base
    if len(cells) == 2 and dialect.kind(cells[1]) == "text" and not QUANTITY.fullmatch(cells[1]):
        unit = cells.pop()
    result = []
    for cell in cells:
        number, own = quantity.groups() if (quantity := QUANTITY.fullmatch(cell)) else (cell, unit)
        value, scale = dialect.number(number), scale_of(own)
        if value is None or value != value or scale is None or scale[1] not in ("", base):
            return []
        result.append(value * scale[0])
    return result
