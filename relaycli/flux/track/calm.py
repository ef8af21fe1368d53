"""Between disturbances: a sliding phasor, a watch for the next sudden change, and what the calm teaches."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.dsp.frequency import channel_frequency
from relaycli.dsp.median import median
from relaycli.dsp.phasor import carrier, shapes_of
from relaycli.dsp.sliding import delayed, sliding_product, sliding_sum
from relaycli.flux import tuning
from relaycli.flux.steady import fit_steady
from relaycli.flux.track.history import History

_HISTORY_CYCLES = 4  # no figure here looks further back
_HIGHEST_HARMONIC = 13


@dataclass(frozen=True)
class Onset:
    """The last sample before a disturbance, and what was known of the channel by then."""

    at: int
    offset: float = 0.0
    noise: float = 0.0
    frequency: float = 1.0
    load: float = 0.0  # its peak


def opening(history: History) -> Onset | None:
    """A stream that does not open on a steady sinusoid, nor on noise, opens in a disturbance."""
    samples = history.between(0, history.cycle)
    steady = fit_steady(samples, history.per_cycle, 1.0)
    peak, noise = abs(steady.phasor[2]), max(median(abs(np.diff(samples, 3))) / 3, history.resolution)
    is_distorted = steady.distortion[2] > max(tuning.DISTORTED_OPENING * peak, 2.5 * noise) + 1e-6 * abs(samples).max()
    is_offset = peak > 10 * steady.distortion[2] + 1e-6 * abs(samples).max() and abs(samples.mean()) > 0.2 * peak
    return Onset(0) if is_distorted or is_offset else None


def after_calm(history: History, trigger: int) -> Onset:
    """Go back from the sample at which a change was plain to where the wave first left the cycle before."""
    lately = max(2, history.samples_in(1 / 4))
    samples = history.between(trigger - lately - history.samples_in(3), trigger + 1)
    calm, places = samples[: -lately - 1], np.arange(len(samples))
    frequency = channel_frequency(calm, history.per_cycle)
    steady = fit_steady(calm, history.per_cycle, frequency)
    change = abs(samples - np.interp(places - history.per_cycle / frequency, places, samples, left=np.nan))
    usual = np.fmax.reduce(change[: len(calm)][-history.cycle :], initial=0) + 1e-4 * change[-1]
    quiet = ~(change[len(calm) - 1 : -1] > usual)
    paired = np.flatnonzero(quiet[1:] & quiet[:-1])  # a lone quiet sample may be the change passing through zero
    at = trigger - lately + (int(paired[-1]) if len(paired) else 0)
    offset, noise = steady.offset[steady.is_centred].mean(), steady.noise.min()
    return Onset(at, float(offset), float(noise), frequency, float(abs(steady.phasor[-3])))


def slide(history: History, first: int, stop: int) -> tuple[Complexes, Floats, int | None]:
    """The peak phasor of some samples and its bound, and the first of them at which a sudden change is plain."""
    per_cycle = history.per_cycle
    origin = max(0, first - math.ceil(_HISTORY_CYCLES * per_cycle) - 8)
    samples = history.between(origin, stop)
    cycle, half = history.cycle, round(per_cycle / 2)
    raw = sliding_product(samples, _taps(per_cycle, cycle)) * carrier(-np.arange(origin, stop) / per_cycle)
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
    limit = tuning.TRIGGER_SIGMAS * delayed(
        np.sqrt(_moving_mean(change**2, 2 * cycle, partial=True)), max(2, half // 2)
    )
    if origin == 0:
        # At first there is no cycle before to learn from, and the frequency is unknown.
        head = slice(0, cycle + 2 * half + 8)
        noise = _noise_so_far(samples[head], history)
        unknown = 0.035 * abs(phasor[head]) + 2 * noise / math.sqrt(cycle)
        error[head] = np.where(np.isnan(error[head]), unknown, error[head])
        learning = slice(0, cycle + half // 2 + 8)
        limit[learning] = np.maximum(0.12 * abs(raw[learning]), 2 * tuning.TRIGGER_SIGMAS * delayed(noise, 2)[learning])
    floor = tuning.TRIGGER * delayed(abs(raw), 2) + 3 * history.resolution
    beyond = abs(change) > np.maximum(limit, floor)
    new = slice(first - origin, None)
    triggers = np.flatnonzero((beyond & delayed(beyond, 1, False))[new])
    return phasor[new], 2 * error[new], int(triggers[0]) if len(triggers) else None


def _noise_so_far(samples: Floats, history: History) -> Floats:
    """The noise over the last cycle, from a second difference that is blind to the fundamental."""
    rest = samples - 2 * math.cos(2 * math.pi / history.per_cycle) * delayed(samples, 1) + delayed(samples, 2)
    return np.sqrt(_moving_mean(rest**2, history.cycle, partial=True) / 6)


@lru_cache(maxsize=16)
def _taps(per_cycle: float, count: int) -> Complexes:
    """One cycle's taps for the peak phasor at the last sample, blind to a constant and to harmonics."""
    harmonics = min(_HIGHEST_HARMONIC, (count - 1) // 2)
    inverse = np.linalg.pinv(shapes_of(np.arange(1 - count, 1) / per_cycle, 1, harmonics).T)
    return inverse[0] + 1j * inverse[1]


def _moving_mean(values: np.ndarray, count: int, *, partial: bool = False) -> np.ndarray:
    """The mean of the last `count` values; with `partial`, of fewer at first. Only leading values may be NaN."""
    known = ~np.isnan(values)
    total = sliding_sum(np.concatenate([np.zeros(count - 1), np.where(known, values, 0)]), count)[count - 1 :]
    have = np.minimum(np.cumsum(known), count)
    mean = total / np.maximum(have, 1)
    mean[have < (1 if partial else count)] = np.nan
    return mean if np.iscomplexobj(mean) else np.maximum(mean, 0)
