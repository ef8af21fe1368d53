"""The pulses that a kink in a current leaves in its second or third difference.

Kang and Yun, "Design of a CT saturation detection technique with the countermeasure for a spike signal". Ours:

- Without `i-max`, equation 17 takes the current seen in the last cycle, and the threshold stays above the noise.
- The detector disarms after a cycle below the arming level, so that each fault arms it afresh.
- A spike is also known when only its second, larger pulse passes the threshold.
"""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Flags, Floats, Integers
from relaycli.dsp.sliding import blocks, delayed, recent
from relaycli.dsp.waveform import Waveform
from relaycli.methods.method import GUARDS, Setting

_ARMING_SAMPLES = 3
_ABOVE_NOISE = 8.0  # times the median size of the difference; 5.4 standard deviations of Gaussian noise


def pulse_settings(arm: float) -> tuple[Setting, ...]:
    return (
        Setting("k", 3.0, "Margin of the threshold over the difference of an unsaturated current", 0.1, 1e4),
        Setting("i-max", None, "Largest RMS fault current expected; by default from the signal and its noise", 1e-9),
        Setting("threshold", None, "The threshold itself, in the channel's unit, in place of k and i-max", 1e-12),
        Setting("arm", arm, "Arms after three samples above this many times the rated current", 0, 1e4),
        GUARDS,
    )


@dataclass(frozen=True, eq=False)
class Pulses:
    """`high` are the armed samples above the threshold, and `onsets` those of them at which a pulse begins."""

    difference: Floats
    high: Integers
    onsets: Integers
    armings: Integers

    def armed_at(self, sample: int) -> int:
        return int(self.armings[np.searchsorted(self.armings, sample, side="right") - 1])


def find_pulses(
    waveform: Waveform, order: int, k: float, i_max: float | None, threshold: float | None, arm: float
) -> Pulses:
    samples = waveform.samples
    difference = np.zeros(len(samples))
    difference[order:] = np.diff(samples, order)
    armings, disarmings = _armed(np.abs(samples) > arm * waveform.rated, round(waveform.per_cycle))
    reduction = (2 * np.sin(np.pi / waveform.per_cycle)) ** order
    if fixed := threshold or (i_max and k * np.sqrt(2) * i_max * reduction):
        above = np.abs(difference) > fixed
    else:
        above = _above_own_threshold(waveform, difference, order, k * reduction)
    high = np.flatnonzero(above)
    high = high[(np.searchsorted(armings, high) > np.searchsorted(disarmings, high)) & (high > order + 1)]
    return Pulses(difference, high, high[~above[high - 1]], armings)


def _armed(high: Flags, per_cycle: int) -> tuple[Integers, Integers]:
    """The samples at which the detector arms, and those at which it disarms."""
    steady = high.copy()
    for lag in range(1, _ARMING_SAMPLES):
        steady &= delayed(high, lag, False)
    edges = np.flatnonzero(np.diff(steady, prepend=False, append=False))
    if not len(edges):
        return edges, edges
    rises, falls = edges[::2], edges[1::2]
    lapses = rises[1:] - falls[:-1] > per_cycle
    return rises[np.r_[True, lapses]], falls[np.r_[lapses, True]] + per_cycle


def _above_own_threshold(waveform: Waveform, difference: Floats, order: int, gain: float) -> Flags:
    cycle, step = round(waveform.per_cycle), 2 * np.sin(np.pi / waveform.per_cycle)
    hop = max(cycle // 8, 1)
    above = np.zeros(len(difference), dtype=bool)
    for read, new, place in blocks(len(above), cycle + 4, hop):
        samples, size = waveform.samples[read], np.abs(difference[read])
        # Early in a fault the current is still small, but its slope or its bend already shows what it will be.
        slope = np.abs(np.diff(samples, prepend=samples[0])) / step
        peak = np.maximum(recent(np.abs(samples), cycle, hop, 1), np.abs(samples))
        peak = np.maximum(peak, np.maximum(delayed(slope, 1, 0), delayed(slope, 2, 0)))
        if order == 2:
            peak = np.maximum(peak, delayed(size, 3, 0) / step**2)
        noise = recent(size, cycle, hop, 0.5)
        if place.start == 0:
            noise[:cycle] = _noise_so_far(size[:cycle], order, max(cycle // 16, 1))
        above[place] = (size > np.maximum(gain * peak, _ABOVE_NOISE * noise))[new]
    return above


def _noise_so_far(size: Floats, order: int, hop: int) -> Floats:
    """The median over a record's first cycle, in which there is no earlier cycle to ask."""
    noise = np.full(len(size), np.inf)
    for known in range(order + 4, len(size), hop):
        noise[known:] = np.median(size[order:known])
    return noise


def is_spike(samples: Floats, onset: int) -> bool:
    """Section 2.6. A spike's third differences run 1, -3, 3, -1; no kink's second is below -2 times its first."""
    smooth, before, first, second = np.diff(samples[max(onset - 5, 0) : onset + 2], 3)[[0, -3, -2, -1]]
    before, first, second = before - smooth, first - smooth, second - smooth
    if first * second < -2.3 * first**2:
        return True
    return bool(first * second < -0.7 * first**2 and first * before < -0.2 * first**2)
