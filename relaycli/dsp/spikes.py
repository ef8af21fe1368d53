"""Single samples that the converter got wrong. Left in, each would put a false step into the flux."""

import numpy as np

from relaycli.arrays import Floats, Integers

_FEWEST_PER_CYCLE = 12
_STANDS_OUT = 4.0
_MOST_TRIED = 1000


def find_spikes(samples: Floats, per_cycle: float, least: float) -> tuple[Integers, Floats]:
    """The spikes taller than `least`, and the values that their neighbours give for them.

    A narrow pulse from a saturated CT looks the same, but comes again half a cycle or a cycle away.
    """
    if per_cycle < _FEWEST_PER_CYCLE or len(samples) < 9:
        return np.zeros(0, dtype=int), np.zeros(0)
    standing = np.convolve(samples, np.array([1, -4, 6, -4, 1]) / 6, "same")
    standing[:2] = standing[-2:] = 0
    height = abs(standing)
    tall = 4 + np.flatnonzero(height[4:-4] > least)
    around = standing[tall[:, None] + np.arange(-2, 3)] / standing[tall, None]
    tall = tall[abs(around - np.array([1, -4, 6, -4, 1]) / 6).max(axis=1, initial=0) < 0.15]
    found = np.array([at for at in tall[:_MOST_TRIED] if _is_alone(height, int(at), per_cycle)], dtype=int)
    return found, samples[found] - standing[found]


def _is_alone(height: Floats, at: int, per_cycle: float) -> bool:
    echoes = (at + round(cycles * per_cycle) for cycles in (-1, -0.5, 0.5, 1))
    tallest = max(height[max(echo - 2, 0) : max(echo + 3, 0)].max(initial=0) for echo in echoes)
    return bool(height[at] > _STANDS_OUT * tallest)
