"""One zone of distance protection on six loops (21): a memory-polarised mho, a quadrilateral, or both.

A ground loop sees Va / (Ia + k0 3I0) with k0 = (Z0 - Z1) / 3 Z1, and a phase loop (Va - Vb) / (Ia - Ib). The mho picks
up while I Zr - V lies within 90 degrees of the remembered positive-sequence voltage.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from relaycli.arrays import Complexes, Flags
from relaycli.circuits.sequence import TURN
from relaycli.errors import RelayError, UsageError
from relaycli.protection.elements.element import Element, Inputs, Plane, Response
from relaycli.protection.elements.options import COMPLEX, SECONDS, Reader, choice, number, option, within
from relaycli.protection.elements.polarising import behind, memory
from relaycli.protection.elements.timers import definite_time, held_for, latched, timed_out

LOOPS = ("AG", "BG", "CG", "AB", "BC", "CA")
SECURITY_CYCLES = 0.25  # a loop crosses the plane while the filter fills, so it must stay this long
_QUADRANT = np.radians([-20, 115])  # the quadrilateral's directional lines
_GROUNDED = 0.1  # 3 I0 over the largest phase current
_LESSER_LOOP = 0.6  # of the largest phase loop's current; beside a phase-to-phase fault the other two carry half


@dataclass(frozen=True)
class Reach:
    size: float
    is_share: bool

    @classmethod
    def read(cls, text: str) -> "Reach":
        is_share = text.endswith("%")
        return cls(within(float(text.removesuffix("%")), 1e-6, 1e6) / (100 if is_share else 1), is_share)

    def ohms(self, line: complex | None) -> float:
        if not self.is_share:
            return self.size
        if not line:
            raise RelayError("a reach in % needs the line; give --z1 and --z0")
        return self.size * abs(line)


_REACH = Reader("a share of the line such as 80%, or ohms", Reach.read)


@dataclass(frozen=True)
class Settings:
    reach: Reach = option(_REACH)
    shape: str = option(choice("mho", "quad", "both"), "mho")
    resistance: Reach | None = option(_REACH, None)
    quad_reach: Reach | None = option(_REACH, None)
    tilt: float = option(number(-45, 45), 0.0)
    loops: str = option(choice("all", "phase", "ground"), "all")
    angle: float | None = option(number(5, 90), None)
    k0: complex | None = option(COMPLEX, None)
    direction: str = option(choice("forward", "reverse"), "forward")
    delay: float = option(SECONDS, 0.0)

    def __post_init__(self) -> None:
        if self.shape == "mho" and (self.resistance or self.quad_reach or self.tilt):
            raise UsageError("resistance=, quad-reach= and tilt= belong to a quadrilateral; add shape=quad")
        if self.shape != "mho" and not self.resistance:
            raise UsageError("a quadrilateral needs resistance=, its reach along R in ohms")


@dataclass(frozen=True)
class Quadrilateral:
    reach: complex
    resistance: float
    tilt: float  # of the top, in radians; a negative one droops to the right

    def holds(self, impedance: Complexes) -> Flags:
        across = impedance.real - impedance.imag * self.reach.real / self.reach.imag
        return (((impedance - self.reach) * np.exp(-1j * self.tilt)).imag < 0) & (abs(across) < self.resistance)

    def outline(self) -> Complexes:
        """The point at which each ray from the origin leaves it."""
        rays = np.exp(1j * np.linspace(_QUADRANT[0], _QUADRANT[1], 541))
        upward = (rays * np.exp(-1j * self.tilt)).imag
        across = abs(rays.real - rays.imag * self.reach.real / self.reach.imag)
        nearness = np.maximum(upward / (self.reach * np.exp(-1j * self.tilt)).imag, across / self.resistance)
        return np.r_[0, rays / nearness, 0]


def run(settings: Settings, inputs: Inputs) -> Response:
    inputs.volts(slice(0))  # without them nothing else matters
    size, angle = settings.reach.ohms(inputs.z1), _angle(settings, inputs)
    wanted, assumptions = _wanted_loops(settings, inputs)
    k0 = _k0(settings, inputs, is_needed=bool(wanted[0]))
    sign, along = 1 if settings.direction == "forward" else -1, np.exp(1j * angle)
    quad, outlines = None, {}
    if settings.shape != "quad":
        outlines["mho"] = sign * size * along / 2 * (1 + np.exp(2j * np.pi * np.linspace(0, 1, 181)))
    if settings.resistance:
        top = (settings.quad_reach or settings.reach).ohms(inputs.z1) * along
        quad = Quadrilateral(top, settings.resistance.ohms(inputs.z1), np.radians(settings.tilt))
        outlines["quadrilateral"] = sign * quad.outline()
    if inputs.z1:
        outlines["line"] = np.array([0, inputs.z1])

    def measured(at: slice) -> tuple[Complexes, Complexes, Complexes]:
        phases = inputs.amperes(at)
        voltage, current = _loops(inputs.volts(at)), _loops(phases)
        current[:3] += k0 * phases.sum(axis=0)
        return voltage, current, voltage / np.where(abs(current) > inputs.floor, current, np.nan)

    def is_inside(remembered: Complexes, at: slice) -> list[Flags]:
        voltage, current, impedance = measured(at)
        polarising = _loops(remembered[at] * TURN ** (-inputs.positive * np.arange(3))[:, None])
        inside = np.zeros(impedance.shape, bool)
        if settings.shape != "quad":
            inside |= ((sign * current * size * along - voltage) * polarising.conj()).real > 0
        if quad:
            lag = np.angle(polarising * (sign * current).conj())
            inside |= quad.holds(sign * impedance) & (lag > _QUADRANT[0]) & (lag < _QUADRANT[1]) & (polarising != 0)
        if inside.any():
            inside &= _released(inputs, at, impedance, current)
            inside &= ~(sign * behind(inputs, at, inputs.z1 or size * along / 2) > 0)
        return [inside[wanted]]

    @np.errstate(invalid="ignore")
    def trace() -> tuple[Complexes, dict[str, Complexes]]:
        return inputs.joined(lambda at: [measured(at)[2][wanted]])[0], outlines

    [inside] = inputs.joined(partial(is_inside, memory(inputs)))
    picked = held_for(inside, inputs.time_s, SECURITY_CYCLES * inputs.cycle_s)
    # One timer serves the zone, so that a fault that spreads does not start it anew.
    running = latched(picked.max(axis=0), inside.max(axis=0))
    travel = definite_time(running, inputs.time_s, settings.delay)
    plane = Plane("R (ohm)", "X (ohm)", trace, is_impedance=True)
    units = tuple(loop for loop, is_wanted in zip(LOOPS, wanted, strict=True) if is_wanted)
    return Response(units, picked, *timed_out(travel * row for row in picked), plane=plane, assumptions=assumptions)


def _loops(phases: Complexes) -> Complexes:
    return np.concatenate([phases, phases - np.roll(phases, -1, axis=0)])


def _released(inputs: Inputs, at: slice, impedance: Complexes, current: Complexes) -> Flags:
    """The loops that the type of fault lets measure. Sound loops, and ground loops of a two-phase fault, overreach.

    I0 is in phase with the I2 of phase A in an AG or a BCG fault, and likewise for the other phases.
    """
    phases, closed = inputs.amperes(at), inputs.closed(at)
    zero, _, negative = inputs.sequences(phases)
    is_grounded = 3 * abs(zero) > np.maximum(_GROUNDED * abs(phases).max(axis=0), inputs.floor)
    apart = abs(np.angle(negative * TURN ** (inputs.positive * np.arange(3))[:, None] * zero.conj()))
    size = np.nan_to_num(abs(impedance), nan=np.inf)
    is_nearest = size[:3] < np.minimum(size[3:], np.roll(size[3:], 1, axis=0))
    is_single = is_grounded & (apart < np.radians(60)) & is_nearest
    ground = is_single | is_grounded & (apart < np.radians(30))
    phase = abs(current[3:]) > _LESSER_LOOP * abs(current[3:]).max(axis=0)
    is_free = closed & ~is_single
    return np.concatenate([ground & closed, phase & is_free & np.roll(is_free, -1, axis=0)]) & np.isfinite(size)


def _wanted_loops(settings: Settings, inputs: Inputs) -> tuple[Flags, tuple[str, ...]]:
    has_ground = inputs.has_ground_loops
    if settings.loops == "ground" and not has_ground:
        raise RelayError("ground loops need three CTs and three voltages to ground; give loops=phase")
    note = "The ground loops are left out: they need three CTs and three voltages to ground."
    wanted = np.repeat([settings.loops != "phase" and has_ground, settings.loops != "ground"], 3)
    return wanted, (note,) * (settings.loops == "all" and not has_ground)


def _angle(settings: Settings, inputs: Inputs) -> float:
    if settings.angle:
        return float(np.radians(settings.angle))
    if not inputs.z1:
        raise RelayError("it needs the line's angle; give --z1 and --z0, or angle= and k0=")
    return float(np.angle(inputs.z1))


def _k0(settings: Settings, inputs: Inputs, *, is_needed: bool) -> complex:
    if settings.k0 is not None:
        return settings.k0
    if inputs.z1 and inputs.z0:
        return (inputs.z0 - inputs.z1) / (3 * inputs.z1)
    if is_needed:
        raise RelayError("ground loops need residual compensation; give --z1 and --z0, or k0=, or loops=phase")
    return 0j


ELEMENT = Element(Settings, run, uses_voltages=lambda settings: True, measures_ohms=True)
