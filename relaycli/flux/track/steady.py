"""Between disturbances: a sliding phasor, a watch for the next sudden change, and what the calm teaches."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.dsp.sliding import delayed, sliding_product, sliding_sum
from relaycli.flux.bayes import with_prior
from relaycli.flux.primary import carrier, in_phase_and_quadrature
from relaycli.flux.track.window import HARMONICS, Setup
from relaycli.method import Waveform

HISTORY_CYCLES = 4  # no figure here looks further back
_HIGHEST_HARMONIC = 13
_TRIGGER_SIGMAS = 5.0
_TRIGGER_SHARE = 0.08  # of the peak
_TRIGGER_COUNTS = 3.0
_DISTORTED = 0.05  # the share of a first cycle that may be other than a sinusoid


@dataclass(frozen=True, eq=False)
class Steady:
    """A sliding estimate of the samples from `first` on. The phasor and its error are peak values."""

    first: int
    phasor: Complexes
    error: Floats
    frequency_ratio: Floats
    triggers: np.ndarray  # the samples at which a sudden change is plain


def slide(waveform: Waveform, first: int, stop: int) -> Steady:
    """Estimate the samples from `first` to `stop` as a steady signal."""
    per_cycle = waveform.per_cycle
    origin = max(0, first - math.ceil(HISTORY_CYCLES * per_cycle) - 8)
    samples = np.asarray(waveform.samples[origin:stop], float)
    cycle, half = math.ceil(per_cycle - 1e-6), round(per_cycle / 2)
    raw = sliding_product(samples, _taps(per_cycle)) * carrier(-np.arange(origin, stop) / per_cycle)
    # Off nominal frequency the one-cycle phasor ripples twice a cycle and lags; the mean and the turn mend both.
    mean = _moving_mean(raw, half)
    earlier = delayed(mean, half)
    turn = np.clip(np.nan_to_num(np.angle(mean * earlier.conj())), -0.5, 0.5)
    lag = (cycle + half - 2) / (2 * half)
    phasor = np.where(np.isnan(earlier), raw, mean * np.exp(1j * lag * turn) * (1 + turn**2 / 5))

    change = samples - _a_cycle_before(samples, per_cycle)
    unrest = np.sqrt(_moving_mean(change**2, cycle, partial=True))
    # What differs from the cycle before, less the part that the frequency explains, is noise or drift.
    expected = math.sqrt(2) * abs(mean) * np.nan_to_num(turn)
    unexplained = np.sqrt(abs(unrest**2 - expected**2))
    error = 1.5 * unexplained / math.sqrt(cycle) + lag * abs(abs(mean) - abs(earlier)) + 0.002 * abs(phasor)
    error += 0.1 * abs(turn * phasor)
    jitter = np.sqrt(_moving_mean(np.diff(samples, 2, prepend=[np.nan] * 2) ** 2, cycle, partial=True) / cycle)
    error = np.where(np.isnan(error), 0.035 * abs(phasor) + jitter, error)

    usual = delayed(np.sqrt(_moving_mean(change**2, 2 * cycle, partial=True)), max(2, half // 2))
    floor = _TRIGGER_SHARE * delayed(abs(raw), 2) + _TRIGGER_COUNTS * (waveform.resolution or 0.0)
    young = np.maximum(0.12 * abs(raw), 2 * _TRIGGER_SIGMAS * delayed(jitter, 2) * math.sqrt(cycle / 6))
    settled = np.arange(origin, stop) >= cycle + half // 2 + 8
    beyond = abs(change) > np.maximum(np.where(settled, _TRIGGER_SIGMAS * usual, young), floor)
    skip = first - origin
    triggers = np.flatnonzero((beyond & delayed(beyond, 1, False))[skip:]) + first
    return Steady(first, phasor[skip:], error[skip:], 1 + turn[skip:] * (per_cycle / (2 * np.pi * half)), triggers)


@lru_cache(maxsize=16)
def _taps(per_cycle: float) -> Complexes:
    """One cycle's taps for the peak phasor at the last sample, blind to a constant and to harmonics."""
    count = math.ceil(per_cycle - 1e-6)
    orders = np.arange(1, min(_HIGHEST_HARMONIC, (count - 1) // 2) + 1)
    turn = carrier(np.arange(1 - count, 1) / per_cycle)
    inverse = np.linalg.pinv(np.column_stack([in_phase_and_quadrature(turn[:, None] ** orders), np.ones(count)]))
    return inverse[0] + 1j * inverse[1]


def _moving_mean(values: np.ndarray, count: int, *, partial: bool = False) -> np.ndarray:
    """The mean of the last `count` values; with `partial`, of those that are known."""
    known = ~np.isnan(values)
    padding = np.zeros(count - 1)
    total, have = (
        sliding_sum(np.concatenate([padding, part]), count)[count - 1 :] for part in (np.where(known, values, 0), known)
    )
    mean = total / np.maximum(have, 1)
    mean[have < (1 if partial else count)] = np.nan
    return mean if np.iscomplexobj(mean) else np.maximum(mean, 0)


def _a_cycle_before(samples: Floats, per_cycle: float) -> Floats:
    places = np.arange(len(samples))
    return np.interp(places - per_cycle, places, samples, left=np.nan)


def first_cycle(waveform: Waveform) -> tuple[bool, Setup]:
    """Whether a record opens on a steady sinusoid or on noise, and what its first cycle tells of the channel."""
    per_cycle = waveform.per_cycle
    samples = np.asarray(waveform.samples[: math.ceil(per_cycle - 1e-6)], float)
    turn = carrier(np.arange(len(samples)) / per_cycle)
    design = np.column_stack([in_phase_and_quadrature(turn[:, None]), np.ones(len(samples))])
    fitted = np.linalg.lstsq(design, samples)[0]
    rest, peak = samples - design @ fitted, math.hypot(*fitted[:2])
    noise = max(float(np.median(abs(np.diff(rest, 3)))) / 3, _least_noise(waveform, samples))
    calm = rest.std() <= max(_DISTORTED * peak, 2.5 * noise)
    return calm, Setup(per_cycle, noise, 0.0, noise + 0.005 * peak, 1.0, waveform.is_current)


def before_change(waveform: Waveform, trigger: int, frequency_ratio: float) -> tuple[int, Setup]:
    """The sample at which the change seen at `trigger` began, and what the cycles before it tell of the channel."""
    per_cycle = waveform.per_cycle
    calm_until = trigger - max(2, round(per_cycle / 4))
    first = max(0, calm_until - round(3 * per_cycle))
    samples = np.asarray(waveform.samples[first : trigger + 1], float)
    count = calm_until - first
    cycles = (np.arange(len(samples)) - count) / per_cycle
    turn = carrier(cycles, frequency_ratio)
    orders = np.array(
        [order for order in (1, 2, 3, 5, 7, 9, 11, 13) if order == 1 or order < min(per_cycle / 2, count / 4)]
    )
    turning = np.column_stack([turn[:, None] ** orders, 0.1 * turn * cycles])
    design = np.column_stack([in_phase_and_quadrature(turning), np.ones(len(samples))])
    fitted = np.linalg.solve(with_prior(design[:count].T @ design[:count], 1e-4), design[:count].T @ samples[:count])
    rest = samples - design @ fitted
    noise = math.sqrt(rest[:count] @ rest[:count] / max(count - len(fitted), 1))
    noise = max(noise, _least_noise(waveform, samples))
    quiet = np.flatnonzero(abs(rest[count:-1]) <= 3 * noise)
    # A lone quiet sample may be the change passing through zero.
    paired = [i for i in quiet if abs(rest[count + i - 1]) <= 3 * noise]
    began = calm_until + (paired[-1] + 1 if paired else 0)
    phasor = complex(*fitted[:2])
    slip = (0.1 * complex(*fitted[-3:-1]) * phasor.conjugate()).imag / (abs(phasor) ** 2 + 1e-300) / (2 * np.pi)
    clear = abs(phasor) * math.sqrt(count) * count / per_cycle > 200 * noise
    ratio = float(np.clip(frequency_ratio + slip, 0.85, 1.15)) if clear else 1.0
    peaks = dict(zip(orders.tolist(), np.hypot(fitted[:-1:2], fitted[1::2]).tolist(), strict=False))
    harmonics = tuple(peaks.get(order, 0.0) for order in HARMONICS)
    offset_error = 1.5 * noise / math.sqrt(count)
    return int(began), Setup(per_cycle, noise, fitted[-1], offset_error, ratio, waveform.is_current, harmonics)


def _least_noise(waveform: Waveform, samples: Floats) -> float:
    return max(0.3 * (waveform.resolution or 0.0), 1e-6 * float(abs(samples).max()))
