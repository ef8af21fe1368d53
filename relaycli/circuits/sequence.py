"""Symmetrical components."""

import numpy as np

from relaycli.arrays import Complexes

TURN = np.exp(2j * np.pi / 3)
_FORTESCUE = TURN ** np.outer(np.arange(3), np.arange(3)) / 3


def symmetrical(phases: Complexes) -> Complexes:
    """Zero, positive and negative sequence of phasors A, B and C along the first axis, for rotation ABC."""
    return np.tensordot(_FORTESCUE, phases, 1)


def unbalance(phases: Complexes) -> Complexes:
    """The lesser of the two rotating sequences over the greater, whichever way the system turns."""
    sizes = abs(symmetrical(phases)[1:])
    return sizes.min(axis=0) / np.maximum(sizes.max(axis=0), np.finfo(float).tiny)
