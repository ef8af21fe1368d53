"""Weighted least squares with a unit normal prior on each coefficient, for many hypotheses at once."""

import numpy as np

from relaycli.arrays import Floats


def with_prior(gram: Floats, precision: Floats | float = 1.0) -> Floats:
    """Add the prior's precision to the diagonal of each Gram matrix, in place."""
    np.einsum("...ii->...i", gram)[...] += precision
    return gram


def solve(information: Floats, projection: Floats) -> Floats:
    """The posterior mean of each hypothesis."""
    return np.linalg.solve(information, projection[..., None])[..., 0]


def occam_cost(information: Floats) -> Floats:
    """What the freedom of its coefficients costs each hypothesis, in negative log evidence."""
    return 0.5 * np.linalg.slogdet(information)[1]
