"""A sudden change as one circuit saw it, and whether two such are the same change.

A fault adds positive and negative sequence in a ratio that its type sets, and both spread through the network alike.
So every voltage and current shows that ratio, however far away. The system's frequency is the same everywhere too,
and so, to within the angle across a line, is the point on the wave at which the change began.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from relaycli.arrays import Complexes
from relaycli.circuits.sequence import symmetrical
from relaycli.event.trend import Trend

_MOST_CYCLES = 8  # that are kept of a change; a line's main protection is done by then
_GUARD_CYCLES = 0.25  # left out on either side, for the error in its time and the first ringing
_FILTER_CYCLES = 0.75  # more, where a relay's filter must fill first
LEAST_VOLTAGE_STEP = 0.01  # of the voltage before
_ENERGISED = 0.25  # of the highest voltage that followed

# The most by which two views of one change differ, on simulated lines and on the real ones in the tests.
_PATTERN_DEG = 14.0  # the ten fault types lie 25 degrees or more apart, but for their earth current
_FREQUENCY_HZ = 0.08
_WAVE_DEG = 60.0  # the angle across a loaded line, and a sample of a slow recorder at either end
_SAME_LEVEL = 0.15


@dataclass(frozen=True, eq=False)
class Step:
    """Phasors are against a cosine that peaks at `time_s`: a row for the cycle before, then one for each after."""

    time_s: float
    hz: float
    is_tuned: bool  # `hz` was measured, and is not just the nominal
    positive: int  # which sequence the system turns in
    currents: Complexes
    voltages: Complexes | None
    floor: float  # under this a current is noise
    is_filtered: bool

    @cached_property
    def voltage(self) -> complex:
        """The positive sequence before the change; 0 unless the circuit was plainly energised."""
        if self.voltages is None:
            return 0j
        sequences = symmetrical(self.voltages[0])
        least = max(abs(sequences[3 - self.positive]), _ENERGISED * abs(self.voltages).max())
        return complex(sequences[self.positive]) if abs(sequences[self.positive]) > least else 0j

    @property
    def bearing(self) -> complex:
        return cmath.rect(1, cmath.phase(self.voltage))

    @cached_property
    def load(self) -> complex:
        """The current before the change, against the voltage."""
        return complex(symmetrical(self.currents[0])[self.positive]) / self.bearing

    @property
    def rise(self) -> float:
        """By how much of itself the voltage rose."""
        if self.voltages is None or not self.voltage:
            return 0.0
        return float(abs(symmetrical(self.voltages[1])[self.positive] / self.voltage)) - 1

    def added(self, phasors: Complexes) -> Complexes:
        """What the change added in each cycle, against the voltage before it."""
        return (phasors[1:] - phasors[0]) / self.bearing

    @cached_property
    def patterns(self) -> list[Complexes]:
        """The two rotating sequences of what the first cycles added, wherever that is clear of the noise."""
        least = [(self.currents, 3 * self.floor), (self.voltages, LEAST_VOLTAGE_STEP * abs(self.voltage) or np.inf)]
        added = [(row, low) for phasors, low in least if phasors is not None for row in self.added(phasors)[:2]]
        return [pair / size for row, low in added if (size := np.linalg.norm(pair := symmetrical(row)[1:])) > low]


@dataclass(frozen=True)
class Likeness:
    """`cost` is near 0 for a perfect match. The other step's time plus `lag_s` is the instant of this one's."""

    cost: float
    lag_s: float
    is_in_step: bool  # they began at one point on the wave; a gentle start may be timed too loosely for that


def step_at(trend: Trend, time_s: float, until_s: float, nominal_hz: float, is_filtered: bool) -> Step | None:
    """None unless the record has a cycle on either side."""
    waves, cycle_s = trend.waves, trend.cycle_s
    last_s = time_s - _GUARD_CYCLES * cycle_s * (1 + is_filtered)
    first_s = time_s + (_GUARD_CYCLES + _FILTER_CYCLES * is_filtered) * cycle_s
    count = int(np.clip((until_s - first_s) / cycle_s, 1, _MOST_CYCLES))
    states = []
    for start_s in (last_s - cycle_s, *(first_s + cycle_s * np.arange(count))):
        if (state := waves.state(start_s, start_s + cycle_s)) is None:
            break
        states.append(state.turned(2 * math.pi * waves.hz * time_s))
    if len(states) < 2 or trend.is_lone:
        return None
    currents = np.array([each.currents for each in states])
    voltages = None if states[0].voltages is None else np.array([each.voltages for each in states])
    is_tuned = waves.hz != nominal_hz
    return Step(time_s, waves.hz, is_tuned, trend.positive, currents, voltages, trend.floor, is_filtered)


def is_same_level(one: Step, other: Step) -> bool:
    return abs(abs(one.voltage) - abs(other.voltage)) < _SAME_LEVEL * max(abs(one.voltage), abs(other.voltage))


def likeness(one: Step, other: Step, *, through_transformer: bool = False) -> Likeness | None:
    """None if these are not the same change. A delta-star transformer turns the two sequences 60 degrees apart."""
    slip_hz, is_tuned = abs(one.hz - other.hz), one.is_tuned and other.is_tuned
    if slip_hz > (_FREQUENCY_HZ if is_tuned else 0.05 * one.hz):
        return None
    turns = np.exp(1j * np.pi / 3 * np.arange(6 if through_transformer else 1))
    pairs = product(one.patterns, other.patterns)
    overlap = max((abs(a[0].conjugate() * b[0] + a[1].conjugate() * b[1] * turns).max() for a, b in pairs), default=0)
    apart_deg = math.degrees(math.acos(min(overlap, 1)))
    turn = cmath.phase(one.voltage / other.voltage) if one.voltage and other.voltage else 0.0
    turn = 0.0 if through_transformer else turn
    if apart_deg > _PATTERN_DEG:
        return None
    costs = apart_deg / _PATTERN_DEG, slip_hz / _FREQUENCY_HZ if is_tuned else 0.7, math.degrees(turn) / _WAVE_DEG
    return Likeness(float(np.square(costs).sum()), turn / (2 * math.pi * one.hz), abs(math.degrees(turn)) < _WAVE_DEG)
