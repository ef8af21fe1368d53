"""What a fit says of each sample: how much of it is missing, and whether the core is saturated."""

from itertools import pairwise, takewhile

import numpy as np

from relaycli.arrays import Floats, Integers
from relaycli.dsp.runs import runs
from relaycli.flux import tuning
from relaycli.flux.phase import Fitted, Phase
from relaycli.flux.steady import fit_steady
from relaycli.flux.union import Loss
from relaycli.flux.window import Window


def restore(phase: Phase) -> tuple[Floats, Integers]:
    """The samples as an ideal CT would have given them, and the polarity of saturation at each."""
    restored, polarity = phase.samples, np.zeros(len(phase.samples), np.int8)
    for fitted in phase.fitted:
        window, extent = fitted.window, fitted.extent
        if not fitted.fit.saturates and not window.clipped.any():
            continue
        fit, loss, measured = fitted.fit, fitted.loss, (phase.samples[fitted.rows] - fitted.offset) / window.scale
        missing = loss.missing + window.current - measured + fitted.shared / window.scale
        missing[window.clipped & (missing * measured < 0)] = 0  # a clipped sample was at least as large as it reads
        peak, flags = loss.peak, saturated(window, loss._replace(missing=missing))
        mimicked = _mimicked(window, flags)
        flags[:mimicked] = missing[:mimicked][~window.clipped[:mimicked]] = 0
        if len(fit.spans.peaks) > 1 and fit.spans.peaks[-1] < tuning.MINOR_SPAN * fit.size and not extent.runs_on:
            flags[fit.spans.rows(window)[-1]] = (
                0  # the tail after clearing is mended, but there is no current to misread
            )
        if not (flags.any() or window.clipped.any() or polarity[extent.first : extent.stop].any()):
            continue
        restored = restored.astype(float, copy=restored is phase.samples)
        missing *= fitted.explanation.is_scouted or not fitted.is_distorted
        # A sample that is as good as right, or comes well before any saturation, goes through unchanged.
        has_begun = np.cumsum(abs(loss.drawn) > tuning.NEGLIGIBLE * peak) * (window.cycles >= 0) > 0
        missing *= window.scale * (has_begun & (abs(missing) > tuning.NEGLIGIBLE * peak) | window.clipped)
        rows, own = slice(extent.begin, extent.stop), slice(extent.begin - fitted.rows.start, None)
        restored[rows], polarity[rows] = phase.samples[rows] + missing[own], flags[own]
        if missing[-1] and extent.changes and not extent.runs_on:
            _remove_tail(phase, fitted, restored, missing[-1])
    return restored, polarity


def saturated(window: Window, loss: Loss) -> Integers:
    """The polarity where the core draws a noticeable share of the AC peak. A misfit elsewhere is not saturation."""
    missing, drawn, droop, peak = loss
    taken = np.where(window.clipped, drawn, missing + droop) / peak
    flagged = (abs(taken) > tuning.FLAGGED) & (drawn * np.sign(taken) > tuning.NEGLIGIBLE * peak)
    polarity = (np.sign(taken) * flagged).astype(np.int8)
    for (_, stop), (start, _) in pairwise(runs(polarity)):
        if polarity[stop - 1] == polarity[start] and start - stop < window.per_cycle / 16:
            polarity[stop:start] = polarity[start]
    for start, stop in runs(polarity):
        if abs(taken[start:stop]).max() < tuning.SATURATED:
            polarity[start:stop] = 0
    # An input transformer remembers the charge that the core took, and spoils the samples between the intervals too.
    spoilt = (polarity == 0) & (abs(missing) > tuning.SPOILT * peak) & (abs(droop) > tuning.SATURATED * peak)
    polarity[spoilt] = np.sign(droop[spoilt])
    return polarity


def _mimicked(window: Window, flags: Integers) -> int:
    """A core can mimic the first ringing. This is the end of the first intervals, if the scout sees only later ones."""
    scouted = window.proposal
    if not scouted or window.chance_of_loss() < tuning.SURE:
        return 0
    found = list(runs(flags))
    unseen = list(takewhile(lambda run: scouted.chance[slice(*run)].max() < 0.5, found))
    return unseen[-1][1] if 0 < len(unseen) < len(found) else 0


def _remove_tail(phase: Phase, fitted: Fitted, restored: Floats, last: float) -> None:
    """After clearing, a saturated core drives a fading current through the burden that an ideal CT would not."""
    start = fitted.extent.stop
    longest = start + round(tuning.WINDOW_CYCLES * phase.per_cycle)
    stop = min(len(restored), longest, *(at for at in phase.changes if at >= start))
    if stop - start >= max(phase.per_cycle, 4):
        steady = fit_steady(phase.samples[start:stop], phase.per_cycle, phase.frequency)
        tail = np.interp(np.arange(stop - start), steady.places, steady.offset) - fitted.offset
        fading = np.logical_and.accumulate(-np.sign(last) * tail > phase.floor)
        restored[start:stop] -= tail.clip(-abs(last), abs(last)) * fading
