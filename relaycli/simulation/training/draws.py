"""The time axis of the training sets, and random values shaped to broadcast over set, phase and sample."""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Floats

STEPS, CYCLES = 64, 13  # the solver's steps in a cycle, and the length of a set
TIME = (np.arange(STEPS * CYCLES) / STEPS).astype(np.float32)
TURN = 2 * np.pi


@dataclass
class Draws:
    """A value for each set, or with `phases=3` for each of its phases. Single precision halves the time."""

    random: np.random.Generator
    count: int

    def between(self, low: float, high: float, phases: int = 1) -> Floats:
        return self.random.uniform(low, high, (self.count, phases, 1)).astype(np.float32)

    def in_ratio(self, low: float, high: float, phases: int = 1) -> Floats:
        return low * (high / low) ** self.between(0, 1, phases)

    def normal(self, spread: float, phases: int = 1) -> Floats:
        return self.random.normal(0, spread, (self.count, phases, 1)).astype(np.float32)

    def chance(self, probability: float, phases: int = 1) -> Floats:
        """One or zero."""
        return (self.between(0, 1, phases) < probability).astype(np.float32)

    def angle(self, phases: int = 1) -> Floats:
        return self.between(0, TURN, phases)

    def wander(self, shortest: float, longest: float, phases: int = 1) -> Floats:
        """Smooth noise of about unit size, which forgets itself in a time between two numbers of cycles."""
        spacing = shortest * (longest / shortest) ** self.random.random()
        place = TIME / spacing + self.random.random()
        knots = self.random.standard_normal((self.count, phases, int(place[-1]) + 2), np.float32)
        before, blend = place.astype(int), (1 - np.cos(np.pi * (place % 1))) / 2
        return knots[..., before] * (1 - blend) + knots[..., before + 1] * blend


def at_time(waves: Floats, cycles: Floats) -> Floats:
    """Each set's samples at its own instant."""
    return np.take_along_axis(waves, np.clip(np.ceil(cycles * STEPS).astype(int), 0, len(TIME) - 1), axis=-1)


def fading(age: Floats, tau: Floats | float) -> Floats:
    return np.exp(-np.minimum(age / tau, 30))
