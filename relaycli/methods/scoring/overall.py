"""The trials of many channels as one row for each method, best first. Those that look ahead are ranked apart."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TypeVar

import numpy as np

from relaycli.methods.scoring.trials import Trial
from relaycli.tabular import OneRow, brief

TAIL_PCT = 95


@dataclass(frozen=True)
class MethodStanding(OneRow):
    """A row of `relaycli compare --overall`. A convergence is None where that share of the faults never settled."""

    rank: int | None
    method: str
    detector: str
    causal: bool
    faults: int
    settled_pct: float | None
    convergence_median_ms: float | None
    convergence_p95_ms: float | None
    magnitude_error_median_pct: float | None
    magnitude_error_p95_pct: float | None
    tve_median_pct: float | None
    tve_p95_pct: float | None
    us_per_sample: float | None
    is_users: bool = field(default=False, kw_only=True)
    label: str = field(default="", kw_only=True)  # says so if it was gated

    __repr__ = brief("rank", "method", "causal", "convergence_median_ms")


@dataclass(frozen=True)
class DetectorStanding(OneRow):
    """A row of `relaycli compare --detectors`. The delays are of the intervals that it found."""

    rank: int | None
    detector: str
    causal: bool
    recall_pct: float | None
    precision_pct: float | None
    f1_pct: float | None
    intervals: int
    found_pct: float | None
    delay_median_ms: float | None
    delay_p95_ms: float | None
    false_flags: int
    us_per_sample: float | None
    is_users: bool = field(default=False, kw_only=True)

    __repr__ = brief("rank", "detector", "causal", "recall_pct", "precision_pct")


for _kind in (MethodStanding, DetectorStanding):
    _kind.COLUMNS = tuple(column.name for column in fields(_kind) if not column.kw_only)

Standing = TypeVar("Standing", MethodStanding, DetectorStanding)


def method_standings(trials: Sequence[Trial]) -> list[MethodStanding]:
    """By median convergence, then by the share that settled, then by error. Healthy channels count only if all are."""
    has_fault = any(trial.is_fault and trial.scores for trial in trials)
    rows = [_method(own, has_fault) for own in _by_name(trials)]

    def merit(row: MethodStanding) -> tuple[float, ...] | None:
        error = row.magnitude_error_median_pct if row.tve_median_pct is None else row.tve_median_pct
        return (_or_worst(row.convergence_median_ms), -(row.settled_pct or 0), _or_worst(error)) if row.faults else None

    return _ranked(rows, merit)


def detector_standings(trials: Sequence[Trial]) -> list[DetectorStanding]:
    """By the harmonic mean of recall and precision; where nothing saturated, by the fewest false flags."""
    rows = [_detector(own) for own in _by_name(trials)]
    return _ranked(rows, lambda row: (-(row.f1_pct or 0), row.false_flags, _or_worst(row.delay_median_ms)))


def _method(trials: Sequence[Trial], only_faults: bool) -> MethodStanding:
    scores = [score for trial in trials if trial.is_fault or not only_faults for score in trial.scores]
    settled_ms = [1e3 * _or_worst(score.convergence_s) for score in scores]
    return MethodStanding(
        None,
        trials[0].name,
        trials[0].detector,
        all(trial.causal for trial in trials),
        len(scores),
        _percent(sum(map(math.isfinite, settled_ms)), len(scores)),
        *_median_and_tail(settled_ms),
        *_median_and_tail(score.magnitude_error_pct for score in scores),
        *_median_and_tail(score.tve_pct for score in scores),
        _microseconds(trials),
        is_users=trials[0].is_users,
        label=trials[0].label,
    )


def _detector(trials: Sequence[Trial]) -> DetectorStanding:
    tallies = [trial.tally for trial in trials if trial.tally]
    hits, misses = sum(each.hits for each in tallies), sum(each.misses for each in tallies)
    false_flags, delays_s = sum(each.false_flags for each in tallies), [s for each in tallies for s in each.delays_s]
    found_ms = [1e3 * each for each in delays_s if each is not None]
    return DetectorStanding(
        None,
        trials[0].name,
        all(trial.causal for trial in trials),
        _percent(hits, hits + misses),
        _percent(hits, hits + false_flags),
        _percent(2 * hits, 2 * hits + misses + false_flags),
        len(delays_s),
        _percent(len(found_ms), len(delays_s)),
        *_median_and_tail(found_ms),
        false_flags,
        _microseconds(trials),
        is_users=trials[0].is_users,
    )


def _by_name(trials: Sequence[Trial]) -> Iterable[list[Trial]]:
    named: dict[str, list[Trial]] = {}
    for trial in trials:
        named.setdefault(trial.name, []).append(trial)
    return named.values()


def _ranked(rows: list[Standing], merit: Callable[[Standing], tuple[float, ...] | None]) -> list[Standing]:
    """A row with no merit was not scored, and has no rank."""
    ranked: list[Standing] = []
    for causal in (True, False):
        group = [row for row in rows if row.causal == causal]
        scored = sorted(filter(merit, group), key=lambda row: merit(row) or ())
        ranked += [replace(row, rank=rank) for rank, row in enumerate(scored, 1)]
        ranked += [row for row in group if not merit(row)]
    return ranked


def _median_and_tail(values: Iterable[float | None]) -> tuple[float | None, float | None]:
    """Of their sizes. The tail is one of the values, since nothing lies between a number and never."""
    sizes = sorted(abs(each) for each in values if each is not None)
    if not sizes:
        return None, None
    median, tail = float(np.median(sizes)), sizes[math.ceil(len(sizes) * TAIL_PCT / 100) - 1]
    return _if_finite(median), _if_finite(tail)


def _microseconds(trials: Sequence[Trial]) -> float | None:
    seconds = [trial.seconds for trial in trials if trial.seconds is not None]
    return float(f"{1e6 * np.median(seconds):.3g}") if seconds else None


def _percent(part: int, whole: int) -> float | None:
    return round(100 * part / whole, 4) if whole else None


def _if_finite(value: float) -> float | None:
    return round(value, 6) if math.isfinite(value) else None


def _or_worst(value: float | None) -> float:
    return math.inf if value is None else value
