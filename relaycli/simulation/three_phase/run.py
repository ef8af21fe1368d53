"""From a three-phase scenario to its records, solved on a grid that is finer than any station's samples."""

import math

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.run import LEAD_IN_CYCLES
from relaycli.simulation.three_phase.feeder import energised, switching_terminals
from relaycli.simulation.three_phase.inrush import inrush_current
from relaycli.simulation.three_phase.line import fault_terminals, swing_terminals
from relaycli.simulation.three_phase.motor import motor_current
from relaycli.simulation.three_phase.scenarios import Inrush, LineFault, MotorStart, Swing, SwitchOn, ThreePhase
from relaycli.simulation.three_phase.station import recorded
from relaycli.simulation.three_phase.terminal import Terminal
from relaycli.simulation.three_phase.truth import SimulatedEvent


def run_event(scenario: ThreePhase) -> SimulatedEvent:
    fine_s, random = fine_grid(scenario), np.random.default_rng(scenario.seed)
    stations = scenario.stations
    names = ("near", "far") if len(stations) > 1 else (scenario.case,)
    each = zip(stations, terminals(scenario, fine_s), names, strict=True)
    ends = tuple(recorded(station, terminal, fine_s, name, random) for station, terminal, name in each)
    return SimulatedEvent("fault" if isinstance(scenario, LineFault) else scenario.case, ends, scenario)


def fine_grid(scenario: ThreePhase) -> Floats:
    """A whole number of steps to the true cycle, with one at time 0."""
    per_cycle = scenario.steps_per_cycle
    rate = per_cycle * scenario.true_hz
    lead = math.ceil(max(station.start_ms for station in scenario.stations) / 1e3 * rate) + LEAD_IN_CYCLES * per_cycle
    return np.arange(-lead, math.ceil(scenario.length_s * rate) + 1) / rate


def terminals(scenario: ThreePhase, time_s: Floats) -> list[Terminal]:
    match scenario:
        case LineFault():
            return fault_terminals(scenario, time_s)
        case Swing():
            return swing_terminals(scenario, time_s)
        case Inrush():
            return energised(scenario, time_s, inrush_current)
        case MotorStart():
            return energised(scenario, time_s, motor_current)
        case SwitchOn():
            return switching_terminals(scenario, time_s)
    raise TypeError(f"{type(scenario).__name__} is no kind of event")
