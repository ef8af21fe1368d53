"""The TOML file that holds the lines of a whole archive."""

import os
import tomllib
from dataclasses import dataclass, fields, replace
from fnmatch import fnmatchcase
from typing import Any

from relaycli.circuits.circuit import Circuit
from relaycli.errors import RelayError, UsageError
from relaycli.formats.limits import MAX_TEXT_BYTES
from relaycli.formats.paths import PathLike
from relaycli.protection.line import KM_PER_UNIT, Line, Tolerances, parse_impedance
from relaycli.record import Record

_MATCHED = ("station", "device", "circuit", "record")
_TOLERANCES = tuple(each.name for each in fields(Tolerances))
_KEYS = ("name", *_MATCHED, "z1", "z0", "length", "unit", "c1_uf", "c0_uf", "series_capacitor", *_TOLERANCES)


@dataclass(frozen=True)
class Entry:
    """A line, and for each of station, device, circuit and record the patterns of which one must match."""

    line: Line
    patterns: dict[str, tuple[str, ...]]

    def serves(self, record: Record, circuit: Circuit) -> bool:
        path = record.name.replace("\\", "/")
        names = {
            "station": [record.station],
            "device": [record.device],
            "circuit": [text for channel in circuit.phase_currents for text in (channel.name, channel.circuit)],
            "record": [path, path.rpartition("/")[2]],
        }
        return all(
            any(_matches(name, pattern) for name in names[key] for pattern in patterns)
            for key, patterns in self.patterns.items()
        )


def _matches(name: str, pattern: str) -> bool:
    name, pattern = name.strip().casefold(), pattern.strip().casefold()
    return name == pattern or fnmatchcase(name, pattern)


def read_lines(path: PathLike) -> tuple[Entry, ...]:
    """Each `[[line]]` of the file. A key above the first of them is a default for all."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as stream:
            document = tomllib.loads(stream.read(MAX_TEXT_BYTES).decode("utf-8-sig"))
    except OSError as error:
        raise RelayError(f"{name}: {error.strerror}; --lines takes a TOML file of line data") from None
    except (ValueError, RecursionError) as error:
        raise RelayError(f"{name}: it is not TOML in UTF-8 ({error}); see `relaycli locate --help`") from None
    tables = document.pop("line", [{}])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise RelayError(f"{name}: begin each line's data with [[line]], in double brackets")
    entries = []
    for number, table in enumerate(tables, 1):
        try:
            entries.append(_entry(document | table, name))
        except UsageError as error:
            raise RelayError(f"{name}: [[line]] {table.get('name', number)}: {error}") from None
    return tuple(entries)


def _entry(table: dict[str, Any], file: str) -> Entry:
    if unknown := [key for key in table if key not in _KEYS]:
        raise UsageError(f"{unknown[0]!r} is no key; the keys are {', '.join(_KEYS)}")
    if "z1" not in table:
        raise UsageError('it has no z1; add the whole line\'s primary ohms, as in z1 = "32.5@84"')
    if str(table.get("unit", "km")) not in KM_PER_UNIT:
        raise UsageError('unit is "km" or "mi"')
    if not isinstance(table.get("series_capacitor", False), bool):
        raise UsageError("series_capacitor is true or false")
    line = Line(
        parse_impedance(table["z1"]),
        parse_impedance(table["z0"]) if "z0" in table else None,
        _number(table, "length", 1e-6),
        table.get("unit", "km"),
        _number(table, "c1_uf"),
        _number(table, "c0_uf"),
        table.get("series_capacitor", False),
        name=str(table.get("name", "")),
        source=file,
    )
    stated = {key: value for key in _TOLERANCES if (value := _number(table, key, most=100)) is not None}
    patterns = {key: _patterns(table[key], key) for key in _MATCHED if key in table}
    return Entry(replace(line, tolerances=Tolerances(**stated)), patterns)


def _number(table: dict[str, Any], key: str, least: float = 0, most: float = 1e5) -> float | None:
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
