"""Seeded draws for the random cases."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relaycli.simulation.settings import Harmonic


class Dice:
    def __init__(self, seed: int, stream: str = "", given: Mapping[str, Any] | None = None) -> None:
        """The noise takes the bare seed. Each named stream is apart from it, and from every other."""
        self._random = np.random.default_rng([seed, 1, *stream.encode()])
        self._given = given or {}

    def between(self, low: float, high: float) -> float:
        return float(self._random.uniform(low, high))

    def in_ratio(self, low: float, high: float) -> float:
        """Evenly spread on a logarithmic scale."""
        return low * (high / low) ** self.between(0, 1)

    def chance(self, probability: float) -> bool:
        return self.between(0, 1) < probability

    def one_of(self, *choices: Any) -> Any:
        return choices[self._random.integers(len(choices))]

    def setting(self, name: str, *choices: Any) -> Any:
        """One of the choices, or the user's own, so that what is drawn after it suits it."""
        drawn = self.one_of(*choices)
        return self._given[name] if self._given.get(name) in choices and name in self._given else drawn

    def harmonics(self, largest_pct: float) -> tuple[Harmonic, ...]:
        return tuple(Harmonic(order, self.between(0, largest_pct), self.between(-180, 180)) for order in (3, 5, 7))
