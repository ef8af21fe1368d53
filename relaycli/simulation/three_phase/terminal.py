"""What a network hands to a station's instruments, and the balanced quantities that every network starts from."""

import cmath
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.three_phase.network import Phasors, Solution, Sources, Unknowns
from relaycli.simulation.three_phase.scenarios import ThreePhase

Intervals = list[tuple[float, float]]
ALWAYS = [(-math.inf, math.inf)]


class Steady(NamedTuple):
    """The RMS phasors of the three currents and three voltages towards which they settle from `start_s` on."""

    start_s: float
    phasors: Phasors


@dataclass(frozen=True, eq=False)
class Terminal:
    """One end in primary amperes and volts. Currents count from the bus into the line or plant."""

    waves: Floats  # rows: three currents, then three voltages to ground
    steady: list[Steady]
    steady_until_s: float = math.inf  # where the phasors cease to hold
    openings_s: list[float] = field(default_factory=list)  # of each pole that broke the event's current
    trips: Intervals = field(default_factory=list)
    closed: dict[str, Intervals] = field(default_factory=lambda: {"": ALWAYS})  # by pole, or "" for all three
    direction: str | None = None  # of a fault: forward or reverse
    strikes: Intervals = field(default_factory=list)  # each time that the fault burned
    poles_s: dict[str, float] = field(default_factory=dict)  # when each one's current ended for good, in the first shot
    backup_s: float | None = None  # when the contacts behind the bus parted
    restrike_s: float | None = None
    contacts: dict[str, Intervals] = field(default_factory=dict)  # further status channels


def steady_states(solution: Solution, unknowns: Unknowns) -> list[Steady]:
    return [Steady(state.start_s, state.phasors[unknowns]) for state in solution.states]


def with_load(scenario: ThreePhase, terminal: Terminal, time_s: Floats) -> Terminal:
    """With the standing load's fixed current added."""
    load = np.r_[balanced(scenario, bus_and_load(scenario)[1]), 0, 0, 0]
    steady = [Steady(start_s, phasors + load) for start_s, phasors in terminal.steady]
    return replace(terminal, waves=terminal.waves + waves_of({scenario.true_hz: load}, time_s), steady=steady)


def bus_and_load(scenario: ThreePhase) -> tuple[complex, complex]:
    """Phase A's voltage and current at the near bus before the event."""
    voltage_rad = math.radians(scenario.angle_deg - 90)
    load_rad = voltage_rad - math.radians(scenario.load_lag_deg)
    return cmath.rect(scenario.phase_volts, voltage_rad), cmath.rect(scenario.load_amps, load_rad)


def at_true_hz(scenario: ThreePhase, ohms: complex) -> complex:
    return complex(ohms.real, ohms.imag * scenario.true_hz / scenario.frequency)


def balanced(scenario: ThreePhase, phase_a: complex) -> Phasors:
    lags = (0, 1, 2) if scenario.rotation == "ABC" else (0, 2, 1)
    return phase_a * np.exp(-1j * math.tau / 3 * np.array(lags))


def coupled(positive: complex, zero: complex) -> Phasors:
    """The matrix of three phases that has these sequence values."""
    return positive * np.eye(3, dtype=complex) + (zero - positive) / 3


def spectrum(scenario: ThreePhase, phase_a: complex) -> dict[float, Phasors]:
    """A source's three phasors at the fundamental, and at each harmonic."""
    phasors = balanced(scenario, phase_a)
    found = {scenario.true_hz: phasors}
    for order, percent, angle_deg in scenario.source_harmonics:
        sine_rad = order * (np.angle(phasors) + math.pi / 2) + math.radians(angle_deg)
        hz = order * scenario.true_hz
        found[hz] = found.get(hz, 0) + abs(phase_a) * percent / 100 * np.exp(1j * (sine_rad - math.pi / 2))
    return found


def sources_of(*machines: tuple[Unknowns, dict[float, Phasors]]) -> Sources:
    sources: Sources = {}
    for branches, emfs in machines:
        for hz, phasors in emfs.items():
            sources.setdefault(hz, {}).update(zip(branches, phasors, strict=True))
    return sources


def waves_of(phasors: dict[float, Phasors], time_s: Floats) -> Floats:
    turning = np.exp(1j * math.tau * np.outer(list(phasors), time_s))
    return math.sqrt(2) * (np.column_stack(list(phasors.values())) @ turning).real
