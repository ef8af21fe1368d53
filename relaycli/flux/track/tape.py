"""The tracker's input and its answers. Answers are written once, in order, so none can depend on a later sample."""

import numpy as np

from relaycli.arrays import Complexes, Floats, Integers
from relaycli.flux.track.clipping import clipped_so_far
from relaycli.method import Detection, Estimate, Waveform

_COVERAGE = 2.2  # standard errors in a 95 % bound
_MOST_PCT = 999.0


class Tape:
    """A waveform, and the answers up to the sample `written`."""

    def __init__(self, waveform: Waveform) -> None:
        count = len(waveform.samples)
        self.waveform, self.count, self.written = waveform, count, 0
        self.largest = 0.0  # the largest sample that has been answered for
        self.clipped = clipped_so_far(waveform)
        self._phasor = np.full(count, np.nan, complex)
        self._uncertainty_pct = np.full(count, np.nan)
        self._polarity = np.zeros(count, np.int8)

    @property
    def latest(self) -> complex:
        """The last peak phasor written, or zero."""
        return complex(np.nan_to_num(self._phasor[self.written - 1])) * 2**0.5 if self.written else 0j

    def write(self, first: int, stop: int, phasor: Complexes, error: Floats, polarity: Integers | None = None) -> None:
        """Answer for the samples up to `stop` that have no answer yet. The arrays start at `first` and hold peaks."""
        if stop <= self.written:
            return
        new, part = slice(self.written, stop), slice(self.written - first, stop - first)
        self._phasor[new] = phasor[part] / 2**0.5
        # The error is a share of the true current, which may be smaller than the estimate by the error itself.
        bound, size = _COVERAGE * error[part] + 1e-300, abs(phasor[part])
        self._uncertainty_pct[new] = 100 * bound / np.maximum(size - 0.5 * bound, bound * (100 / _MOST_PCT))
        self.largest = max(self.largest, float(abs(self.waveform.samples[new]).max()))
        if polarity is not None:
            self._polarity[new] = polarity[part]
        self.written = stop

    def hold(self, stop: int) -> None:
        """Repeat the last phasor up to `stop`, vouching for nothing."""
        stop = min(stop, self.count)
        if stop > self.written:
            self._phasor[self.written : stop] = self._phasor[self.written - 1]
            self._uncertainty_pct[self.written : stop] = _MOST_PCT
            self.written = stop

    def estimate(self) -> Estimate:
        return Estimate(self._phasor, Detection(self._polarity, self.clipped), self._uncertainty_pct)
