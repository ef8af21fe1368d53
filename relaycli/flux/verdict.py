"""Whether the evidence shows a saturating core. Any flexible model fits a little better, which is not enough."""

import numpy as np

from relaycli.flux.account import Account
from relaycli.flux.basis import Detail
from relaycli.flux.magnetising import BURDEN, LOG_SLOPE
from relaycli.flux.refine import CURVE_ERROR, FLUX_SCALE, HARMONIC_SCALE, NOISE, RINGING, SECOND_SCALE, WANDER_SCALE
from relaycli.flux.staging import whole_cost

_MOST_STRAINS = 2
_MOST_DRAWING = 0.93  # a core that never leaves saturation is a linear filter, and fits any wave
_LOOSEST_CURVE = 0.19
_FARTHEST_STRAY = 8.0  # in peaks of the current, for a radian
_SLACKEST_SLOPE = 0.3


def saturation_is_shown(saturated: Account, sound: Account, *, is_fault: bool) -> bool:
    """The margin in log evidence that is asked grows with the samples that the core is free to mend."""
    count, curve_error = len(saturated.residual), saturated.errors[CURVE_ERROR]
    drawing = np.count_nonzero(abs(saturated.magnetising) > 0.02 * abs(saturated.phasor))
    margin = whole_cost(sound) - whole_cost(saturated)
    misfit_left = saturated.errors[NOISE] / sound.errors[NOISE]
    if not drawing or not _is_plausible(saturated) or _strains(saturated) > _MOST_STRAINS:
        return False
    is_overwhelming = misfit_left < 0.2 and margin > 40 + 1.5 * count
    if is_overwhelming or curve_error > _LOOSEST_CURVE:
        return bool(is_overwhelming)
    if is_fault and saturated.basis.detail == Detail.STIFF and saturated.is_exact:
        return bool(margin > 6 + 0.2 * drawing)
    mends_gross_misfit = sound.errors[NOISE] > 0.03 and misfit_left < 1 / 6 and curve_error < 0.1
    is_steady = saturated.guess.scales[0, WANDER_SCALE] < 25
    has_tight_curve = is_steady and curve_error < 0.018 and 0.2 * count < drawing < _MOST_DRAWING * count
    if is_fault and (mends_gross_misfit or has_tight_curve):
        return bool(margin > 20 + 0.15 * drawing * (not mends_gross_misfit))
    if (saturated.errors[NOISE] > 0.02 and misfit_left > 0.6) or drawing > _MOST_DRAWING * count:
        return False
    return bool(margin > (40 + 0.4 * drawing if is_fault else 100 + drawing))


def _is_plausible(account: Account) -> bool:
    """A flux that owes little to the current, or a wandering one on a curve with hardly a knee, fits anything."""
    window, unknowns = account.window, account.guess.unknowns[0]
    if account.basis.detail == Detail.SUPPLE and unknowns[LOG_SLOPE] < np.log(_SLACKEST_SLOPE):
        return False
    strayed = account.flux - window.charge - unknowns[BURDEN] * window.current
    return bool(np.ptp(strayed) < _FARTHEST_STRAY * abs(account.phasor).max())


def _strains(account: Account) -> int:
    """How many of its freedoms an account uses to the full. Inrush, from a core in the primary, needs several."""
    errors, scales = account.errors, account.guess.scales[0]
    return sum(
        [
            errors[NOISE] > 0.011,
            errors[RINGING] > 0.12,
            scales[HARMONIC_SCALE] > 3.9,
            scales[SECOND_SCALE] > 8,
            scales[FLUX_SCALE] > 100,
        ]
    )
