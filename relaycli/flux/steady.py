"""The phasor of a wave that nothing has saturated: a two-cycle fit, centred, every quarter of a cycle."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats, Integers
from relaycli.dsp.phasor import carrier, shapes_of
from relaycli.dsp.sliding import windows_of

_WINDOW_CYCLES = 2.0
_HIGHEST_HARMONIC = 7
_BLOCK_VALUES = 1 << 19


@dataclass(frozen=True, eq=False)
class Steady:
    """A span's slow quantities at `places`, in samples. Places and peak phasors count from its first sample."""

    places: Floats
    phasor: Complexes
    offset: Floats
    bound: Floats  # a 95 % bound on the phasor's error
    distortion: Floats  # the RMS of all but the fundamental and the offset
    noise: Floats  # the RMS of what is left without the harmonics too

    @property
    def is_centred(self) -> Flags:
        """Which places are the middle of a window, rather than reached from one."""
        is_centred = np.zeros(len(self.places), dtype=bool)
        is_centred[2:-2] = True
        return is_centred


@dataclass(frozen=True, eq=False)
class _Taps:
    orthonormal: Floats
    to_coefficients: Floats
    smooth: int  # this many leading shapes are the fundamental and the offset
    gain: float


@lru_cache(maxsize=16)
def _taps(count: int, period: float, sloping: bool) -> _Taps:
    cycles = (np.arange(count) - (count - 1) / 2) / period
    powers = 2 if count < 1.4 * period or count < 8 else 3
    highest = min(_HIGHEST_HARMONIC, math.ceil((period - 3) / 2) - 1) if count > 1.4 * period else 1
    waves, cycles = shapes_of(cycles, powers, max(highest, 1)).T, cycles[:, None]
    smooth = [waves[:, :2], waves[:, -powers:]] + ([waves[:, :2] * cycles] if sloping else [])
    orthonormal, triangle = np.linalg.qr(np.concatenate([*smooth, waves[:, 2:-powers]], axis=1)[:, :count])
    inverse = np.linalg.inv(triangle)
    return _Taps(orthonormal, inverse.T, sum(part.shape[1] for part in smooth), float(np.linalg.norm(inverse[:2])))


def fit_steady(samples: Floats, per_cycle: float, frequency_ratio: float) -> Steady:
    """Fit a span that holds no sudden change."""
    period = per_cycle / frequency_ratio
    count = min(round(_WINDOW_CYCLES * period), len(samples))
    sloping = count >= max(1.9 * period, 12)
    taps = _taps(count, period, sloping)
    last = len(samples) - count
    hop = max(round(period / 4), 1)
    # The first and last windows come three times, since they also speak for the samples out to the span's ends.
    starts = np.minimum(np.maximum(np.arange(-2 * hop, last + 3 * hop, hop), 0), last)
    middle, shift = (count - 1) / 2, np.zeros(len(starts))
    shift[:2], shift[-2:] = (-middle, -middle / 2), (middle / 2, middle)
    places, away = starts + middle + shift, shift / period

    parts, energy = _project(samples, starts, taps.orthonormal)
    smooth_energy = np.vecdot(parts[:, : taps.smooth], parts[:, : taps.smooth])
    noise = np.sqrt(np.maximum(energy - np.vecdot(parts, parts), 0) / max(count - parts.shape[1], 1))
    distortion = np.sqrt(np.maximum(energy - smooth_energy, 0) / count)
    own = parts @ taps.to_coefficients
    drift = own[:, taps.smooth - 2 : taps.smooth].view(complex)[:, 0] * (away * sloping)
    phasor = (own[:, :2].view(complex)[:, 0] + drift) * carrier(away - places / per_cycle)
    # What is left over is seldom white, so it counts as if there were only a few independent samples in a cycle.
    bound = noise * (2.5 * taps.gain * math.sqrt(max(period / 12, 1))) + 0.02 * abs(own[:, 3])
    bound *= 1 + 3 * abs(away)
    bound += 0.0005 * abs(phasor) + 0.5 * abs(drift)  # a step near the end of a span looks like a slope
    return Steady(places, phasor, own[:, 2] + own[:, 3] * away, bound, distortion, noise)


def _project(samples: Floats, starts: Integers, orthonormal: Floats) -> tuple[Floats, Floats]:
    count = len(orthonormal)
    windows = windows_of(samples, count)
    parts, energy = np.empty((len(starts), orthonormal.shape[1])), np.empty(len(starts))
    step = _BLOCK_VALUES // count + 1
    for first in range(0, len(starts), step):
        block = windows[starts[first : first + step]]
        parts[first : first + step], energy[first : first + step] = block @ orthonormal, np.vecdot(block, block)
    return parts, energy
