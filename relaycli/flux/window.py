"""A few cycles of one event, thinned and scaled for fitting."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.flux.clipping import bridge
from relaycli.flux.core import integrate

_WORKING_PER_CYCLE = 24
_MOST_NOISE = 0.004  # of the peak; more than this before a fault is the load's own unrest


def stride_for(per_cycle: float) -> int:
    """Every how-manieth sample is enough. More would cost time, and their errors are not independent."""
    return max(1, int(per_cycle / _WORKING_PER_CYCLE + 1e-9))


@dataclass(frozen=True, eq=False)
class Window:
    """Samples less the recorder's offset and over `scale`, at times in cycles from the first."""

    current: Floats
    charge: Floats  # the current's integral, taken before thinning
    lag: Floats  # the current's step to each sample times the sample interval, also taken before thinning
    usable: Flags
    clipped: Flags
    per_cycle: float
    scale: float
    noise: float  # the recorder's, where a calm stretch showed it
    opens: bool  # whether the window starts at an inception, when the core is most likely unsaturated

    @cached_property
    def cycles(self) -> Floats:
        return np.arange(len(self.current)) / self.per_cycle

    def smoothed(self, values: Floats, cycles: float) -> Floats:
        """The mean over the `cycles` about each sample, counting what lies beyond the window as zero."""
        count = min(max(2, round(cycles * self.per_cycle)), len(values))
        return np.convolve(values, np.full(count, 1 / count), "same")


def cut_window(samples: Floats, clipped: Flags, per_cycle: float, noise: float, *, opens: bool) -> Window:
    """`samples` have had the recorder's offset taken off, and are not all zero."""
    if clipped.any():
        samples = bridge(samples, clipped, per_cycle)
    scale = float(abs(samples).max())
    current, stride = samples / scale, stride_for(per_cycle)
    lag = np.zeros_like(current)
    lag[1:-1] = (current[2:] - current[:-2]) * (np.pi / per_cycle)
    current, charge, lag = (values[::stride].copy() for values in (current, integrate(current, per_cycle), lag))
    lost = clipped[::stride]
    return Window(current, charge, lag, ~lost, lost, per_cycle / stride, scale, min(noise / scale, _MOST_NOISE), opens)
