"""Between disturbances: a sliding phasor, and a watch for the next sudden change."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from relaycli.arrays import Complexes, Floats, Integers
from relaycli.dsp.sliding import delayed, sliding_product, sliding_sum
from relaycli.flux.track.primary import carrier, in_phase_and_quadrature
from relaycli.method import Waveform

_HISTORY_CYCLES = 4  # no figure here looks further back
_HIGHEST_HARMONIC = 13
_TRIGGER_SIGMAS = 5.0
_TRIGGER_SHARE = 0.08  # of the peak
_TRIGGER_COUNTS = 3.0


@dataclass(frozen=True, eq=False)
class Steady:
    """A sliding estimate of the samples from `first` on. The phasor and its error are peak values."""

    first: int
    phasor: Complexes
    error: Floats
    frequency_ratio: Floats
    triggers: Integers  # the samples at which a sudden change is plain


def slide(waveform: Waveform, first: int, stop: int) -> Steady:
    """Estimate the samples from `first` to `stop` as a steady signal."""
    per_cycle = waveform.per_cycle
    origin = max(0, first - math.ceil(_HISTORY_CYCLES * per_cycle) - 8)
    samples = np.asarray(waveform.samples[origin:stop], float)
    cycle, half = whole_cycle(per_cycle), round(per_cycle / 2)
    raw = sliding_product(samples, _taps(per_cycle)) * carrier(-np.arange(origin, stop) / per_cycle)
    # Off nominal frequency the one-cycle phasor ripples twice a cycle and lags; the mean and the turn mend both.
    mean = _moving_mean(raw, half)
    earlier = delayed(mean, half)
    turn = np.clip(np.nan_to_num(np.angle(mean * earlier.conj())), -0.5, 0.5)
    lag = (cycle + half - 2) / (2 * half)
    phasor = np.where(np.isnan(earlier), raw, mean * np.exp(1j * lag * turn) * (1 + turn**2 / 5))

    places, size = np.arange(len(samples)), abs(mean)
    change = samples - np.interp(places - per_cycle, places, samples, left=np.nan)
    # What differs from the cycle before, less the part that the frequency explains, is noise or drift.
    unexplained = np.sqrt(abs(_moving_mean(change**2, cycle, partial=True) - 2 * (size * turn) ** 2))
    error = 1.5 * unexplained / math.sqrt(cycle) + lag * abs(size - abs(earlier)) + (0.002 + 0.1 * abs(turn)) * size
    limit = _TRIGGER_SIGMAS * delayed(np.sqrt(_moving_mean(change**2, 2 * cycle, partial=True)), max(2, half // 2))
    if origin == 0:
        # At first there is no cycle before to learn from, and the frequency is unknown.
        head = slice(0, cycle + 2 * half + 8)
        noise = _noise_so_far(samples[head], per_cycle)
        unknown = 0.035 * abs(phasor[head]) + 2 * noise / math.sqrt(cycle)
        error[head] = np.where(np.isnan(error[head]), unknown, error[head])
        learning = slice(0, cycle + half // 2 + 8)
        limit[learning] = np.maximum(0.12 * abs(raw[learning]), 2 * _TRIGGER_SIGMAS * delayed(noise, 2)[learning])
    floor = _TRIGGER_SHARE * delayed(abs(raw), 2) + _TRIGGER_COUNTS * (waveform.resolution or 0.0)
    beyond = abs(change) > np.maximum(limit, floor)
    new = slice(first - origin, None)
    triggers = np.flatnonzero((beyond & delayed(beyond, 1, False))[new]) + first
    return Steady(first, phasor[new], error[new], 1 + turn[new] * (per_cycle / (2 * np.pi * half)), triggers)


def whole_cycle(per_cycle: float) -> int:
    """The fewest samples that span a cycle."""
    return math.ceil(per_cycle - 1e-6)


def _noise_so_far(samples: Floats, per_cycle: float) -> Floats:
    """The noise over the last cycle, from a second difference that is blind to the fundamental."""
    rest = samples - 2 * math.cos(2 * math.pi / per_cycle) * delayed(samples, 1) + delayed(samples, 2)
    return np.sqrt(_moving_mean(rest**2, whole_cycle(per_cycle), partial=True) / 6)


@lru_cache(maxsize=16)
def _taps(per_cycle: float) -> Complexes:
    """One cycle's taps for the peak phasor at the last sample, blind to a constant and to harmonics."""
    count = whole_cycle(per_cycle)
    orders = np.arange(1, min(_HIGHEST_HARMONIC, (count - 1) // 2) + 1)
    turn = carrier(np.arange(1 - count, 1) / per_cycle)
    inverse = np.linalg.pinv(np.column_stack([in_phase_and_quadrature(turn[:, None] ** orders), np.ones(count)]))
    return inverse[0] + 1j * inverse[1]


def _moving_mean(values: np.ndarray, count: int, *, partial: bool = False) -> np.ndarray:
    """The mean of the last `count` values; with `partial`, of fewer at first. Only leading values may be NaN."""
    known = ~np.isnan(values)
    total = sliding_sum(np.concatenate([np.zeros(count - 1), np.where(known, values, 0)]), count)[count - 1 :]
    have = np.minimum(np.cumsum(known), count)
    mean = total / np.maximum(have, 1)
    mean[have < (1 if partial else count)] = np.nan
    return mean if np.iscomplexobj(mean) else np.maximum(mean, 0)
