"""The time shift between two ends that share no clock or sample rate.

The event's inception gives the shift to within a fraction of a cycle. The load before it gives the rest: both ends
must then agree on the voltage at the middle of the line, V - Z1 I / 2, whatever the line's capacitance.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from relaycli.circuits.sequence import symmetrical
from relaycli.errors import RelayError
from relaycli.event.fitted import FittedCircuit
from relaycli.event.result import Event
from relaycli.protection.ends import End
from relaycli.protection.line import Line

Basis = Literal["record", "line", "voltages", "currents", "inception"]
_ASSUMED = {
    "record": "Both ends are in one record, so they share a clock.",
    "line": "The ends were aligned by the voltages before the event, allowing for the load's drop along the line.",
    "voltages": "The ends were aligned by taking their voltages to be in phase before the event.",
    "currents": "The ends were aligned by taking the load into one to leave the other, with no charging current.",
    "inception": "With no steady load or voltage before the event, the ends were aligned by its inception alone.",
}
_BY_INCEPTION: tuple[Basis, complex, float, None] = "inception", 1, 45.0, None
_LOAD_CYCLES = 3
_LEAST_LOAD, _CHARGING = 0.02, 0.05  # of the CT's rating


@dataclass(frozen=True)
class Alignment:
    """The far end's `time_s` plus `shift_s` is the near end's.

    `opposed` is True where the load shows that one end's CTs count into the zone and the other's out of it, False
    where both count alike, and None where it does not tell. `uncertainty_deg` is a rough 95 % bound on the shift.
    """

    shift_s: float
    basis: Basis
    uncertainty_deg: float
    opposed: bool | None

    @property
    def assumed(self) -> str:
        return _ASSUMED[self.basis]


@dataclass(frozen=True)
class Load:
    """The positive sequence before an event, at the angle that it would have had at the inception."""

    current: complex
    voltage: complex | None
    is_loaded: bool
    rated: float


def align(near: End, far: End, line: Line | None = None, starts_s: tuple[float, float] | None = None) -> Alignment:
    """By one instant on the clock of each; by default that of its first fault, or failing that of its first event."""
    if near.record is far.record:
        first = next((event.start_s for event in near.events if event.start_s is not None), None)
        at_s = float(near.record.time_s[-1]) if first is None else first
        here, there = load_before(near, at_s), load_before(far, at_s)
        turn = there.current / here.current if here and there and here.is_loaded and there.is_loaded else 1j
        return Alignment(0.0, "record", 0.0, turn.real > 0 if abs(turn.real) > 0.7 * abs(turn) else None)
    near_s, far_s = starts_s or (inception(near), inception(far))
    here, there = load_before(near, near_s), load_before(far, far_s)
    basis, turn, degrees, opposed = _by_load(here, there, line)
    return Alignment(near_s - far_s - cmath.phase(turn) / (2 * math.pi * near.trend.waves.hz), basis, degrees, opposed)


def load_before(end: FittedCircuit, start_s: float) -> Load | None:
    trend = end.trend
    last_s = start_s - 0.3 * trend.cycle_s
    changed_s = max(trend.changes_s[trend.changes_s < last_s - trend.cycle_s], default=end.record.time_s[0])
    first_s = max(changed_s, last_s - _LOAD_CYCLES * trend.cycle_s)
    state = trend.waves.state(first_s, last_s) if last_s - first_s > 0.6 * trend.cycle_s else None
    if state is None:
        return None
    state = state.turned(2 * math.pi * trend.waves.hz * start_s)
    current = complex(state.currents[0] if trend.is_lone else symmetrical(state.currents)[trend.positive])
    voltage = None if state.voltages is None else complex(symmetrical(state.voltages)[trend.positive])
    is_live = voltage is not None and abs(voltage) > 0.5 * trend.nominal_voltage > 0
    is_loaded = abs(current) > max(2 * trend.floor, _LEAST_LOAD * trend.rated * trend.is_rated)
    return Load(current, voltage if is_live else None, is_loaded, trend.rated)


def inception(end: End) -> float:
    begun: list[Event] = [event for event in end.events if event.start_s is not None]
    first = next((event for event in begun if event.event == "fault"), begun[0] if begun else None)
    if first is not None and first.start_s is not None:
        return first.start_s
    if len(end.trend.changes_s):  # an end that feeds nothing still sees its voltages change
        return float(end.trend.changes_s[0])
    raise RelayError(f"{end.record.name}: no event begins in it to align the two ends by; give a record that has one")


def _by_load(here: Load | None, there: Load | None, line: Line | None) -> tuple[Basis, complex, float, bool | None]:
    """The turn that brings the far end's phasors onto the near end's."""
    if here is None or there is None:
        return _BY_INCEPTION
    is_loaded = here.is_loaded and there.is_loaded
    if here.voltage and there.voltage:
        powers = np.array([here.voltage * here.current.conjugate(), there.voltage * there.current.conjugate()])
        tells = is_loaded and (abs(powers.real) > 0.3 * abs(powers)).all()
        opposed = bool(powers.real.prod() > 0) if tells else None
        sign = -1 if opposed else 1
        if line and 0.8 < abs(here.voltage / there.voltage) < 1.25:
            middle = here.voltage - line.z1 * here.current / 2, there.voltage - line.z1 * sign * there.current / 2
            return "line", middle[0] / middle[1], 1.0, opposed
        # Reactive power that enters and does not leave is charging current, which turns one current from the other.
        charging = abs(powers[0].imag + sign * powers[1].imag) / max(abs(powers).min(), 1e-300)
        if not tells or charging > 0.2:
            return "voltages", here.voltage / there.voltage, 10.0 if tells else 3.0, opposed
        return "currents", -sign * here.current / there.current, 2.0 + math.degrees(charging), opposed
    if not is_loaded:
        return _BY_INCEPTION
    turn = -here.current / there.current
    degrees = 2.0 + math.degrees(math.atan(_CHARGING * here.rated / abs(here.current)))
    return "currents", turn if turn.real > 0 else -turn, degrees, turn.real < 0
