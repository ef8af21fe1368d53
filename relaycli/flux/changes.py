"""Where the restored current says that a window's spans begin. A saturated core can hide a change, or mimic one."""

from collections.abc import Iterator

import numpy as np

from relaycli.arrays import Complexes
from relaycli.dsp.phasor import carrier
from relaycli.flux import tuning
from relaycli.flux.model import Fit
from relaycli.flux.primary import SUPPLE


def step_at(fit: Fit, row: int) -> float:
    """How far the phasor jumps at a row, as a share of the larger side."""
    before, after = fit.phasor[row - 1 : row + 1]
    return float(abs(after - before) / max(abs(before), abs(after), 1e-9))


def needless_changes(fit: Fit) -> list[float]:
    """The changes at which this current hardly steps, or that begin or end a very brief span."""
    spans, needless = fit.spans.rows(fit.window), []
    lengths = np.diff([*fit.spans.starts, np.inf])
    for at, start in enumerate(fit.spans.starts[1:], 1):
        is_seen = fit.window.guides is not None and fit.spans.is_given(start)  # by other channels too
        length = tuning.BRIEF_SPAN if is_seen else tuning.SUSPECT_SPAN
        if step_at(fit, spans[at].start) < tuning.SURE_STEP or min(lengths[at - 1 : at + 1]) < length:
            needless.append(start)
    return needless


def moved_changes(fit: Fit) -> list[float]:
    """The starts of the spans, each put where it best parts its two neighbours."""
    starts, spans = list(fit.spans.starts), fit.spans.rows(fit.window)
    first = spans[0].start
    for at in range(1, len(spans)):
        row = best_change(fit, slice(first, spans[at].stop), 0.25)[0] or spans[at].start
        if row != spans[at].start:
            starts[at] = float(fit.window.cycles[row])
        first = row
    return starts


def current_zero(fit: Fit) -> tuple[int, int] | None:
    """The span that follows a clearing, and the row of the primary current's nearest zero, if it seems cut off."""
    window, peaks = fit.window, fit.found_spans.peaks
    at = next((at for at in range(1, len(peaks)) if peaks[at - 1] > tuning.UNLIKE * peaks[at]), 0)
    before, after = fit.model.basis.rows[at - 1], fit.model.basis.rows[at]
    first = after.start - round(window.per_cycle / 4)
    if not at or first < before.start or peaks[at - 1] < max(peaks) / 2:
        return None
    wave = (fit.envelope[first] * carrier(window.cycles[first : after.stop - 2], fit.spans.frequency)).real
    flowing = (wave - wave[0] + fit.primary[first]) * np.sign(fit.primary[first])
    zero = first + int(np.argmax(flowing < tuning.CHOPPED * peaks[at - 1]))
    return (at, zero) if zero > after.start else None


def further_changes(fit: Fit) -> Iterator[float]:
    """For each span, a change that would take away much of its misfit."""
    for rows in fit.spans.rows(fit.window):
        row, share, _ = best_change(fit, rows, 0.25)
        if share > tuning.WORTH_A_SPAN:
            yield float(fit.window.cycles[row])


def best_change(fit: Fit, rows: slice, margin: float) -> tuple[int, float, float]:
    """The best row at which to part some rows, and the share of their misfit that this takes away; zeros if none.

    A sinusoid on a decaying offset is fitted either side of every row at once, by running sums.
    """
    window = fit.window
    edge = max(round(margin * window.per_cycle), 2)
    if rows.stop - rows.start <= 2 * edge:
        return 0, 0.0, 0.0
    age = window.cycles[rows] - window.cycles[rows.start]
    weight = ~window.clipped[rows] / (0.02**2 + (0.15 * fit.lost[rows]) ** 2)
    turn, decay = carrier(age, fit.found_spans.frequency), np.exp(age / -tuning.OFFSET_TAUS[0])
    lines = np.array([turn.real, turn.imag, np.full(len(age), 0.3), decay, window.current[rows] + fit.lost[rows]])
    sums = np.cumsum((lines * weight)[:, None] * lines, axis=2)
    before, total = sums[..., edge - 1 : -edge], sums[..., -1:]
    sums, count = np.concatenate([before, total - before, total], axis=2), before.shape[2]
    precision = np.ones((4, 2 * count + 1))
    precision[3, count:-1] = decay[edge : len(age) - edge + 1] ** 2  # a later offset starts at its full size
    for prior in precision:  # eliminating each shape in turn leaves what least squares would
        sums = sums[1:, 1:] - sums[1:, :1] * (sums[0, 1:] / (sums[0, 0] + prior))
    misfit = sums[0, 0]
    parted = misfit[:count] + misfit[count:-1]
    best, whole = int(parted.argmin()), float(misfit[-1]) + 1e-9
    return rows.start + edge + best, 1 - float(parted[best]) / whole, whole - float(parted[best])


def eased_phasor(fit: Fit) -> Complexes:
    """The phasor, eased over a cycle at each modest step that only a supple fit sees. It is as likely to be gradual."""
    phasor, cycles = fit.phasor, fit.window.cycles
    for start, rows in list(zip(fit.spans.starts, fit.spans.rows(fit.window), strict=True))[1:]:
        if (
            fit.model.detail == SUPPLE
            and not fit.spans.is_given(start)
            and step_at(fit, rows.start) < 2 * tuning.SURE_STEP
        ):
            along = (cycles - start).clip(-0.5, 0.5) + 0.5 - (np.arange(len(cycles)) >= rows.start)
            phasor = phasor + along * (fit.phasor[rows.start] - fit.phasor[rows.start - 1])
    return phasor
