"""The noise floor of a phasor, and what counts as dead beside it."""

import numpy as np

from relaycli.arrays import Flags, Floats

_MEDIAN_FOURTH_DIFFERENCE = 5.6  # of white noise of unit RMS
_DEAD = 0.08  # of the current that it is held against


def white_noise(waves: Floats) -> float:
    """The RMS in the noisiest row, from a difference that a smooth wave hardly reaches; 0 if they are too short."""
    rough = abs(np.diff(waves, 4))
    return float(np.median(rough, axis=1).max()) / _MEDIAN_FOURTH_DIFFERENCE if rough.size else 0.0


def phasor_floor(noise: float, count: float, margin: float) -> float:
    """The largest phasor that noise of this RMS would give over `count` samples, at `margin` standard errors."""
    return float(margin * noise / np.sqrt(count))


def is_dead(sizes: Floats, floor: float, beside: float, share: float = _DEAD) -> Flags:
    """Whether each current is noise, or next to nothing beside one of that size."""
    return sizes < max(floor, share * beside)
