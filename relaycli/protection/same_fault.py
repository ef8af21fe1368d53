"""Did two ends see the same fault? By its type and waveform, and by as much more as their clocks leave in doubt."""

import cmath
import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from relaycli.arrays import Floats
from relaycli.circuits.scale import scale_of
from relaycli.event.fitted import FittedCircuit
from relaycli.event.result import Event
from relaycli.protection.alignment import load_before

Clocks = Literal["agree", "unknown", "apart"]

_POINTS, _CYCLES = 16, 2  # of the waveform that is kept: points to a cycle, and cycles
_ZONE_S, _FARTHEST_ZONES_S = 900, 26 * 3600  # time zones lie a multiple of a quarter hour apart
_CLOCK_ERROR_S = 5.0
_FIRST_SET_YEAR = 2001  # a clock that has lost its battery starts again from 1970, 1980 or 2000
_LEAST_LOAD = 0.05  # of the CT's rating


@dataclass(frozen=True)
class _Limits:
    """How far two records of one fault may differ, and how many of the limits after `likeness` they may break."""

    likeness: float
    hz: float
    wave_deg: float  # the point on the voltage wave at inception; the line's own angle is part of it
    load: float  # of the larger active current
    duration_s: float  # an end may clear in zone 2
    may_break: int


# From the pairs of simulated and real lines, which all pass the first two, and the same records paired wrongly.
_LIMITS: dict[Clocks, _Limits] = {
    "agree": _Limits(0.75, 0.08, 60, 0.25, 1.0, 1),
    "unknown": _Limits(0.75, 0.08, 60, 0.25, 1.0, 0),
    "apart": _Limits(0.9, 0.03, 40, 0.08, 0.06, 0),
}


@dataclass(frozen=True, eq=False)
class Sighting:
    """What one end saw of one fault, in about a kilobyte and with no hold on its record. None is not known."""

    began: datetime | None  # by the recorder's clock
    duration_s: float | None
    types: frozenset[str]
    nominal_hz: float
    hz: float | None  # the system's, before the fault
    wave_deg: float | None
    load: float | None  # active primary amperes; 0 if too small to measure
    changes: tuple[Floats | None, Floats | None] = field(repr=False)  # what the fault added to currents and voltages


@dataclass(frozen=True)
class Match:
    """True if the fault is shown to be the same. `offset_s` is how far the second clock is ahead of the first."""

    is_same: bool
    reason: str  # why not
    clocks: Clocks
    offset_s: float | None

    def __bool__(self) -> bool:
        return self.is_same


def sighting(end: FittedCircuit, event: Event | float) -> Sighting:
    """Of an event; or of the change at a time, for an end that fed too little to tell of one."""
    record, waves = end.record, end.trend.waves
    start_s, fault = (event.start_s, event) if isinstance(event, Event) else (event, None)
    at_s = event.seen_s[0] if isinstance(event, Event) else event
    began = record.started and record.started.replace(tzinfo=None) + timedelta(seconds=at_s)
    duration_s = fault.end_s - start_s if fault and fault.end_s is not None and start_s is not None else None
    types = frozenset(each for each in (fault.type, fault.final_type) if each) if fault else frozenset[str]()
    before = None if start_s is None else load_before(end, start_s)
    if before is None:
        return Sighting(began, duration_s, types, end.nominal_hz, None, None, None, (None, None))
    wave_deg = load = None
    if before.voltage:
        first = end.circuit.phase_currents[0]
        active = abs((before.current * before.voltage.conjugate()).real / abs(before.voltage))
        is_loaded = before.is_loaded and active > _LEAST_LOAD * end.trend.rated * end.trend.is_rated
        load = active * is_loaded * scale_of(first).factor / scale_of(first, end.side).factor
        wave_deg = None if record.filtered else math.degrees(cmath.phase(before.voltage))  # a filter delays inception
    hz = waves.hz if waves.hz != end.nominal_hz else None
    return Sighting(began, duration_s, types, end.nominal_hz, hz, wave_deg, load, _changes(end, at_s))


def same_fault(one: Sighting, other: Sighting) -> Match:
    """The clocks may differ by a time zone, be unset, or be wrong by any amount; the worse, the more must agree."""
    clocks, offset_s = _clocks(one.began, other.began)
    limits, likeness = _LIMITS[clocks], _likeness(one, other)
    phases = [[set(kind) - {"G"} for kind in each.types] for each in (one, other)]
    reasons = []
    if one.nominal_hz != other.nominal_hz:
        reasons.append("the systems' frequencies differ")
    elif all(phases) and not any(a <= b or b <= a for a in phases[0] for b in phases[1]):
        reasons.append("other phases were faulted")
    elif likeness is not None and likeness < limits.likeness:
        reasons.append("the waveforms differ")
    elif len(broken := _broken(one, other, limits)) > limits.may_break:
        reasons += broken
    elif clocks == "apart" and not (likeness and one.load and other.load):
        reasons.append("no load before the fault shows the clock to be wrong")
    if reasons and clocks == "apart" and offset_s:
        reasons.insert(0, f"the clocks are {abs(offset_s) / 86400:,.0f} days apart")
    return Match(not reasons, ", and ".join(reasons[:2]), clocks, offset_s)


def _clocks(one: datetime | None, other: datetime | None) -> tuple[Clocks, float | None]:
    if one is None or other is None:
        return "unknown", None
    offset_s = (other - one).total_seconds()
    if abs(offset_s) <= _FARTHEST_ZONES_S:
        return "agree" if abs(math.remainder(offset_s, _ZONE_S)) <= _CLOCK_ERROR_S else "unknown", offset_s
    return "unknown" if (one.year < _FIRST_SET_YEAR) != (other.year < _FIRST_SET_YEAR) else "apart", offset_s


def _broken(one: Sighting, other: Sighting, limits: _Limits) -> list[str]:
    def gap(name: str) -> float:
        first, second = getattr(one, name), getattr(other, name)
        return 0.0 if first is None or second is None else abs(first - second)

    differs = {
        "the loads before it differ": bool(one.load and other.load)
        and gap("load") > limits.load * max(one.load or 0, other.load or 0),
        "it began at another point on the wave": abs(math.remainder(gap("wave_deg"), 360)) > limits.wave_deg,
        "the system's frequency was another": gap("hz") > limits.hz,
        "it lasted another time": gap("duration_s") > limits.duration_s,
    }
    return [reason for reason, is_so in differs.items() if is_so]


def _changes(end: FittedCircuit, start_s: float) -> tuple[Floats | None, Floats | None]:
    """The first cycles less the one before, without the zero sequence, which the two ends share in another ratio."""
    waves = end.trend.waves
    rows = waves.rows(start_s - 1.3 * waves.cycle_s, start_s + (_CYCLES + 0.1) * waves.cycle_s)
    time_s, edges_s = (
        waves.time_s[rows],
        start_s + (np.arange(-_POINTS, _CYCLES * _POINTS + 1) - 2) / _POINTS * waves.cycle_s,
    )

    def change(samples: Floats | None) -> Floats | None:
        if samples is None or len(samples) < 3 or len(time_s) < 8 or time_s[0] > edges_s[1]:
            return None
        sums = np.cumsum(np.nan_to_num(samples - samples.mean(axis=0)) * np.gradient(time_s), axis=1)
        means = np.diff([np.interp(edges_s, time_s, row) for row in sums])  # so that no ringing folds down
        added = means[:, _POINTS:] - np.tile(means[:, :_POINTS], _CYCLES)
        return (added / size).astype(np.float32) if (size := np.linalg.norm(added)) else None

    return change(waves.currents(rows)), change(waves.voltages(rows))


def _likeness(one: Sighting, other: Sighting) -> float | None:
    """The best correlation of currents or of voltages, of either sign, with either inception a quarter cycle out."""
    pairs = [(a, b) for a, b in zip(one.changes, other.changes, strict=True) if a is not None and b is not None]
    kept = _CYCLES * _POINTS
    shifted = (
        (first[:, lag:], second[:, : kept - lag])
        for a, b in pairs
        for first, second in ((a, b), (b, a))
        for lag in range(_POINTS // 4 + 1)
    )
    return max(
        (abs(float(np.vdot(a, b))) / math.sqrt(np.vdot(a, a) * np.vdot(b, b) or 1) for a, b in shifted), default=None
    )
