"""The fits from which `meet`, with our guards, may refresh, and the error of each."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.dsp.decay import quotient
from relaycli.dsp.les import les_phasor, les_residual, window_samples
from relaycli.dsp.sliding import recent, sliding_phasor
from relaycli.dsp.taps import least_squares_taps, polynomial_offset_taps, turns
from relaycli.dsp.waveform import Waveform
from relaycli.methods.detectors import nad

_WORST_ERROR = 0.05  # of a short fit that is used at all
SURE_ERROR = 0.01  # of one that is believed when it shows a new current
AGREEMENT = 0.15  # two phasors further apart than this are not of the same current
_HARMONICS = 0.06  # the distortion of a cycle that harmonics may account for
OUT_OF_DATE = 0.7  # of the last cycle's DFT, which an offset can raise by a fifth
_SPARE_SAMPLES = 3  # beyond the unknowns, for a fit to tell its own error


def _fit(waveform: Waveform, cycles: float, terms: int) -> tuple[Complexes, Floats]:
    """The phasor and its standard error, if what the fit leaves over is noise."""
    count = window_samples(waveform.per_cycle, cycles, terms + _SPARE_SAMPLES)
    fit = waveform.samples, waveform.per_cycle, count, terms
    noise_gain = np.linalg.norm(polynomial_offset_taps(count, waveform.per_cycle, terms))
    return les_phasor(*fit), les_residual(*fit) * noise_gain


def _short_fits(waveform: Waveform, window_cycles: float, terms: int) -> Iterator[tuple[Complexes, Floats]]:
    """Each with its relative error. What one more term changes, beyond its own noise, is error too."""
    plain, plain_error = _fit(waveform, window_cycles, terms)
    for cycles in (window_cycles, 2 * window_cycles):
        finer, finer_error = _fit(waveform, cycles, terms + 1)
        change, size = np.abs(finer - plain), np.abs(plain)
        if cycles == window_cycles:
            yield plain, quotient(np.maximum(plain_error, change - 3 * finer_error), size)
        yield finer, np.where(change < AGREEMENT * size, quotient(finer_error, size), np.inf)


@lru_cache(maxsize=4)
def _cycle_taps(per_cycle: float) -> Complexes:
    cycle = round(per_cycle)
    angles = np.outer(turns(cycle, per_cycle), np.arange(3, min(cycle // 3, 25), 2))
    others = np.column_stack([np.vander(np.linspace(-1, 1, cycle), 2), np.cos(angles), np.sin(angles)])
    return least_squares_taps(per_cycle, others)


def _cycle_fit(waveform: Waveform) -> tuple[Complexes, Floats]:
    """The phasor of the last cycle, clear of a sloping offset and odd harmonics, and how distorted that cycle is."""
    samples, per_cycle, cycle = waveform.samples, waveform.per_cycle, round(waveform.per_cycle)
    phasor = sliding_phasor(samples, _cycle_taps(per_cycle), per_cycle)
    # Against the recent peak too, or a current that has been cleared would never be good enough.
    size = np.maximum(np.abs(phasor), 0.2 * recent(np.abs(samples), 2 * cycle, cycle, 1))
    return phasor, np.nan_to_num(quotient(les_residual(samples, per_cycle, cycle, 2), size), nan=np.inf)


def best_fits(
    waveform: Waveform, found: nad.Stability, window_cycles: float, terms: int
) -> tuple[Complexes, Floats, Flags]:
    """The best phasor at each sample, its relative error, and whether the whole last cycle bears it out."""
    cycle = round(waveform.per_cycle)
    phasor, distortion = _cycle_fit(waveform)
    plain = distortion < _HARMONICS
    error = np.where(plain | found.quiet, distortion * (SURE_ERROR / _HARMONICS), np.inf)
    least = OUT_OF_DATE * np.nan_to_num(np.abs(last_cycle_dft(waveform)))
    for other, other_error in _short_fits(waveform, window_cycles, terms):
        # Harmonics let a short fit look good now and then. Where a whole cycle will do, it must look good mostly.
        usual = recent(np.nan_to_num(other_error, nan=np.inf), cycle, max(cycle // 4, 1), 0.5)
        other_error = np.where(plain, np.maximum(other_error, usual), other_error)
        better = found.unsaturated & (np.abs(other) >= least) & (other_error < np.minimum(error, _WORST_ERROR))
        phasor[better], error[better] = other[better], other_error[better]
    return phasor, error, plain


def last_cycle_dft(waveform: Waveform) -> Complexes:
    return les_phasor(waveform.samples, waveform.per_cycle, round(waveform.per_cycle), 1)
