"""Naming the stages of a surveyed waveform."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from relaycli.flux.canvas import Canvas
from relaycli.flux.clipping import collapses
from relaycli.flux.follow import follow
from relaycli.flux.result import Stage, StageKind
from relaycli.flux.stage_summary import NO_ANSWER_PCT, core_rows, middle, sum_up, typical_rms

_FAULT_OVER_LOAD = 1.3
_LEAST_STEP = 0.15
_ENERGISED_FROM = 0.1
_FADED = 0.3
_LASTING_CYCLES = 25
_INRUSH_SECOND_HARMONIC = 0.15


def name_stages(
    canvas: Canvas, starts: dict[int, float], floor: float, earlier_load: float | None
) -> tuple[tuple[Stage, ...], float | None]:
    """The stages, and the load that they leave known.

    `starts` gives each stage's first sample and the recorder's offset there. Below `floor` a current is noise.
    """
    kept = [start for start in starts if start < len(canvas.phasor) and not _is_seamless(canvas, start)]
    spans = [slice(*ends) for ends in pairwise([*kept, len(canvas.phasor)])]
    sizes = [typical_rms(canvas, rows) for rows in spans]
    load = _first_load(canvas, spans, sizes) if earlier_load is None else earlier_load
    quietest = min(float(canvas.waveform.samples[core_rows(canvas, rows)].std()) for rows in spans)
    stages: list[Stage] = []
    for rows, size in zip(spans, sizes, strict=True):
        offset = starts[rows.start]
        is_dead = _is_dead(canvas, rows, size, floor, quietest)
        kind = "dead" if is_dead else _live_kind(canvas, rows, size, load, floor)
        if kind in ("fault", "inrush") and (faded := _faded_at(canvas, rows, size)):
            stages.append(sum_up(canvas, slice(rows.start, faded), kind, offset))
            rows, kind = slice(faded, rows.stop), "load"
        if kind == "dead" and stages and stages[-1].kind == "dead":
            stages[-1] = replace(stages[-1], end_s=rows.stop / canvas.waveform.rate_hz)
            canvas.polarity[rows] = 0
        else:
            stages.append(sum_up(canvas, rows, kind, offset))
        if kind == "load":
            last = slice(max(rows.start, rows.stop - round(3 * canvas.waveform.per_cycle)), rows.stop)
            load = float(np.fmax(load, typical_rms(canvas, last)))  # load that returns after a dip is still load
    tells = stages[-1].kind in ("fault", "inrush") or any(each.kind == "load" and each.rms > 0 for each in stages)
    return tuple(stages), load if tells else earlier_load


def _is_seamless(canvas: Canvas, start: int) -> bool:
    """A fit may part a wave where it only bends. That is no stage to report."""
    if not start:
        return False
    before, after = canvas.phasor[start - 1 : start + 1]
    return bool(abs(after - before) < _LEAST_STEP * max(abs(before), abs(after)))


def _first_load(canvas: Canvas, spans: list[slice], sizes: list[float]) -> float:
    """The load to hold the first stage against: itself, unless the record began during a fault."""
    size, following = float(np.nan_to_num(sizes[0])), sizes[1] if len(sizes) > 1 else np.nan
    first = spans[0]
    returns = any(_lasts(canvas, rows) and later > 0.7 * size for rows, later in zip(spans[1:], sizes[1:], strict=True))
    early = canvas.offset[first][: round(4 * canvas.waveform.per_cycle)]
    decays = np.ptp(early) > 0.5 * size > 0 and abs(early[0]) > abs(early[-1])
    is_cleared = following < _FADED * size and size > 2 * canvas.waveform.rated and not _lasts(canvas, first)
    return 0.0 if not (following > size or returns) and (canvas.polarity[first].any() or decays or is_cleared) else size


def _lasts(canvas: Canvas, rows: slice) -> bool:
    return rows.stop - rows.start > _LASTING_CYCLES * canvas.waveform.per_cycle


def _is_dead(canvas: Canvas, rows: slice, size: float, floor: float, quietest: float) -> bool:
    if np.isnan(size):  # too short for a phasor
        return bool(np.ptp(canvas.waveform.samples[rows]) <= 100 * floor)
    core = core_rows(canvas, rows)
    spread = canvas.waveform.samples[core].std()
    is_minor = spread < 8 * floor or (spread < 3 * quietest and size < 0.6 * spread)
    is_noise = is_minor and middle(canvas.uncertainty_pct[core]) > NO_ANSWER_PCT
    return size <= 1.5 * floor or (is_noise and not canvas.polarity[rows].any())


def _live_kind(canvas: Canvas, rows: slice, size: float, load: float, floor: float) -> StageKind:
    waveform = canvas.waveform
    if not waveform.is_current or size < max(_FAULT_OVER_LOAD * load, 5 * floor):
        return "load"
    if np.isnan(size):
        return "fault" if rows.start and np.ptp(waveform.samples[rows]) > 4 * load else "load"
    if canvas.polarity[rows].any():
        return "fault"
    if load < _ENERGISED_FROM * size and _is_inrush(canvas, rows) and not _collapses(canvas, rows):
        return "inrush"
    is_switched_on = load < 0.02 * size and size < waveform.rated and _lasts(canvas, rows)
    is_left_over = rows.start > 0 and size < 0.1 * abs(canvas.phasor[rows.start - 1])
    return "load" if (is_switched_on and rows.stop == len(canvas.phasor)) or is_left_over else "fault"


def _is_inrush(canvas: Canvas, rows: slice) -> bool:
    """Pulses that lean the same way in every cycle, with a strong second harmonic that no CT explains."""
    per_cycle = canvas.waveform.per_cycle
    samples = canvas.waveform.samples[rows][: round(5 * per_cycle)]
    if len(samples) < max(1.9 * per_cycle, 12):
        return False
    cycles = samples[: len(samples) // round(per_cycle) * round(per_cycle)].reshape(-1, round(per_cycle))
    lean = np.sign(cycles.max(axis=1) + cycles.min(axis=1) - 2 * np.median(cycles, axis=1))
    if np.ptp(lean):
        return False
    course = follow(samples, per_cycle, 1.0)
    return bool(np.mean(course.second_harmonic > _INRUSH_SECOND_HARMONIC * abs(course.phasor)) > 0.9)


def _collapses(canvas: Canvas, rows: slice) -> bool:
    return bool(collapses(canvas.waveform.samples[rows], canvas.clipped[rows], canvas.waveform.per_cycle).any())


def _faded_at(canvas: Canvas, rows: slice, size: float) -> int:
    """Where a current that dies away by itself, as a motor's starting current does, has become load; 0 if nowhere."""
    cycle = round(canvas.waveform.per_cycle)
    first = rows.start + 3 * cycle
    small = np.flatnonzero(abs(canvas.phasor[first : max(rows.stop - 3 * cycle, 0) : cycle]) < _FADED * size)
    return first + int(small[0]) * cycle if len(small) else 0
