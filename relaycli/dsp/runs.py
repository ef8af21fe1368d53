"""Runs of equal values."""

import numpy as np
from numpy.typing import NDArray


def runs(values: NDArray) -> list[tuple[int, int]]:
    """Start and stop of each run of one value other than zero or False."""
    if not np.count_nonzero(values):
        return []
    edges = np.ones(len(values) + 1, dtype=bool)
    np.not_equal(values[1:], values[:-1], out=edges[1:-1])
    places = edges.nonzero()[0]
    kept = values[places[:-1]].nonzero()[0]
    return list(zip(places[kept].tolist(), places[1:][kept].tolist(), strict=True))
