"""Samples that the tracker did not expect: is it the core that has saturated, or the primary current that has changed?

A core can only take current away on the side to which its flux has gone, and only near the furthest flux. Whatever
else departs from the forecast is a change of the primary current.
"""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.flux.track import grades
from relaycli.flux.track import hypotheses as h
from relaycli.flux.track.belief import Belief
from relaycli.flux.track.rows import CLIPPED, CURRENT, FLUX_VARIANCE, KINK, Span

# As shares of the peak: the departure that is news, and the one that is a change if no core explains it.
_NEWS = 0.02
_CHANGE = 0.08
_PLAIN_CHANGE = 0.15  # so large that no refit need be tried
_YOUNG_CHANGE = 0.2  # before a whole cycle has been seen
_REACH = 0.3  # how fast, in flux, a core's draw falls off below the furthest flux

_SIGMAS = 3.5
_KINK_SHARE = 0.1
_REPEAT = 0.3
_UNKNOWN_CORES = np.array([(0, 0.01, 0), (0, 0, 0), (0.6, 0, 0)])  # X/R, droop and offset


@dataclass(frozen=True, eq=False)
class Forecast:
    """The samples from `first` on, held against a belief. No value depends on a later sample."""

    first: int
    drawn: Floats
    strayed: Floats
    tolerance: Floats
    surprising: Flags

    @property
    def first_surprise(self) -> int:
        return self.first + int(self.surprising.argmax())

    @property
    def onset(self) -> int:
        """Where the first surprise began to show."""
        before = slice(0, self.first_surprise - self.first)
        quiet = np.flatnonzero(self.strayed[before] < 0.25 * self.tolerance[before])
        return self.first + (int(quiet[-1]) + 1 if len(quiet) else 0)


def forecast(belief: Belief, span: Span, first: int, stop: int) -> Forecast:
    """Compare some samples, restored by the believed core, with the believed primary current."""
    rows, peak = span.rows(first, stop), belief.window.peak
    drawn, slope = belief.core_current(rows)
    strayed = abs(rows[CURRENT] + drawn + h.recorder_loss(belief.best, rows) - belief.primary(np.arange(first, stop)))
    tolerance = _tolerance(belief, rows, drawn, slope) + (_NEWS * peak + min(belief.error, 0.05 * peak))
    surprising = strayed > tolerance
    if belief.window.setup.per_cycle > 40:
        surprising[1:] &= surprising[:-1].copy()
    surprising[0] = False
    return Forecast(first, drawn, strayed, tolerance, surprising)


def _tolerance(belief: Belief, rows: Floats, drawn: Floats, slope: Floats) -> Floats:
    grade, peak, noise = max(belief.grade, grades.PLAIN), belief.window.peak, belief.window.setup.noise
    variance = noise**2 + (grades.FLOOR[grade] * peak) ** 2 + rows[CLIPPED] * (100 * peak) ** 2
    if slope.any():
        flux_variance = rows[FLUX_VARIANCE] + (grades.FLUX[grade] * peak) ** 2 + (noise * belief.best[h.REACTANCE]) ** 2
        variance += (grades.CURVE[grade] * drawn) ** 2 + slope**2 * flux_variance
        variance += _KINK_SHARE**2 * rows[KINK] * (slope > 0.02)
    return _SIGMAS * np.sqrt(variance)


class Suspicion:
    """A run of surprises from the sample `onset`, with what was believed before them in the stage from `began`."""

    def __init__(self, before: Belief, span: Span, began: int, onset: int) -> None:
        self.before, self.span, self.onset, self.latest = before, span, onset, onset
        self.per_cycle = per_cycle = before.window.setup.per_cycle
        self.mature = before.window.stop - began > per_cycle
        self.first = max(onset - round(per_cycle / 8), before.window.start)
        samples = np.arange(self.first, min(onset + round(2.2 * per_cycle), span.stop))
        self._rows = span.rows(self.first, self.first + len(samples))
        self._expected = before.primary(samples) - h.recorder_loss(before.best, self._rows)
        self._lacking = self._expected - self._rows[CURRENT]
        self._slack = _tolerance(before, self._rows, np.zeros(1), np.zeros(1)) + 3 * before.error
        self._beyond_core = abs(self._lacking) - self._most_drawn() - self._slack

    def _most_drawn(self) -> Floats:
        """The most that any core could draw of what each sample lacks."""
        before, count = self.before, len(self._lacking)
        if not before.window.setup.has_core:
            return np.zeros(count)
        peak, rows = before.window.peak, self.span.rows(before.window.start, self.first + count)
        cores = np.repeat(before.bank[:1], 4, axis=0)
        cores[1:, h.REACTANCE : h.OFFSET + 1] = _UNKNOWN_CORES
        fluxes, side = h.flux(cores[: 2 if before.convinced else 4], rows), np.sign(self._lacking)
        highest, lowest = (way.accumulate(fluxes, axis=1)[:, -count:] for way in (np.maximum, np.minimum))
        furthest, recent = np.where(side > 0, highest, lowest), fluxes[:, -count:]
        reach = np.minimum(_REACH * peak, 0.2 * abs(furthest)) + 1e-3 * peak
        share = np.exp(-abs(furthest - recent) / reach) * (side * recent > 0)
        # A knee met at the onset goes on drawing until the flux is back where it was then.
        at = slice(self.onset - self.first, self.onset - self.first + 1)
        knee, furthest_then = side * recent[:, at], np.where(side > 0, highest[:, at], -lowest[:, at])
        share[(side * recent > knee) & (knee > 0.9 * abs(furthest_then))] = 1
        believed = np.maximum(side * before.core_current(self._rows)[0], 0)
        return 2 * (peak * share.max(axis=0) + believed)

    def could_be_core(self, sample: int) -> bool:
        """Whether saturation could account for this sample."""
        return bool(self._beyond_core[sample - self.first] < 0)

    def unexplained(self, stop: int) -> tuple[Floats, Floats]:
        """The rows up to `stop`, and the current that they lack beyond what the core was believed to draw."""
        rows = self._rows[:, : stop - self.first]
        return rows, (self._lacking[: stop - self.first] - self.before.core_current(rows)[0]) * (1 - rows[CLIPPED])

    def is_plain_change(self, stop: int) -> bool:
        """Whether the samples before `stop` show a change so clearly that no refit is needed."""
        share = _PLAIN_CHANGE if self.mature else 1.0
        return self._sustained(self._beyond_core[: stop - self.first], share) and not self._repeats(stop)

    def judge(self, belief: Belief) -> tuple[float, bool]:
        """After a refit: how much of the surprise the core leaves unexplained, and whether that is surely a change."""
        stop, peak = belief.window.stop, self.before.window.peak
        if not self._strains(belief) or self._repeats(stop):
            return 0.0, False
        part = slice(0, stop - self.first)
        rows = self._rows[:, part]
        drawn, slope = belief.core_current(rows)
        gap = abs(self._lacking[part] - drawn) * (1 - rows[CLIPPED])
        judged_by = belief if belief.convinced and belief.grade == grades.LOOSE else self.before
        excess = gap - _tolerance(judged_by, rows, drawn, slope) - 3 * self.before.error
        if excess.max() < _NEWS * peak:
            return 0.0, False
        share = _CHANGE if self.mature else _YOUNG_CHANGE
        return float(gap.max()), self._sustained(np.minimum(excess, self._beyond_core[part]), share)

    def change_began(self, stop: int) -> int:
        """The sample at which the departure that the samples before `stop` show set in."""
        departure = abs(self.unexplained(stop)[1])
        beyond = self._beyond_core[: stop - self.first]
        plain = int(np.argmax(beyond > 0.3 * beyond.max()))
        small = departure[:plain] < 0.04 * departure.max() + 0.3 * self._slack[:plain]
        # A lone small value may be the departure passing through zero.
        quiet = np.flatnonzero(small[1:] & small[:-1])
        return max(self.onset, self.first + int(quiet[-1]) + 2 if len(quiet) else 0)

    def _strains(self, belief: Belief) -> bool:
        if belief.grade > max(self.before.grade, grades.PLAIN):
            return True
        window = belief.window
        since = window.remembered + np.searchsorted(window.samples, self.onset)
        scores = belief.residual[since:] ** 2 / (belief.variance[since:] + (0.005 * window.peak) ** 2)
        return bool(np.minimum(scores, 25).sum() > 5 * len(scores))

    def _sustained(self, excess: Floats, share: float) -> bool:
        return int(np.count_nonzero(excess > share * self.before.window.peak)) >= max(2, self.per_cycle / 16)

    def _repeats(self, stop: int) -> bool:
        """Whether the samples are nearer to the cycle before than to the model: distortion, and no change."""
        cycle = round(self.per_cycle)
        if self.onset - cycle < self.span.first:
            return False
        change = self.span.rows(self.onset, stop)[CURRENT] - self.span.rows(self.onset - cycle, stop - cycle)[CURRENT]
        lacking = self._lacking[self.onset - self.first : stop - self.first]
        return bool(change @ change < _REPEAT * (lacking @ lacking))
