"""The tracker: calm stretches in bulk, and each disturbance through the model."""

import numpy as np
from numpy.typing import ArrayLike

from relaycli.arrays import Complexes, Floats
from relaycli.dsp.waveform import Detection, Estimate, Waveform
from relaycli.flux.bound import MOST_PCT, percent
from relaycli.flux.track.calm import after_calm, opening, slide
from relaycli.flux.track.disturbance import Disturbance
from relaycli.flux.track.history import History

_FIRST_BULK_CYCLES = 8
_KEPT_CYCLES = 10  # the longest window, the cycle before it and the longest pause after it
_BLOCK = 1 << 15


class Tracker:
    """`flux-track` on a stream of even samples, in bounded memory.

    Args:
        rate_hz: Samples a second; at least 4 to a cycle.
        nominal_hz: The system's frequency in Hz.
        resolution: One count of the converter in the samples' unit, if known.
        is_current: If False, there is no core to look for.

    >>> import numpy as np
    >>> tracker = relaycli.Tracker(2000, 50)
    >>> estimate = tracker.update(10 * np.sqrt(2) * np.cos(2 * np.pi * 50 * np.arange(200) / 2000))
    >>> print(f"{abs(estimate.phasor[-1]):.1f} A")
    10.0 A
    >>> tracker
    <Tracker after 200 samples, 40 to a cycle>
    """

    def __init__(
        self, rate_hz: float, nominal_hz: float, *, resolution: float | None = None, is_current: bool = True
    ) -> None:
        if not (nominal_hz > 0 and 3.9 <= rate_hz / nominal_hz < np.inf):
            raise ValueError("the tracker needs a positive nominal frequency and at least 4 samples a cycle")
        self._history, self._has_core = History(rate_hz / nominal_hz, resolution or 0.0), is_current
        self._disturbance: Disturbance | None = None
        self._done, self._latest = 0, 0j

    def __repr__(self) -> str:
        return f"<Tracker after {self._history.count} samples, {self._history.cycle} to a cycle>"

    def update(self, block: ArrayLike) -> Estimate:
        """A row for each of some further samples. The rows do not depend on how the stream is cut into blocks.

        Args:
            block: One sample or a line of them, with none missing.

        Returns:
            For each sample the RMS `phasor` in the samples' unit, its `uncertainty_pct`, and in `detection` the core's
            `polarity`. Angles are against a cosine at nominal frequency that peaks at the stream's first sample.
        """
        samples = np.atleast_1d(np.asarray(block))
        if samples.ndim != 1 or not np.isfinite(samples).all():
            raise ValueError("a block is a line of samples with none missing; after a gap, start a new Tracker")
        count, self._first = len(samples), self._done
        self._phasor, self._bound_pct = np.full(count, complex(np.nan, np.nan)), np.full(count, np.nan)
        self._polarity, self._clipped = np.zeros(count, np.int8), np.zeros(count, bool)
        for start in range(0, count, _BLOCK):
            self._history.add(samples[start : start + _BLOCK])
            self._catch_up()
            self._history.forget(_KEPT_CYCLES)
        return Estimate(self._phasor, Detection(self._polarity, self._clipped), self._bound_pct)

    def _catch_up(self) -> None:
        history = self._history
        if self._done < history.cycle:
            self._done = min(history.cycle - 1, history.count)
            if history.count >= history.cycle and (onset := opening(history)):
                self._disturbance = Disturbance(history, onset, history.cycle, 0j, self._has_core)
        bulk = history.samples_in(_FIRST_BULK_CYCLES)
        while self._done < history.count:
            if self._disturbance:
                self._follow(self._disturbance)
                bulk = history.samples_in(_FIRST_BULK_CYCLES)
            else:  # in stretches that double, so that little is worked out in vain
                self._stay_calm(min(self._done + bulk, history.count))
                bulk *= 2

    def _stay_calm(self, stop: int) -> None:
        phasor, bound, trigger = slide(self._history, self._done, stop)
        self._write(phasor[:trigger], bound[:trigger])
        if trigger is not None:
            onset = after_calm(self._history, self._done)
            self._disturbance = Disturbance(self._history, onset, self._done + 1, self._latest, self._has_core)

    def _follow(self, disturbance: Disturbance) -> None:
        if self._done + 1 >= disturbance.due:
            if onset := disturbance.outgrown(self._done + 1):
                self._disturbance = Disturbance(self._history, onset, self._done + 1, self._latest, self._has_core)
                return
            disturbance.update(self._done + 1)
            if disturbance.is_over:
                self._disturbance = None
                return
        phasor, bound, polarity, clipped = disturbance.rows(self._done)
        rows = slice(self._done - self._first, self._done - self._first + len(phasor))
        self._polarity[rows], self._clipped[rows] = polarity, clipped
        self._write(phasor, bound)

    def _write(self, peaks: Complexes, bound: Floats) -> None:
        rows = slice(self._done - self._first, self._done - self._first + len(peaks))
        self._phasor[rows] = peaks / np.sqrt(2)
        # The bound is a share of the true current, which may be smaller than the estimate by the error itself.
        self._bound_pct[rows] = np.where(
            np.isinf(bound), MOST_PCT, percent(np.minimum(bound, 1e300), np.maximum(abs(peaks) - bound / 2, 0))
        )
        self._done += len(peaks)
        self._latest = complex(peaks[-1]) if len(peaks) else self._latest


def track_waveform(waveform: Waveform) -> Estimate:
    tracker = Tracker(
        waveform.rate_hz, waveform.nominal_hz, resolution=waveform.resolution, is_current=waveform.is_current
    )
    return tracker.update(waveform.samples)
