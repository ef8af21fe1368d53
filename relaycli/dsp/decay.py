"""An offset that shrinks by the factor `alpha` at each sample."""

import numpy as np
from numpy.typing import NDArray

from relaycli.arrays import Complexes, Floats

_SMALLEST_SHARE = 0.01  # of the AC peak; a smaller offset's time constant would be noise


def quotient(above: NDArray, below: NDArray) -> NDArray:
    """`above / below`, and 0 where a dead or offset-free signal makes that 0/0."""
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        return np.where(below == 0, 0, above / below)


def time_constant_s(alpha: Floats, offset: Floats, phasor: Complexes, rate_hz: float) -> Floats:
    """NaN unless there is an offset, and it decays."""
    known = (alpha > 0) & (alpha < 1 - 1e-9) & (np.abs(offset) > _SMALLEST_SHARE * np.sqrt(2) * np.abs(phasor))
    tau_s = np.full(len(alpha), np.nan)
    tau_s[known] = -1 / (rate_hz * np.log(alpha[known]))
    return tau_s


def last_of_sum(total: Floats, alpha: Floats, count: int) -> Floats:
    """The last of `count` samples of an offset, from their sum; their mean where `alpha` is no decay."""
    last = total / count
    decays = np.flatnonzero((alpha > 0) & (alpha < 1 - 1e-9))
    left = alpha[decays] ** (count - 1)
    last[decays] = total[decays] * (1 - alpha[decays]) * left / (1 - left * alpha[decays])
    return last
