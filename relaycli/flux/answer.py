"""The whole-record fit's answer for each sample of a channel."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relaycli.arrays import Complexes, Floats, Integers
from relaycli.dsp.clipping import collapses
from relaycli.dsp.frequency import slip
from relaycli.dsp.median import median
from relaycli.dsp.waveform import Detection, Estimate
from relaycli.flux import tuning
from relaycli.flux.bound import MOST_PCT, follows_surge, percent
from relaycli.flux.changes import eased_phasor
from relaycli.flux.knees import Core, learnt_core
from relaycli.flux.phase import Fitted, Phase
from relaycli.flux.restore import restore
from relaycli.flux.steady import Steady
from relaycli.flux.union import joint_bound, may_saturate

Doubt = tuple[int, int, str]  # the first sample, the stop and the reason
_BLOCK = 1 << 15
_TOO_ROUGH = "the current is too rough to tell whether the CT saturated"
_IN_DELTA = (
    "it looks saturated, but the phases sum to zero, as behind delta-connected CTs, so it is no one CT's current"
)


@dataclass(frozen=True, eq=False)
class Answer:
    """`doubts` are the stretches with no reliable answer, which were left as measured.

    In those that are `scouted` the restored current rests on the scout alone.
    """

    estimate: Estimate
    restored: Floats
    changes: list[int]
    doubts: list[Doubt]
    core: Core | None
    scouted: list[tuple[int, int]]


class _Span(NamedTuple):
    """A span of a fit, with the rows of the record that it answers for and its `own` rows in the fit's window."""

    rows: slice
    own: slice
    start: int
    is_large: bool
    is_clipped: bool
    is_entered: bool  # the window only enters it, so the steady fit sees more
    is_modelled: bool


class _Columns:
    """The arrays are as narrow as their use allows, since a record can hold tens of millions of samples."""

    def __init__(self, phase: Phase) -> None:
        count, self.waveform = len(phase.samples), phase.waveform
        self.phasor = np.full(count, complex(np.nan, np.nan))
        self.bound_pct, self.offset, self.frequency_hz = (np.full(count, np.nan, np.float32) for _ in range(3))

    def put(self, rows: slice, origin: int, places: Floats, peaks: Complexes, bound: Floats, offset: Floats) -> None:
        """Fill some rows from peak phasors at a few places. Both count from the sample `origin`."""
        per_cycle = self.waveform.per_cycle
        phasor = peaks * (cmath.exp(-2j * np.pi * (origin / per_cycle % 1)) / math.sqrt(2))
        bound_pct = percent(bound, peaks)
        early, late = np.maximum(places - per_cycle / 2, places[0]), np.minimum(places + per_cycle / 2, places[-1])
        turn = np.interp(late, places, phasor) * np.interp(early, places, phasor).conj()
        slip_hz = slip(turn, np.maximum(late - early, 1) / self.waveform.rate_hz)
        frequency_hz = np.where(bound_pct < 20, self.waveform.nominal_hz + slip_hz, np.nan)
        for first in range(rows.start, rows.stop, _BLOCK):
            block = slice(first, min(first + _BLOCK, rows.stop))
            at = np.arange(block.start - origin, block.stop - origin, dtype=float)
            self.phasor[block], self.bound_pct[block] = np.interp(at, places, phasor), np.interp(at, places, bound_pct)
            self.offset[block] = np.interp(at, places, offset)
            self.frequency_hz[block] = np.interp(at, places, frequency_hz)

    def widen(self, rows: slice, least_pct: Floats | float) -> None:
        self.bound_pct[rows] = np.maximum(self.bound_pct[rows], np.minimum(least_pct, MOST_PCT))

    def withhold(self, rows: slice) -> None:
        self.phasor[rows] = complex(np.nan, np.nan)
        self.bound_pct[rows] = self.offset[rows] = self.frequency_hz[rows] = np.nan


def answer(phase: Phase) -> Answer:
    """A steady fit of the restored samples speaks for every span, and the model overrules it where it was fitted."""
    restored, polarity = restore(phase)
    given = {at for fitted in phase.fitted for at in fitted.extent.changes}
    changes = sorted({*phase.changes} - given | {at for fitted in phase.fitted for at in _edges(fitted)[1:-1]})
    columns, overruled = _Columns(phase), list(_overruled(phase))
    for start, stop in pairwise([0, *changes, len(restored)]):
        if slice(start, stop) not in overruled and (steady := _steady(phase, restored, start, stop)):
            columns.put(slice(start, stop), start, steady.places, steady.phasor, steady.bound, steady.offset)
    doubts = [doubt for fitted in phase.fitted for doubt in _put_fit(columns, phase, fitted, restored, polarity)]
    if len(phase.spikes):  # they are the recorder's, so an ideal CT would have had them too
        restored[phase.spikes] = phase.waveform.samples[phase.spikes] + (
            restored[phase.spikes] - phase.samples[phase.spikes]
        )
    detection = Detection(polarity, phase.clipped)
    estimate = Estimate(columns.phasor, detection, columns.bound_pct, columns.offset, frequency_hz=columns.frequency_hz)
    extents = (each.extent for each in phase.fitted if each.explanation.is_scouted)
    flagged = (each.begin + np.flatnonzero(polarity[each.begin : each.stop]) for each in extents)
    scouted = [(int(rows[0]), int(rows[-1]) + 1) for rows in flagged if len(rows)]
    return Answer(estimate, restored, changes, doubts, learnt_core(phase, polarity), scouted)


def _steady(phase: Phase, restored: Floats, start: int, stop: int) -> Steady | None:
    """The phase has fitted each of its own spans already, which will do if nothing was restored there."""
    is_own = (start, stop) in pairwise([0, *phase.changes, len(restored)])
    if is_own and (restored is phase.samples or (restored[start:stop] == phase.samples[start:stop]).all()):
        return phase.steady.get(start)
    return phase.fit_steady(restored[start:stop], []).get(0)


def _overruled(phase: Phase) -> Iterator[slice]:
    """The rows that the model fills before anything reads them, so that a steady fit would be wasted."""
    done = 0
    for fitted in phase.fitted:
        spans = _spans(phase, fitted)
        yield from (each.rows for each in spans if each.is_modelled and not each.is_entered and each.rows.start >= done)
        done = max(done, fitted.extent.stop)


def _spans(phase: Phase, fitted: Fitted) -> Iterator[_Span]:
    fit, extent, cycle = fitted.fit, fitted.extent, round(phase.per_cycle)
    spans = zip(fit.spans.rows(fit.window), fit.spans.peaks, pairwise(_edges(fitted)), strict=True)
    for own, peak, (start, stop) in spans:
        rows = slice(max(start, extent.begin), stop)
        if rows.start < stop:
            is_large = peak > max(fit.spans.peaks) / tuning.UNLIKE
            is_clipped = bool(phase.clipped[rows].any())
            is_entered = extent.first < start and stop == extent.stop < len(phase.samples)
            is_entered = is_entered and not is_clipped and not (is_large and stop - start > 2 * cycle)
            yield _Span(rows, own, start, is_large, is_clipped, is_entered, is_clipped or not fitted.is_distorted)


def _edges(fitted: Fitted) -> list[int]:
    """The first sample of each span of a fit, and the stop of the last."""
    starts = [fitted.extent.first + round(start * fitted.window.per_cycle) for start in fitted.fit.spans.starts]
    return [*starts, fitted.extent.stop]


def _put_fit(columns: _Columns, phase: Phase, fitted: Fitted, restored: Floats, polarity: Integers) -> list[Doubt]:
    """Returns the stretches that have no reliable answer, whose samples it puts back as they were measured."""
    fit, extent, scale, cycle = fitted.fit, fitted.extent, fitted.window.scale, round(phase.per_cycle)
    places, peaks = fit.window.cycles * phase.per_cycle, eased_phasor(fit) * scale
    bound, offset = (
        joint_bound(fitted.explanation) * scale + abs(peaks - fit.phasor * scale),
        fit.offset * scale + fitted.offset,
    )
    doubts, bound_pct = [], percent(bound, peaks)
    for rows, own, start, is_large, is_clipped, is_entered, is_modelled in _spans(phase, fitted):
        stop, is_flagged = rows.stop, polarity[rows].any()
        if is_entered:  # the steady fit does not see how the span began
            if fit.slow_misfit.max() > tuning.GROSS * fit.size or follows_surge(fit, len(fit.spans.starts) - 1):
                columns.widen(slice(rows.start, start + 4 * cycle), bound_pct[own][-1])
            continue
        if is_modelled or np.isnan(columns.phasor[rows.start]):
            columns.put(rows, extent.first, places[own], peaks[own], bound[own], offset[own])
        elif fitted.explanation.is_scouted:
            columns.widen(rows, np.interp(np.arange(rows.start, stop) - extent.first, places, bound_pct))
        elif phase.waveform.is_current:  # the steady fit allows for more harmonics, but they may be the CT's doing
            columns.widen(rows, min(median(bound_pct[own]), tuning.DISTORTED_PCT))
        is_unsure = median(columns.bound_pct[rows]) > tuning.NO_ANSWER_PCT[int(is_clipped)]
        if fitted.explanation.is_scouted:
            continue
        if is_flagged and not is_modelled:
            rows = slice(max(rows.start + int(np.argmax(polarity[rows] != 0)) - cycle // 2, rows.start), stop)
            columns.widen(rows, tuning.NO_ANSWER_PCT[0] + median(bound_pct[own]))
            doubts.append((rows.start, stop, "the current is too distorted to tell what the CT lost"))
        elif is_unsure and (is_clipped or (is_flagged and is_large and stop - start > cycle)):
            columns.withhold(rows)
            restored[rows], reason = phase.samples[rows], "no one current, through any CT, explains the samples"
            if is_clipped:
                seen = collapses(phase.samples[fitted.rows] - fitted.offset, fitted.window.clipped, phase.per_cycle)
                polarity[rows] = seen[rows.start - fitted.rows.start : stop - fitted.rows.start]
                reason = "too much of it is clipped"
            doubts.append((rows.start, stop, reason))
        elif may_saturate(fitted.explanation, own):
            columns.widen(rows, percent(bound[own].max(keepdims=True), np.mean(abs(peaks[own]), keepdims=True)))
            doubts.append((rows.start, stop, _IN_DELTA if fit.window.is_delta else _TOO_ROUGH))
    if doubts and restored is not phase.samples:  # what the same fit made of other unsure samples is no better
        rows = slice(extent.begin, extent.stop)
        np.copyto(restored[rows], phase.samples[rows], where=columns.bound_pct[rows] > tuning.NO_ANSWER_PCT[0])
    return doubts
