"""The phasor of a wave that nothing has saturated: a two-cycle fit, centred, every quarter of a cycle."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from relaycli.arrays import Complexes, Flags, Floats, Integers
from relaycli.flux.primary import carrier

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
        return np.pad(np.ones(len(self.places) - 4, dtype=bool), 2)


@dataclass(frozen=True, eq=False)
class _Taps:
    orthonormal: Floats
    to_coefficients: Floats
    smooth: int  # this many leading shapes are the fundamental and the offset
    gain: float


def in_phase_and_quadrature(turning: Complexes) -> Floats:
    """Two columns for each turning shape `z`, such that their coefficients `a, b` give `Re((a + jb) z)`."""
    return np.ascontiguousarray(turning.conj()).view(np.float64)


@lru_cache(maxsize=16)
def _taps(count: int, period: float, sloping: bool) -> _Taps:
    cycles = (np.arange(count) - (count - 1) / 2) / period
    turn = carrier(cycles)[:, None]
    powers = 2 if count < 1.4 * period or count < 8 else 3
    orders = np.arange(2, _HIGHEST_HARMONIC + 1) if count > 1.4 * period else np.arange(0)
    smooth = [in_phase_and_quadrature(turn), cycles[:, None] ** np.arange(powers)]
    smooth += [in_phase_and_quadrature(turn * cycles[:, None].astype(complex))] if sloping else []
    shapes = np.hstack([*smooth, in_phase_and_quadrature(turn ** orders[2 * orders + 3 < period])])
    orthonormal, triangle = np.linalg.qr(shapes[:, :count])
    inverse = np.linalg.pinv(triangle)
    return _Taps(orthonormal, inverse.T, sum(part.shape[1] for part in smooth), float(np.linalg.norm(inverse[:2])))


def fit_steady(samples: Floats, per_cycle: float, frequency_ratio: float) -> Steady:
    """Fit a span that holds no sudden change."""
    period = per_cycle / frequency_ratio
    count = min(round(_WINDOW_CYCLES * period), len(samples))
    sloping = count >= max(1.9 * period, 12)
    taps = _taps(count, period, sloping)
    last = len(samples) - count
    starts = np.append(np.arange(0, last, max(round(period / 4), 1)), last)
    parts, energy = _project(samples, starts, taps.orthonormal)
    coefficients = parts @ taps.to_coefficients
    smooth_energy = np.vecdot(parts[:, : taps.smooth], parts[:, : taps.smooth])
    noise = np.sqrt(np.maximum(energy - np.vecdot(parts, parts), 0) / max(count - parts.shape[1], 1))
    distortion = np.sqrt(np.maximum(energy - smooth_energy, 0) / count)

    # The first and last windows also speak for the samples out to the span's ends.
    middle = (count - 1) / 2
    window = np.concatenate([[0, 0], np.arange(len(starts)), [len(starts) - 1] * 2]).astype(int)
    shift = np.concatenate([[-middle, -middle / 2], np.zeros(len(starts)), [middle / 2, middle]])
    own, away = coefficients[window], shift / period
    phasor = own[:, 0] + 1j * own[:, 1]
    drift = (own[:, taps.smooth - 2] + 1j * own[:, taps.smooth - 1]) * away * sloping
    phasor += drift
    places = starts[window] + middle + shift
    phasor *= np.exp(2j * np.pi * (away - places / per_cycle))
    # What is left over is seldom white, so it counts as if there were only a few independent samples in a cycle.
    bound = noise[window] * (2.5 * taps.gain * np.sqrt(max(period / 12, 1))) * (1 + 3 * abs(away))
    bound += abs(own[:, 3]) * (0.02 + 0.06 * abs(away)) + 0.0005 * abs(phasor)
    bound += 0.5 * abs(drift)  # a step near the end of a span looks like a slope
    return Steady(places, phasor, own[:, 2] + own[:, 3] * away, bound, distortion[window], noise[window])


def _project(samples: Floats, starts: Integers, orthonormal: Floats) -> tuple[Floats, Floats]:
    count = len(orthonormal)
    windows = sliding_window_view(samples, count)
    parts, energy = np.empty((len(starts), orthonormal.shape[1])), np.empty(len(starts))
    step = _BLOCK_VALUES // count + 1
    for first in range(0, len(starts), step):
        block = windows[starts[first : first + step]]
        parts[first : first + step], energy[first : first + step] = block @ orthonormal, np.vecdot(block, block)
    return parts, energy


def measure_frequency(samples: Floats, per_cycle: float) -> float:
    """The frequency over the nominal one, from the turn between the cycles that are most alike; 1 if none are."""
    stride = max(1, int(per_cycle / 24))
    samples, per_cycle = np.asarray(samples[::stride], dtype=float), per_cycle / stride
    count = round(per_cycle)
    cycles = len(samples) // count
    if cycles < 2:
        return 1.0
    angle = np.arange(count) * (2 * np.pi / per_cycle)
    taps = np.linalg.pinv(np.stack([np.cos(angle), -np.sin(angle), np.ones(count)], axis=1))
    blocks = samples[: cycles * count].reshape(cycles, count)
    real, imaginary, level = taps @ blocks.T
    phasors = real + 1j * imaginary
    size = abs(phasors)
    alike = abs(np.diff(size)) + abs(np.diff(level)) < 0.03 * size[1:]
    alike &= (size[1:] > 1.35 * blocks[1:].std(axis=1)) & (size[1:] > 0.01 * size.max())
    if not alike.any():
        return 1.0
    turns = np.sort(np.angle(phasors[1:] * phasors[:-1].conj() * np.exp(-2j * np.pi * count / per_cycle))[alike])
    return 1 + float(np.clip(turns[len(turns) // 2] * per_cycle / (2 * np.pi * count), -0.12, 0.12))
