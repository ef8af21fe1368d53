"""What the network proposes that each CT of a circuit lost over a window, at the record's own rate."""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Floats, Integers
from relaycli.flux import network, tuning


@dataclass(frozen=True, eq=False)
class Proposal:
    """For each sample of one CT, the current that its core took, the mean error of that, and the chance of any."""

    lost: Floats
    doubt: Floats
    chance: Floats
    burden: float  # X/R

    @property
    def spread(self) -> Floats:
        """Its error on real currents, in shares of a window's scale."""
        return tuning.SCOUT_ERROR[0] * self.doubt + tuning.SCOUT_ERROR[1]

    def pick(self, rows: Integers | slice) -> "Proposal":
        return Proposal(self.lost[rows], self.doubt[rows], self.chance[rows], self.burden)

    def over(self, scale: float) -> "Proposal":
        return Proposal(self.lost / scale, self.doubt / scale, self.chance, self.burden)


def scout(currents: Floats, per_cycle: float) -> list[Proposal]:
    """`currents` has a line for each phase, less the recorder's offset."""
    step, count = per_cycle / network.PER_CYCLE, currents.shape[1]
    # The network's samples end with the window's, and any that it needs beyond them repeat the first.
    length = network.STRIDE * -(-int((count - 1) / step + 1) // network.STRIDE)
    places = count - 1 - step * np.arange(length)[::-1]
    read = _cubic(_smoothed(currents, 2 * int(step / 2 + 0.25) + 1 if step > 2 else 1), places)
    lost, doubt, chance, burden = network.propose(read)
    lost, doubt, chance, seen = _cubic(np.array([lost, doubt, chance, read]), (np.arange(count) - places[0]) / step)
    if step > 1:  # a collapse is sharper than the network sees it, but the primary current is not
        lost += (seen - currents) * np.minimum(abs(lost) / (tuning.SATURATED * abs(currents).max() + 1e-300), 1) ** 2
    return [Proposal(*each) for each in zip(lost, abs(doubt), chance.clip(0, 1), burden.tolist(), strict=True)]


def _smoothed(lines: Floats, count: int) -> Floats:
    """The mean of an odd number of samples about each."""
    if count == 1:
        return lines
    sums = np.pad(lines, ((0, 0), (count // 2 + 1, count // 2)), "edge").cumsum(axis=1)
    return (sums[:, count:] - sums[:, :-count]) / count


def _cubic(lines: Floats, places: Floats) -> Floats:
    """Through the four nearest samples along the last axis, and level beyond its ends."""
    places = places.clip(0, lines.shape[-1] - 1)
    first = (places.astype(int) - 1).clip(0, lines.shape[-1] - 4)
    a, b, c, d = places - first - np.arange(4)[:, None]
    weights = np.array([b * c * d / -6, a * c * d / 2, a * b * d / -2, a * b * c / 6])
    return (lines.take(first + np.arange(4)[:, None], axis=-1) * weights).sum(axis=-2)
