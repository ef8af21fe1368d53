"""Single samples that the converter got wrong. Left in, each would put a false step into the flux."""

import numpy as np

from relaycli.arrays import Floats, Integers

_FEWEST_PER_CYCLE = 12
_STANDS_OUT = 4.0
_MOST_TRIED = 1000
_SPIKE = np.array([1, -4, 6, -4, 1]) / 6  # these taps, and what they make of a lone sample


def find_spikes(samples: Floats, per_cycle: float, least: float) -> tuple[Integers, Floats]:
    """The spikes taller than `least`, and the values that their neighbours give for them.

    A narrow pulse from a saturated CT looks the same, but comes again half a cycle or a cycle away.
    """
    if per_cycle < _FEWEST_PER_CYCLE or len(samples) < 9:
        return np.zeros(0, dtype=int), np.zeros(0)
    standing = np.correlate(samples, _SPIKE, "same")
    standing[:2] = standing[-2:] = 0
    height = abs(standing)
    tall = 4 + np.flatnonzero(height[4:-4] > least)
    for lag in (-1, 1, -2, 2):
        if len(tall):
            tall = tall[abs(standing[tall + lag] / standing[tall] - _SPIKE[2 + lag]) < 0.15]
    tall = tall[:_MOST_TRIED]
    found = tall[height[tall] > _STANDS_OUT * _echoes(height, tall, per_cycle)] if len(tall) else tall
    return found, samples[found] - standing[found]


def _echoes(height: Floats, places: Integers, per_cycle: float) -> Floats:
    """The greatest height about half a cycle or a cycle from each place. The heights at either end are zero."""
    lags = [round(cycles * per_cycle) + near for cycles in (-1, -0.5, 0.5, 1) for near in range(-2, 3)]
    return height.take(np.add.outer(lags, places), mode="clip").max(axis=0)
