"""The driver for a whole record: a steady fit between changes, and the model wherever a core may have saturated."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.clipping import bridge
from relaycli.dsp.frequency import channel_frequency
from relaycli.dsp.waveform import Waveform
from relaycli.flux import tuning
from relaycli.flux.answer import Answer, answer
from relaycli.flux.curve import integrate
from relaycli.flux.explain import explain
from relaycli.flux.phase import Extent, Fitted, Phase
from relaycli.flux.primary import first_spans
from relaycli.flux.scout import scout
from relaycli.flux.ties import guides, sum_to_zero
from relaycli.flux.union import reconsidered
from relaycli.flux.verdict import is_rough
from relaycli.flux.window import Window, cut_window


def fit_currents(
    waveforms: list[Waveform], changes: list[int], voltages: Floats, passed: Sequence[float] = (0, 0, 0)
) -> list[Answer]:
    """Fit the phase currents of one circuit, given the first sample of each span and a line for each voltage.

    `passed` is the RMS current that each CT is known to pass, from its rating or its twin.
    """
    per_cycle = waveforms[0].per_cycle
    steadiest = max(voltages if len(voltages) else [each.samples for each in waveforms], key=np.ptp)
    frequency = channel_frequency(steadiest, per_cycle)
    phases = [Phase(each, changes, frequency, 2**0.5 * rms) for each, rms in zip(waveforms, passed, strict=False)]
    done, is_tied = 0, False
    while per_cycle >= tuning.FEWEST_PER_CYCLE and (extent := _next_extent(phases, changes, done)):
        currents = _fit_each(phases, extent, voltages)
        fitted = [each for phase in phases if (each := phase.fitted_over(extent))]
        is_tied = len(phases) == 3 and bool(fitted) and sum_to_zero(fitted, currents, is_tied and extent.age > 0)
        done = extent.stop - extent.runs_on * round(per_cycle)  # the next window sees this cycle from both sides
        for phase in phases:
            if not phase.saturates_at(done):
                phase.excuse(extent.stop)
    return [answer(phase) for phase in phases]


def _swing(phases: list[Phase], start: int, stop: int) -> float:
    """The largest peak-to-peak current over some samples."""
    return max(float(np.ptp(part)) if len(part := phase.samples[max(start, 0) : stop]) else 0.0 for phase in phases)


def _next_extent(phases: list[Phase], changes: list[int], done: int) -> Extent | None:
    """A window starts at a change that is no clearing, where a core is still saturating, or before a suspect place."""
    cycle, count = round(phases[0].per_cycle), len(phases[0].samples)
    rises = (
        at for at in changes if at >= done and 2 * _swing(phases, at, at + 2 * cycle) > _swing(phases, at - cycle, at)
    )
    change, suspect = next(rises, count), min(phase.next_suspect(done) for phase in phases)
    if any(phase.saturates_at(done) for phase in phases):
        begin = done
    elif suspect < change - 1.5 * cycle or suspect < min(done + 1, change):
        begin = max(done, int(suspect) - 3 * cycle)
    else:
        begin = change
    if begin >= count - 1:
        return None
    last = max((at for at in changes if at <= begin), default=0)
    first = max(begin - 2 * cycle, last)
    age = np.inf if first and not last else (first - last) / phases[0].per_cycle
    stop = first + tuning.WINDOW_CYCLES * cycle
    stop = count if count - stop <= tuning.WINDOW_CYCLES * cycle / 3 else stop
    within: list[int] = []
    for at in (at for at in changes if first < at < stop - 3):
        before, after = _swing(phases, first, at), _swing(phases, at + cycle // 2, at + 3 * cycle)
        if after > tuning.UNLIKE * before and at > begin and at - first > 1.5 * cycle:
            return Extent(first, begin, at, tuple(within), age, False)
        within.append(at)
        if before > tuning.UNLIKE * after and at > begin:  # the tail after clearing shows the foot of the curve
            is_dead = (
                after < tuning.DRAWING * before
                or _swing(phases, at + 2 * cycle, at + 3 * cycle) < tuning.DRAWING * before
            )
            stop = min(
                at + round(tuning.AFTER_CLEARING[not is_dead] * cycle),
                count,
                *(each for each in changes if each > at + cycle),
            )
            return Extent(first, begin, stop, tuple(within), age, False)
    return Extent(first, begin, stop, tuple(within), age, stop < count)


def _fit_each(phases: list[Phase], extent: Extent, voltages: Floats) -> Floats:
    """Fit each phase that needs it, smallest first, so that it can guide the others. Returns the measured currents."""
    per_cycle = phases[0].per_cycle
    rows = slice(max(extent.first - extent.opens * round(per_cycle), 0), extent.stop)
    for phase in phases if extent.opens else ():
        phase.learn_recorder(extent.first)
    currents = np.array([phase.samples[rows] - phase.offset for phase in phases], dtype=float)
    residual, swings = currents.sum(axis=0) * (len(phases) > 1), np.ptp(currents, axis=1)
    returned = sum(tuning.LEAD_PRIOR) * float(np.ptp(residual.cumsum()))
    is_delta = len(phases) == 3 and np.ptp(residual) < 2 * tuning.RATIO_ERROR * swings.max()
    changes = extent.change_cycles(per_cycle)
    others = list(integrate(voltages[:, rows], per_cycle))
    proposals = cache(lambda: scout(currents, per_cycle / phases[0].frequency))
    for at in np.argsort(swings):
        phase, restored = phases[at], currents[at]
        if swings[at] > tuning.LEAST_SHARE * swings.max() and phase.needs_fit(extent, returned):
            clipped, first = phase.clipped[rows], extent.first - rows.start
            window = cut_window(
                bridge(restored, clipped, per_cycle), residual, clipped, per_cycle, first, phase.noise, extent.age
            )
            window = replace(
                window,
                guides=guides(window, [*others, *voltages[at : at + 1, rows]], changes, phase.frequency),
                proposal=proposals()[at].over(window.scale) if phase.waveform.is_current else None,
                share=swings[at] / swings.max(),
                is_within=phase.is_within(extent, returned),
                is_vouched=phase.is_vouched(extent, returned),
                is_delta=is_delta,
            )
            fitted = _fit(phase, extent, window)
            phase.fitted.append(fitted)
            if fitted.fit.saturates and at != swings.argmax():
                restored = restored + fitted.loss.missing * window.scale
        others.append(restored)
    return currents


def _fit(phase: Phase, extent: Extent, window: Window) -> Fitted:
    """A CT has one core: what an earlier window showed of it is the prior of this one."""
    guess = None
    if known := next((each for each in reversed(phase.fitted) if each.fit.saturates), None):
        prior, guess = known.fit.carried_to(window, (extent.first - known.extent.first) / phase.per_cycle)
        window = replace(window, prior=prior)
    thinned = window.thinned(tuning.ROWS_PER_CYCLE)
    spans = first_spans(thinned, extent.change_cycles(phase.per_cycle), phase.frequency)
    explanation = reconsidered(explain(thinned, spans, guess))
    is_distorted = explanation.is_scouted or is_rough(explanation.chosen)
    return Fitted(extent, window, explanation, phase.offset, is_distorted and not window.clipped.any())
