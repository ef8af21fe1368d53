"""An unbroken stretch of a stream on the even grid that a method needs, as `methods/sampling.py` would put it."""

import math
from typing import NamedTuple

import numpy as np

from relaycli.arrays import Floats, Integers
from relaycli.dsp.resample import SAME_TIME, interpolate, node_count


class Gridded(NamedTuple):
    """Further samples of the grid, and for each row but the first `waiting` the number of the one that answers it."""

    samples: Floats
    source: Integers
    waiting: int = 0


class Grid:
    """Its sample 0 lies at `first_s`. Unless it `resamples`, samples on their clock pass through as they are."""

    def __init__(self, first_s: float, step_s: float, per_cycle: float, harmonic: int, resamples: bool) -> None:
        self.first_s, self.step_s, self.resamples = first_s, step_s, resamples
        self._cycles = tuple(per_cycle / order for order in sorted({1, harmonic}))
        self._count = 0
        self._at, self._nodes = np.zeros(0), np.zeros(0)

    def add(self, taken_s: Floats, samples: Floats, is_even: bool) -> Gridded:
        needed = node_count(self._cycles)
        self.resamples |= not is_even
        if not self.resamples:
            source = np.arange(self._count, self._count + len(samples))
            self._count += len(samples)
            self._at, self._nodes = np.r_[self._at, source][-needed:], np.r_[self._nodes, samples][-needed:]
            return Gridded(samples, source)
        at = np.maximum.accumulate(np.r_[self._at, (taken_s - self.first_s) / self.step_s])
        distinct, own = np.r_[True, np.diff(at) > SAME_TIME], at[len(self._at) :]
        at, nodes = at[distinct], np.r_[self._nodes, samples][distinct]
        self._at, self._nodes = at[-needed:], nodes[-needed:]
        if len(at) < needed:
            return Gridded(samples[:0], np.zeros(0, int), len(own))
        waiting = 0 if self._count else int(np.searchsorted(own, at[needed - 1]))
        count = max(math.floor(at[-1] + SAME_TIME) + 1 - self._count, 0)
        values = interpolate(at - self._count, nodes, count, self._cycles)
        self._count += count
        return Gridded(values, np.minimum((own[waiting:] + SAME_TIME).astype(int), self._count - 1), waiting)
