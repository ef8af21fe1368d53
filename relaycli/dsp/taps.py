"""Designs of taps, oldest sample first, that give the RMS phasor at a window's last sample."""

from functools import lru_cache

import numpy as np

from relaycli.arrays import Complexes, Floats


def turns(count: int, per_cycle: float) -> Floats:
    """The angle of the fundamental at each sample of a window, 0 at the last."""
    return 2 * np.pi / per_cycle * np.arange(1 - count, 1)


def least_squares_taps(per_cycle: float, others: Floats) -> Complexes:
    """Fit the fundamental together with the columns of `others`, which so have no effect on it."""
    angle = turns(len(others), per_cycle)
    basis = np.column_stack([np.cos(angle), -np.sin(angle), others])
    real, imaginary = np.linalg.pinv(basis, rcond=1e-13)[:2]
    return (real + 1j * imaginary) / np.sqrt(2)


@lru_cache(maxsize=32)
def polynomial_offset_taps(count: int, per_cycle: float, terms: int) -> Complexes:
    """Fit the fundamental on an offset of so many Taylor terms."""
    return least_squares_taps(per_cycle, np.vander(np.linspace(-1, 1, count), terms))


def calibrated(first: Floats, second: Floats, per_cycle: float) -> Complexes:
    """Combine two real filters, whatever their gains and phases, so that a sinusoid comes out exact."""
    angle = turns(len(first), per_cycle)
    filters = np.stack([first, second])
    real, imaginary = np.linalg.solve(filters @ np.column_stack([np.cos(angle), -np.sin(angle)]), filters)
    return (real + 1j * imaginary) / np.sqrt(2)
