"""Products and sums over a sliding window. Each result stands at its window's last sample; earlier ones are NaN."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from relaycli.arrays import Complexes, Flags, Floats, Integers

_BLOCK = 1 << 15
_LONGEST_DIRECT = 400  # taps; beyond this an FFT is quicker


def windows_of(values: NDArray, count: int) -> NDArray:
    """A view with a row for each run of `count` values along the last axis: `sliding_window_view` without its cost."""
    values = np.ascontiguousarray(values)
    shape = (*values.shape[:-1], values.shape[-1] - count + 1, count)
    return np.ndarray(shape, values.dtype, values, 0, (*values.strides[:-1], values.itemsize, values.itemsize))


def sliding_product(samples: Floats, taps: NDArray) -> NDArray:
    """The dot product of `taps`, oldest sample first, with each window."""
    out = np.full(len(samples), np.nan, dtype=np.result_type(taps, float))
    if len(samples) >= len(taps):
        out.real[len(taps) - 1 :] = _correlate(samples, taps.real)
        if np.iscomplexobj(taps):
            out.imag[len(taps) - 1 :] = _correlate(samples, taps.imag)
    return out


def _correlate(samples: Floats, taps: Floats) -> Floats:
    if len(taps) <= _LONGEST_DIRECT:
        return np.correlate(samples, np.ascontiguousarray(taps))
    size = 1 << (len(samples) - 1).bit_length()
    spectrum = np.fft.rfft(samples, size) * np.fft.rfft(taps[::-1], size)
    return np.fft.irfft(spectrum, size)[len(taps) - 1 : len(samples)]


def sliding_sum(values: NDArray, count: int) -> NDArray:
    """The sum of the last `count` values."""
    out = np.full(len(values), np.nan, dtype=np.result_type(values, float))
    if len(values) >= count:
        totals = np.cumsum(values)
        out[count - 1] = totals[count - 1]
        out[count:] = totals[count:] - totals[:-count]
    return out


def delayed(values: NDArray, count: int, fill: float = np.nan) -> NDArray:
    """What the values were `count` samples before."""
    out = np.full_like(values, fill)
    out[count:] = values[: max(len(values) - count, 0)]
    return out


def unwinding(count: int, per_cycle: float, harmonic: int = 1) -> Complexes:
    """exp(-j h w n), which turns a phasor taken at sample n into one taken at sample 0."""
    period = round(per_cycle) if math.isclose(per_cycle, round(per_cycle), rel_tol=1e-12) else count
    turn = np.exp(-2j * np.pi * harmonic / per_cycle * np.arange(min(period, count)))
    return turn if count <= period else np.tile(turn, -(-count // period))[:count]


def sliding_phasor(samples: Floats, taps: Complexes, per_cycle: float, harmonic: int = 1) -> Complexes:
    """Apply taps that give a phasor at the window's last sample, and refer it to the first sample of all."""
    return sliding_product(samples, taps) * unwinding(len(samples), per_cycle, harmonic)


def recent(values: Floats, count: int, hop: int, quantile: float) -> Floats:
    """A quantile of `count` earlier values, renewed every `hop` samples. Values before the first count as zero."""
    if not len(values):
        return np.zeros(0)
    windows = np.lib.stride_tricks.sliding_window_view(np.r_[np.zeros(count), values[:-1]], count)[::hop]
    rank = round(quantile * (count - 1))
    parts = np.array_split(windows, windows.size // 500_000 + 1)
    found = [part.max(axis=1) if quantile == 1 else np.partition(part, rank, axis=1)[:, rank].copy() for part in parts]
    return np.repeat(np.concatenate(found), hop)[: len(values)]


def blocks(count: int, run_up: int, multiple: int = 1) -> Iterator[tuple[slice, slice, slice]]:
    """Cut a long job up to keep its memory small: the samples to read, the part of them that is new, and its place.

    Each block starts at a multiple of `multiple`, and reads at least `run_up` earlier samples.
    """
    run_up = multiple * -(-run_up // multiple)
    size = multiple * -(-max(_BLOCK, 4 * run_up) // multiple)
    for start in range(0, count, size):
        first = max(start - run_up, 0)
        yield slice(first, start + size), slice(start - first, None), slice(start, start + size)


def since(events: Flags) -> Integers:
    """How many samples ago the last event was; one more than the sample's own number if there was none."""
    n = np.arange(len(events))
    return n - np.maximum.accumulate(np.where(events, n, -1))
