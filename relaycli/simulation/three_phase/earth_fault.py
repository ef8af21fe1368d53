"""An earth fault on a network whose star point is isolated, or earthed through a coil or a resistor.

Two feeders leave the bus: the recorded one, and another. Each is two pi sections with an ungrounded load. The rest of
the network is capacitance at the bus. The faulted phase discharges through the feeder's inductance, and the sound ones
charge through the source's, so both transients come of the circuit.
"""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.dice import Dice
from relaycli.simulation.settings import Impedance, choice, impedance, number
from relaycli.simulation.three_phase.line import ZERO_SEQUENCE_CAPACITANCE
from relaycli.simulation.three_phase.line_fault import TRIP_HOLD_CYCLES
from relaycli.simulation.three_phase.network import Gap, Network, Order, Unknowns
from relaycli.simulation.three_phase.scenarios import ThreePhase
from relaycli.simulation.three_phase.terminal import (
    Terminal,
    at_true_hz,
    bus_and_load,
    coupled,
    sources_of,
    spectrum,
    steady_states,
)

DAMPING_S = 10e-6  # stands for the losses that rise with frequency
REST_CYCLES = 0.3  # an arc that has gone out rides through the ringing that follows
RESTRIKE_SPREAD = 0.15  # of each strike's voltage about the setting
BREAKER_CYCLES = 2.0  # from the trip until the contacts part


@dataclass(frozen=True, kw_only=True)
class EarthFault(ThreePhase):
    case = "earth-fault"
    about = "An earth fault on an isolated, compensated or resistance-earthed network"
    kind = "fault"

    kv: float = number(20.0, 0.1, 1500, "Voltage between phases at the near bus, before the event.")
    angle_deg: float = number(80.0, -360, 360, "Angle of phase A's voltage at inception; 0 is its rising zero.")
    source_z1: Impedance = impedance(1.2, 86, "The source behind the near bus, in positive sequence.")
    load_amps: float = number(80.0, 0, 1e7, "Primary RMS current before the event.")
    ct_primary: float = number(200.0, 1e-3, 1e6, "The CT's rated primary current.")
    burden_ohms: float = number(1.0, 1e-3, 1e4, "Resistance of the secondary loop, winding included.")
    z1: Impedance = impedance(3, 55, "The whole line in positive sequence.")
    z0: Impedance = impedance(9, 60, "The whole line in zero sequence.")
    at: float = number(0.3, 0, 1, "The share of the line between the near end and the fault.")
    fault_ohms: float = number(5.0, 0, 1e5, "From each faulted phase to the fault's common point.")
    earthing: str = choice("isolated", ("isolated", "compensated", "resistance"), "The network's star point.")
    phase: str = choice("A", ("A", "B", "C"), "The faulted phase.")
    character: str = choice(
        "sustained", ("sustained", "intermittent", "transient"), "It lasts, restrikes or clears itself."
    )
    seen_from: str = choice("faulted", ("faulted", "healthy"), "The feeder that is recorded.")
    capacitive_amps: float = number(60.0, 0.5, 2000, "The whole network's capacitive earth-fault current.")
    feeder_share: float = number(0.2, 0.001, 0.95, "The recorded feeder's share of that.")
    leakage_pct: float = number(1.0, 0.01, 50, "The insulation's resistive current, over the capacitive.")
    asymmetry_pct: float = number(0.0, 0, 10, "Phase A's extra capacitance, over that of all three.")
    detuning_pct: float = number(5.0, -90, 200, "How far the coil's current exceeds the capacitive.")
    damping_pct: float = number(3.0, 0.01, 100, "The coil's resistive current, over the capacitive.")
    resistor_amps: float = number(300.0, 0.1, 1e4, "The earthing resistor's current at full displacement.")
    strikes: int = number(6, 2, 200, "The most strikes of an intermittent fault.", whole=True)
    restrike_pu: float = number(0.8, 0.05, 3, "The voltage at which it restrikes, over the peak; each within 15 %.")
    arc_cycles: float = number(0.05, 0.01, 1e4, "A strike goes out at its first current zero after this.")
    trip_cycles: float | None = number(None, 2.1, 1e4, "When the faulted feeder's contacts part. Default: never.")

    @property
    def facts(self) -> dict[str, Any]:
        return {"type": f"{self.phase}G", "phase": self.phase, "earthing": self.earthing, "character": self.character}

    def objections(self) -> dict[str, bool]:
        return super().objections() | {
            "the load must lag by 0 to 89 degrees; change --load-lag-deg": not 0 <= self.load_lag_deg <= 89,
            "the load would drop over half the voltage; lower --load-amps or the impedances, or raise --kv": (
                self.load_amps * (self.z1.ohms + 2 * self.source_z1.ohms) > self.phase_volts / 2
            ),
            "the record would end before the feeder opens; lower --trip-cycles or raise --cycles": (
                self.trip_cycles is not None and self.trip_cycles + 1 > self.cycles
            ),
        }


def terminals(s: EarthFault, time_s: Floats) -> list[Terminal]:
    network = Network(s.frequency)
    star, bus = network.nodes(1), network.nodes()
    source = network.series(star, bus, complex(s.source_z1))
    for ohms in _earthing_ohms(s):
        network.series(star, [], ohms)
    other_share = (1 - s.feeder_share) / 2
    _capacitance(s, network, bus, other_share)
    own, other = _feeder(s, network, bus, s.feeder_share), _feeder(s, network, bus, other_share)
    is_faulted = s.seen_from == "faulted"
    poles, _, tap = own if is_faulted else other
    place = tap["ABC".index(s.phase)]
    arc = network.series([place], [], s.fault_ohms)

    burn_s, parting_s = s.arc_cycles / s.frequency, (s.trip_cycles or math.inf) / s.frequency
    orders = [Order(0.0, close=arc), Order(parting_s, open=poles)]
    orders += [Order(burn_s, open=arc)] * (s.character != "sustained")
    gap = None
    if s.character == "intermittent":
        dice, volts = Dice(s.seed, "restrikes"), math.sqrt(2) * s.phase_volts * s.restrike_pu
        levels = [volts * (1 + dice.between(-1, 1) * RESTRIKE_SPREAD) for _ in range(s.strikes - 1)]
        gap = Gap(
            arc[0], place, levels, burn_s, REST_CYCLES / s.frequency, min(parting_s, s.length_s - 1 / s.frequency)
        )

    voltage, load = bus_and_load(s)
    emf = spectrum(s, voltage + 2 * load * at_true_hz(s, complex(s.source_z1)))
    measured = own[0] + (bus if s.vts == "bus" else own[1])
    solution = network.solve(sources_of((source, emf)), arc, orders, time_s, measured, gap)
    openings_s = solution.openings_s(poles)
    isolated_s = openings_s[-1] if len(openings_s) == len(poles) else math.inf
    terminal = Terminal(
        solution.waves,
        steady_states(solution, measured),
        direction="forward" if is_faulted else "reverse",
        strikes=[(on_s, min(off_s, isolated_s)) for on_s, off_s in solution.conducting(arc)],
    )
    if is_faulted and s.trip_cycles:
        trip = parting_s - BREAKER_CYCLES / s.frequency, parting_s + TRIP_HOLD_CYCLES / s.frequency
        terminal = replace(terminal, openings_s=openings_s, trips=[trip], closed={"": [(-math.inf, parting_s)]})
    return [terminal]


def _earthing_ohms(s: EarthFault) -> list[complex]:
    """The branches from the star point to earth."""
    ohms = s.phase_volts / s.capacitive_amps
    coil: list[complex] = [1j * ohms / (1 + s.detuning_pct / 100), ohms / (s.damping_pct / 100)]
    return {"compensated": coil, "resistance": [complex(s.phase_volts / s.resistor_amps)]}.get(s.earthing, [])


def _capacitance(s: EarthFault, network: Network, nodes: Unknowns, share: float) -> None:
    """A share of the network's, with its leakage."""
    if siemens := share * s.capacitive_amps / 3 / s.phase_volts:
        pattern = coupled(1 / ZERO_SEQUENCE_CAPACITANCE, 1).real + np.diag([3 * s.asymmetry_pct / 100, 0, 0])
        network.capacitors(nodes, siemens / (math.tau * s.frequency) * pattern, DAMPING_S)
        network.series(nodes, [], 100 / s.leakage_pct / siemens)


def _feeder(s: EarthFault, network: Network, bus: Unknowns, share: float) -> tuple[Unknowns, Unknowns, Unknowns]:
    """Its breaker's poles, the nodes behind them, and those at the place of a fault."""
    head, tap, tail = network.nodes(), network.nodes(), network.nodes()
    poles, ohms = network.series(bus, head), coupled(complex(s.z1), complex(s.z0))
    network.series(head, tap, ohms * s.at)
    network.series(tap, tail, ohms * (1 - s.at))
    for nodes, part in ((head, s.at), (tap, 1), (tail, 1 - s.at)):
        _capacitance(s, network, nodes, share * part / 2)
    if s.load_amps:
        load = cmath.rect(s.phase_volts / s.load_amps, math.radians(s.load_lag_deg)) - complex(s.z1)
        network.series(tail, network.nodes(1), complex(max(load.real, 0), max(load.imag, 0)))
    return poles, head, tap
