"""The samples as the tracker's fit sees them: each with the terms from which any hypothesis builds its flux."""

import numpy as np

from relaycli.arrays import Flags, Floats, Integers
from relaycli.flux.track.core import integrate

# The lines of a table of rows. Time is in radians of the nominal frequency, and from CHARGE to ANGLE all are zero at
# the anchor, a sample at which the core is taken to be unsaturated.
CHARGE, SWING, SECOND_INTEGRAL, ANGLE, CURRENT, FLUX_VARIANCE, KINK, CLIPPED = range(8)

_STEP_ERROR = 0.1  # what the integral loses at a corner, as a share of the third difference times the step
_CUT_OFF = 0.3  # what a clipped sample may lack, as a share of the rail


class Span:
    """The rows of the samples from `first` to `stop`. No row depends on a later sample, the anchor aside."""

    def __init__(self, current: Floats, clipped: Flags, part: slice, anchor: int, per_cycle: float) -> None:
        self.first, self.stop, self.anchor = part.start, part.start + len(current), anchor
        self.reach = part.stop  # where it would stop if the record went on
        step, at = 2 * np.pi / per_cycle, anchor - self.first
        slope = _difference(current)
        bend = _difference(slope)
        # A third difference that is blind to the fundamental.
        kink = (_difference(bend) + (2 - 2 * np.cos(step)) * (slope - bend)) ** 2
        # The trapezoid rule's end correction matters at 16 samples a cycle.
        charge = integrate(current, per_cycle) - (slope + bend / 2) * (step / 12)
        charge -= charge[at]
        second = integrate(charge, per_cycle)
        lost = np.cumsum(kink * (_STEP_ERROR * step) ** 2)
        # Crests that are clipped on both sides take from the flux in turn, so their errors do not pile up.
        cut = np.cumsum(clipped * current * (_CUT_OFF * step))
        lost = abs(lost - lost[at]) + (cut - cut[at]) ** 2
        angle = (np.arange(len(current)) - at) * step
        self._table = np.array(
            [charge, current - current[at], second - second[at], angle, current, lost, kink, clipped]
        )

    def rows(self, start: int, stop: int) -> Floats:
        """A row for each sample."""
        return self._table[:, start - self.first : stop - self.first]

    def at(self, samples: Integers) -> Floats:
        """The rows of some samples."""
        return self._table[:, samples - self.first]

    def means(self, stop: int, count: int, block: int, width: int) -> Floats:
        """A row for each of the last `count` blocks before `stop`: the mean of the block's last `width` samples."""
        rows = self.rows(stop - count * block, stop)
        return rows if block == 1 else rows.reshape(-1, count, block)[..., -width:] @ np.full(width, 1 / width)


def _difference(values: Floats) -> Floats:
    change = np.zeros_like(values)
    change[1:] = values[1:] - values[:-1]
    return change
