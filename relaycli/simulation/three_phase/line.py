"""A line between two sources, or from one to a load: its network, and its swings."""

import cmath
import math
from collections.abc import Container
from dataclasses import replace

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.settings import Impedance
from relaycli.simulation.three_phase.network import Network, Order, Phasors, Solution, Unknowns
from relaycli.simulation.three_phase.scenarios import Line, Swing
from relaycli.simulation.three_phase.terminal import (
    Terminal,
    at_true_hz,
    bus_and_load,
    coupled,
    sources_of,
    spectrum,
    steady_states,
)

SECTION_KM = 30.0  # the longest pi section
ZERO_SEQUENCE_CAPACITANCE = 0.65  # over that of the positive sequence
DAMPING_S = 30e-6  # stands for the losses that rise with frequency
FLAT_TOWER = np.array([[0, 1, -2], [1, 0, 1], [-2, 1, 0]])  # leaves Z1 and Z0 as they are


def swing_terminals(scenario: Swing, time_s: Floats) -> list[Terminal]:
    """The far source falls behind from time 0: steadily, or to and fro, which is a sum of side bands."""
    line = LineNetwork(scenario, 0.5)
    near, (branches, emfs) = line.machines
    if scenario.swing_deg is None:
        bands = {-1: 1 + 0j}
    else:
        angles = -math.radians(scenario.swing_deg) * np.sin(math.tau * np.arange(64) / 64)
        shares = np.fft.fft(np.exp(1j * angles)) / 64
        bands = {band: shares[band] for band in range(-12, 13)}
    moved = {
        scenario.true_hz + band * scenario.swing_hz: share * emfs[scenario.true_hz] for band, share in bands.items()
    }
    harmonics = {hz: phasors for hz, phasors in emfs.items() if hz != scenario.true_hz}
    solution = line.solve([], [Order(0.0, sources=sources_of(near, (branches, harmonics | moved)))], time_s)
    return [replace(end, steady=end.steady[:1], steady_until_s=0.0) for end in line.terminals(solution)]


class LineNetwork:
    """The healthy network, with nodes `tap` at a share of the line from its near end.

    The ends that are `backed_up` have a second breaker, between the source and the bus.
    """

    def __init__(self, scenario: Line, share: float, backed_up: Container[int] = ()) -> None:
        self._scenario, self._backed_up = scenario, backed_up
        self.backups: dict[int, Unknowns] = {}
        self.network = network = Network(scenario.frequency)
        self.buses = network.nodes(), network.nodes()
        near, far = network.nodes(), network.nodes()
        self.tap = network.nodes()
        self.breakers = network.series(self.buses[0], near), network.series(self.buses[1], far)
        self._stretch(near, self.tap, share)
        self._stretch(self.tap, far, 1 - share)

        volts, amps = bus_and_load(scenario)
        self.machines = [self._machine(0, scenario.source_z1, scenario.source_z0, volts, amps)]
        volts, amps = _at_far_end(scenario, volts, amps)
        if not scenario.is_radial:
            self.machines.append(self._machine(1, scenario.far_z1, scenario.far_z0, volts, -amps))
        elif scenario.load_amps:
            ohms = volts / amps
            reactance = max(ohms.imag, 0) * scenario.frequency / scenario.true_hz
            network.series(self.buses[1], network.nodes(1), complex(max(ohms.real, 0), reactance))
        self._measured = [
            poles + (bus if station.vts == "bus" else side)
            for station, poles, bus, side in zip(
                scenario.stations, self.breakers, self.buses, (near, far), strict=False
            )
        ]

    def solve(self, opened: Unknowns, orders: list[Order], time_s: Floats) -> Solution:
        return self.network.solve(sources_of(*self.machines), opened, orders, time_s, sum(self._measured, []))

    def terminals(self, solution: Solution) -> list[Terminal]:
        each = np.split(solution.waves, len(self._measured))
        return [Terminal(waves, steady_states(solution, own)) for waves, own in zip(each, self._measured, strict=True)]

    def _machine(
        self, end: int, z1: Impedance, z0: Impedance, volts: complex, amps: complex
    ) -> tuple[Unknowns, dict[float, Phasors]]:
        """A source that holds its bus at `volts` while it gives `amps`."""
        fed = self.buses[end]
        if end in self._backed_up:
            self.backups[end] = self.network.series(fed := self.network.nodes(), self.buses[end])
        branches = self.network.series([], fed, coupled(complex(z1), complex(z0)))
        return branches, spectrum(self._scenario, volts + at_true_hz(self._scenario, complex(z1)) * amps)

    def _stretch(self, start: Unknowns, end: Unknowns, share: float) -> None:
        s = self._scenario
        km, z1 = share * s.length_km, complex(s.z1)
        count = max(math.ceil(km / SECTION_KM), 1) if s.nf_per_km else 1
        ohms = coupled(z1, complex(s.z0)) + 1j * z1.imag * s.untransposed_pct / 100 * FLAT_TOWER
        joints = [start, *(self.network.nodes() for _ in range(count - 1)), end]
        for one, other in zip(joints, joints[1:], strict=False):
            self.network.series(one, other, ohms * share / count)
        if farads := s.nf_per_km * 1e-9 * km / count:
            for joint in joints:
                own = farads / 2 if joint in (start, end) else farads
                self.network.capacitors(joint, own * coupled(1, ZERO_SEQUENCE_CAPACITANCE).real, DAMPING_S)


def _at_far_end(scenario: Line, volts: complex, amps: complex) -> tuple[complex, complex]:
    """The long-line equations."""
    ohms = at_true_hz(scenario, complex(scenario.z1))
    siemens = 1j * math.tau * scenario.true_hz * scenario.nf_per_km * 1e-9 * scenario.length_km
    angle = cmath.sqrt(ohms * siemens)
    cosh, spread = cmath.cosh(angle), cmath.sinh(angle) / angle if angle else 1
    return volts * cosh - amps * ohms * spread, amps * cosh - volts * siemens * spread
