"""A detector's flags against the truth: how much of a reference channel's current the measured one has lost."""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.dsp.clipping import find_clipped
from relaycli.dsp.runs import runs
from relaycli.methods.chain import Signal
from relaycli.record import Channel

# Shares of the true current's peak. Between the two a knee is a matter of opinion, and a flag is not scored.
SATURATED_SHARE, CLEAN_SHARE = 0.10, 0.015
_LEAST_PEAK = 0.2  # of the record's largest, so that noise on a small load is no loss
_HELD_CYCLES = 6  # a peak still counts so long after, while the core's current subsides
_LULL_CYCLES = 0.1  # a shorter one does not end an interval


@dataclass(frozen=True)
class Tally:
    """Counts of samples, and for each saturated interval how long it went unflagged; None if it always did."""

    hits: int
    misses: int
    false_flags: int
    delays_s: tuple[float | None, ...]


class TrueSaturation:
    """Samples that are missing or that the recorder clipped are not scored. The reference's CT may face either way."""

    def __init__(self, signal: Signal, reference: Channel) -> None:
        self._time_s, measured = signal.record.time_s, signal.channel.samples
        per_cycle = (len(measured) - 1) / (float(np.ptp(self._time_s)) * signal.nominal_hz)
        true = reference.samples * (-1 if np.nansum(measured * reference.samples) < 0 else 1)
        lost = abs(measured - true)
        lost[find_clipped(np.nan_to_num(measured), per_cycle, signal.channel.resolution or 0.0)] = np.nan
        peak = _peak(np.nan_to_num(true), round(per_cycle))
        self._lull = _LULL_CYCLES * per_cycle
        self._saturated, self._clean = lost > SATURATED_SHARE * peak, lost <= CLEAN_SHARE * peak

    def tally(self, flags: Flags | None) -> Tally:
        flags = np.zeros(len(self._time_s), bool) if flags is None else flags
        delays_s = tuple(
            float(self._time_s[start + flags[start:stop].argmax()] - self._time_s[start])
            if flags[start:stop].any()
            else None
            for start, stop in self._intervals()
        )
        counts = flags & self._saturated, ~flags & self._saturated, flags & self._clean
        hits, misses, false_flags = (int(np.count_nonzero(each)) for each in counts)
        return Tally(hits, misses, false_flags, delays_s)

    def _intervals(self) -> list[tuple[int, int]]:
        found: list[tuple[int, int]] = []
        for start, stop in runs(self._saturated):
            goes_on = found and start - found[-1][1] < self._lull
            found.append((found.pop()[0] if goes_on else start, stop))
        return found


def _peak(samples: Floats, cycle: int) -> Floats:
    """Half the swing within half a cycle either way, which an offset hardly changes."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    peak = (maximum_filter1d(samples, cycle + 1) - minimum_filter1d(samples, cycle + 1)) / 2
    half = _HELD_CYCLES * cycle // 2
    peak = maximum_filter1d(peak, 2 * half + 1, origin=half, mode="nearest")
    return np.maximum(peak, _LEAST_PEAK * peak.max())
