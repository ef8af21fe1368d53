"""The median of a few values."""

import math

import numpy as np

from relaycli.arrays import Floats


def median(values: Floats) -> float:
    """As `np.median` of a line, which takes ten times as long over a short one and imports `numpy.ma`."""
    ordered = np.sort(values)
    if not len(ordered) or math.isnan(ordered[-1]):
        return math.nan
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
