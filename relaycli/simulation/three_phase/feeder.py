"""Plant that is switched on a bus beside a standing load, which draws a fixed current."""

import cmath
import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.three_phase.network import Network, Order
from relaycli.simulation.three_phase.scenarios import Feeder, SwitchOff, SwitchOn
from relaycli.simulation.three_phase.terminal import (
    Steady,
    Terminal,
    at_true_hz,
    balanced,
    bus_and_load,
    sources_of,
    spectrum,
    steady_states,
    waves_of,
    with_load,
)

Plant = TypeVar("Plant", bound=Feeder)


def energised(scenario: Plant, time_s: Floats, draw: Callable[[Plant, Floats, float], Floats]) -> list[Terminal]:
    """Plant that is not linear, closed at time 0.

    `draw(scenario, emf, step)` gives its current behind the source's impedance. All is in per unit of the plant's rated
    peaks, and the step is in radians of the nominal frequency.
    """
    volts, amps = bus_and_load(scenario)
    emf = waves_of(spectrum(scenario, volts), time_s)
    step = math.tau * scenario.frequency * float(time_s[1] - time_s[0])
    drawn, live = np.zeros_like(emf), time_s >= 0
    drawn[:, live] = draw(scenario, emf[:, live] / math.sqrt(2) / scenario.phase_volts, step)
    drawn *= math.sqrt(2) * scenario.plant_amps
    bus = behind_source(scenario, emf, drawn, step)
    if scenario.vts == "line":
        bus, volts = bus * live, 0j
    load = balanced(scenario, amps)
    waves = np.vstack([drawn + waves_of({scenario.true_hz: load}, time_s), bus])
    before = Steady(float(time_s[0]), np.r_[load, balanced(scenario, volts)])
    return [Terminal(waves, [before], steady_until_s=0.0, closed={"": [(0.0, math.inf)]})]


def behind_source(scenario: Feeder, emf: Floats, amps: Floats, step: float) -> Floats:
    """What is left of the voltage at the bus."""
    source = complex(scenario.source_z1)
    return emf - source.real * amps - source.imag * np.gradient(amps, step, axis=1)


def source_pu(scenario: Feeder) -> complex:
    return complex(scenario.source_z1) * scenario.plant_amps / scenario.phase_volts


def switching_terminals(scenario: SwitchOn, time_s: Floats) -> list[Terminal]:
    """An R-L load in ungrounded wye, whose breaker closes or parts at time 0."""
    volts = bus_and_load(scenario)[0]
    ohms = cmath.rect(scenario.phase_volts / scenario.plant_amps, math.radians(scenario.plant_lag_deg))
    network = Network(scenario.frequency)
    bus = network.nodes()
    source = network.series([], bus, complex(scenario.source_z1))
    if scenario.vts == "bus":
        poles, measured = network.series(bus, network.nodes(1), ohms), bus
    else:
        poles = network.series(bus, measured := network.nodes())
        network.series(measured, network.nodes(1), ohms)
    if is_off := isinstance(scenario, SwitchOff):
        volts *= 1 + at_true_hz(scenario, complex(scenario.source_z1)) / at_true_hz(scenario, ohms)
    order = Order(0.0, open=poles) if is_off else Order(0.0, close=poles)
    sources = sources_of((source, spectrum(scenario, volts)))
    solution = network.solve(sources, order.close, [order], time_s, poles + measured)
    terminal = Terminal(
        solution.waves,
        steady_states(solution, poles + measured),
        openings_s=solution.openings_s(poles),
        closed={"": [(-math.inf, 0.0) if is_off else (0.0, math.inf)]},
    )
    return [with_load(scenario, terminal, time_s)]


def quiet_terminals(scenario: Feeder, time_s: Floats) -> list[Terminal]:
    volts = bus_and_load(scenario)[0]
    waves = np.vstack([np.zeros((3, len(time_s))), waves_of(spectrum(scenario, volts), time_s)])
    steady = Steady(float(time_s[0]), np.r_[0, 0, 0, balanced(scenario, volts)])
    return [with_load(scenario, Terminal(waves, [steady]), time_s)]
