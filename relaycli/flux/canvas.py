"""The results for each sample of a waveform, filled in piece by piece."""

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.flux.account import Account
from relaycli.flux.correction import correct
from relaycli.flux.follow import Course
from relaycli.flux.window import stride_for
from relaycli.method import Detection, Estimate, Waveform

_UNSEEN_PCT = 0.8  # the ratio and phase error of an unsaturated transformer, which no record shows
_MOST_PCT = 999.0
_BLOCK = 1 << 15


class Canvas:
    """The arrays are as narrow as their use allows, since a record can hold tens of millions of samples."""

    def __init__(self, waveform: Waveform, clipped: Flags) -> None:
        count = len(waveform.samples)
        self.waveform, self.clipped = waveform, clipped
        self.phasor = np.full(count, complex(np.nan, np.nan))
        self.uncertainty_pct = np.full(count, np.nan, np.float32)
        self.offset = np.full(count, np.nan, np.float32)
        self.frequency_hz = np.full(count, np.nan, np.float32)
        self.polarity = np.zeros(count, np.int8)
        self.restored = waveform.samples

    def estimate(self) -> Estimate:
        detection = Detection(self.polarity, self.clipped)
        return Estimate(self.phasor, detection, self.uncertainty_pct, self.offset, frequency_hz=self.frequency_hz)

    def put_course(self, rows: slice, course: Course) -> None:
        phasor = course.phasor * self._turn_from(rows.start)
        self._put_slow(rows, rows.start + course.places, phasor, course.doubt, course.offset)

    def put_account(self, rows: slice, origin: int, account: Account, bound: Floats, standing: float) -> None:
        """Fill `rows` from an account of the window that begins at the sample `origin`."""
        window, stride = account.window, stride_for(self.waveform.per_cycle)
        places = origin + stride * np.arange(len(window.current), dtype=float)
        phasor = account.phasor * (window.scale * self._turn_from(origin))
        offset = account.offset * window.scale + standing
        for stage in account.layout.rows(window):
            own = slice(max(origin + stage.start * stride, rows.start), min(origin + stage.stop * stride, rows.stop))
            if own.stop > own.start:
                self._put_slow(own, places[stage], phasor[stage], bound[stage] * window.scale, offset[stage])
        if account.saturates or window.clipped.any():
            self._put_correction(rows, (np.arange(rows.start, rows.stop) - origin) / stride, account, standing)

    def withhold(self, rows: slice) -> None:
        self.phasor[rows] = complex(np.nan, np.nan)
        self.uncertainty_pct[rows] = self.offset[rows] = self.frequency_hz[rows] = np.nan
        self.restore(rows, self.waveform.samples[rows])

    def restore(self, rows: slice, samples: Floats) -> None:
        if self.restored is self.waveform.samples:
            self.restored = self.restored.astype(float)
        self.restored[rows] = samples

    def _turn_from(self, origin: int) -> complex:
        """What refers a phasor taken against the sample `origin` to the waveform's first."""
        return complex(np.exp(-2j * np.pi * (origin / self.waveform.per_cycle % 1)))

    def _put_slow(self, rows: slice, places: Floats, phasor: Complexes, bound: Floats, offset: Floats) -> None:
        size = abs(phasor)
        percent = np.full(len(size), _MOST_PCT)
        np.divide(100 * bound, size, out=percent, where=100 * bound < _MOST_PCT * size)
        percent = np.minimum(np.hypot(percent, _UNSEEN_PCT), _MOST_PCT)
        frequency = self._frequency(places, phasor, percent)
        for first in range(rows.start, rows.stop, _BLOCK):
            block = slice(first, min(first + _BLOCK, rows.stop))
            at = np.arange(block.start, block.stop)
            self.phasor[block] = np.interp(at, places, phasor) / np.sqrt(2)
            self.uncertainty_pct[block] = np.interp(at, places, percent)
            self.offset[block] = np.interp(at, places, offset)
            self.frequency_hz[block] = np.interp(at, places, frequency)

    def _frequency(self, places: Floats, phasor: Complexes, percent: Floats) -> Floats:
        """From the phasor's turn over the cycle about each place; none where the phasor is mostly noise."""
        half = self.waveform.per_cycle / 2
        early, late = np.maximum(places - half, places[0]), np.minimum(places + half, places[-1])
        turn = np.angle(np.interp(late, places, phasor) * np.interp(early, places, phasor).conj())
        slip_hz = turn * self.waveform.rate_hz / (2 * np.pi * np.maximum(late - early, 1))
        return np.where(percent < 20, self.waveform.nominal_hz + slip_hz, np.nan)

    def _put_correction(self, rows: slice, places: Floats, account: Account, standing: float) -> None:
        samples, scale = self.waveform.samples[rows], account.window.scale
        correction = correct(account, places, (samples - standing) / scale, self.clipped[rows], self.waveform.per_cycle)
        self.polarity[rows] = correction.polarity
        self.restore(rows, samples + correction.missing * scale)
