"""The figures of one channel over one stretch of an event, read from the rows of its fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from relaycli.arrays import Floats, Integers
from relaycli.dsp.runs import runs
from relaycli.methods.caveats import span_text
from relaycli.methods.circuit_fit import ChannelFit
from relaycli.tabular import brief

Onset = Literal["inception", "evolution", "reclosing", "continuation"]
Saturation = Literal["none", "dc", "ac"]

_SUMMED_CYCLES = 10  # a long stage is described by its beginning
_MOST_WITHHELD = 0.25  # of a stage, for the rest to stand for it
_STRAYING = 0.1
_LEAST_STEP = 0.15  # a smaller one is no new level
_SHORTEST_CYCLES = 0.9
_TAUS_CYCLES = np.geomspace(0.3, 40, 200)


@dataclass(frozen=True)
class Fault:
    """A stretch of fault current on one channel; one that evolves is a fault for each level. Times are `time_s`.

    `rms` is in the channel's unit. It is NaN, and `doubt` says why, when the samples cannot tell what the current was.
    `from_start` and `to_end` are true when the samples begin after the fault did, or stop before it does.
    `rms_span` is the least and the most of a current that does not stay near `rms`.

    >>> relaycli.Study(relaycli.read("samples/line-fault.cfg")).stages("IA")[0].saturated
    True
    """

    start_s: float
    end_s: float
    rms: float
    uncertainty_pct: float
    dc_offset: float
    dc_tau_s: float | None
    x_over_r: float | None
    saturation: Saturation
    time_to_saturate_s: float | None
    clipped: bool
    doubt: str
    kind: str = "fault"
    onset: Onset = "inception"
    from_start: bool = False
    to_end: bool = False
    rms_span: tuple[float, float] | None = None
    judged: bool = True  # whether saturation was looked for throughout

    __repr__ = brief("kind", "start_s", "end_s", "rms", "saturation")

    @property
    def saturated(self) -> bool:
        return self.saturation != "none"

    @property
    def span(self) -> str:
        return span_text(self.start_s, self.end_s)

    @property
    def reliable(self) -> bool:
        return math.isfinite(self.rms) and not self.doubt


def stages(fit: ChannelFit, edges_s: Sequence[float], nominal_hz: float, recorder_offset: float) -> list[Fault]:
    """A stage for each level of the current between the first edge and the last; the others are where it may change."""
    kept_s = [edges_s[0]]
    for edge_s, next_s in pairwise(edges_s[1:]):
        if min(edge_s - kept_s[-1], edges_s[-1] - edge_s) * nominal_hz >= _SHORTEST_CYCLES:
            reach_s = 2 / nominal_hz
            before = _typical(fit, max(kept_s[-1], edge_s - reach_s), edge_s, nominal_hz)[0]
            after = _typical(fit, edge_s, min(next_s, edge_s + reach_s), nominal_hz)[0]
            if math.isnan(before) != math.isnan(after) or abs(after - before) > _LEAST_STEP * max(before, after):
                kept_s.append(edge_s)
    found = [describe(fit, *ends_s, nominal_hz, recorder_offset) for ends_s in pairwise([*kept_s, edges_s[-1]])]
    return found[:1] + [replace(later, onset="evolution") for later in found[1:]]


def describe(fit: ChannelFit, start_s: float, end_s: float, nominal_hz: float, recorder_offset: float = 0.0) -> Fault:
    phasors, time_s = fit.phasors, fit.phasors.time_s
    rows = slice(*np.searchsorted(time_s, [start_s - 1e-9, end_s - 1e-9]))
    rms, uncertainty = _typical(fit, start_s, end_s, nominal_hz)
    least_s = min(0.5 / nominal_hz, (end_s - start_s) / 2)
    doubts = [each.reason for each in fit.doubts if min(each.end_s, end_s) - max(each.start_s, start_s) > least_s]
    if doubts and np.isnan(phasors.phasor[rows]).mean() > _MOST_WITHHELD:
        rms = uncertainty = math.nan
    doubt = next(iter(doubts), "it is too short to hold a phasor") if math.isnan(rms) else ""
    flags = phasors.saturation
    assert flags is not None
    polarity = flags.polarity[rows]
    offset, tau_s = (0.0, None) if doubt else _decay(fit, start_s, end_s, nominal_hz, rms, recorder_offset)
    return Fault(
        start_s=start_s,
        end_s=end_s,
        rms=rms,
        uncertainty_pct=uncertainty,
        dc_offset=offset,
        dc_tau_s=tau_s,
        x_over_r=None if tau_s is None else math.tau * nominal_hz * tau_s,
        saturation=_saturation(polarity),
        time_to_saturate_s=max(float(time_s[rows][np.argmax(polarity != 0)]) - start_s, 0.0)
        if polarity.any()
        else None,
        clipped=bool(flags.clipped[rows].any()),
        doubt=doubt,
        rms_span=None if doubt else _range(fit, start_s, end_s, nominal_hz, rms),
        judged=not doubts and bool(flags.judged[rows].any()),
    )


def _typical(fit: ChannelFit, start_s: float, end_s: float, nominal_hz: float) -> tuple[float, float]:
    """The median size and uncertainty over the first cycles, less the edges; NaN unless most rows have a phasor."""
    phasors, edge_s = fit.phasors, min(0.5 / nominal_hz, (end_s - start_s) / 4)
    last_s = min(end_s - edge_s, start_s + _SUMMED_CYCLES / nominal_hz)
    rows = slice(*np.searchsorted(phasors.time_s, [start_s + edge_s, last_s]))
    sizes = abs(phasors.phasor[rows])
    known = np.isfinite(sizes)
    if 2 * known.sum() <= len(sizes) or phasors.uncertainty_pct is None:
        return math.nan, math.nan
    return float(np.median(sizes[known])), float(np.median(phasors.uncertainty_pct[rows][known]))


def _each_half_cycle(time_s: Floats, start_s: float, end_s: float, nominal_hz: float, parts: int = 2) -> Integers:
    step_s = 1 / (parts * nominal_hz)
    wanted_s = np.arange(start_s + step_s, min(end_s - 0.5 * step_s, start_s + 1e5 * step_s), step_s)
    return np.minimum(np.searchsorted(time_s, wanted_s), len(time_s) - 1)


def _range(fit: ChannelFit, start_s: float, end_s: float, nominal_hz: float, rms: float) -> tuple[float, float] | None:
    """The range of a current that surely strays from its typical size, as in a swing or a motor start."""
    phasors = fit.phasors
    rows = _each_half_cycle(phasors.time_s, start_s, end_s - 0.3 / nominal_hz, nominal_hz)
    sizes = abs(phasors.phasor[rows])
    assert phasors.uncertainty_pct is not None
    strays = abs(sizes - rms) > np.maximum(_STRAYING * rms, sizes * phasors.uncertainty_pct[rows] / 100)
    return (float(np.nanmin(sizes)), float(np.nanmax(sizes))) if strays.sum() > 1 else None


def _saturation(polarity: Integers) -> Saturation:
    """AC saturation swings the core into both knees, cycle after cycle."""
    signs = np.array([polarity[start] for start, _ in runs(polarity)])
    return "none" if not len(signs) else "ac" if np.count_nonzero(np.diff(signs)) >= 3 else "dc"


def _decay(
    fit: ChannelFit, start_s: float, end_s: float, nominal_hz: float, rms: float, recorder_offset: float
) -> tuple[float, float | None]:
    """The size and the time constant of the one exponential nearest to the offset, if it is large and near enough."""
    phasors = fit.phasors
    last_s = min(end_s - 0.25 / nominal_hz, start_s + _SUMMED_CYCLES / nominal_hz)
    rows = _each_half_cycle(phasors.time_s, start_s, last_s, nominal_hz, parts=4)
    if phasors.dc_offset is None or len(rows) < 3 or not np.isfinite(phasors.dc_offset[rows]).all():
        return 0.0, None
    values = phasors.dc_offset[rows].astype(float) - recorder_offset
    shapes = np.exp((start_s - phasors.time_s[rows]) * nominal_hz / _TAUS_CYCLES[:, None])
    pull, energy = shapes @ values, np.maximum(np.vecdot(shapes, shapes), 1e-300)
    best = int(np.argmax(pull**2 / energy))
    size = float(pull[best] / energy[best])
    is_near = pull[best] * size > 0.95 * (values @ values)
    if is_near and abs(size) > 0.3 * rms and 0 < best < len(_TAUS_CYCLES) - 1:
        return size, float(_TAUS_CYCLES[best]) / nominal_hz
    return float(values[0]), None
