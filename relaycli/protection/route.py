"""A line along its length: sections of different conductor, and towers.

The equations place a fault at a share of the line's reactance. A route turns that into a share of its length.
"""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Complexes, Floats


@dataclass(frozen=True)
class Section:
    """A stretch of one conductor, with its own whole length and primary ohms."""

    length: float
    z1: complex
    z0: complex | None = None


@dataclass(frozen=True)
class Tower:
    name: str
    share: float  # of the line's length


@dataclass(frozen=True)
class Route:
    """In order from one end. With no sections the line is the same all along."""

    sections: tuple[Section, ...] = ()
    towers: tuple[Tower, ...] = ()

    def reversed(self) -> "Route":
        return Route(self.sections[::-1], tuple(Tower(each.name, 1 - each.share) for each in self.towers[::-1]))

    def length_share(self, share: Floats | float) -> Floats:
        """From a share of the reactance, as in the next two."""
        return self._along(share, [each.length for each in self.sections]).real

    def z1_share(self, share: Floats) -> Complexes:
        return self._along(share, [each.z1 for each in self.sections])

    def z0_share(self, share: Floats) -> Complexes:
        return self._along(share, [each.z0 or each.z1 for each in self.sections])

    def towers_around(self, first: float, last: float) -> tuple[str | None, str | None]:
        """The last tower up to one share of the length, and the first past another; None where there is none."""
        shares = [each.share for each in self.towers]
        before, after = bisect_right(shares, first), bisect_right(shares, min(last, 1 - 1e-9))
        before = min(before, after)
        return self.towers[before - 1].name if before else None, self.towers[after].name if after < len(
            shares
        ) else None

    def _along(self, share: Floats | float, parts: list[complex]) -> Complexes:
        """The share of the parts' sum that lies before a point. Past either end, the line has its mean ohms."""
        if not parts:
            return np.asarray(share)
        joints, sums = (np.cumsum([0, *each]) for each in ([each.z1.imag for each in self.sections], parts))
        return np.interp(share, joints / joints[-1], sums / sums[-1]) + share - np.clip(share, 0, 1)
