"""A breaker closes, pole by pole, on a dead feeder, line, capacitor bank or reactor."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.settings import choice, number
from relaycli.simulation.three_phase.feeder import behind_source
from relaycli.simulation.three_phase.inrush import inrush_current
from relaycli.simulation.three_phase.line import DAMPING_S, LineNetwork
from relaycli.simulation.three_phase.network import Network, Order, Unknowns
from relaycli.simulation.three_phase.scenarios import Feeder, Inrush, Line, ThreePhase
from relaycli.simulation.three_phase.terminal import (
    Terminal,
    bus_and_load,
    sources_of,
    spectrum,
    steady_states,
    with_load,
)

PICKUP_LAG_DEG = 25.0
BANK_REACTOR_X_OVER_R = 30.0
BANK_DAMPING_S = 10e-6  # stands for the load on the bus, which damps the ringing


@dataclass(frozen=True, kw_only=True)
class Closing(ThreePhase):
    kind = "switch-on"

    angle_deg: float = number(60.0, -360, 360, "Angle of phase A's voltage at inception; 0 is its rising zero.")
    scatter_ms: float = number(2.0, 0, 20, "Pole C closes this long after A, and B halfway between.")

    @property
    def facts(self) -> dict[str, Any]:
        return {"plant": self.case.removeprefix("energise-")}

    def closings(self, poles: Unknowns) -> list[Order]:
        return [Order(place * self.scatter_ms / 2e3, close=[pole]) for place, pole in enumerate(poles)]


@dataclass(frozen=True, kw_only=True)
class EnergiseFeeder(Inrush, Closing):
    case = "energise-feeder"
    about = "A feeder is energised, with its cable, its transformers and their load"
    kind = "inrush"

    winding: str = choice("delta", ("wye", "delta"), "The energised winding; a wye is grounded.")
    pickup_pct: float = number(30.0, 0, 300, "The load picked up, over --plant-amps.")
    charging_pct: float = number(3.0, 0.5, 100, "The cable's charging current, over --plant-amps.")


@dataclass(frozen=True, kw_only=True)
class EnergiseLine(Line, Closing):
    case = "energise-line"
    about = "A line is energised from its near end"

    nf_per_km: float = number(9.0, 0.1, 500, "The line's capacitance in positive sequence; about 9 overhead.")
    load_amps: float = number(0.0, 0, 1e7, "Primary RMS current before the event.")

    @property
    def is_radial(self) -> bool:
        return True

    def objections(self) -> dict[str, bool]:
        return super().objections() | {"the line's far end is open; leave out --load-amps": self.load_amps > 0}


@dataclass(frozen=True, kw_only=True)
class Shunt(Feeder, Closing):
    star: str = choice("grounded", ("grounded", "ungrounded"), "The star point of the bank or reactor.")


@dataclass(frozen=True, kw_only=True)
class EnergiseCapacitor(Shunt):
    case = "energise-capacitor"
    about = "A capacitor bank is energised"

    reactor_pct: float = number(0.2, 0, 20, "The reactance in series with the bank, over the bank's.")


@dataclass(frozen=True, kw_only=True)
class EnergiseReactor(Shunt):
    case = "energise-reactor"
    about = "A shunt reactor is energised"

    x_over_r: float = number(200.0, 1, 2000, "The reactor's reactance over its resistance.")


def line_terminals(s: EnergiseLine, time_s: Floats) -> list[Terminal]:
    line = LineNetwork(s, 0.5)
    [terminal] = line.terminals(line.solve(line.breakers[0], s.closings(line.breakers[0]), time_s))
    return [replace(terminal, closed={"": [(0.0, math.inf)]})]


def capacitor_terminals(s: EnergiseCapacitor, time_s: Floats) -> list[Terminal]:
    def bank(network: Network, nodes: Unknowns) -> None:
        ohms, plates = s.phase_volts / s.plant_amps / (1 - s.reactor_pct / 100), network.nodes()
        network.series(nodes, plates, ohms * s.reactor_pct / 100 * (1 / BANK_REACTOR_X_OVER_R + 1j))
        star = None if s.star == "grounded" else network.nodes(1)[0]
        network.capacitors(plates, np.eye(3) / (math.tau * s.frequency * ohms), BANK_DAMPING_S, star)

    return [_closed_on(s, bank, time_s)[0]]


def reactor_terminals(s: EnergiseReactor, time_s: Floats) -> list[Terminal]:
    def reactor(network: Network, nodes: Unknowns) -> None:
        ohms = cmath.rect(s.phase_volts / s.plant_amps, math.atan(s.x_over_r))
        network.series(nodes, [] if s.star == "grounded" else network.nodes(1), ohms)

    return [_closed_on(s, reactor, time_s)[0]]


def feeder_terminals(s: EnergiseFeeder, time_s: Floats) -> list[Terminal]:
    """Cable and load are solved first. The transformers then draw on that voltage, behind the source's impedance."""

    def cable_and_load(network: Network, nodes: Unknowns) -> None:
        ohms = s.phase_volts / s.plant_amps
        network.capacitors(nodes, np.eye(3) * s.charging_pct / 100 / (math.tau * s.frequency * ohms), DAMPING_S)
        if s.pickup_pct:
            network.series(nodes, network.nodes(1), cmath.rect(ohms * 100 / s.pickup_pct, math.radians(PICKUP_LAG_DEG)))

    terminal, volts = _closed_on(s, cable_and_load, time_s)
    step, live = math.tau * s.frequency * float(time_s[1] - time_s[0]), time_s >= 0
    drawn = np.zeros_like(volts)
    drawn[:, live] = (
        math.sqrt(2) * s.plant_amps * inrush_current(s, volts[:, live] / math.sqrt(2) / s.phase_volts, step)
    )
    waves = np.vstack([terminal.waves[:3] + drawn, behind_source(s, terminal.waves[3:], drawn, step)])
    return [replace(terminal, waves=waves, steady=terminal.steady[:1], steady_until_s=0.0)]


def _closed_on(
    s: Shunt | EnergiseFeeder, plant: Callable[[Network, Unknowns], None], time_s: Floats
) -> tuple[Terminal, Floats]:
    """The terminal, and the voltages across the plant."""
    network = Network(s.frequency)
    bus, side = network.nodes(), network.nodes()
    source, poles = network.series([], bus, complex(s.source_z1)), network.series(bus, side)
    plant(network, side)
    measured = poles + (bus if s.vts == "bus" else side)
    sources = sources_of((source, spectrum(s, bus_and_load(s)[0])))
    solution = network.solve(sources, poles, s.closings(poles), time_s, measured + side)
    terminal = Terminal(solution.waves[:6], steady_states(solution, measured), closed={"": [(0.0, math.inf)]})
    return with_load(s, terminal, time_s), solution.waves[6:]
