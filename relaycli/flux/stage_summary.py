"""The figures of one stage: its current, its DC offset and its saturation, or why there are none."""

from dataclasses import replace

import numpy as np

from relaycli.arrays import Floats, Integers
from relaycli.dsp.runs import runs
from relaycli.flux.canvas import Canvas
from relaycli.flux.clipping import collapses
from relaycli.flux.result import Saturation, Stage, StageKind

NO_ANSWER_PCT = 50.0  # a fault current that is less sure than this is withheld
_SUMMED_CYCLES = 10  # a long stage is described by its beginning
_STRAYING = 0.1
_TAUS_CYCLES = np.geomspace(0.2, 40, 200)


def middle(values: Floats) -> float:
    """The median of the values that are known; NaN if none is."""
    known = np.sort(values[np.isfinite(values)])
    return float(known[len(known) // 2]) if len(known) else np.nan


def core_rows(canvas: Canvas, rows: slice) -> slice:
    """The first cycles of a stage, less the edges."""
    per_cycle = canvas.waveform.per_cycle
    edge = int(min(per_cycle / 2, (rows.stop - rows.start) / 4))
    return slice(rows.start + edge, min(rows.stop - edge, rows.start + round(_SUMMED_CYCLES * per_cycle)))


def typical_rms(canvas: Canvas, rows: slice) -> float:
    return middle(abs(canvas.phasor[core_rows(canvas, rows)]))


def sum_up(canvas: Canvas, rows: slice, kind: StageKind, recorder_offset: float) -> Stage:
    """Also takes off the canvas a stage that has no reliable answer, and flags where no current flows."""
    waveform, core = canvas.waveform, core_rows(canvas, rows)
    rms, uncertainty = typical_rms(canvas, rows), middle(canvas.uncertainty_pct[core])
    start_s, end_s = rows.start / waveform.rate_hz, rows.stop / waveform.rate_hz
    stage = Stage(kind, start_s, end_s, rms, uncertainty, clipped=bool(canvas.clipped[rows].any()))
    if np.isnan(rms):
        return replace(stage, doubt="it is too short to hold a phasor")
    polarity = canvas.polarity[rows]
    if kind == "dead":
        polarity[:] = 0
    elif stage.clipped and uncertainty > NO_ANSWER_PCT:
        polarity[:] = collapses(waveform.samples[rows] - recorder_offset, canvas.clipped[rows], waveform.per_cycle)
    if polarity.any():
        first_s = int(np.argmax(polarity != 0)) / waveform.rate_hz
        stage = replace(stage, saturation=_saturation(polarity), time_to_saturate_s=first_s)
    if uncertainty > NO_ANSWER_PCT and (kind == "fault" or polarity.any() or (stage.clipped and kind != "dead")):
        canvas.withhold(rows)
        cause = "too much of it is clipped" if stage.clipped else "no one current, through any CT, explains the samples"
        return replace(stage, rms=np.nan, uncertainty_pct=np.nan, doubt=cause)
    if kind != "fault":
        return stage
    offset, tau_cycles = _decay(canvas.offset[rows.start : core.stop] - recorder_offset, waveform.per_cycle, rms)
    tau_s = tau_cycles and tau_cycles / waveform.nominal_hz
    return replace(stage, dc_offset=offset, dc_tau_s=tau_s, rms_span=_span(canvas, rows, rms))


def _span(canvas: Canvas, rows: slice, rms: float) -> tuple[float, float] | None:
    """The range of a current that surely strays from its typical size, as in a swing or a motor start."""
    half = round(canvas.waveform.per_cycle / 2)
    inner = slice(rows.start + half, max(rows.stop - half, 0), half)
    sizes = abs(canvas.phasor[inner])
    strays = abs(sizes - rms) > np.maximum(_STRAYING * rms, sizes * canvas.uncertainty_pct[inner] / 100)
    return (float(np.nanmin(sizes)), float(np.nanmax(sizes))) if strays.any() else None


def _saturation(polarity: Integers) -> Saturation:
    """AC saturation swings the core into both knees, cycle after cycle."""
    signs = np.array([polarity[start] for start, _ in runs(polarity)])
    return "ac" if np.count_nonzero(np.diff(signs)) >= 3 else "dc"


def _decay(offset: Floats, per_cycle: float, rms: float) -> tuple[float, float | None]:
    """The size and the time constant of the one exponential nearest to the offset, if it is large and near enough."""
    step = max(1, int(per_cycle / 4))
    values = offset[step::step].astype(float)  # the first moments ring
    if len(values) < 3 or not np.isfinite(values).all():
        return 0.0, None
    shapes = np.exp(np.arange(1, len(values) + 1) * (-step / per_cycle) / _TAUS_CYCLES[:, None])
    pull, energy = shapes @ values, np.vecdot(shapes, shapes)
    best = int(np.argmax(pull**2 / energy))
    size = float(pull[best] / energy[best])
    is_near = pull[best] * size > 0.9 * (values @ values)
    if is_near and abs(size) > 0.1 * rms and 0 < best < len(_TAUS_CYCLES) - 1:
        return size, float(_TAUS_CYCLES[best])
    return float(values[0]), None
