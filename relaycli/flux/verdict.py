"""Whether the evidence shows a saturating core. Any flexible model fits a little better, which is not enough."""

import numpy as np

from relaycli.flux.account import Account
from relaycli.flux.basis import Detail
from relaycli.flux.magnetising import BURDEN, LOG_SLOPE
from relaycli.flux.refine import CURVE_ERROR, NOISE
from relaycli.flux.staging import whole_cost

_LOOSEST_CURVE = 0.19
_FARTHEST_STRAY = 8.0  # in peaks of the current, for a radian
_SLACKEST_SLOPE = 0.3


def saturation_is_shown(saturated: Account, sound: Account, *, is_fault: bool) -> bool:
    """The margin in log evidence that is asked grows with the samples that the core is free to mend."""
    count = len(saturated.residual)
    drawing = np.count_nonzero(abs(saturated.magnetising) > 0.02 * abs(saturated.phasor))
    margin = whole_cost(sound) - whole_cost(saturated)
    left = saturated.errors[NOISE] / sound.errors[NOISE]
    if not drawing or not _is_plausible(saturated):
        return False
    if left < 0.2 and margin > 40 + 1.5 * count:
        return True
    if saturated.errors[CURVE_ERROR] > _LOOSEST_CURVE:
        return False
    if is_fault and saturated.basis.detail == Detail.STIFF and saturated.is_exact:
        return bool(margin > 6 + 0.2 * drawing)
    if is_fault and sound.errors[NOISE] > 0.03 and left < 1 / 6 and saturated.errors[CURVE_ERROR] < 0.1:
        return bool(margin > 20)
    if (saturated.errors[NOISE] > 0.02 and left > 0.6) or drawing > 0.93 * count:
        return False
    return bool(margin > (40 + 0.4 * drawing if is_fault else 100 + drawing))


def _is_plausible(account: Account) -> bool:
    """A flux that owes little to the current, or a wandering one on a curve with hardly a knee, fits anything."""
    window, unknowns = account.window, account.guess.unknowns[0]
    if account.basis.detail == Detail.SUPPLE and unknowns[LOG_SLOPE] < np.log(_SLACKEST_SLOPE):
        return False
    strayed = account.flux - window.charge - unknowns[BURDEN] * window.current
    return bool(np.ptp(strayed) < _FARTHEST_STRAY * abs(account.phasor).max())
