"""How two circuits that saw one change stand to each other: the same place, the two ends of a line, or neither."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.linalg import norm

from relaycli.arrays import Complexes
from relaycli.incident.digest import Sight
from relaycli.incident.step import Step, is_same_level

Basis = Literal["load", "opening"]

# Of the current that a fault adds at the two ends, the share that stays between them. Real lines of up to 370 km,
# some with series capacitors, leave under 0.15 of a through fault and over 0.85 of their own.
_THROUGH, _INSIDE = 0.25, 0.5
_LINE_DEG = 20.0  # allowed for the angle between the ends' voltages, which each end's phasors are held against
_STILL_ON = 0.3  # of the most that the fault added

_LOSSES = 0.1  # of the active current: the line's losses, its drop in voltage and two CTs' errors
_ANGLE_ERROR = 0.02  # radians, by which reactive current leaks into the active
_ABSORBED = 0.35  # of the load: the reactive current that the line's own reactance takes
_CHARGING_S = 1.2e-3  # siemens: that of 300 km of overhead line, or of a longer one with reactors
_SAME_BUS, _SAME_CURRENT = 0.12, 0.2  # of what the fault added; a CVT at one of the two takes that much
_SAME_VT = 0.04  # and where two relays share a bus's VTs, or have ones of a kind
_SAME_FILTERED = 0.6  # real SEL reports against their raw records
_LEAST_SATURATED = 0.15  # the least that a saturated CT still gives of its current
_OPEN_TOGETHER_S = 1.0  # zone 2 at the far end, with a slow breaker


@dataclass(frozen=True)
class Zone:
    """What lies between two ends. They are known for such by the `load` that they share, or by both `opening`."""

    is_inside: bool | None
    basis: Basis
    mismatch: float  # of the loads, as a share of what is allowed


def is_same_place(one: Sight, other: Sight) -> bool:
    """As with two relays on one circuit, or one relay's raw and filtered reports."""
    a, b = one.step, other.step
    if a is None or b is None or not (a.voltage and b.voltage and is_same_level(a, b)):
        return False
    if abs(a.load - b.load) > _LOSSES * abs(a.load) + a.floor + b.floor:
        return False
    if a.is_filtered != b.is_filtered:  # the filter may not have settled before the fault was cleared
        return _are_alike(a.added(a.currents), b.added(b.currents), _SAME_FILTERED)
    return _is_one_bus(a, b) and _are_alike(a.added(a.currents), b.added(b.currents), _SAME_CURRENT)


def zone_between(one: Sight, other: Sight) -> Zone | None:
    """None unless the two are shown to be the ends of one line."""
    a, b = one.step, other.step
    if a is None or b is None or is_same_place(one, other):
        return None
    directions = {one.event.direction, other.event.direction}
    if not (a.voltage and b.voltage):
        return _by_currents_alone(one, other, a, b)
    if not is_same_level(a, b):
        return None
    mismatch, is_inside = _load_mismatch(a, b), _is_inside(one, other, a.added(a.currents), b.added(b.currents))
    if is_inside and directions == {"reverse"}:
        return None  # behind both, as on a bus between two lines
    is_suspect = directions != {"forward"} if is_inside else _was_cut_off(one) or _was_cut_off(other)
    if is_suspect and _is_one_bus(a, b, _SAME_BUS if is_inside else _SAME_VT):
        return None  # two circuits of one station, of which one takes the load that the other brings
    is_loaded = min(abs(a.load), abs(b.load)) > 2 * max(a.floor, b.floor)
    if mismatch < 1 and (is_loaded or is_inside is False):
        return Zone(is_inside, "load", mismatch)
    # A tap takes some of the load, and an idle line has none.
    if is_inside and directions == {"forward"} and _have_opened(one, other) and not _is_one_bus(a, b):
        return Zone(True, "opening", mismatch)
    return None


def _by_currents_alone(one: Sight, other: Sight, a: Step, b: Step) -> Zone | None:
    """With no voltage to go by, a through fault looks like one end recorded twice. Only a line's own fault tells."""
    sizes = abs(a.load), abs(b.load)
    if min(sizes) < 2 * max(a.floor, b.floor) or not _have_opened(one, other):
        return None
    mismatch = abs(sizes[0] - sizes[1]) / (_LOSSES * max(sizes))
    is_inside = _is_inside(one, other, a.added(a.currents) / a.load, -b.added(b.currents) / b.load)
    is_fed_by_both = one.event.event == other.event.event == "fault"
    return Zone(True, "opening", mismatch) if mismatch < 1 and is_inside and is_fed_by_both else None


def _load_mismatch(a: Step, b: Step) -> float:
    """Under 1 if what went in at one end came out at the other."""
    left, size, noise = a.load + b.load, max(abs(a.load), abs(b.load)), (a.floor + b.floor) / 2 + 1e-12
    active = _LOSSES * max(abs(a.load.real), abs(b.load.real)) + 2 * _ANGLE_ERROR * size + noise
    reactive = _ABSORBED * size + _CHARGING_S * abs(a.voltage) * (left.imag > 0) + noise
    return max(abs(left.real) / active, abs(left.imag) / reactive)


def _is_inside(one: Sight, other: Sight, here: Complexes, there: Complexes) -> bool | None:
    """Kirchhoff's law on what the fault added, cycle by cycle. None where the cycles disagree."""
    here, there = here[: len(there)], there[: len(here)]
    sizes = np.array([norm(here, axis=1), norm(there, axis=1)])
    total = sizes.sum(axis=0)
    apart = np.angle(-(here * there.conj()).sum(axis=1))
    allowed = np.clip(apart, -math.radians(_LINE_DEG), math.radians(_LINE_DEG))
    staying = (norm(here + there * np.exp(1j * allowed)[:, None], axis=1) / (total + 1e-300))[
        total > _STILL_ON * total.max()
    ]
    if not len(staying) or one.terminal.has_bad_ct or other.terminal.has_bad_ct:
        return None
    if staying[:2].max() < _THROUGH:
        return None if (staying > _INSIDE).sum() > 1 else False
    could_be_saturation = abs(apart[0]) < math.pi / 2 and sizes[:, 0].min() > _LEAST_SATURATED * sizes[:, 0].max()
    if could_be_saturation and any(_is_unsure(each) for each in (one, other)):
        return None
    return True if staying[:2].min() > _INSIDE else None


def _is_unsure(sight: Sight) -> bool:
    event = sight.event
    return event.event == "fault" and (event.current is None or (event.uncertainty_pct or 0) > 100 * _THROUGH)


def _is_one_bus(a: Step, b: Step, tolerance: float = _SAME_BUS) -> bool:
    assert a.voltages is not None and b.voltages is not None
    here, there = a.added(a.voltages) / abs(a.voltage), b.added(b.voltages) / abs(b.voltage)
    return is_same_level(a, b) and _are_alike(here, there, tolerance)


def _are_alike(one: Complexes, other: Complexes, tolerance: float) -> bool:
    """In any of their first cycles, since a filter delays one of them."""
    return any(norm(a - b) <= tolerance * max(norm(a), norm(b)) for a in one[:2] for b in other[:2])


def _was_cut_off(sight: Sight) -> bool:
    return sight.event.direction == "forward" and (sight.event.trip_s is not None or sight.event.interrupted)


def _have_opened(one: Sight, other: Sight) -> bool:
    lasted_s = [each.event.seen_s[1] - each.event.seen_s[0] for each in (one, other)]
    has_acted = all(each.event.interrupted or each.event.trip_s is not None for each in (one, other))
    return has_acted and abs(lasted_s[0] - lasted_s[1]) < _OPEN_TOGETHER_S
