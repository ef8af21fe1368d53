"""The superimposed quantities between two states: whether they are a short circuit's, its type, and its direction.

A fault acts as a source at the point of fault, so the changes in current and in voltage have the same pattern over the
phases, whatever the load. The angle between their two rotating sequences names the phases, for either rotation.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from relaycli.arrays import Complexes
from relaycli.circuits.sequence import symmetrical
from relaycli.dsp.noise import is_dead
from relaycli.event.evidence import Reasons
from relaycli.event.trend import Trend
from relaycli.event.waves import State, sequence_sizes

Direction = Literal["forward", "reverse"]

LEAST_RISE, HEAVY_RISE = 1.5, 2.5  # of the current
LEAST_DIP, DEEP_DIP = 0.1, 0.3  # per unit

_BY_SECTOR = ("A", "AB", "B", "BC", "C", "CA")  # at each 60 degrees of the angle between the sequences
_WIDEST_OFF_SECTOR = 0.42
_BALANCED = 0.22  # the lesser rotating sequence over the greater
_PLAIN_DIP = 0.1  # per unit of positive sequence: the voltages then show the pattern as well as sound CTs do
_FAINT_DIP = 0.015
_ALIKE = 0.8  # the patterns of two different phases' faults are 0.5 alike
_SOURCE_ANGLE = np.radians(70)


@dataclass(frozen=True, eq=False)
class Superimposed:
    trend: Trend
    before: State
    after: State

    @cached_property
    def why(self) -> Reasons:
        return Reasons("kind")

    @cached_property
    def why_type(self) -> Reasons:
        return Reasons("type")

    @cached_property
    def currents(self) -> Complexes:
        return self.after.currents - self.before.currents

    @cached_property
    def voltages(self) -> Complexes | None:
        """Per unit; None if there are none to trust."""
        return None if self.voltages_contradict else self._voltage_change

    @cached_property
    def voltages_contradict(self) -> bool:
        """Whether they dip on other phases than a heavy current flows in, as with a miswired VT or a blown fuse."""
        if self._voltage_change is None or self.was_unhealthy or not all(self.trend.waves.circuit.currents):
            return False
        volts, amps = (change - change.mean() for change in (self._voltage_change, self.currents))
        is_plain = abs(amps).max() > max(2 * self.before.largest, self.size / 2, 4 * self.after.misfit.max())
        alike = abs(np.vdot(volts, amps)) / (np.linalg.norm(volts) * np.linalg.norm(amps) or 1)
        return bool(is_plain and abs(volts).max() > _PLAIN_DIP / 2 and alike < _ALIKE)

    @cached_property
    def _voltage_change(self) -> Complexes | None:
        """A line that was dead, or had a pole open, is held against a healthy one."""
        trend, before, after = self.trend, self.before.voltages, self.after.voltages
        if before is None or after is None or not trend.nominal_voltage:
            return None
        return (after - (trend.healthy_like(after) if self.was_unhealthy else before)) / trend.nominal_voltage

    @property
    def was_unhealthy(self) -> bool:
        trend = self.trend
        return trend.departure(self.before) > 0.2 and bool(trend.dead(self.before, self.before.largest).any())

    @property
    def size(self) -> float:
        return float(abs(self.currents).max())

    @property
    def rise(self) -> float:
        """The largest current after, over the largest before."""
        return self.after.largest / max(self.before.largest, self.trend.floor / 2)

    @cached_property
    def dip(self) -> float:
        """How far the lowest voltage fell, per unit."""
        before, after = map(self.trend.lowest_voltage, (self.before, self.after))
        return 0.0 if before is None or after is None else (1 if self.was_unhealthy else before) - after

    @property
    def flows(self) -> bool:
        """Whether there is a new current."""
        return self.size > self.trend.least_current and self.trend.is_current(self.after)

    @property
    def opens_a_pole(self) -> bool:
        was_live = ~is_dead(abs(self.before.currents), self.trend.floor, self.before.largest, 0.3)
        return bool(np.any(was_live & self.trend.dead(self.after, self.before.largest))) and self.rise < 1.8

    @property
    def _is_beside_an_open_pole(self) -> bool:
        """In a single-pole dead time the sound phases feel the far end's reclose, but feed no fault."""
        was_open, is_open = (self.trend.dead(state, self.before.largest) for state in (self.before, self.after))
        return was_open.sum() == 1 and bool(is_open[was_open].all()) and self.rise < 2 * HEAVY_RISE

    @property
    def is_unbalanced(self) -> bool:
        if self.trend.is_lone:
            return False
        zero, greater, lesser = sequence_sizes(self._pattern)
        return max(zero, lesser) > _BALANCED * greater

    @property
    def is_unbalanced_fault(self) -> bool:
        """A large unbalanced rise of current; or an unbalanced dip that draws more than a passive load would."""
        if not self.flows or not self.is_unbalanced or self.opens_a_pole or self._is_beside_an_open_pole:
            return False
        trend, load, is_unbalanced = self.trend, self.before.largest, self.after.unbalance > 0.15
        is_heavy = self.after.largest > (0.5 if trend.is_rated else 0.1) * trend.rated
        if self.voltages is None:
            return self.rise > (1.8 if is_heavy else 3) and is_unbalanced
        passive = load * abs(self.voltages).max()
        if self.dip > 0.05 and (self.rise > 1.1 or not self.was_unhealthy) and self.size > 1.5 * passive:
            return self.size > 0.3 * load
        return self.rise > LEAST_RISE and is_unbalanced and (self.dip > 0.015 or (is_heavy and self.rise > 2))

    @cached_property
    def fault_type(self) -> str | None:
        """None where the pattern fits no type, as beyond a delta-star transformer, or where ground is in doubt."""
        if self.trend.is_lone:
            return None
        if phase := self._displaced_phase:
            return f"{phase}G"
        _, one, other = symmetrical(self._pattern)
        if not self.is_unbalanced:
            return "ABC"
        sector = np.angle(other * one.conj(), deg=True) / 60
        phases, grounded = _BY_SECTOR[round(sector) % 6], self._grounded
        ratio = min(abs(one), abs(other)) / max(abs(one), abs(other))
        if abs(sector - round(sector)) > _WIDEST_OFF_SECTOR or ratio < 0.12:
            return None
        if self._hides_ground and self._pattern is self.currents and phases != "CA" and grounded is not False:
            return None
        if len(phases) == 1:
            return f"{phases}G" if grounded is not False and ratio > 0.45 else None
        if grounded is None:
            return None
        return f"{phases}G" if grounded else phases if ratio > 0.6 else None

    @property
    def phases(self) -> frozenset[int]:
        """Those in the fault; with no type, those whose current changed most."""
        if self.fault_type:
            return frozenset("ABC".index(letter) for letter in self.fault_type.removesuffix("G"))
        return frozenset(np.flatnonzero(abs(self.currents) >= 0.7 * self.size).tolist())

    @cached_property
    def direction(self) -> Direction | None:
        """Forward if the change in voltage is the drop that the change in current makes in the source behind."""
        if self.voltages is None or self.after.voltages is None:
            return None
        negative = 3 - self.trend.positive
        volts, amps = symmetrical(self.voltages), symmetrical(self.currents)
        if self._displaced_phase and abs(volts[negative]) < 0.04:
            return None  # a resistor or capacitance sets the angle, and a small CT's polarity is seldom known
        if self.was_unhealthy or not self.before.largest:
            amps = symmetrical(self.after.currents)
            if not self.is_unbalanced:
                return _way(np.vdot(self.after.currents, self.after.voltages)) if self.dip < 0.97 else None
        used = [negative] if self.is_unbalanced and abs(amps[negative]) > 0.25 * abs(amps[0]) else [0, 1, 2]
        if abs(volts[used]).max() < 0.003:
            return None
        return _way(-np.vdot(amps[used], volts[used]))

    @cached_property
    def _pattern(self) -> Complexes:
        """The change that shows the fault best: the voltages once they dip plainly, for they never saturate."""
        least = _FAINT_DIP if self._hides_ground else _PLAIN_DIP
        if self.voltages is not None and not self.was_unhealthy and sequence_sizes(self.voltages)[1] > least:
            return self.voltages
        return self.currents

    @cached_property
    def _hides_ground(self) -> bool:
        """Whether phase B may be only minus the other two, which makes a ground fault look like one between phases."""
        circuit, neutral = self.trend.waves.circuit, abs(self.after.neutral - self.before.neutral)
        is_quiet = circuit.neutral is not None and neutral < 0.1 * self.size
        if not all(circuit.currents):
            return not is_quiet
        return circuit.neutral is not None and not is_quiet and abs(self.currents.sum()) < 0.05 * self.size

    @cached_property
    def _displacement(self) -> complex | None:
        """The change in the zero-sequence voltage, per unit; None if the record does not show it."""
        waves = self.trend.waves
        if self.voltages is not None and waves.has_ground_voltages:
            return complex(self.voltages.mean())
        if self.voltages is not None and waves.circuit.residual_voltage:
            change = self.after.residual_voltage - self.before.residual_voltage
            return change * waves.residual_factor / self.trend.nominal_voltage
        return None

    @cached_property
    def _displaced_phase(self) -> str | None:
        """The grounded phase of a network that is not solidly earthed: the star point moves, the triangle does not."""
        shift, before = self._displacement, self.before.voltages
        if shift is None or before is None or self.voltages is None or self.was_unhealthy:
            return None
        if abs(shift) < 0.3 or sequence_sizes(self.voltages)[1] > 0.15 * abs(shift):
            return None
        along = (-shift * before.conj()).real / abs(shift * before)
        along = along if self.trend.waves.has_ground_voltages else abs(along)  # an open delta may face either way
        return "ABC"[int(along.argmax())] if along.max() > 0.75 else None

    @property
    def _grounded(self) -> bool | None:
        """Saturation makes a false residual current, so the voltages have the first word."""
        circuit = self.trend.waves.circuit
        zero, _, lesser = sequence_sizes(self.currents)
        by_current = zero / lesser if all(circuit.currents) and lesser and not self._hides_ground else None
        drop = 0.0 if self.voltages is None else sequence_sizes(self.voltages)[2]
        if self._displacement is not None and drop > 0.02:
            if not self.trend.waves.has_ground_voltages and abs(self._displacement) < 0.1:
                return None if (by_current or 0) > 0.04 else False  # an open delta shows a few volts at any time
            by_voltage = abs(self._displacement) / drop
            if by_voltage > 0.12 or (by_voltage > 0.025 and (by_current is None or by_current > 0.03)):
                return True
            return False if by_voltage < 0.05 or (by_current or 0) < 0.015 else None
        if by_current is None:
            return None if circuit.neutral is None else self._hides_ground
        is_clean = self.after.misfit.max() < 0.1 * self.size
        return False if by_current < 0.04 else True if by_current > (0.1 if is_clean else 0.5) else None


def _way(power: complex | np.complexfloating) -> Direction | None:
    along = np.cos(np.angle(power) - _SOURCE_ANGLE)
    return None if abs(along) < 0.3 else "forward" if along > 0 else "reverse"
