"""The name and unit of each column, from the lines above the data."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from relaycli.errors import RelayError
from relaycli.formats.csv.dialect import SPACES, Dialect
from relaycli.formats.csv.settings import Setting, amounts, in_line, in_row
from relaycli.formats.csv.time_column import says_time
from relaycli.formats.findings import counted
from relaycli.formats.safe import from_spreadsheet_text
from relaycli.formats.units import amperes_per_unit, is_named_as_signal, is_unit, time_unit
from relaycli.record import Finding

_BRACKETED = re.compile(r"(?P<name>.*)(?:[\[［【](?P<square>[^\[\]［］【】]*)[\]］】]|[(（](?P<round>[^()（）]*)[)）])")
_AFTER_A_SLASH = re.compile(r"(?P<name>.*\S|)(?: / |, | in |^in )(?P<unit>\S+)")
_OF_AN_ELEMENT = re.compile(r"[a-z]:\w.*|.* in \S+")  # a result variable, as PowerFactory heads it
_COMMENT_MARKS = "#%"


class Heading(NamedTuple):
    text: str = ""
    name: str = ""
    unit: str = ""


class Shape(NamedTuple):
    """What a heading has to fit."""

    filled: int  # the usual width of a row of data, without its empty cells at the end
    aside: set[int]  # the places that settings take up
    first_line: int


def read_headings(
    above: Sequence[str], dialect: Dialect, shape: Shape
) -> tuple[list[Heading], list[Setting], list[Finding]]:
    rows = [_cells(line, dialect, shape) for line in above]
    stated = [
        in_row(row) if shape.aside else in_line(line, dialect) or in_row(row)
        for line, row in zip(above, rows, strict=True)
    ]
    is_listing = any(stated) and (len(above) > 1 or bool(amounts(stated[0][0], dialect, "")))
    fitting = [n for n, row in enumerate(rows) if _fits(row, shape)]
    units: list[str] = []
    used = set()
    last = len(rows) - 1
    if last > 0 and _is_row_of_units(rows[last]) and len(rows[last - 1]) >= shape.filled and not stated[last]:
        units, used = [cell.strip("[]()（） ") for cell in rows[last]], {last}
        fitting = [n for n in fitting if n != last]
    if is_listing:
        fitting = _outside_the_listing(fitting, rows, stated, dialect, shape, bool(units))
    elif not fitting and len(rows) > len(used) and 1 < (width := filled_width(rows[last - len(used)])) < shape.filled:
        remedy = "head every column"
        if dialect.delimiter == ",":
            remedy = "if its commas are decimal ones, save it with semicolons between the cells; else " + remedy
        raise RelayError(f"line {shape.first_line} has {shape.filled} cells under {width} headings; {remedy}")

    headings, findings = [Heading()] * len(units), []
    if fitting:
        row = fitting[-1]
        used.add(row)
        headings = names_and_units([from_spreadsheet_text(cell) for cell in rows[row]])
        upper = rows[row - 1] if row and not stated[row - 1] else []
        if not units and filled_width(upper) == shape.filled and all(is_unit(cell.strip("[]()")) for cell in upper):
            units = [cell.strip("[]()") for cell in upper]
            used.add(row - 1)
        elif joined := _under_elements(upper, headings, dialect, shape):
            headings = joined
            used.add(row - 1)
        if dialect.kind(rows[row][0]) == "number" and len(rows) == 1 + bool(units):
            findings.append(Finding("numeric-heading", "line 1", "taken as a heading, though it holds numbers"))
    for place, unit in enumerate(units[: len(headings)]):
        headings[place] = headings[place]._replace(unit=unit.strip("-") or headings[place].unit or unit)
    if (fitting or is_listing) and (titles := sum(n not in used and not found for n, found in enumerate(stated))):
        findings.append(Finding("title-lines", "", f"{counted(titles, 'line')} above the data passed over as titles"))
    return headings, [each for n, found in enumerate(stated) if n not in used for each in found], findings


def filled_width(row: Sequence[str]) -> int:
    return max((place + 1 for place, cell in enumerate(row) if cell), default=0)


def _cells(line: str, dialect: Dialect, shape: Shape) -> list[str]:
    if line[0] in _COMMENT_MARKS and dialect.split(line)[0] not in _COMMENT_MARKS * (dialect.delimiter != SPACES):
        line = line[1:]
    cells = ["" if place in shape.aside else cell for place, cell in enumerate(dialect.split(line))]
    if dialect.delimiter != SPACES or filled_width(cells) <= shape.filled:
        return cells
    # Spaces part the cells, but some also lie inside the headings.
    for gap in (r"(?<!\s)\s+(?![\s\[(])", r"\s{2,}"):
        if len(regrouped := re.split(gap, line.strip())) == shape.filled:
            return regrouped
    return []


def _fits(row: Sequence[str], shape: Shape) -> bool:
    columns = shape.filled - sum(place < shape.filled for place in shape.aside)
    return len(row) >= shape.filled and sum(map(bool, row[: shape.filled])) >= columns / 2


def _outside_the_listing(
    fitting: Sequence[int],
    rows: Sequence[Sequence[str]],
    stated: Sequence[Sequence[Setting]],
    dialect: Dialect,
    shape: Shape,
    has_units: bool,
) -> list[int]:
    """The last row that fits, unless it is one more of the settings, as a key with values that are no names."""
    if not fitting:
        return []
    row, roles = rows[fitting[-1]], {found.role for found in stated[fitting[-1]]}
    later = [found.role for settings in stated[fitting[-1] + 1 :] for found in settings]
    values = [cell for cell in row[1:] if cell]
    kinds = {dialect.kind(cell) for cell in values}
    if roles:
        is_heading = roles <= {"name", "source"} and filled_width(row) == shape.filled and kinds <= {"text"}
        return list(fitting[-1:]) * (is_heading and not set(later) - {"unit"})
    is_numbered = all(map(str.isdigit, values)) and len(set(values)) == len(values) and (has_units or len(values) > 1)
    is_named = any(found.role == "name" for settings in stated for found in settings)
    is_timed = not row[0] or any(says_time(cell) or time_unit(cell) for cell in row)
    is_key = row[0].endswith(":") or bool(set(later) - {"unit"}) or (is_named and not is_timed)
    return list(fitting[-1:]) * (not is_key and (kinds <= {"text"} or (is_numbered and not is_named)))


def _is_row_of_units(row: Sequence[str]) -> bool:
    cells = [cell for cell in row if cell]
    if any(cell == "Va" or (cell.isalnum() and is_named_as_signal(cell) and not is_unit(cell)) for cell in cells):
        return False
    return (
        sum(is_unit(cell) or cell == "Sequence" or cell[0] + cell[-1] in ("[]", "()") for cell in cells)
        >= len(cells) / 2
    )


def _under_elements(upper: Sequence[str], headings: list[Heading], dialect: Dialect, shape: Shape) -> list[Heading]:
    """The headings joined to a row above them that tells whose they are; nothing if that row is a title."""
    if not 1 < filled_width(upper) <= len(headings) or "clock" in map(dialect.kind, upper):
        return []
    names = [heading.name for heading in headings[: shape.filled]]
    owners = [*upper, *[""] * len(headings)]
    for place in range(1, len(owners)):  # a merged cell fills only its first column
        owners[place] = owners[place] or owners[place - 1]
    tells_apart = len(set(zip(owners, names, strict=False))) > len(set(names))
    are_variables = all(_OF_AN_ELEMENT.fullmatch(heading.text) for heading in headings[: shape.filled])
    if not (tells_apart or (are_variables and filled_width(upper) == shape.filled and all(upper[1 : shape.filled]))):
        return []
    return [
        heading._replace(name=f"{owner} {heading.name}".strip())
        if heading.name and not time_unit(heading.unit)
        else heading
        for owner, heading in zip(owners, headings, strict=False)
    ]


def names_and_units(texts: Sequence[str]) -> list[Heading]:
    """Headings such as "IA [kA]" in two parts, unless the brackets tell phases or channels apart."""
    parts = [_name_and_unit(text) for text in texts]
    stems = Counter((_BRACKETED.fullmatch(text) or {"name": text})["name"].strip() for text in texts)
    alike = Counter(texts)
    return [
        Heading(text, text) if stems[name] > alike[text] else Heading(text, name, unit)
        for text, (name, unit) in zip(texts, parts, strict=True)
    ]


def _name_and_unit(text: str) -> tuple[str, str]:
    if found := _BRACKETED.fullmatch(text):
        unit = found["square"] or found["round"] or ""
    elif found := _AFTER_A_SLASH.fullmatch(text):
        unit = found["unit"]
    return (found["name"].strip(), unit.strip()) if found and is_unit(unit) and not _is_probe(text) else (text, "")


def _is_probe(text: str) -> bool:
    """In a circuit simulator V(a) is the voltage of node a, and I(Va) the current in a source."""
    if not (found := re.fullmatch(r"([VvIi])\((\w+)\)", text)) or found[2].lower() == "pu":
        return False
    return not (amperes_per_unit(found[2]) if found[1] in "Ii" else found[2].lower().endswith(("v", "volt", "volts")))
