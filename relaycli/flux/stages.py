"""Naming the stages of a surveyed waveform."""

from itertools import pairwise

import numpy as np

from relaycli.flux.canvas import Canvas
from relaycli.flux.follow import follow
from relaycli.flux.result import Stage, StageKind
from relaycli.flux.stage_summary import NO_ANSWER_PCT, core_rows, middle, sum_up, typical_rms

_FAULT_OVER_LOAD = 1.3
_FADED = 0.3
_LASTING_CYCLES = 25
_INRUSH_SECOND_HARMONIC = 0.15


def name_stages(canvas: Canvas, starts: dict[int, float], floor: float) -> tuple[Stage, ...]:
    """`starts` gives each stage's first sample and the recorder's offset there. Below `floor` a current is noise."""
    spans = [slice(*ends) for ends in pairwise([*starts, len(canvas.phasor)]) if ends[1] > ends[0]]
    sizes = [typical_rms(canvas, rows) for rows in spans]
    load, largest = _first_load(canvas, spans[0], sizes), float(np.nan_to_num(sizes).max())
    stages: list[Stage] = []
    for rows, size in zip(spans, sizes, strict=True):
        offset = starts[rows.start]
        is_minor = size < 0.1 * largest or len(spans) == 1
        kind = "dead" if _is_dead(canvas, rows, size, floor, is_minor) else _live_kind(canvas, rows, size, load, floor)
        if kind in ("fault", "inrush") and (faded := _faded_at(canvas, rows, size)):
            stages.append(sum_up(canvas, slice(rows.start, faded), kind, offset))
            rows, kind = slice(faded, rows.stop), "load"
        stages.append(sum_up(canvas, rows, kind, offset))
        if kind == "load":
            last = slice(max(rows.start, rows.stop - round(3 * canvas.waveform.per_cycle)), rows.stop)
            load = float(np.nan_to_num(typical_rms(canvas, last), nan=load))
    return tuple(stages)


def _first_load(canvas: Canvas, first: slice, sizes: list[float]) -> float:
    """The load to hold the first stage against: itself, unless the record began during a fault."""
    size, following = float(np.nan_to_num(sizes[0])), sizes[1] if len(sizes) > 1 else np.nan
    early = canvas.offset[first][: round(4 * canvas.waveform.per_cycle)]
    decays = np.ptp(early) > 0.3 * size > 0 and abs(early[0]) > abs(early[-1])
    is_cleared = following < _FADED * size and size > 2 * canvas.waveform.rated
    return 0.0 if not following > size and (canvas.polarity[first].any() or decays or is_cleared) else size


def _is_dead(canvas: Canvas, rows: slice, size: float, floor: float, is_minor: bool) -> bool:
    if np.isnan(size):  # too short for a phasor
        return bool(np.ptp(canvas.waveform.samples[rows]) <= 100 * floor)
    is_noise = is_minor and middle(canvas.uncertainty_pct[core_rows(canvas, rows)]) > NO_ANSWER_PCT
    return size <= 1.5 * floor or (is_noise and not canvas.polarity[rows].any())


def _live_kind(canvas: Canvas, rows: slice, size: float, load: float, floor: float) -> StageKind:
    waveform = canvas.waveform
    if not waveform.is_current or size < max(_FAULT_OVER_LOAD * load, 5 * floor):
        return "load"
    if np.isnan(size):
        return "fault" if rows.start and np.ptp(waveform.samples[rows]) > 4 * load else "load"
    if canvas.polarity[rows].any():
        return "fault"
    if _is_inrush(canvas, rows):
        return "inrush"
    is_switched_on = rows.stop - rows.start > _LASTING_CYCLES * waveform.per_cycle and size < waveform.rated
    is_left_over = rows.start > 0 and size < 0.1 * abs(canvas.phasor[rows.start - 1])
    return "load" if (is_switched_on and rows.stop == len(canvas.phasor)) or is_left_over else "fault"


def _is_inrush(canvas: Canvas, rows: slice) -> bool:
    """A strong second harmonic that lasts, and that no CT explains."""
    per_cycle = canvas.waveform.per_cycle
    samples = canvas.waveform.samples[rows][: round(5 * per_cycle)]
    if len(samples) < max(1.9 * per_cycle, 12):
        return False
    course = follow(samples, per_cycle, 1.0)
    return bool(np.mean(course.second_harmonic > _INRUSH_SECOND_HARMONIC * abs(course.phasor)) > 0.9)


def _faded_at(canvas: Canvas, rows: slice, size: float) -> int:
    """Where a current that dies away by itself, as a motor's starting current does, has become load; 0 if nowhere."""
    cycle = round(canvas.waveform.per_cycle)
    first = rows.start + 3 * cycle
    small = np.flatnonzero(abs(canvas.phasor[first : max(rows.stop - 3 * cycle, 0) : cycle]) < _FADED * size)
    return first + int(small[0]) * cycle if len(small) else 0
