"""Runs of equal values."""

import numpy as np
from numpy.typing import NDArray


def runs(values: NDArray) -> list[tuple[int, int]]:
    """Start and stop of each run of one value other than zero or False."""
    if not values.any():
        return []
    edges = np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]])
    kept = values[edges[:-1]] != 0
    return list(zip(edges[:-1][kept].tolist(), edges[1:][kept].tolist(), strict=True))
