"""From a three-phase scenario to its records, solved on a grid that is finer than any station's samples."""

import math

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.run import LEAD_IN_CYCLES
from relaycli.simulation.three_phase.catalogue import SOLVERS
from relaycli.simulation.three_phase.scenarios import ThreePhase
from relaycli.simulation.three_phase.station import recorded
from relaycli.simulation.three_phase.terminal import Terminal
from relaycli.simulation.three_phase.truth import SimulatedEvent


def run_event(scenario: ThreePhase) -> SimulatedEvent:
    fine_s, random = fine_grid(scenario), np.random.default_rng(scenario.seed)
    stations = scenario.stations
    names = ("near", "far") if len(stations) > 1 else (scenario.case,)
    each = zip(stations, terminals(scenario, fine_s), names, strict=True)
    ends = tuple(recorded(station, terminal, fine_s, name, random) for station, terminal, name in each)
    return SimulatedEvent(scenario.kind or scenario.case, ends, scenario)


def fine_grid(scenario: ThreePhase) -> Floats:
    """A whole number of steps to the true cycle, with one at time 0."""
    per_cycle = scenario.steps_per_cycle
    rate = per_cycle * scenario.true_hz
    lead = math.ceil(max(station.start_ms for station in scenario.stations) / 1e3 * rate) + LEAD_IN_CYCLES * per_cycle
    return np.arange(-lead, math.ceil(scenario.length_s * rate) + 1) / rate


def terminals(scenario: ThreePhase, time_s: Floats) -> list[Terminal]:
    return SOLVERS[type(scenario)](scenario, time_s)
