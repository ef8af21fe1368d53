"""The equations that place a fault, with a term for each thing that is not known exactly.

Each end's phasors are carried to the fault, at m of the line, by the long-line equations. There the fault is a
resistance: Im(V I*) = 0 in each of its loops. Two ends must also agree on the voltage, under load and in the fault.
One end knows only its own share of the fault current, which leads or lags the whole by an angle that follows from the
source behind it, which it measures, and the one beyond the line, which it must guess (Takagi et al. 1982, Eriksson et
al. 1985).
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.circuits.circuit import PHASES
from relaycli.circuits.sequence import TURN
from relaycli.protection.adjustment import Errors
from relaycli.protection.calibration import Calibration
from relaycli.protection.line import Line
from relaycli.protection.location_stages import Reading

LINE, INSTRUMENTS, WAVEFORMS = "line data", "CT and VT ratios", "unsteady waveforms"
RESTORING, INFEED, RESISTANCE = "restored current", "unknown infeed", "fault resistance"
SPAN = 10.0  # lines, to one unit of the first variable: so wide that it says nothing of where the fault is
Feed = Literal["network", "load", "none"]  # what lies beyond the far end

_KM_PER_S, _OHMS_PER_KM, _ZERO_CAPACITANCE = 2.92e5, 0.4, 0.65  # of an overhead line
# Standard deviations; angles in radians.
_CAPACITANCE, _GIVEN_CAPACITANCE = 0.2, 0.03
_ASYMMETRY = 0.02  # of each mutual impedance of an untransposed line, over Z1
_ARC_ANGLE, _GROUND_ANGLE = 0.04, 0.15  # an arc is not quite a resistance, and earth wires and footings less so
_BETWEEN_TRANSPOSITIONS = 0.8
_DOUBTED_SIZE, _DOUBTED_PARTS = 0.25, 0.05  # of line data that the two ends contradict
_UNEVEN = 1.5  # times the tolerance of Z1, between the parts of a line that two ends weigh against each other
_NEAR_AN_END = 0.005  # keeps some unevenness in the first spans
_SOURCE_ANGLE, _SOURCE_SIZE = 0.08, 1.0
_USUAL_SOURCE_ANGLE = np.radians(82)
UNKNOWN_Z0, Z0_ANGLE = 0.3, 0.07  # an overhead line's lies at 70 to 80 degrees, whatever its size
Z0_VARIABLE = 3  # where its size stands among the variables, with its angle next
_USUAL_COUPLING, _COUPLING, _GIVEN_COUPLING = 0.55, 0.25, 0.1  # Z0m over Z0 on shared towers; deviations of Z0m
_LOAD_NOISE = 0.01  # of a load current, between two recorders
_DRIFT = 0.002  # between two recorders, from the load to the fault


@dataclass(frozen=True, eq=False)
class Terminal:
    """One end in one steady stretch of a fault, and before it."""

    fault: Reading
    load: Reading | None
    has_voltages: bool = True
    has_zero_voltage: bool = True
    calibration: Calibration = field(default_factory=Calibration)
    parallel: complex = 0j  # a parallel line's residual current in the fault, counted from this end


@dataclass(frozen=True, eq=False)
class Loop:
    """Weights on phases A, B and C. `shares` give, from one end, currents in phase with its part of the loop's."""

    voltage: Floats
    current: Floats
    shares: tuple[Complexes, ...]

    @property
    def is_to_ground(self) -> bool:
        return bool(self.voltage.sum())

    def angle(self, errors: Errors) -> Floats:
        """That of the fault's own impedance."""
        return (_GROUND_ANGLE if self.is_to_ground else _ARC_ANGLE) * errors.real(RESISTANCE)


def loops(fault_type: str, positive: int) -> list[Loop]:
    """The first is the one whose resistance is reported. `positive` is 1 for rotation ABC and 2 for ACB."""
    phases = np.eye(3)[[PHASES.index(letter) for letter in fault_type.removesuffix("G")]]
    residual = np.ones(3, complex)

    def negative(phase: int) -> Complexes:
        return TURN ** (-positive * (np.arange(3) - phase))

    if len(phases) == 1:
        return [Loop(phases[0], phases[0], (negative(int(phases[0].argmax())), residual))]
    if len(phases) == 3:
        return [Loop(each, each, (each + 0j,)) for each in phases - np.roll(phases, 1, axis=0)]
    across, both = phases[0] - phases[1], phases[0] + phases[1]
    if fault_type.endswith("G"):
        return [Loop(both / 2, both, (residual,)), Loop(across, across / 2, (across / 2 + 0j,))]
    share = negative(int(both.argmin()))
    return [Loop(across, across / 2, (share / (share @ across),))]


class Circuitry:
    """The line, and the fault's place on it, as each trial has them."""

    def __init__(self, line: Line, hz: float, errors: Errors, both: "TwoEnds | None" = None) -> None:
        self.share = share = 0.5 + SPAN * errors.real(LINE)
        tolerances, omega = line.tolerances, 2 * np.pi * hz
        self.z1 = line.z1 * (1 + tolerances.z1_pct / 200 * errors.complex(LINE))
        size = angle = tolerances.z0_pct / 200 if line.z0 else UNKNOWN_Z0
        size, angle = (UNKNOWN_Z0, Z0_ANGLE) if both and both.frees_z0 else (size, angle)
        self.z0 = (line.z0 or 3 * line.z1) * (1 + size * errors.real(LINE) + 1j * angle * errors.real(LINE))
        coupling = 1 + (_GIVEN_COUPLING if line.z0m else _COUPLING) * errors.complex(LINE) if line.parallel else 0
        self._z0m = (line.z0m or _USUAL_COUPLING * self.z0) * coupling
        if both and both.doubts_line:
            wrong = 1 + _DOUBTED_SIZE * errors.real(LINE) + _DOUBTED_PARTS * errors.complex(LINE, 2)
            self.z1, self.z0 = self.z1 * wrong[:, :1], self.z0 * wrong[:, 1:]
        km = line.km or line.z1.imag / _OHMS_PER_KM
        b1 = (omega * km / _KM_PER_S) ** 2 / line.z1.imag if line.c1_uf is None else omega * line.c1_uf * 1e-6
        b0 = _ZERO_CAPACITANCE * b1 if line.c0_uf is None else omega * line.c0_uf * 1e-6
        self.y1, self.y0 = (
            1j * b * (1 + (_CAPACITANCE if given is None else _GIVEN_CAPACITANCE) * errors.real(LINE))
            for b, given in ((b1, line.c1_uf), (b0, line.c0_uf))
        )
        # A line is not the same all along: its towers, sag and soil change. Its ends stay where they are.
        uneven = np.sqrt(np.maximum(share * (1 - share), 0) + _NEAR_AN_END)
        at = share + uneven * (_UNEVEN if both else 1) * tolerances.z1_pct / 200 * errors.real(LINE)
        self._share1, self._length = line.route.z1_share(at), line.route.length_share(at)
        self._share0 = line.route.z0_share(at) + uneven * tolerances.z0_pct / 200 * errors.complex(LINE)
        # Mutuals AB, BC and CA. A line that is transposed as a whole is not so on either side of the fault.
        whole, local = errors.real(LINE, 3), _BETWEEN_TRANSPOSITIONS * uneven * errors.real(LINE, 3)
        sides = np.array([share * whole + local, (1 - share) * whole - local])
        self._mutuals = 1j * _ASYMMETRY * line.z1.imag * (sides - sides.mean(axis=2, keepdims=True))

    def carry(
        self, voltages: Complexes, currents: Complexes, parallel: complex, is_far: bool
    ) -> tuple[Complexes, Complexes]:
        """From an end to the fault."""
        share, share0, length = (1 - each if is_far else each for each in (self._share1, self._share0, self._length))
        v0, i0 = voltages.mean(axis=-1, keepdims=True), currents.mean(axis=-1, keepdims=True)
        zero = _along(v0, i0, share0 * self.z0, length * self.y0)
        rest = _along(voltages - v0, currents - i0, share * self.z1, length * self.y1)
        mutuals = self._mutuals[int(is_far)]
        coupled = mutuals * currents[:, [1, 2, 0]] + (mutuals * currents)[:, [2, 0, 1]]
        return zero[0] + rest[0] - coupled - length * self._z0m * parallel / 3, zero[1] + rest[1]


def _along(v: Complexes, i: Complexes, z: Complexes, y: Complexes) -> tuple[Complexes, Complexes]:
    squared = z * y  # of the propagation angle; the series hold to 0.01 % up to a radian
    cosh = 1 + squared / 2 * (1 + squared / 12 * (1 + squared / 30))
    sinhc = 1 + squared / 6 * (1 + squared / 20 * (1 + squared / 42))
    return cosh * v - z * sinhc * i, cosh * i - y * sinhc * v


@dataclass(frozen=True, eq=False)
class AtFault:
    """One end's phasors carried to the fault. Those of the load are zero if it is unknown."""

    voltages: Complexes
    currents: Complexes
    load_voltages: Complexes
    load_currents: Complexes


def _at_fault(end: Terminal, line: Line, circuitry: Circuitry, errors: Errors, wander: Floats, is_far: bool) -> AtFault:
    known = end.calibration
    ct = 1 + np.hypot(line.tolerances.ct_pct / 200, known.each_ct) * errors.complex(INSTRUMENTS, 3)
    vt = 1 + np.hypot(line.tolerances.vt_pct / 200, known.each_vt) * errors.complex(INSTRUMENTS, 3)
    ct = ct + (known.all_cts and known.all_cts * errors.real(INSTRUMENTS))
    vt = known.gain * (vt + (known.all_vts and known.all_vts * errors.real(INSTRUMENTS)))

    def carried(reading: Reading, amounts: Floats, parallel: complex = 0j) -> tuple[Complexes, Complexes]:
        voltages, currents = reading.wander(amounts)
        currents = currents + reading.current_error * errors.complex(WAVEFORMS, 3)
        if reading.restoring_error.any():
            currents = currents + reading.restoring_error * errors.complex(RESTORING, 3)
        voltages = voltages + reading.voltage_error * errors.complex(WAVEFORMS, 3)
        return circuitry.carry(vt * voltages, ct * currents, parallel, is_far)

    nothing = np.zeros((1, 3), complex)
    return AtFault(
        *carried(end.fault, wander, end.parallel),
        *(carried(end.load, nothing[:, :1].real) if end.load else (nothing, nothing)),
    )


def _reactive(voltage: Complexes, current: Complexes, angle: Floats) -> Floats:
    """The part of a loop's voltage that is in quadrature with a current, once that is turned by an angle."""
    return (voltage * np.exp(-1j * (np.angle(current) + angle))).imag


def _of(phasors: Complexes, weights: Floats | Complexes) -> Complexes:
    return (phasors @ weights)[:, None]


def _usable(found: list[Loop], line: Line, *ends: Terminal) -> list[Loop]:
    has_ground = line.z0 is not None and all(end.has_zero_voltage for end in ends)
    return [loop for loop in found if has_ground or not loop.is_to_ground]


def _stacked(parts: list[Floats]) -> Floats:
    rows = max(map(len, parts))
    return np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in parts])


@dataclass(frozen=True, eq=False)
class OneEnd:
    """`doubt` is a current that may be mixed with this end's share, as the load is once far poles have opened."""

    line: Line
    hz: float
    loops: list[Loop]
    near: Terminal
    feed: Feed
    doubt: float = 0.0

    def __call__(self, errors: Errors) -> Floats:
        circuitry, here = self._carried(errors)
        far_source = _SOURCE_SIZE * errors.real(INFEED, 2) + 1j * _SOURCE_ANGLE * errors.real(INFEED, 2)
        other_feed = 0.25 * errors.real(INFEED)
        residuals = []
        for loop in _usable(self.loops, self.line, self.near):
            voltage, own_angle = _of(here.voltages, loop.voltage), loop.angle(errors)
            if self.feed == "none":
                residuals.append(_reactive(voltage, _of(here.currents, loop.current), own_angle))
                continue
            directions = []
            for weights in loop.shares[:1] if self.near.parallel else loop.shares:  # coupling turns the zero sequence
                is_zero = bool(abs(weights.sum()) > 1)
                current = _of(here.currents - here.load_currents, weights)
                behind = -_of(here.voltages - here.load_voltages, weights) / current
                network, load = self._leads(circuitry, behind, far_source[:, [int(is_zero)]], is_zero)
                lead, other = (load, network) if self.feed == "load" else (network, load)
                slack = np.hypot(0.005, self.doubt / abs(current)) * errors.real(INFEED)
                directions.append(current * np.exp(1j * (lead + other_feed * (other - lead) + slack)))
            residuals.append(_reactive(voltage, directions[0], own_angle))
            residuals += [np.angle(each / directions[0]) for each in directions[1:]]
        return _stacked(residuals)

    def resistance(self, errors: Errors) -> float | None:
        """As if no other end fed the fault, so at most this."""
        here, loop = self._carried(errors)[1], self.loops[0]
        if loop not in _usable(self.loops, self.line, self.near):
            return None
        added = here.currents - here.load_currents
        currents = [_of(added, weights) for weights in (loop.current + 0j, *loop.shares)]
        largest = abs(_of(here.currents, loop.current) if self.feed == "none" else np.array(currents)).max()
        return float(abs(_of(here.voltages, loop.voltage)).item() / largest)

    def _carried(self, errors: Errors) -> tuple[Circuitry, AtFault]:
        circuitry = Circuitry(self.line, self.hz, errors)
        wander = errors.real(WAVEFORMS, len(self.near.fault.current_windows))
        return circuitry, _at_fault(self.near, self.line, circuitry, errors, wander, is_far=False)

    def _leads(
        self, circuitry: Circuitry, behind: Complexes, far_source: Complexes, is_zero: bool
    ) -> tuple[Floats, Floats]:
        """How far the fault's current leads this end's share, with a network beyond the line and with only a load."""
        z, y = (circuitry.z0, circuitry.y0) if is_zero else (circuitry.z1, circuitry.y1)
        share = np.clip(circuitry.share, 0, 1)
        source = behind - share * z
        angle = (np.clip(np.angle(source), np.radians(60), np.radians(90)) + _USUAL_SOURCE_ANGLE) / 2
        guess = np.maximum(abs(source), 0.05 * abs(z)) * np.exp(1j * angle + far_source)
        network = np.angle(1 + behind / ((1 - share) * z + guess))
        load, drawn = self.near.load, np.zeros(1, complex)
        if load is not None and not is_zero and (power := np.vdot(load.currents, load.voltages)).real > 0:
            drawn = 1 / (np.linalg.norm(load.voltages) ** 2 / power.conjugate() - share * z)
        elif self.feed == "network":
            return network, network
        return network, np.angle(1 + behind * (drawn + is_zero * (1 - share) * y))


@dataclass(frozen=True, eq=False)
class TwoEnds:
    """`skew` is the deviation, in radians, of the alignment that the far end's phasors already have."""

    line: Line
    hz: float
    loops: list[Loop]
    near: Terminal
    far: Terminal
    skew: float
    doubts_line: bool = False
    frees_z0: bool = False

    def __call__(self, errors: Errors) -> Floats:
        here, there, turn = self._carried(errors)
        residuals: list[Floats] = []
        if self.far.has_voltages:
            gaps = [here.voltages - there.voltages * turn]
            if self.near.load and self.far.load:
                drift = 1 + 1j * _DRIFT * errors.real(WAVEFORMS)
                gaps.append(here.load_voltages - there.load_voltages * turn * drift)
            for gap in gaps:
                gap = gap if self.near.has_zero_voltage and self.far.has_zero_voltage else np.diff(gap)
                residuals += [gap.real, gap.imag]
        if self.near.load and self.near.calibration.each_ct.any():
            # A tap or a reactor takes the same from each phase, so what differs between them is the CTs' doing.
            lost = ((here.load_currents + there.load_currents * turn) / np.exp(1j * np.angle(here.load_voltages))).real
            residuals.append(np.diff(lost + _LOAD_NOISE * abs(self.near.load.currents) * errors.real(WAVEFORMS, 3)))
        currents = self._fault_currents(here, there, turn)
        for loop in _usable(self.loops, self.line, self.near):
            angle = loop.angle(errors)
            residuals.append(_reactive(_of(here.voltages, loop.voltage), _of(currents, loop.current), angle))
        return _stacked(residuals)

    def resistance(self, errors: Errors) -> float | None:
        if not self.loops or self.loops[0] not in _usable(self.loops, self.line, self.near):
            return None
        (here, there, turn), loop = self._carried(errors), self.loops[0]
        ohms = _of(here.voltages, loop.voltage) / _of(self._fault_currents(here, there, turn), loop.current)
        return max(float(ohms.real.item()), 0.0)

    def _carried(self, errors: Errors) -> tuple[AtFault, AtFault, Complexes]:
        circuitry = Circuitry(self.line, self.hz, errors, self)
        wander = errors.real(WAVEFORMS, len(self.near.fault.current_windows))
        here = _at_fault(self.near, self.line, circuitry, errors, wander, is_far=False)
        there = _at_fault(self.far, self.line, circuitry, errors, wander, is_far=True)
        return here, there, np.exp(1j * self.skew * errors.real(WAVEFORMS))

    def _fault_currents(self, here: AtFault, there: AtFault, turn: Complexes) -> Complexes:
        """Less what the two ends differed by under load, which is a reactor's or a tap's."""
        before = here.load_currents + there.load_currents * turn if self.near.load and self.far.load else 0
        return here.currents + there.currents * turn - before
