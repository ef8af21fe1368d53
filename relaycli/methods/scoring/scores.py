"""Error and convergence of an estimate during one fault."""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.methods.scoring.performance import performance_index

BAND_PCT = 5.0
ERROR_FROM_CYCLES = 1.5
OVERSHOOT_FROM_CYCLES = 0.5
_STAYS_CYCLES = 0.5  # less, and a late estimate may only be passing through the band as the fault clears
_CLEARING_MARGIN_CYCLES = 0.1  # the instant of clearing is known no better


@dataclass(frozen=True, eq=False)
class Reference:
    """What the current is taken to be at some rows of a record. Without `has_angle` it is a magnitude alone."""

    start_s: float
    rows: slice
    phasor: Complexes
    has_angle: bool = True


@dataclass(frozen=True)
class Score:
    """None stands for a figure that cannot be had; for convergence, that the estimate never settled."""

    convergence_s: float | None
    magnitude_error_pct: float | None  # the largest, with its sign: negative reads low
    tve_pct: float | None
    overshoot_pct: float | None
    performance_index: float | None


def fault_rows(time_s: Floats, start_s: float, end_s: float, nominal_hz: float) -> slice:
    """The rows that are scored: from inception until just before clearing."""
    edges = np.searchsorted(time_s, [start_s - 1e-9, end_s - _CLEARING_MARGIN_CYCLES / nominal_hz])
    return slice(int(edges[0]), int(edges.max()))


def score(time_s: Floats, phasor: Complexes, reference: Reference, nominal_hz: float) -> Score | None:
    """Score a record's estimates; None if the reference has no value to score them against."""
    known = np.abs(reference.phasor) > 0
    if not known.any():
        return None
    time_s, estimate, true = time_s[reference.rows][known], phasor[reference.rows][known], reference.phasor[known]
    cycles = (time_s - reference.start_s) * nominal_hz
    magnitude_error = 100 * (np.abs(estimate) / np.abs(true) - 1)
    late = cycles >= ERROR_FROM_CYCLES
    overshoot = _largest(np.maximum(magnitude_error[cycles >= OVERSHOOT_FROM_CYCLES], 0))
    convergence_s = _convergence(time_s - reference.start_s, magnitude_error, nominal_hz)
    index = performance_index(time_s, np.abs(estimate), np.abs(true), nominal_hz)
    return Score(
        convergence_s=convergence_s,
        magnitude_error_pct=_largest(magnitude_error[late]),
        tve_pct=_largest(100 * np.abs(estimate - true)[late] / np.abs(true[late])) if reference.has_angle else None,
        overshoot_pct=overshoot,
        performance_index=None if convergence_s is None else index,
    )


def rank_key(result: Score) -> tuple[float, float]:
    """The sooner a method settles the better; then the smaller its error."""
    error = result.magnitude_error_pct if result.tve_pct is None else result.tve_pct
    return (np.inf if result.convergence_s is None else result.convergence_s, np.inf if error is None else abs(error))


def _convergence(elapsed_s: Floats, error_pct: Floats, nominal_hz: float) -> float | None:
    outside = np.flatnonzero(~(np.abs(error_pct) <= BAND_PCT))  # a row with no estimate is outside too
    if not len(outside):
        return max(float(elapsed_s[0]), 0.0)
    if outside[-1] + 1 == len(elapsed_s):
        return None
    settled_s = float(elapsed_s[outside[-1] + 1])
    is_late = settled_s * nominal_hz > ERROR_FROM_CYCLES
    return None if is_late and (elapsed_s[-1] - settled_s) * nominal_hz < _STAYS_CYCLES else settled_s


def _largest(values: Floats) -> float | None:
    values = values[np.isfinite(values)]
    return float(values[np.abs(values).argmax()]) if len(values) else None
