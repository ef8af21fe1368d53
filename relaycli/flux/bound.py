"""How far a fit's phasor can be from the truth, with 95 % confidence.

The posterior alone is far too sure, since the model is not the truth.
"""

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.flux import tuning
from relaycli.flux.curve import BURDEN, LAG
from relaycli.flux.explain import Explanation
from relaycli.flux.model import CURVE_ERROR, MISFIT, SETTLING, Fit
from relaycli.flux.primary import HARMONIC
from relaycli.flux.verdict import is_exact, repeats, total_cost
from relaycli.flux.window import Window

MOST_PCT = 999.0  # nothing is vouched for


def error_bound(explanation: Explanation) -> Floats:
    """The bound at each row, as a share of the window's scale."""
    chosen = explanation.chosen
    posterior = sigmas(chosen) * np.sqrt(np.maximum(chosen.phasor_variance, 0))
    return np.maximum(np.hypot(posterior, model_error(chosen)), other_readings(explanation))


def scout_bound(window: Window) -> Floats:
    """The same for an answer that rests on the scout alone. tests/flux/scouting.py measures how often it holds."""
    assert window.proposal is not None
    doubt, loss = tuning.SCOUT_BOUND
    return 2 * window.smoothed(doubt * window.proposal.doubt + loss * abs(window.scouted), cycles=1.5)


def model_error(fit: Fit) -> Floats:
    return _misfit_error(fit) + _core_error(fit) + _clipping_error(fit)


def other_readings(explanation: Explanation) -> Floats:
    """How far off the phasor is if a rival is right, or a change is not what it seems."""
    return np.maximum(_rivals_gap(explanation), _doubtful_changes(explanation.chosen))


def percent(bound: Floats, phasor: Complexes) -> Floats:
    """A bound as a share of its phasor, with the error of an unsaturated CT, which no record shows."""
    size = np.maximum(abs(phasor), bound * (100 / MOST_PCT)) + 1e-300
    return np.where(abs(phasor) > 0, np.minimum(np.hypot(100 * bound / size, tuning.UNSEEN_PCT), MOST_PCT), MOST_PCT)


def sigmas(fit: Fit) -> float:
    """The standard errors to allow. Residuals that follow one another are fewer independent samples than they seem."""
    standard = np.minimum(np.maximum(fit.residual * fit.window.usable / np.sqrt(fit.variance), -3), 3)
    kinship = min(max(float(standard[1:].dot(standard[:-1]) / (standard.dot(standard) + 1e-12)), 0), 0.8)
    return tuning.SIGMAS * ((1 + kinship) / (1 - kinship)) ** 0.5


def _misfit_error(fit: Fit) -> Floats:
    """No number of samples averages a misfit away, and a large one may be saturation that no fit has caught."""
    misfit = fit.errors[MISFIT]
    return 0.003 * abs(fit.phasor) + (0.5 + 30 * misfit) * misfit


def _core_error(fit: Fit) -> Floats | float:
    """A share of the current that the core took: larger for a loose curve or coarse sampling."""
    if not fit.saturates:
        return 0.0
    window = fit.window
    steps = window.terms[LAG - BURDEN]
    coarseness = (steps.dot(steps) / len(steps)) ** 0.5 * (0.25 + 0.8 * abs(fit.guess.core[LAG]))
    share = tuning.CORE_SHARE + tuning.CURVE_SHARE * fit.errors[CURVE_ERROR] + coarseness
    taken = np.sqrt(2 * window.smoothed(fit.missing**2, cycles=2))
    if not repeats(fit):
        return share * taken
    # In steady saturation only the first cycle tells the core's harmonics from the current's own.
    harmonics = np.sqrt(2 * window.smoothed(fit.part(HARMONIC) ** 2, cycles=1))
    confounded = np.maximum(harmonics - tuning.HARMONIC_PRIORS[0] * abs(fit.phasor), 0) + fit.errors[SETTLING] * taken
    return share * taken + tuning.CONFOUNDED * confounded


def _clipping_error(fit: Fit) -> Floats | float:
    """A clipped crest takes its flux with it. That matters little while what is left fits exactly."""
    if not fit.window.clipped.any():
        return 0.0
    share = np.full(len(fit.residual), 0.0)
    for rows in fit.spans.rows(fit.window):
        share[rows] = fit.window.clipped[rows].mean()
    is_lost = (share > tuning.MOST_CLIPPED) | (not is_exact(fit))
    return (
        share * (tuning.CLIPPED_SHARE[0] * fit.saturates + tuning.CLIPPED_SHARE[1] * share * is_lost) * abs(fit.phasor)
    )


def _doubtful_changes(fit: Fit) -> Floats:
    """What a gross misfit at a change may hide.

    The change may be misplaced. Or the core saturated there and stayed so, which leaves a clean but smaller wave: that
    is also to be feared when a lone channel shrinks straight after saturation or a surge.
    """
    cycles, spans, doubt = fit.window.cycles, fit.model.basis.rows, np.zeros(len(fit.residual))
    if len(spans) == 1 and abs(fit.residual).max() < tuning.GROSS * fit.size:
        return doubt
    is_drawing, peaks = abs(fit.drawn) > tuning.FLAGGED * fit.size, fit.found_spans.peaks
    for at, rows in enumerate(spans):
        near = abs(cycles - cycles[rows.start]) < 1
        gross = np.flatnonzero(near & (fit.slow_misfit > tuning.GROSS * fit.size))
        if not is_drawing[rows].any():
            was_saturated = at and is_drawing[spans[at - 1]].any() and peaks[at] < 0.8 * peaks[at - 1]
            has_shrunk = fit.window.guides is None and (was_saturated or follows_surge(fit, at))
            doubt[rows] = max(fit.slow_misfit[gross].max(initial=0), tuning.SHRUNK * peaks[at] * has_shrunk)
        if at and len(gross):
            between = slice(min(gross[0], rows.start), max(gross[-1] + 1, rows.start))
            doubt[between] = np.maximum(doubt[between], abs(fit.phasor[rows.start] - fit.phasor[rows.start - 1]))
    return doubt


def follows_surge(fit: Fit, span: int) -> bool:
    """Whether a live span comes after a brief rise, as when a fault grows and at once saturates the core for good."""
    starts, peaks = fit.spans.starts, fit.found_spans.peaks
    is_brief = span > 0 and starts[span] - starts[span - 1] < tuning.SUSPECT_SPAN
    is_surge = is_brief and (span == 1 or peaks[span - 1] > 1.5 * peaks[span - 2])
    return is_surge and 2 * tuning.DRAWING < peaks[span] < 0.8 * peaks[span - 1]


def _rivals_gap(explanation: Explanation) -> Floats:
    """How far off the rivals are that the evidence does not rule out."""
    chosen = explanation.chosen
    gaps = np.zeros(len(chosen.residual))
    for rival in explanation.rivals:
        if total_cost(rival) < total_cost(chosen) + 6 + 0.03 * len(gaps):
            gaps = np.maximum(gaps, abs(rival.phasor - chosen.phasor))
    return gaps
