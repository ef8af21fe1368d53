"""One update: refine the surviving hypotheses, try fresh ones if asked, and pool them by their evidence."""

import math
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Complexes, Floats, Integers
from relaycli.flux.track import hypotheses as h
from relaycli.flux.track import search
from relaycli.flux.track.evidence import Weighed, refine, weigh
from relaycli.flux.track.grades import PLAIN, PURE, RESTLESS, ROUGH, WILD
from relaycli.flux.track.primary import carrier
from relaycli.flux.track.window import SLIP, Window

_SURVIVORS = 3
_HOPELESS = 25.0  # a hypothesis this far behind in log evidence is dropped
_CONVINCED, _PROVEN = 4.0, 50.0  # in log evidence
_SEARCH_STEPS = 3
_SLACK, _SLACK_FADE = 0.1, 0.3  # the share of its curve that a fresh guess is forgiven, at first and step by step
_LEAST_SLOPE, _LEAST_TRUSTED_SLOPE = 0.5, 0.25  # a slacker curve is a filter, which fits any current that fades
_TEMPER = 2.5  # residuals are not independent, so the evidence overstates its case


@dataclass(frozen=True, eq=False)
class Belief:
    """What the tracker holds after an update. Sizes are peak values; the arrays are the best hypothesis's."""

    window: Window
    knee_current: float
    bank: Floats  # the survivors, best first
    phasor: complex
    error: float  # the phasor's standard error
    lead: float  # the log evidence for saturation over a sound CT
    coefficients: Floats
    residual: Floats
    variance: Floats
    drawn: Floats

    @property
    def best(self) -> Floats:
        return self.bank[0]

    @property
    def grade(self) -> int:
        return int(self.bank[0, h.GRADE])

    @property
    def is_rough(self) -> bool:
        return self.grade >= ROUGH

    @property
    def convinced(self) -> bool:
        """Whether a saturating core explains the samples clearly better than a sound one."""
        return self.lead > _CONVINCED

    @property
    def proven(self) -> bool:
        """Whether the model fits closely, and has the core deep in saturation of late."""
        recent = self.drawn[-len(self.window.samples) // 3 :]
        return self.lead > _PROVEN and self.grade <= PLAIN and abs(recent).max() > 0.5 * self.window.peak

    @property
    def stays_saturated(self) -> bool:
        """Whether the core has drawn heavily of late, with hardly a pause."""
        recent = abs(self.drawn[-len(self.window.samples) // 3 :])
        is_deep = recent.max() > 0.5 * self.window.peak
        return bool(self.convinced and is_deep and np.mean(recent > self.knee_current) > 0.85)

    @property
    def frequency_ratio(self) -> float:
        slip = self.coefficients[1 + SLIP] / max(abs(self.phasor), 0.3 * self.window.peak)
        return min(max(self.window.setup.frequency_ratio + slip, 0.85), 1.15)

    def core_current(self, rows: Floats) -> tuple[Floats, Floats]:
        """What the core draws at some rows, and the slope of its curve there."""
        if not h.saturates(self.best):
            return np.zeros(rows.shape[1]), np.zeros(rows.shape[1])
        sides = h.branches(self.bank[:1], h.flux(self.best, rows), self.knee_current)
        return sides.current[0, 0] - sides.current[1, 0], sides.by_flux[0, 0] + sides.by_flux[1, 0]

    def phasor_at(self, samples: Integers) -> Complexes:
        """The phasor, turned on to some samples at the believed frequency."""
        window = self.window
        return self.phasor * carrier((samples - (window.stop - 1)) / window.setup.per_cycle, self.frequency_ratio - 1)

    def primary(self, samples: Integers) -> Floats:
        """The primary current at some samples."""
        cycles = (samples - self.window.start) / self.window.setup.per_cycle
        dc = self.best[h.DC] * np.exp(-math.exp(self.best[h.LOG_DECAY]) * cycles)
        return dc + self.coefficients[1:] @ self.window.shapes_at(samples)


def update(bank: Floats, fresh: list[Floats], window: Window, knee_current: float, proven: bool) -> Belief:
    """Bring a bank up to date with a window, and let some fresh guesses compete with it.

    Once saturation is `proven`, the CT is not thought sound merely because little is left of the current.
    """
    best = bank[0]
    known = [bank, search.regraded(best)]
    if h.saturates(best) and not proven:
        known.append(search.sound(best, [ROUGH] if best[h.GRADE] < ROUGH else [RESTLESS, WILD]))
    settled = sum(map(len, known))
    bank = np.concatenate(known + fresh)
    slack = _SLACK * (np.arange(len(bank)) >= settled)[:, None]
    is_trusted = bank[:, h.GRADE] <= (PLAIN if proven else PURE)
    least_log_slope = np.log(np.where(is_trusted, _LEAST_TRUSTED_SLOPE, _LEAST_SLOPE))
    residual = None
    for step in range(_SEARCH_STEPS if fresh else 1):
        bank, residual = refine(bank, window, knee_current, residual, slack * _SLACK_FADE**step if fresh else None)
        bank[:, h.LOG_BEND] = np.maximum(bank[:, h.LOG_BEND], bank[:, h.LOG_ROUNDING] + least_log_slope)
    return _pooled(weigh(bank, window, knee_current, residual), window, knee_current)


def _pooled(weighed: Weighed, window: Window, knee_current: float) -> Belief:
    bank, phasors, cost = weighed.bank, weighed.phasor, weighed.cost
    order = _distinct(weighed, 0.003 * window.peak)
    best = order[0]
    share = np.exp((cost[best] - cost[order]) / _TEMPER)
    share /= share.sum()
    phasor = complex(share @ phasors[order])
    error = float(np.sqrt(share @ (weighed.phasor_variance[order] + abs(phasors[order] - phasor) ** 2)))
    saturating = h.saturates(bank)
    sound = next((i for i in order if not saturating[i]), None)
    lead = math.inf if sound is None else float(cost[sound] - cost[best])
    survivors = [i for i in order if (saturating[i] or i == sound) and cost[i] < cost[best] + _HOPELESS][:_SURVIVORS]
    of_best = weighed.coefficients[best], weighed.residual[best], weighed.variance[best], weighed.drawn[best]
    return Belief(window, knee_current, bank[survivors], phasor, error, lead, *of_best)


def _distinct(weighed: Weighed, tolerance: float) -> list[int]:
    """The hypotheses by falling evidence, less those that have run into a better one."""
    phasors, lines = weighed.phasor.tolist(), weighed.bank.tolist()
    seen: dict[tuple[float, ...], list[complex]] = {}
    order = []
    for i in np.argsort(weighed.cost).tolist():
        line = lines[i]
        alike = seen.setdefault((*line[h.GRADE :], line[h.UPPER] < np.inf, line[h.LOWER] < np.inf), [])
        if all(abs(phasors[i] - other) > tolerance for other in alike):
            alike.append(phasors[i])
            order.append(i)
    return order
