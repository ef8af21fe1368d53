"""The TOML file that holds the lines of a whole archive."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

from relaycli.circuits.circuit import Circuit
from relaycli.errors import RelayError, UsageError
from relaycli.formats.paths import PathLike
from relaycli.formats.site.matching import all_match, matches, names_of
from relaycli.formats.toml import read_toml
from relaycli.protection.line import KM_PER_UNIT, Line, Tolerances, parse_impedance
from relaycli.protection.route import Route, Section, Tower
from relaycli.record import Record, SiteLines

_MATCHED = ("station", "device", "circuit", "record")
_TOLERANCES = tuple(each.name for each in fields(Tolerances))
_KEYS = (
    *("name", *_MATCHED, "z1", "z0", "length", "unit", "c1_uf", "c0_uf", "series_capacitor", *_TOLERANCES),
    *("from", "to", "section", "towers", "parallel", "z0m"),
)
_SECTION_KEYS = ("name", "length", "z1", "z0")
_ROUNDING = 0.02  # by which a line's own figures may differ from the sums of its sections


@dataclass(frozen=True)
class Entry:
    """A line, and for each of station, device, circuit and record the patterns of which one must match."""

    line: Line
    patterns: dict[str, tuple[str, ...]]
    stations: tuple[str, str] = ("", "")  # from which and to which its sections and towers are listed

    def seen_from(self, record: Record) -> Line:
        """With its route counted from the record's end. Raises RelayError if that matters and cannot be told."""
        first, last = self.stations
        names = record.station, record.device, record.name.replace("\\", "/")
        is_first, is_last = (bool(end) and any(matches(name, end) for name in names) for end in self.stations)
        if is_first != is_last or not (first or last) or (record.station.strip() and not (first and last)):
            is_reversed = is_last or (bool(first) and not is_first)
            route, far = (self.line.route.reversed(), first) if is_reversed else (self.line.route, last)
            return replace(self.line, route=route, far_station="" if set(far) & set("*?[") else far)
        if self.line.route == Route():
            return self.line
        raise RelayError(
            f"{record.name}: station {record.station!r} is not one end of the line in {self.line.source}, so its "
            "sections and towers have no direction; make `from` or `to` match the station, device or path"
        )

    def serves(self, record: Record, circuit: Circuit) -> bool:
        own = [text for channel in circuit.phase_currents for text in (channel.name, channel.circuit)]
        return all_match(self.patterns, names_of(record) | {"circuit": [*own, *filter(None, [circuit.facts.name])]})


def read_lines(path: PathLike) -> tuple[Entry, ...]:
    """Each `[[line]]` of the file. A key above the first of them is a default for all."""
    name = os.fspath(path)
    document = read_toml(
        name, if_unreadable="--lines takes a TOML file of line data", if_malformed="see `relaycli locate --help`"
    )
    if not (entries := lines_of(document, name)) and "line" not in document:
        raise RelayError(f'{name}: it has no z1; add a [[line]] with its primary ohms, as in z1 = "32.5@84"')
    return entries


@lru_cache(maxsize=4)
def site_lines(lines: SiteLines) -> tuple[Entry, ...]:
    """Those of a site file, parsed once for all its records."""
    return lines_of(lines.document, lines.source)


def lines_of(document: Mapping[str, Any], name: str) -> tuple[Entry, ...]:
    """The same from a loaded file of that `name`."""
    defaults = {key: value for key, value in document.items() if key != "line"}
    tables = document.get("line", [{}] if defaults else [])
    if not _are_tables(tables):
        raise RelayError(f"{name}: begin each line's data with [[line]], in double brackets")
    entries = []
    for number, table in enumerate(tables, 1):
        try:
            entries.append(_entry(defaults | table, name))
        except UsageError as error:
            raise RelayError(f"{name}: [[line]] {table.get('name', number)}: {error}") from None
    return tuple(entries)


def _are_tables(given: Any) -> bool:
    return isinstance(given, list) and all(isinstance(each, Mapping) for each in given)


def _check_keys(table: Mapping[str, Any], keys: tuple[str, ...], of: str = "") -> None:
    if unknown := [key for key in table if key not in keys]:
        raise UsageError(f"{unknown[0]!r} is no key{of}; the keys are {', '.join(keys)}")


def _entry(table: dict[str, Any], file: str) -> Entry:
    _check_keys(table, _KEYS)
    sections = _sections(table.get("section", []))
    if "z1" not in table and not sections:
        raise UsageError('it has no z1; add the whole line\'s primary ohms, as in z1 = "32.5@84"')
    if str(table.get("unit", "km")) not in KM_PER_UNIT:
        raise UsageError('unit is "km" or "mi"')
    if not isinstance(table.get("series_capacitor", False), bool):
        raise UsageError("series_capacitor is true or false")
    stated = {key: parse_impedance(table[key]) if key in table else None for key in ("z1", "z0", "z0m")}
    z1, z0, length = (
        _total(key, own, [getattr(each, key) for each in sections])
        for key, own in (("z1", stated["z1"]), ("z0", stated["z0"]), ("length", _number(table, "length", 1e-6)))
    )
    tolerances = {key: value for key in _TOLERANCES if (value := _number(table, key, most=100)) is not None}
    line = Line(
        *(z1, z0, length, table.get("unit", "km")),
        _number(table, "c1_uf"),
        _number(table, "c0_uf"),
        table.get("series_capacitor", False),
        Tolerances(**tolerances),
        name=str(table.get("name", "")),
        source=file,
        route=Route(sections, _towers(table["towers"], length) if "towers" in table else ()),
        parallel=_patterns(table["parallel"], "parallel") if "parallel" in table else (),
        z0m=stated["z0m"],
    )
    patterns = {key: _patterns(table[key], key) for key in _MATCHED if key in table}
    return Entry(line, patterns, _stations(table, patterns.get("station", ())))


def _stations(table: dict[str, Any], served: tuple[str, ...]) -> tuple[str, str]:
    """Without `from` and `to`, two stations that the line serves are its ends, in that order."""
    first, last = (table.get(key, "") for key in ("from", "to"))
    if not (isinstance(first, str) and isinstance(last, str)):
        raise UsageError("from and to are each one name in quotes")
    if not (first or last) and len(served) > 2 and ("section" in table or "towers" in table):
        raise UsageError("it serves several stations; say with `from` where its sections and towers begin")
    return (served[0], served[1]) if len(served) == 2 and not (first or last) else (first, last)


def _sections(tables: Any) -> tuple[Section, ...]:
    if not _are_tables(tables):
        raise UsageError("begin each section with [[line.section]], in double brackets")
    sections = []
    for number, table in enumerate(tables, 1):
        _check_keys(table, _SECTION_KEYS, " of a section")
        if (length := _number(table, "length", 1e-6)) is None or "z1" not in table:
            raise UsageError(f"section {number} needs a length, and z1 in primary ohms for all of that length")
        z0 = parse_impedance(table["z0"]) if "z0" in table else None
        sections.append(Section(length, parse_impedance(table["z1"]), z0))
    if len({each.z0 is None for each in sections}) > 1:
        raise UsageError("give z0 for every section or for none")
    return tuple(sections)


def _total(key: str, own: Any, parts: list[Any]) -> Any:
    if not parts or None in parts:
        return own
    if own is not None and abs(sum(parts) - own) > _ROUNDING * abs(own):
        raise UsageError(f"its {key} is not the sum of its sections', {abs(sum(parts)):.4g}; mend it or leave it out")
    return sum(parts)


def _towers(given: Any, length: float | None) -> tuple[Tower, ...]:
    """From a table of distances by name; or a list of pairs, or of distances alone, which are numbered from 1."""
    if length is None:
        raise UsageError("towers need the line's length")
    if isinstance(given, Mapping):
        given = [list(pair) for pair in given.items()]
    towers = []
    for number, each in enumerate(given if isinstance(given, list) else [None], 1):
        pair = each if isinstance(each, list) else [number, each]
        if len(pair) != 2 or not isinstance(pair[0], str | int) or not isinstance(pair[1], int | float):
            raise UsageError('towers is a list of names and distances, as in [["T1", 0.1], ["T2", 0.45]]')
        if not 0 <= pair[1] <= length * (1 + _ROUNDING):
            raise UsageError(f"tower {pair[0]} is at {pair[1]:g}, which is not on a line of length {length:g}")
        towers.append(Tower(str(pair[0]), min(pair[1] / length, 1)))
    return tuple(sorted(towers, key=lambda each: each.share))


def _number(table: Mapping[str, Any], key: str, least: float = 0, most: float = 1e5) -> float | None:
    if (value := table.get(key)) is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= most:
        raise UsageError(f"{key} is a number {'above' if least else 'from'} 0 up to {most:g}, with no quotes or unit")
    return float(value)


def _patterns(given: Any, key: str) -> tuple[str, ...]:
    patterns = given if isinstance(given, list) else [given]
    if not patterns or not all(isinstance(pattern, str) for pattern in patterns):
        raise UsageError(f"{key} is a name in quotes, or a list of them")
    return tuple(patterns)
