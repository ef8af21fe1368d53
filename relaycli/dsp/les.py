"""The least error squares filter: a sinusoid on a polynomial offset, fitted over a sliding window."""

from functools import lru_cache

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.dsp.phasor import shapes_of
from relaycli.dsp.sliding import sliding_phasor, sliding_product
from relaycli.dsp.taps import polynomial_offset_taps


def window_samples(per_cycle: float, window_cycles: float, terms: int) -> int:
    """At a low rate the window grows until it has as many samples as unknowns."""
    return max(round(window_cycles * per_cycle + 1e-6), terms + 2)


def les_phasor(samples: Floats, per_cycle: float, count: int, terms: int) -> Complexes:
    return sliding_phasor(samples, polynomial_offset_taps(count, per_cycle, terms), per_cycle)


@lru_cache(maxsize=8)
def offset_sinusoid_basis(count: int, per_cycle: float, terms: int) -> Floats:
    """Orthonormal columns that span the filter's model."""
    return np.linalg.qr(shapes_of(np.arange(count) / per_cycle, terms).T)[0]


def les_residual(samples: Floats, per_cycle: float, count: int, terms: int) -> Floats:
    """The RMS of what the fit leaves over. The window must have samples to spare."""
    basis = offset_sinusoid_basis(count, per_cycle, terms)
    power = sliding_product(samples**2, np.ones(count))
    left = power - sum(sliding_product(samples, column) ** 2 for column in basis.T)
    # Below the floor, what is left over is the rounding of that subtraction.
    return np.sqrt(np.maximum(left, 1e-10 * np.abs(power)) / (count - basis.shape[1]))
