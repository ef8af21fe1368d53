"""How far an account's phasor can be from the truth, with 95 % confidence.

The posterior alone is far too sure, since the model is not the truth. The sizes of the other terms were set so that the
bound holds on random simulated faults and on real currents with a known answer.
"""

import numpy as np

from relaycli.arrays import Floats
from relaycli.flux.account import Account
from relaycli.flux.explain import Explanation
from relaycli.flux.magnetising import LAG
from relaycli.flux.refine import CURVE_ERROR, HARMONIC_SCALE, NOISE, OFFSET_SCALE, RINGING
from relaycli.flux.staging import BRIEF_CYCLES


def error_bound(explanation: Explanation, *, may_saturate: bool) -> Floats:
    """The bound at each sample, in units of the window's scale."""
    chosen = explanation.chosen
    bound = np.hypot(_posterior(chosen), _misfit_error(chosen) + _core_error(chosen))
    bound = np.maximum.reduce([bound, _rivals_gap(explanation), _misplaced_steps(chosen)])
    if not may_saturate:
        return bound
    return bound + _unexplained_start(chosen) + _contrived_start(chosen) + _suspect_harmonics(chosen)


def _posterior(account: Account) -> Floats:
    envelopes, covariance = account.basis.envelopes, account.fits.covariance[account.row]
    variance = sum(np.vecdot(part @ covariance, part) for part in (envelopes.real, envelopes.imag))
    # Residuals that follow one another are fewer independent samples than they seem.
    standard = np.clip(account.residual * np.sqrt(account.fits.weight[account.row]), -3, 3)
    kinship = np.clip(standard[1:] @ standard[:-1] / (standard @ standard + 1e-12), 0, 0.8)
    return 2.5 * np.sqrt(np.maximum(variance, 0) * (1 + kinship) / (1 - kinship))


def _misfit_error(account: Account) -> Floats:
    """No number of samples averages a misfit away, and a large one may be saturation that no account has caught."""
    misfit = account.errors[NOISE]
    return 0.003 * abs(account.phasor) + (0.5 + 30 * misfit) * misfit


def _core_error(account: Account) -> Floats | float:
    """A share of the current that the core took: larger for a loose curve, coarse sampling or a misfit first cycle."""
    if not account.saturates:
        return 0.0
    window, errors, guess = account.window, account.errors, account.guess
    coarseness = window.lag.std() * (0.25 + 0.8 * abs(guess.unknowns[0, LAG]))
    # In steady saturation only the first cycle tells the core's harmonics from the primary's.
    confounded = 0.4 * max(errors[RINGING] - 0.05, 0) * max(guess.scales[0, HARMONIC_SCALE], 1)
    share = 0.01 + 0.15 * errors[CURVE_ERROR] + coarseness + confounded
    taken = np.sqrt(2 * window.smoothed(account.magnetising**2, cycles=2))
    unknown_flux = window.clipped.mean() * (0.2 + 100 * errors[NOISE]) * abs(account.phasor)
    return share * taken + unknown_flux


def _rivals_gap(explanation: Explanation) -> Floats:
    """How far off the rivals are that the evidence does not rule out, apart from where they only differ on a stage."""
    chosen = explanation.chosen
    window, gaps = chosen.window, np.zeros(len(chosen.residual))
    margin = 6 + 0.03 * len(gaps) if chosen.saturates else 2 + 15 * (chosen.slow_misfit.max() > 0.06)
    for rival in explanation.rivals:
        if rival.cost < chosen.cost + margin:
            gap = abs(rival.phasor - chosen.phasor)
            disputed = set(rival.layout.starts) ^ set(chosen.layout.starts) if chosen.saturates else set()
            for start in disputed:
                gap[abs(window.cycles - window.cycles[start]) < 1] = 0
            gaps = np.maximum(gaps, gap)
    return gaps


def _misplaced_steps(account: Account) -> Floats:
    """Between a change of stage and a misfit near it, a sample may belong to either stage."""
    cycles, doubt = account.window.cycles, np.zeros(len(account.residual))
    for start in account.layout.starts[1:]:
        near = abs(cycles - cycles[start]) < 1
        astray = np.flatnonzero(near & (account.slow_misfit > 0.1 * max(account.layout.peaks)))
        if len(astray):
            step = abs(account.phasor[start] - account.phasor[start - 1])
            doubt[min(astray[0], start) : max(astray[-1] + 1, start)] = step
    return doubt


def _unexplained_start(account: Account) -> Floats:
    """A core that saturates as a stage begins, and stays so, leaves a clean but smaller wave. Only its way in shows."""
    doubt, drawn = np.zeros(len(account.residual)), abs(account.drawn)
    for rows, peak in zip(account.layout.rows(account.window), account.layout.peaks, strict=True):
        if np.mean(drawn[rows] > 0.05 * peak) < 0.02:
            doubt[rows] = 0.5 * max(account.misfit_near(rows.start) - 0.15 * peak, 0)
    return doubt


def _contrived_start(account: Account) -> Floats | float:
    """The way into such lasting saturation can also be mimicked, by a brief first stage and an offset that wanders."""
    starts, peaks = account.layout.starts, account.layout.peaks
    if account.saturates or len(starts) < 2 or account.window.cycles[starts[1]] > BRIEF_CYCLES:
        return 0.0
    wanders = account.guess.scales[0, OFFSET_SCALE] > 36
    return 0.25 * wanders * abs(account.phasor) + max(peaks[0] - peaks[1], 0) * account.window.opens


def _suspect_harmonics(account: Account) -> Floats:
    """A fault current seldom has more than a few percent of odd harmonics. The rest may be steady AC saturation."""
    harmonics = account.basis.shapes @ (account.coefficients * account.basis.groups[HARMONIC_SCALE])
    size = np.sqrt(2 * account.window.smoothed(harmonics**2, cycles=1))
    return 2 * np.maximum(size - 0.04 * abs(account.phasor), 0)
