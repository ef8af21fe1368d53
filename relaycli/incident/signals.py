"""What the names of status channels say of the protection: which element operated, and whether a breaker failed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relaycli.record import Record, StatusChannel

# Outputs that can trip, most telling first. A zone or a stage that has only picked up is none.
_ELEMENTS = {
    "breaker failure": r"b(?:rea)?k?e?r? ?fail(?!.*re-?trip).*(?:trip|op\b)|^(?:bftr(?:ip)?|fbf|bft)[abc]?\d?$"
    r"|(?:50|62|86|cb)[ _]?bf(?:[ _]?(?:trip|op|t)\b.*)?$|(?:срабат|откл).* от уров|срабат\S* уров|失灵.*(?:动作|跳)",
    "differential": r"^87(?:[lr]?[abcgq]?|op|u|[tb])$|^(?:tw|td)87$|87.*(?:trip|\bop\b)|dif.*(?:trip|\bop\b)|差动.*动作"
    r"|срабат.*(?:дфз|дзт|дзл|дто)",
    "zone 1": r"^(?:z1[pg]t?|m1pt?|td21[pg])$|(?:z|zone) ?1\b.*(?:trip|\bop\b)",
    "zone 2": r"^(?:z2[pg]?t|m2pt)$|(?:z|zone) ?2\b.*(?:trip|\bop\b)",
    "zone 3": r"^(?:z3[pg]?t|m3pt)$|(?:z|zone) ?3\b.*(?:trip|\bop\b)",
    "teleprotection": r"^comprm$|(?:pott|putt|dcb|aided).*(?:trip|\bop\b)",
    "switch-onto-fault": r"^sotft$|sotf.*(?:trip|\bop\b)",
    "transfer trip": r"^(?:dtt|dtr|87dttrx)$|(?:inter|transfer) ?trip.*(?:rx|rec)",
    "overcurrent": r"^(?:67[pgnq]1t|51[a-z]\d?t|51t\d\d)$|(?:\bi[ne]?\d?>+|[it]oc\d?\b|o/c|e/f).*(?:trip|\bop\b)"
    r"|срабат.*мтз|过流.*动作",
}
_PATTERNS = {name: re.compile(pattern) for name, pattern in _ELEMENTS.items()}
_NO_OUTPUT = re.compile(r"start|pkp|pick|init|block|bl[ko]|led\b|enab|alarm|пуск|блок|启动|闭锁")
_WITH_TRIP_S = 0.001  # an element and its trip are set in one pass of the relay, but may be sampled apart


@dataclass(frozen=True)
class Signal:
    """A status channel that asserted, and what it stands for."""

    channel: str
    time_s: float
    meaning: str = ""


def element_outputs(record: Record) -> list[Signal]:
    """Each time that a channel which is named as an element's output asserted, in order of time."""
    found = []
    for channel in record.status:
        if (times_s := list(assertions(record, channel))) and (meaning := meaning_of(channel)):
            found += [Signal(channel.name, time_s, meaning) for time_s in times_s]
    return sorted(found, key=lambda each: each.time_s)


def meaning_of(channel: StatusChannel) -> str:
    name = " ".join((channel.name_in_file or channel.name).casefold().split())
    found = (meaning for meaning, pattern in _PATTERNS.items() if pattern.search(name))
    return "" if _NO_OUTPUT.search(name) else next(found, "")


def assertions(record: Record, channel: StatusChannel) -> Iterator[float]:
    at_rest = channel.normal and channel.states[0]
    rows = np.flatnonzero((channel.states[1:] != at_rest) & (channel.states[:-1] == at_rest))
    return (float(record.time_s[row + 1]) for row in rows)


def behind_trip(among: list[Signal], start_s: float, trip_s: float, cycle_s: float) -> tuple[Signal, ...]:
    """One for each kind of element that operated just before a trip. One that had been up for longer did not trip."""
    since_s = max(start_s, trip_s - cycle_s / 2)
    found = {each.meaning: each for each in reversed(among) if since_s <= each.time_s <= trip_s + _WITH_TRIP_S}
    return tuple(found[meaning] for meaning in _ELEMENTS if meaning in found)
