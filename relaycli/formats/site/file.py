"""Reading and checking a site file. It holds names and numbers only. `protection/line_file.py` parses its lines."""

import difflib
import os
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, get_args

from relaycli.errors import RelayError, UsageError
from relaycli.formats.limits import FREQUENCY_RANGE_HZ
from relaycli.formats.paths import PathLike
from relaycli.formats.site.matching import MATCHED
from relaycli.formats.toml import read_toml
from relaycli.formats.units import amperes_per_unit, volts_per_unit
from relaycli.record import Earthing, Side, SiteLines

Table = dict[str, Any]

INHERITED = ("earthing", "clearing_s", "breaker_s")  # by a circuit, from its recorder or the top of the file
SIGNALS = ("trip", "breaker_closed", "breaker_open", "breaker")
NEEDS = {
    "neutral_ratio": "neutral",
    "vt_ratio": "voltages",
    "voltage_unit": "voltages",
    "residual_voltage": "voltages",
}
_RATIO_TERMS = (1e-9, 1e12)


@dataclass(frozen=True, eq=False)
class Site:
    """The checked tables of a file. `common` holds the keys at its top."""

    source: str
    common: Table
    recorders: tuple[Table, ...]
    lines: SiteLines

    @property
    def gives_units(self) -> bool:
        return any("current_unit" in circuit for each in self.recorders for circuit in each.get("circuit", ()))


def read_site(path: PathLike | Site) -> Site:
    if isinstance(path, Site):
        return path
    name = os.fspath(path)
    document = read_toml(
        name,
        if_unreadable="--site takes a TOML file, which `relaycli site` drafts",
        if_malformed="`relaycli site` drafts one",
    )
    # Any other key at the top is a default of the lines, unless it is a slip for one of ours.
    own = {key: each for key, each in document.items() if difflib.get_close_matches(key, _TOP, cutoff=0.8)}
    own = {key: each for key, each in own.items() if key != "record"}
    try:
        common = _checked(own, _TOP)
    except UsageError as error:
        raise RelayError(f"{name}: {error.for_shell}") from None
    recorders = common.pop("recorder", ())
    return Site(name, common, recorders, SiteLines(name, {k: v for k, v in document.items() if k not in own}))


def _checked(table: Table, parsers: Mapping[str, Callable[[str, Any], Any]]) -> Table:
    for key in (key for key in table if key not in parsers):
        close = difflib.get_close_matches(key, parsers, n=1)
        remedy = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(parsers)}"
        raise UsageError(f"{key!r} is no key; {remedy}")
    return {key: parsers[key](key, value) for key, value in table.items()}


def _tables(key: str, given: Any, *, heading: str, parse: Callable[[Table], Table]) -> tuple[Table, ...]:
    if not isinstance(given, list) or not all(isinstance(each, dict) for each in given):
        raise UsageError(f"begin each {key} with [[{heading}]], in double brackets")
    tables = []
    for number, table in enumerate(given, 1):
        try:
            tables.append(parse(table))
        except UsageError as error:
            called = table.get("name") or table.get("station") or number
            raise UsageError(f"[[{heading}]] {called!r}: {error.for_shell}") from None
    return tuple(tables)


def _recorder(given: Table) -> Table:
    table = _checked(given, _RECORDER)
    named = [name for each in table.get("circuit", ()) for name in (*each["currents"], each.get("neutral")) if name]
    if twice := [name for name in named if named.count(name) > 1]:
        raise UsageError(f"{twice[0]!r} is named as two currents; give it to one phase of one circuit")
    return table


def _circuit(given: Table) -> Table:
    table = _checked(given, _CIRCUIT)
    if "currents" not in table:
        raise UsageError('it has no currents; add them, as in currents = ["IA", "IB", "IC"]')
    for key, needed in NEEDS.items():
        if table.get(key) and not table.get(needed):
            raise UsageError(f"{key} goes with {needed}; name the channels too")
    if len(table["currents"]) == 1 and (table.get("neutral") or table.get("voltages")):
        raise UsageError("one current has no neutral or voltages; name three, or leave those out")
    return table


def _text(key: str, given: Any) -> str:
    if not isinstance(given, str):
        raise UsageError(f"{key} is a name in quotes")
    return given


def _names(key: str, given: Any) -> tuple[str, ...]:
    names = given if isinstance(given, list) else [given]
    if not all(isinstance(each, str) for each in names):
        raise UsageError(f"{key} is a name in quotes, or a list of them")
    return tuple(names)


def _phases(key: str, given: Any, *, or_count: int) -> tuple[str, ...]:
    names = _names(key, given)
    named = [name for name in names if name]
    if not (len(names) == len(named) == or_count or (len(names) == 3 and len(set(named)) == len(named) > 1)):
        raise UsageError(f'{key} are three channels in the order A, B, C, with "" for one that is not recorded')
    return names


def _number(key: str, given: Any, *, within: tuple[float, float], unit: str) -> float:
    if isinstance(given, bool) or not isinstance(given, int | float) or not within[0] <= given <= within[1]:
        raise UsageError(f"{key} is a number of {unit} from {within[0]:g} to {within[1]:g}, with no quotes or unit")
    return float(given)


def _choice(key: str, given: Any, *, among: Collection[str]) -> str:
    if not isinstance(given, str) or given not in among:
        raise UsageError(f"{key} is one of {', '.join(map(repr, among))}")
    return given


def _unit(key: str, given: Any, *, known: Callable[[str], float | None], example: str) -> str:
    if not known(_text(key, given)):
        raise UsageError(f"{key} is a unit such as {example}")
    return str(given)


def _ratio(key: str, given: Any, *, example: str) -> tuple[float, float]:
    """Both terms, since a CT's rated current is one of them."""
    try:
        primary, secondary = map(float, re.split("[:/]", given))
        if all(_RATIO_TERMS[0] < each < _RATIO_TERMS[1] for each in (primary, secondary)):
            return primary, secondary
    except (ValueError, TypeError):
        pass
    raise UsageError(f'{key} is the primary and the secondary rating, as in "{example}"')


_seconds = partial(_number, within=(0.001, 1000), unit="seconds")
_INHERITED = {"earthing": partial(_choice, among=get_args(Earthing)), "clearing_s": _seconds, "breaker_s": _seconds}
_COMMON = {"frequency": partial(_number, within=FREQUENCY_RANGE_HZ, unit="hertz"), **_INHERITED}
_CIRCUIT: Table = {
    **dict.fromkeys(("name", "neutral", "residual_voltage"), _text),
    "currents": partial(_phases, or_count=1),
    "voltages": partial(_phases, or_count=0),
    **dict.fromkeys(("ct_ratio", "neutral_ratio"), partial(_ratio, example="1200:5")),
    "vt_ratio": partial(_ratio, example="132000:110"),
    "side": partial(_choice, among=get_args(Side)),
    "current_unit": partial(_unit, known=amperes_per_unit, example='"A" or "kA"'),
    "voltage_unit": partial(_unit, known=volts_per_unit, example='"V" or "kV"'),
    **dict.fromkeys(SIGNALS, _names),
    **_INHERITED,
}
_RECORDER: Table = {
    **dict.fromkeys(MATCHED, _names),
    **_COMMON,
    "circuit": partial(_tables, heading="recorder.circuit", parse=_circuit),
}
_TOP: Table = {**_COMMON, "recorder": partial(_tables, heading="recorder", parse=_recorder)}
