"""The system's frequency, from how far phasors turn between windows that are otherwise alike."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.dsp.median import median
from relaycli.dsp.phasor import carrier, fitting_taps, shapes_of
from relaycli.dsp.sliding import windows_of

_FURTHEST_OFF = 0.12  # of nominal
_ALIKE = 0.06  # of the phasors' size
_SEARCHED_CYCLES = 100


def slip(turns: NDArray, apart: Floats | float) -> Floats:
    """In turns per unit of `apart`, given each later phasor times the conjugate of the earlier."""
    return np.angle(turns) / (2 * np.pi * apart)


def turn_between(earlier: Complexes, later: Complexes, tolerance: float) -> tuple[Complexes, Flags]:
    """The turn that all rows share, and whether they did nothing else, to within that share of their size."""
    turns = (later * earlier.conj()).sum(axis=0)
    before, after = (abs(earlier) ** 2).sum(axis=0), (abs(later) ** 2).sum(axis=0)
    return turns, before + after - 2 * abs(turns) < tolerance**2 * before


@lru_cache(maxsize=64)
def window_taps(period: float, count: int, terms: int = 2) -> tuple[Complexes, Floats]:
    """They give an evenly sampled window's peak phasor at its first sample, and its offset."""
    real, imaginary, offset = fitting_taps(shapes_of(np.arange(count) / period, terms))[:3]
    return real + 1j * imaginary, offset


def circuit_frequency(waves: Floats, period: float, window: int) -> float:
    """Over the nominal one, from the first cycles in which all the rows are alike; else 1."""
    hop, taps = window // 2, window_taps(period, window)[0]
    phasors = windows_of(waves[:, : _SEARCHED_CYCLES * window] - waves[:, :1], window)[:, ::hop] @ taps
    turns, is_alike = turn_between(phasors[:, 2:], phasors[:, :-2], _ALIKE)
    powers = (abs(phasors[:, 2:]) ** 2).sum(axis=0)
    turns = turns[is_alike & (powers > 0.01**2 * powers.max(initial=0))][:9].conj()
    off = median(_off_nominal(turns, 2 * hop / period))
    return round(1 + off, 3) if abs(off) < _FURTHEST_OFF else 1.0


def channel_frequency(samples: Floats, per_cycle: float) -> float:
    """Over the nominal one, or else 1. A lone current may be saturated, so only its pure and level cycles count."""
    stride = max(1, int(per_cycle / 24))
    samples, per_cycle = np.asarray(samples[::stride], dtype=float), per_cycle / stride
    count = round(per_cycle)
    if len(samples) < 2 * count:
        return 1.0
    blocks = samples[: len(samples) // count * count].reshape(-1, count)
    phasors, level = (blocks @ taps for taps in window_taps(per_cycle, count, 1))
    size = abs(phasors)
    alike = abs(size[1:] - size[:-1]) + abs(level[1:] - level[:-1]) < 0.03 * size[1:]
    alike &= size[1:] > np.maximum(1.35 * blocks[1:].std(axis=1), 0.01 * size.max())
    offs = np.sort(_off_nominal((phasors[1:] * phasors[:-1].conj())[alike], count / per_cycle))
    return 1 + min(max(float(offs[len(offs) // 2]), -_FURTHEST_OFF), _FURTHEST_OFF) if len(offs) else 1.0


def _off_nominal(turns: NDArray, cycles_apart: float) -> Floats:
    return slip(turns * carrier(np.array(-cycles_apart)), cycles_apart)
