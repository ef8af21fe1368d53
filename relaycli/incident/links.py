"""Pairs of records that belong together. A clock only says where to look: the waveforms must agree as well."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise, product
from typing import Literal, NamedTuple

from relaycli.incident.digest import Digest, Happening
from relaycli.incident.step import LEAST_VOLTAGE_STEP, Step, is_same_level, likeness
from relaycli.incident.zone import is_same_place, zone_between

Kind = Literal["copy", "sequel", "clock", "time-zone", "drift", "zone-and-drift"]  # from the surest
DRIFTS = ("drift", "zone-and-drift")

_CLOCK_S = 1.0  # clocks that are set, but not synchronised
_DRIFT_S = 600.0  # and one that has run free for months
_ZONE_DRIFT_S = 150.0  # allowed on top of a whole or half hour
_ZONE_S, _MOST_ZONES = 900.0, 56  # time zones lie on quarter hours, up to 14 hours from UTC
_SYNCHRONISED_CYCLES = 0.1  # the angle across a loaded line
_TOGETHER_CYCLES = 1.5  # how far apart two synchronised recorders may time one change
_GENTLE_CYCLES = 0.4  # and a fault that starts gently, through a high resistance
_NEIGHBOURS = 32  # that each change is held against, so that a heap of unset clocks takes linear time
_DRIFT_NEIGHBOURS = 12
# With no help from the clocks, two ends must agree as closely as nineteen in twenty simulated lines do.
_DRIFT_HZ, _DRIFT_WAVE_CYCLES, _DRIFT_LOAD = 0.012, 0.125, 0.7
_RECLAIM_S, _RETRIGGER_S = 180.0, 1.0  # the longest dead time; and the gap in a fault that outlasts a record
_LINE_ENDS, _SYNCHRONISED = 2.0, 1.0  # what each takes off a link's cost
_EPOCH, _NO_CLOCK_S = datetime(2000, 1, 1), 1e12


@dataclass(frozen=True)
class Link:
    """The second record's `time_s` plus `shift_s` is the first's."""

    first: int
    second: int
    shift_s: float
    kind: Kind
    cost: float = 0.0
    is_inside: bool = False  # they are the ends of a faulted line
    is_line: bool = False  # or of any line
    is_firm: bool = True  # more than a likeness holds them together


class _Mark(NamedTuple):
    clock_s: float
    place: int
    step: Step
    happening: Happening
    is_end: bool
    is_key: bool  # its record's first or main change, which any other record of the incident should have seen


def _windows() -> Iterator[tuple[Kind, float, float]]:
    """How much later than one change another may be stamped, and be the same."""
    yield from (("clock", 0.0, _CLOCK_S), ("drift", _CLOCK_S, _DRIFT_S))
    for zone in range(1, _MOST_ZONES + 1):
        yield "time-zone", zone * _ZONE_S - _CLOCK_S, zone * _ZONE_S + _CLOCK_S
        if zone % 2 == 0:
            yield "zone-and-drift", zone * _ZONE_S - _ZONE_DRIFT_S, zone * _ZONE_S + _ZONE_DRIFT_S


_WINDOWS = tuple(_windows())


def clock_s(digest: Digest) -> float:
    """Records with no clock share a time far from any other, and are held against each other as if adrift."""
    if digest.started is None:
        return _NO_CLOCK_S
    return (digest.started.replace(tzinfo=None) - _EPOCH).total_seconds()


def split_error(error_s: float) -> tuple[float, float]:
    """A difference between clocks as time zones and what is left."""
    for step_s, most_s in ((_ZONE_S, _CLOCK_S), (2 * _ZONE_S, _ZONE_DRIFT_S)):
        if abs(rest_s := math.remainder(error_s, step_s)) <= most_s:
            return round((error_s - rest_s) / step_s) * step_s, rest_s
    return 0.0, error_s


def copies(digests: Sequence[Digest]) -> Iterator[Link]:
    """The same samples at the same time."""
    firsts: dict[tuple[str, datetime | None], int] = {}
    for place, digest in enumerate(digests):
        if digest.checksum and (first := firsts.setdefault((digest.checksum, digest.started), place)) != place:
            yield Link(first, place, 0.0, "copy")


def sequels(digests: Sequence[Digest], places: Sequence[int]) -> Iterator[Link]:
    """A recorder's next record, where it takes up a circuit as the last one left it: open, or still faulted."""
    by_recorder = defaultdict(list)
    for place in (each for each in places if digests[each].recorder and digests[each].started):
        by_recorder[digests[place].recorder].append(place)
    for own in by_recorder.values():
        for first, second in pairwise(sorted(own, key=lambda place: clock_s(digests[place]))):
            shift_s = clock_s(digests[second]) - clock_s(digests[first])
            if _takes_up(digests[first], digests[second], shift_s):
                yield Link(first, second, shift_s, "sequel")


def same_changes(digests: Sequence[Digest], places: Sequence[int]) -> Iterator[Link]:
    marks = sorted((mark for place in places for mark in _marks(digests[place], place)), key=lambda each: each.clock_s)
    times_s = [each.clock_s for each in marks]
    for at, mark in enumerate(marks):
        for kind, from_s, to_s in _WINDOWS[: 1 if mark.is_end else None]:
            first = bisect_left(times_s, mark.clock_s + from_s) if from_s else at + 1
            for other in marks[first : first + (_DRIFT_NEIGHBOURS if kind in DRIFTS else _NEIGHBOURS)]:
                if other.clock_s > mark.clock_s + to_s:
                    break
                if link := _link(digests, mark, other, kind):
                    yield link


def _marks(digest: Digest, place: int) -> Iterator[_Mark]:
    for happening in digest.happenings:
        is_key, start = happening in (digest.happenings[0], digest.main), happening.lead.step
        if start:
            yield _Mark(clock_s(digest) + start.time_s, place, start, happening, False, is_key)
        if end := happening.end_step:
            yield _Mark(clock_s(digest) + end.time_s, place, end, happening, True, is_key and not start)


def _link(digests: Sequence[Digest], one: _Mark, other: _Mark, kind: Kind) -> Link | None:
    if one.place == other.place or not (one.is_key or other.is_key):
        return None
    first, second = digests[one.place], digests[other.place]
    kind = kind if first.started else "drift"
    if kind != "clock" and (one.is_end or other.is_end):
        return None
    if kind in DRIFTS and not (one.step.is_tuned and abs(one.step.hz - other.step.hz) < _DRIFT_HZ):
        return None
    if one.is_end != other.is_end and min(one.step.rise, other.step.rise) < LEAST_VOLTAGE_STEP:
        return None  # a fault's end may be another's start only as a voltage that both saw come back
    cycle_s, error_s = 1 / one.step.hz, split_error(other.clock_s - one.clock_s)[1]
    is_together = bool(first.started) and abs(error_s) < _TOGETHER_CYCLES * cycle_s
    has_levels = bool(one.step.voltage and other.step.voltage) and not is_same_level(one.step, other.step)
    across = has_levels and is_together and kind == "clock"
    if (alike := likeness(one.step, other.step, through_transformer=across)) is None:
        return None
    is_synchronised = bool(first.started) and abs(error_s + alike.lag_s) < _SYNCHRONISED_CYCLES * cycle_s
    pairs = [] if one.is_end or other.is_end else list(product(one.happening.sights, other.happening.sights))
    zones = [zone for pair in pairs if (zone := zone_between(*pair))]
    is_one_place = any(is_same_place(*pair) for pair in pairs)
    if first.started == second.started and not zones and not is_one_place:
        return None  # stamps that agree to the microsecond were more likely never set
    is_one_recorder = bool(first.recorder) and first.recorder == second.recorder
    if is_one_recorder and not zones and not (is_together and kind == "clock"):
        return None  # one clock cannot give one instant two times
    if kind == "clock":
        is_shown = is_together or is_one_place or any(each.basis == "load" for each in zones)
        is_timed = is_synchronised or alike.is_in_step or (is_shown and abs(alike.lag_s) < _GENTLE_CYCLES * cycle_s)
        holds = is_timed and (bool(zones) or is_one_place or _last_alike(one, other))
    elif kind == "time-zone":
        holds = (is_synchronised and not has_levels and _last_alike(one, other)) or (
            alike.is_in_step and (bool(zones) or is_one_place)
        )
    else:
        is_one_line = any(e.basis == "load" and e.mismatch < _DRIFT_LOAD and e.is_inside is not None for e in zones)
        holds = is_one_line and abs(alike.lag_s) < _DRIFT_WAVE_CYCLES * cycle_s and _last_alike(one, other)
    if not holds:
        return None
    is_filtered = first.is_filtered or second.is_filtered
    trusts_clocks = is_synchronised or (is_together and (across or is_filtered or one.is_end or other.is_end))
    shift_s = one.step.time_s - other.step.time_s + (error_s if trusts_clocks else -alike.lag_s)
    cost = alike.cost - _LINE_ENDS * bool(zones or is_one_place) - _SYNCHRONISED * is_synchronised
    is_firm = bool(zones) or is_one_place or is_synchronised
    is_inside = any(each.is_inside for each in zones)
    return Link(one.place, other.place, shift_s, kind, cost, is_inside, bool(zones), is_firm)


def _last_alike(one: _Mark, other: _Mark) -> bool:
    """A fault ends everywhere at once, but for an end of its own line, which may drop out sooner."""
    events = sorted((each.happening.lead.event for each in (one, other)), key=lambda e: e.seen_s[1] - e.seen_s[0])
    shorter_s, longer_s = (each.seen_s[1] - each.seen_s[0] for each in events)
    is_unknown = any(each.start_s is None or each.end_s is None or each.event != "fault" for each in events)
    return is_unknown or events[0].interrupted or longer_s - shorter_s < 2 * _TOGETHER_CYCLES / one.step.hz


def _takes_up(earlier: Digest, later: Digest, shift_s: float) -> bool:
    gap_s = shift_s + later.span_s[0] - earlier.span_s[1]
    faults = [each.lead for each in earlier.happenings if each.lead.event.event == "fault"]
    if not faults or not later.happenings or gap_s > _RECLAIM_S:
        return False
    last = faults[-1]
    for sight in (each for each in later.happenings[0].sights if each.terminal.name == last.terminal.name):
        event, poles = sight.event, zip(last.terminal.dead_at_last, sight.terminal.dead_at_first, strict=False)
        if last.event.end_s is None:
            return gap_s < _RETRIGGER_S and event.start_s is None and event.event == "fault"
        is_after = shift_s + event.seen_s[0] > last.event.seen_s[1]
        return last.event.interrupted and is_after and any(map(all, poles)) and event.event != "switch-off"
    return False
