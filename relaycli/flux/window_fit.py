"""Fitting one window of a piece, and putting what it shows on the canvas."""

from dataclasses import dataclass, replace

import numpy as np

from relaycli.flux.account import Account
from relaycli.flux.basis import Layout
from relaycli.flux.canvas import Canvas
from relaycli.flux.confidence import error_bound
from relaycli.flux.explain import Explanation, explain
from relaycli.flux.pieces import Piece
from relaycli.flux.refine import NOISE
from relaycli.flux.splits import SHORTEST_STAGE_CYCLES
from relaycli.flux.window import Window, cut_window, stride_for
from relaycli.method import Waveform

_FEWEST_SAMPLES = 12
_UNSURE_BEFORE_CLEARING, _UNSURE_AFTER_CLEARING = 0.3, 0.5  # cycles
_FIRST_FREQUENCY_SPREAD = 0.01


@dataclass(frozen=True)
class Recorder:
    """What the recorder adds to a channel, in the channel's unit."""

    offset: float = 0.0
    noise: float = 0.0


def fit_window(
    canvas: Canvas, piece: Piece, rows: slice, begin: int, recorder: Recorder, frequency_ratio: float
) -> tuple[int, list[int]]:
    """Fit `rows` and keep the results from `begin` on. Returns where they stop, and where new stages start."""
    waveform, stride = canvas.waveform, stride_for(canvas.waveform.per_cycle)
    closing = piece.closing if rows.stop == piece.stop else None
    dies = closing is not None and closing.dies
    end = min(rows.stop + dies * round(_UNSURE_AFTER_CLEARING * waveform.per_cycle), len(waveform.samples) - dies)
    samples = waveform.samples[rows.start : end] - recorder.offset
    if np.ptp(samples) <= 0.1 * abs(samples).max():  # a step in the recorder's offset, or nothing at all
        return rows.stop, []
    opens = rows.start == piece.start and piece.opens_by_rising
    window = cut_window(samples, canvas.clipped[rows.start : end], waveform.per_cycle, recorder.noise, opens=opens)
    if closing and not closing.rises:
        cycles = (rows.stop - rows.start) / waveform.per_cycle
        sure = window.cycles < cycles - _UNSURE_BEFORE_CLEARING * (cycles > 1.5)
        window = replace(window, usable=window.usable & sure)
    if np.count_nonzero(window.usable) < _FEWEST_SAMPLES:
        return rows.stop, []

    layout = _first_layout(window, [(at - rows.start) // stride for at in piece.steps], frequency_ratio)
    is_fault = _is_fault(waveform, piece, rows)
    explanation = explain(window, layout, has_core=waveform.is_current, is_fault=is_fault)
    chosen, stop = explanation.chosen, rows.stop
    if dies:
        stop = max(min(end, rows.start + stride * _cleared_at(chosen)), begin + 1)
    elif stop < piece.stop:
        stop -= round(waveform.per_cycle)  # the next window sees this cycle from both sides
    if not explanation.has_own_harmonics and (is_fault or not _is_distorted_load(explanation)):
        bound = error_bound(explanation, may_saturate=waveform.is_current and (is_fault or chosen.saturates))
        canvas.put_account(slice(begin, stop), rows.start, chosen, bound, recorder.offset)
    return stop, [rows.start + start * stride for start in chosen.layout.starts[1:]]


def _first_layout(window: Window, steps: list[int], frequency_ratio: float) -> Layout:
    margin = SHORTEST_STAGE_CYCLES * window.per_cycle
    starts = (0, *(at for at in steps if margin < at < len(window.current) - margin))
    return Layout(starts, (0.7,) * len(starts), frequency_ratio, _FIRST_FREQUENCY_SPREAD)


def _is_fault(waveform: Waveform, piece: Piece, rows: slice) -> bool:
    """Whether a window holds a current well above load, so that saturation would be no surprise."""
    if piece.opening and piece.opening.after > 1.5 * piece.opening.before:
        return True
    samples = waveform.samples[rows]
    first_swing = float(np.ptp(samples[: round(waveform.per_cycle)]))
    return float(np.ptp(samples)) > min(1.8 * first_swing, 8 * waveform.rated)


def _is_distorted_load(explanation: Explanation) -> bool:
    """Whether the model has nothing to add to a plain fit, which allows for more harmonics than it does."""
    chosen = explanation.chosen
    is_plain = not chosen.saturates and len(chosen.layout.starts) == 1 and not chosen.window.clipped.any()
    margin = 0.3 * len(chosen.residual)
    is_unrivalled = all(rival.cost > chosen.cost - margin for rival in explanation.rivals)
    return bool(is_plain and is_unrivalled and chosen.errors[NOISE] > 0.02)


def _cleared_at(account: Account) -> int:
    """Where the primary current stops. The measured one may stop sooner, or go on while the core discharges."""
    count = len(account.primary)
    first = min(max(count - round(1.2 * account.window.per_cycle), account.layout.starts[-1] + 2), count)
    wave = (account.window.current + account.lost)[first:]
    worse_if_flowing = (wave - account.primary[first:]) ** 2 - wave**2
    return first + int(np.argmin(np.concatenate([[0], np.cumsum(worse_if_flowing)])))
