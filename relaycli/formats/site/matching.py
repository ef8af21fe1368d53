"""Which records a table of a site file, or of a file of lines, is meant for."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

from relaycli.record import Record

MATCHED = ("station", "device", "record")


def matches(name: str, pattern: str) -> bool:
    name, pattern = name.strip().casefold(), pattern.strip().casefold()
    return name == pattern or fnmatchcase(name, pattern)


def names_of(record: Record) -> dict[str, list[str]]:
    path = record.name.replace("\\", "/")
    return {"station": [record.station], "device": [record.device], "record": [path, path.rpartition("/")[2]]}


def all_match(patterns: Mapping[str, Sequence[str]], names: Mapping[str, Sequence[str]]) -> bool:
    """Whether, for each key that has patterns, one of them matches one of its names."""
    return all(any(matches(name, each) for name in names[key] for each in own) for key, own in patterns.items())
