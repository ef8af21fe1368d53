"""Judging a fit: its evidence, whether it leaves anything to explain, and whether its core is to be believed."""

from itertools import pairwise

import numpy as np

from relaycli.arrays import Flags
from relaycli.flux import tuning
from relaycli.flux.model import CURVE_ERROR, MISFIT, RINGING, SETTLING, Fit
from relaycli.flux.primary import FLUX_WANDER, STIFF


def total_cost(fit: Fit) -> float:
    """The negative log evidence, with the prior against many spans and brief ones."""
    lengths = [stop - start for start, stop in pairwise(fit.spans.starts)]
    return (
        fit.cost
        + tuning.OWN_COST * fit.spans.own * (fit.window.guides is None)
        + sum(tuning.SPAN_COST + tuning.BRIEF_COST * (each < tuning.SUSPECT_SPAN) for each in lengths)
    )


def margin(saturated: Fit, sound: Fit) -> float:
    """The evidence for a core, over what is asked of it. That grows with the rows that it is free to mend."""
    asked, for_each = (
        (tuning.MARGIN, tuning.MARGIN_ROW)
        if saturated.model.detail == STIFF and is_exact(saturated)
        else (tuning.ROUGH_MARGIN, tuning.ROUGH_ROW)
    )
    return (total_cost(sound) - total_cost(saturated)) / (asked + for_each * drawing_rows(saturated))


def is_confirmed(scouted: Fit) -> bool:
    """Whether a core, driven by the measured flux, draws most of what the scout proposes."""
    lost = scouted.window.scouted
    return bool(np.linalg.norm(scouted.lost - lost) < tuning.CONFIRMED * np.linalg.norm(lost))


def is_unruly(fit: Fit) -> bool:
    """Whether the current is nothing like a sinusoid, as inrush is not."""
    plain = plain_rows(fit)
    return bool(plain.any() and fit.residual[plain].std() > tuning.UNRULY * max(fit.found_spans.peaks))


def never_recovers(fit: Fit) -> bool:
    """Whether a core leaves too few samples alone to tell the size of the current, however exactly it fits."""
    plain = plain_rows(fit)
    return bool((plain & (abs(fit.drawn) > tuning.DRAWING * fit.size)).sum() > tuning.ALWAYS * plain.sum())


def is_rough(fit: Fit) -> bool:
    """Whether the model knows too little of this current, as of inrush, to put back what a core took."""
    return bool(fit.errors[MISFIT] > tuning.DISTORTED * max(fit.spans.peaks))


def is_plausible(fit: Fit) -> bool:
    """Whether a core is one that a CT could have, and draws where the primary current is well enough known.

    A flux that owes little to the current fits anything. So does a core that only mends the moments about a change.
    """
    window, spans = fit.window, fit.found_spans
    is_late = window.is_causal | (window.cycles + window.age > tuning.YOUNG)  # an inception can be placed that early
    plain, is_drawing = plain_rows(fit), abs(fit.drawn) > tuning.DRAWING * fit.size
    # Where a new core leaves few rows alone, only the flux ties it down.
    is_busy = not window.knows_core and (is_drawing & plain).sum() > tuning.BUSY * plain.sum()
    return bool(
        (is_drawing & plain & is_late).any()
        and abs(fit.drawn[: window.first]).max(initial=0) < tuning.SATURATED * fit.size
        and fit.guess.scales[FLUX_WANDER] < (tuning.BUSY_FLUX if is_busy else tuning.MOST_FLUX)
        and fit.deepest < tuning.DEEPEST * max(spans.peaks)
        and (
            (fit.roughness[-1] if window.is_causal else fit.roughness.mean())
            < (tuning.ROUGHEST * max(spans.peaks)) ** 2
            or window.clipped.any()
        )
    )


def is_exact(fit: Fit) -> bool:
    """Whether nothing is left to explain but the recorder's noise, some ringing and the curve's own small error."""
    window, errors = fit.window, fit.errors
    if max(errors[MISFIT], errors[SETTLING] / 4) > window.noise + tuning.EXACT:
        return False
    if fit.saturates:
        outliers = window.usable * fit.residual**2 > 25 * fit.variance
        return bool(
            errors[CURVE_ERROR] < 0.08 and errors[RINGING] < 0.1 and np.count_nonzero(outliers) < 0.02 * len(outliers)
        )
    ringing = fit.model.basis.ringing[0] + fit.model.basis.ringing[2]
    worst = abs(fit.residual * window.usable)[ringing <= 0.01 * ringing.max()].max(initial=0)
    return bool(worst < 0.008 + 4 * window.noise and fit.slow_misfit.max() < 0.012)


def is_clean(sound: Fit, strictness: float = 1) -> bool:
    """Whether a sound CT leaves too little to look for a core in. Less is asked of a healthy phase beside a fault."""
    window, share = sound.window, sound.window.share
    most = min(tuning.CLEAN / np.sqrt(share), 3 * tuning.CLEAN) / strictness + window.noise
    plain, late = plain_rows(sound), sound.model.basis.ringing[0] < 0.01 * sound.size**2
    return bool(
        plain_misfit(sound) < most
        and abs(sound.residual * plain * late).max() < most + 3 * window.noise
        and not window.clipped.any()
        and sound.slow_misfit.max() < tuning.GROSS / np.sqrt(share)
    )


def plain_misfit(fit: Fit) -> float:
    """The largest slow misfit away from the changes."""
    plain = plain_rows(fit)
    return float(abs(fit.window.smoothed(fit.residual * plain, cycles=1 / 6)).max()) if plain.any() else np.inf


def plain_rows(fit: Fit) -> Flags:
    """The rows of the larger and longer spans, less the moments about a change."""
    window, spans = fit.window, fit.found_spans
    edge, plain = round(0.15 * window.per_cycle), np.zeros(len(window.cycles), dtype=bool)
    for rows, peak in zip(fit.model.basis.rows, spans.peaks, strict=True):
        is_long = rows.stop - rows.start > tuning.BRIEF_SPAN * window.per_cycle
        is_young = window.is_causal and rows.stop == len(plain)
        plain[rows.start + edge : rows.stop - edge * (not is_young)] = (is_long or is_young) and peak > max(
            spans.peaks
        ) / tuning.UNLIKE
    return plain


def drawing_rows(fit: Fit) -> int:
    return int(np.count_nonzero(abs(fit.drawn) > tuning.DRAWING * fit.size))


def is_contrived(fit: Fit) -> bool:
    """Whether a fit has changes that only it sees, or brief spans in the midst of a fault, as saturation can make."""
    briefest = tuning.SUSPECT_SPAN if fit.window.guides is None else tuning.BRIEF_SPAN
    return bool(fit.spans.own or np.diff(fit.spans.starts[:-1]).min(initial=np.inf) < briefest)


def repeats(fit: Fit) -> bool:
    """Whether a core draws much the same in every cycle. Such distortion may be the current's own."""
    if fit.window.cycles[-1] <= 1.5:
        return False
    cycles, plain = fit.window.cycles, plain_rows(fit)
    change = (fit.drawn - np.interp(cycles - 1 / fit.spans.frequency, cycles, fit.drawn))[plain & (cycles > 1.5)]
    return bool(len(change) and change @ change < tuning.REPEATS**2 * (fit.drawn[plain] @ fit.drawn[plain]))
