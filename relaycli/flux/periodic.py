"""Distortion that is the same in every cycle. It is the current's own, or else steady AC saturation."""

import numpy as np

from relaycli.flux import bayes, primary
from relaycli.flux.account import Account
from relaycli.flux.refine import CURVE_ERROR

_ORDERS = np.array([1, 2, 3, 4, 5, 6, 7, 9, 11, 13, 17, 19, 23, 25, 8, 10, 12, 14, 15, 16])  # the commonest first
_FEWEST_CYCLES = 3


def is_periodic(sound: Account) -> bool:
    """Whether harmonics explain nearly all that a sound CT leaves."""
    window = sound.window
    if len(sound.layout.starts) > 1 or window.cycles[-1] < _FEWEST_CYCLES or window.clipped.any():
        return False
    rows = window.usable & (window.cycles > 0.15)
    turn = primary.carrier(window.cycles[rows], sound.layout.frequency_ratio)
    orders = _ORDERS[: np.count_nonzero(rows) // 6]
    shapes = np.column_stack(
        [primary.in_phase_and_quadrature(turn[:, None] ** orders), primary.offset_shapes(window.cycles[rows])]
    )
    wave = window.current[rows]
    left = wave - shapes @ bayes.solve(bayes.with_prior(shapes.T @ shapes, 1e-3), wave @ shapes)
    return bool(left.std() < 0.3 * sound.residual[rows].std() + 1.5 * window.noise)


def has_decaying_offset(sound: Account) -> bool:
    return bool(np.ptp(sound.offset[round(sound.window.per_cycle / 2) :]) > 0.1 * sound.layout.peaks[0])


def is_ac_saturation(account: Account) -> bool:
    """With no DC offset to drive it, a core must saturate both ways; and with no change to go by, it must fit well."""
    late = account.drawn[len(account.drawn) // 2 :]
    fits_well = account.is_exact or account.errors[CURVE_ERROR] < 0.06
    return bool(fits_well and min(late.max(), -late.min()) > 0.3 * abs(late).max())
