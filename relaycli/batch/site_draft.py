"""A site file drafted from surveys. Only what all of a recorder's records agree on is in force."""

import glob
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from relaycli.batch.survey import Survey, Table
from relaycli.formats.site.file import NEEDS, SIGNALS

_OPENING = """\
# Drafted by `relaycli site`. As it stands it says what the records say: correct it, and fill in the rest.
# A key behind a # is not in force. Trip and breaker channels were picked by their names, so check them.

# These three hold for all circuits. Each may also stand in a [[recorder]] or in one of its circuits.
# earthing = "solid"  # or "resistance", "isolated", "compensated"
# clearing_s = 0.15
# breaker_s = 0.06"""
_DIFFERS = "the records differ"
_UNDECODED = re.compile("[\ud800-\udfff]")  # bytes of a file's name, which TOML cannot hold


class Draft:
    def __init__(self) -> None:
        self._recorders: dict[tuple[str, str], dict[tuple[str, ...], _Recorder]] = defaultdict(dict)

    def add(self, survey: Survey) -> None:
        layouts = self._recorders[survey.station.strip().casefold(), survey.device.strip().casefold()]
        layouts.setdefault(survey.layout, _Recorder(survey)).add(survey)

    @property
    def recorders(self) -> int:
        return sum(map(len, self._recorders.values()))

    def text(self) -> str:
        lines = [_OPENING]
        for names, layouts in sorted(self._recorders.items()):
            users = Counter(name for each in layouts.values() for name in set(map(_file_name, each.paths)))
            for recorder in layouts.values():
                match: Table = {"station": _pattern(recorder.first.station), "device": _pattern(recorder.first.device)}
                if len(layouts) > 1 or not any(names):  # then only their paths tell the records apart
                    paths = (path if users[_file_name(path)] > 1 else _file_name(path) for path in recorder.paths)
                    match["record"] = tuple(dict.fromkeys(_pattern(path.replace("\\", "/")) for path in paths))
                lines += recorder.lines(match)
        return "\n".join(lines) + "\n"


class _Recorder:
    """The records of one station and device that have the same channels. Each distinct table is kept once."""

    def __init__(self, first: Survey) -> None:
        self.first = first
        self.paths: list[str] = []
        self._own: list[Table] = []
        self._lines: list[Table] = []
        self._circuits: dict[tuple[str, ...], list[Table]] = defaultdict(list)
        self._seen: Counter[tuple[str, ...]] = Counter()

    def add(self, survey: Survey) -> None:
        self.paths.append(survey.path)
        self._seen.update(survey.circuits.keys())
        found = [(self._own, {"frequency": survey.frequency} if survey.frequency else {}), (self._lines, survey.line)]
        for known, table in (*found, *((self._circuits[key], each) for key, each in survey.circuits.items())):
            if table not in known:
                known.append(table)

    def lines(self, match: Table) -> Iterator[str]:
        others = f" and {len(self.paths) - 1} more" * (len(self.paths) > 1)
        yield from ("", f"# From {_value(self.first.path)}{others}", "[[recorder]]")
        yield from _keys([match])
        yield from _keys(self._own)
        # A status channel that one circuit claims is lost to any that is not named, so all claim theirs or none does.
        is_settled = all(count == len(self.paths) for count in self._seen.values()) and all(
            _agree(tables, key) for tables in self._circuits.values() for key in SIGNALS
        )
        for currents, tables in self._circuits.items():
            lines = ["[[recorder.circuit]]", *_circuit(tables, () if is_settled else SIGNALS)]
            if (count := self._seen[currents]) < len(self.paths):
                lines = [f"# Found in {count} of them:", *_commented(lines)]
            yield from ("", *lines)
        if any(self._lines):
            yield from ("", *self._line(match))

    def _line(self, match: Table) -> list[str]:
        table = dict(next(filter(None, self._lines)))
        doubt = [f"# Check the length: {table.pop('doubt')}."] if "doubt" in table else []
        lines = [*doubt, "[[line]]", *_keys([match | table])]
        if len(self._lines) > 1:
            return [f"# From the relay's settings, in which {_DIFFERS}:", *_commented(lines)]
        return ["# From the relay's settings.", *lines]


def _circuit(tables: Sequence[Table], unsure: Iterable[str]) -> Iterator[str]:
    yield f"# name = {_value(tables[0].get('name', ''))}"
    tables = [{key: value for key, value in each.items() if key != "name"} for each in tables]
    yield from _keys(tables, [*unsure, *(key for key, needed in NEEDS.items() if not _agree(tables, needed))])
    for channels, ratio, example in (("currents", "ct_ratio", "1200:5"), ("voltages", "vt_ratio", "132000:110")):
        if channels in tables[0] and not any(ratio in each for each in tables):
            yield f'# {ratio} = "{example}"  # an example: the records give none, or not one for all phases'


def _keys(tables: Sequence[Table], unsure: Sequence[str] = ()) -> Iterator[str]:
    for key in dict.fromkeys(key for each in tables for key in each):
        line = f"{key} = {_value(next(each[key] for each in tables if key in each))}"
        yield line if _agree(tables, key) and key not in unsure else f"# {line}  # {_DIFFERS}"


def _agree(tables: Sequence[Table], key: str) -> bool:
    return len({each.get(key) for each in tables}) == 1


def _commented(lines: Iterable[str]) -> list[str]:
    return [line if line.startswith("#") else f"# {line}" for line in lines]


def _file_name(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2]


def _pattern(name: str) -> str:
    return _UNDECODED.sub("?", glob.escape(name.strip()))


def _value(value: Any) -> str:
    """As TOML, on one line whatever a name holds, since it may stand in a comment."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str):
        return '"' + "".join(map(_escaped, _UNDECODED.sub("?", value))) + '"'
    return str(value).lower().removesuffix(".0")


def _escaped(letter: str) -> str:
    if letter.isprintable():
        return f"\\{letter}" if letter in '"\\' else letter
    return f"\\u{ord(letter):04X}" if ord(letter) <= 0xFFFF else f"\\U{ord(letter):08X}"
