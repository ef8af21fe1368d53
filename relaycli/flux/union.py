"""What the fit and the scout say together."""

from typing import NamedTuple

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.median import median
from relaycli.flux import tuning
from relaycli.flux.bound import error_bound, percent, scout_bound
from relaycli.flux.explain import Explanation, confirmed_core
from relaycli.flux.verdict import never_recovers
from relaycli.flux.window import Window


class Loss(NamedTuple):
    """For each sample of a window, in shares of its scale."""

    missing: Floats
    drawn: Floats  # by the core
    droop: Floats  # what the recorder's input remembers of that
    peak: Floats  # the AC peak that a loss is judged beside


def joint_loss(explanation: Explanation, window: Window) -> Loss:
    """The mean of the two, each weighted by its precision. `window` has every sample."""
    thinned, fit = explanation.chosen, explanation.chosen.over(window)
    missing, drawn, peak = fit.missing, fit.drawn, np.maximum(abs(fit.phasor), fit.size / 4 / window.share)
    if window.proposal and thinned.deepest > tuning.DRAWING:
        own = fit.roughness
        if not explanation.is_settled:
            own = own + np.interp(window.cycles, thinned.window.cycles, error_bound(explanation)) ** 2
        scouts = window.proposal.spread**2
        share = 1.0 if explanation.is_scouted else own / (own + scouts)
        share = share * (
            window.smoothed(1 - window.usable, cycles=1).cumsum() == 0
        )  # it cannot read a cut crest's flux
        missing, drawn = (each + share * (window.scouted - each) for each in (missing, drawn))
    return Loss(missing, drawn, fit.drawn - fit.lost, peak)


def joint_bound(explanation: Explanation) -> Floats:
    """The bound on the phasor at each row of the fit. It covers both, unless the fit has settled the matter."""
    fit, window = explanation.chosen, explanation.chosen.window
    if explanation.is_scouted:
        return scout_bound(window)
    bound = error_bound(explanation)
    if window.proposal and fit.saturates and never_recovers(fit):
        bound = np.maximum(bound, 2 * window.smoothed(window.proposal.doubt, cycles=1.5))
    if window.proposal and not explanation.is_settled:
        apart = abs(window.fundamental(window.scouted - fit.missing * fit.saturates))
        bound = np.maximum(bound, apart + (scout_bound(window) if may_saturate(explanation, slice(None)) else 0))
    return bound


def reconsidered(explanation: Explanation) -> Explanation:
    """Where the fit's core is too unsure to give an answer, the scout's may still do."""
    fit, window = explanation.chosen, explanation.chosen.window
    if not fit.saturates or explanation.is_scouted or window.is_vouched or window.is_delta:
        return explanation
    bound_pct = percent(joint_bound(explanation), fit.phasor)
    spans = zip(fit.model.basis.rows, fit.spans.peaks, strict=True)
    large = (bound_pct[rows] for rows, peak in spans if peak > max(fit.spans.peaks) / tuning.UNLIKE)
    is_unsure = any(len(each) > window.per_cycle and median(each) > tuning.NO_ANSWER_PCT[0] for each in large)
    if is_unsure and window.chance_of_loss() > tuning.SURE and (core := confirmed_core(window, fit.spans)):
        return Explanation(core)
    return explanation


def may_saturate(explanation: Explanation, rows: slice) -> bool:
    """Whether a sound CT is believed there though the scout expects a loss."""
    sound = explanation.chosen
    if sound.saturates or explanation.is_settled:
        return False
    is_lone = sound.window.guides is None and sound.window.share == 1
    if is_lone and abs(sound.phasor[rows]).max(initial=0) < tuning.PROPOSED:
        return False  # a lone channel with so little fundamental may be no current at all
    return sound.window.chance_of_loss(rows) > tuning.LIKELY
