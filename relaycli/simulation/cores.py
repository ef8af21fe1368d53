"""Magnetising curves without memory. Flux is linkage in volt seconds; currents are on the secondary side.

Such a curve cannot hold remanence: the current that it draws there would drain the flux before the fault.
So each is bent to draw nothing at the remanent flux.
"""

import math
from typing import Protocol


class Core(Protocol):
    """A core as the circuit solver sees it."""

    flux: float

    def settle(self, henries: float, target: float) -> float:
        """Move to where `flux + henries * current == target`, and return that magnetising current."""


class TwoSlopeCore:
    """One inductance between the knees and a small one beyond them."""

    def __init__(self, *, knee_flux: float, knee_amps: float, saturated_h: float, remanence: float) -> None:
        self.flux = self._rest = remanence * knee_flux
        self._knee = knee_flux
        self._below = knee_amps / knee_flux
        self._extra = max(1 / saturated_h - self._below, 0.0)

    def settle(self, henries: float, target: float) -> float:
        stiffness = 1 + henries * self._below
        flux = (target + henries * self._below * self._rest) / stiffness
        excess = abs(flux) - self._knee
        if excess > 0:
            flux = math.copysign(self._knee + excess * stiffness / (stiffness + henries * self._extra), flux)
        self.flux = flux
        return (target - flux) / henries


class PowerLawCore:
    """The curve of the IEEE PSRC's CT saturation calculator: current in proportion to a power of the flux.

    `rms_amps` flows when a sinusoidal flux peaks at `knee_flux`; the PSRC takes 10 A.
    """

    def __init__(self, *, knee_flux: float, rms_amps: float, exponent: float, remanence: float) -> None:
        mean_square = math.gamma(exponent + 0.5) / math.gamma(exponent + 1) / math.sqrt(math.pi)  # of sin ** exponent
        self.flux = remanence * knee_flux
        self._knee = knee_flux
        self._exponent = exponent
        self._knee_amps = rms_amps / math.sqrt(mean_square)
        self._rest_amps = math.copysign(self._knee_amps * abs(remanence) ** exponent, remanence)

    def settle(self, henries: float, target: float) -> float:
        signed = (target + henries * self._rest_amps) / self._knee
        goal, weight, exponent = abs(signed), henries * self._knee_amps / self._knee, self._exponent
        # Both guesses lie above the root, from where Newton's method falls straight down a convex curve.
        level = min(goal, (goal / weight) ** (1 / exponent))
        step = 1.0
        while step > 1e-7:
            bend = weight * level ** (exponent - 1)
            step = (level + bend * level - goal) / (1 + exponent * bend)
            level -= step
        self.flux = math.copysign(level * self._knee, signed)
        return (target - self.flux) / henries
