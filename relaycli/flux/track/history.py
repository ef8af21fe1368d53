"""The last few cycles of a stream."""

import math

import numpy as np

from relaycli.arrays import Floats


class History:
    """Samples by their number since the stream began. `count` have come so far."""

    def __init__(self, per_cycle: float, resolution: float) -> None:
        self.per_cycle, self.resolution = float(per_cycle), resolution
        self.cycle = math.ceil(per_cycle - 1e-6)  # the fewest samples that span a cycle
        self.count = 0
        self._kept: Floats = np.zeros(0)

    def add(self, block: Floats) -> None:
        self._kept = np.concatenate([self._kept, block])
        self.count += len(block)

    def forget(self, kept_cycles: float) -> None:
        self._kept = self._kept[-self.samples_in(kept_cycles) - 16 :].copy()

    def samples_in(self, cycles: float) -> int:
        return round(cycles * self.per_cycle)

    def between(self, start: int, stop: int) -> Floats:
        first = self.count - len(self._kept)
        assert max(start, 0) >= first, "those samples have been forgotten"
        return self._kept[max(start, 0) - first : stop - first]
