"""The model of one window, and what a fit of it says. docs/theory.md gives the equations in the same symbols."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.flux import tuning
from relaycli.flux.curve import (
    BURDEN,
    DRIFT,
    DROOP,
    LAG,
    LEAD,
    LEAST,
    LOG_ROUNDING,
    LOG_SLOPE,
    MOST,
    UNKNOWNS,
    draw,
    integrate,
    knees_at,
    usual_core,
)
from relaycli.flux.primary import (
    FAST_OFFSET,
    FLUX_WANDER,
    GUIDE,
    OFFSET,
    OFFSET_WANDER,
    STEADY,
    SUPPLE,
    Spans,
    build_basis,
    carrier,
    random_walk,
)
from relaycli.flux.window import Window

# A row's variance is the recorder's noise plus these, each with a learnt size.
MISFIT, RINGING, SETTLING, CLOSING, CURVE_ERROR, FLUX_ERROR, CORNER_ERROR = range(7)

_FREE = np.array([[0.0], [1.0], [-np.inf], [np.inf]])  # the mean, spread and limits of a further term of the flux


class Model:
    """The shapes of the primary current and the terms of the flux over a window, with their priors."""

    def __init__(self, window: Window, spans: Spans, detail: int, *, has_core: bool, end: float | None = None) -> None:
        self.window, self.spans, self.detail, self.has_core = window, spans, detail, has_core
        self.end = float(window.cycles[-1]) if end is None else end
        self.basis = build_basis(window, spans, detail, self.end)
        self.linear = len(self.basis.shapes)
        self.terms = window.terms
        if has_core and detail == SUPPLE:
            self.terms = np.concatenate([window.terms, self._flux_wander()])
        count = has_core * (BURDEN + len(self.terms))
        limits = np.empty((4, max(count, UNKNOWNS)))
        limits[:, :UNKNOWNS], limits[:, UNKNOWNS:] = (*window.prior, LEAST, MOST), _FREE
        self.mean, self.spread, self.least, self.most = limits[:, :count]
        self.groups = np.zeros((STEADY, self.linear + count))  # for each learnt kind, which unknowns are of it
        self.groups[:, : self.linear] = self.basis.kinds == np.arange(STEADY)[:, None]
        self.groups[FLUX_WANDER, self.linear + BURDEN + len(window.terms) :] = 1
        self.floor = np.where(window.cycles < 0, 0.01**2, window.noise**2 + 1e-9)
        if not window.age:  # the recorder's filter rounds the corner at a change
            self.floor[window.first :] += (
                tuning.CORNER[0] * np.exp(-window.cycles[window.first :] / tuning.CORNER[1])
            ) ** 2

    def _flux_wander(self) -> Floats:
        """Hysteresis makes the flux stray slowly. Unrecorded phases share the return lead, and the burden heats up."""
        age, length = np.maximum(self.window.cycles, 0), max(self.end, 0.5)
        turn = carrier(age, self.spans.frequency)
        swings = np.array([turn.real, turn.imag])
        coupled = np.concatenate([swings, swings * (2 * age / length - 1)])
        return np.concatenate([tuning.FLUX_WANDER * random_walk(age, length, 1.5), tuning.FLUX_COUPLING * coupled])

    def flux(self, cores: Floats) -> Floats:
        return self.window.charge + cores[..., BURDEN:] @ self.terms

    def error_shapes(self, count: int) -> Floats:
        """The variance that each kind of error gives each row, for so many cores that draw nothing."""
        shapes = np.zeros((count, CORNER_ERROR + 1, len(self.floor)))
        shapes[:, MISFIT, self.window.first :] = 1
        shapes[:, RINGING:CURVE_ERROR] = self.basis.ringing
        return shapes


@dataclass(frozen=True, eq=False)
class Guess:
    """Where a fit starts, or has got to. A sound CT has no unknowns of a core."""

    core: Floats
    errors: Floats  # the variance of each kind of error
    scales: Floats  # the prior variance of each learnt kind of shape

    @classmethod
    def fresh(cls, core: Floats) -> "Guess":
        return cls(core, np.square(tuning.FIRST_ERRORS), np.ones(STEADY))

    def loosened(self) -> "Guess":
        """With enough doubt of the curve for another model to move it."""
        return replace(self, errors=np.maximum(self.errors, 0.1 * np.square(tuning.FIRST_ERRORS)))


@dataclass(frozen=True, eq=False)
class Fit:
    """A primary current and a core, or none, that explain a window. Currents are shares of the window's scale."""

    model: Model
    guess: Guess
    coefficients: Floats
    information: (
        Floats  # the inverse covariance of the coefficients and then the core's unknowns, each over its prior spread
    )
    cost: float  # the negative log evidence
    residual: Floats
    variance: Floats
    drawn: Floats  # by the core
    lost: Floats  # the same, as the recorder's input would have passed it on

    @property
    def window(self) -> Window:
        return self.model.window

    @property
    def spans(self) -> Spans:
        return self.model.spans

    @property
    def saturates(self) -> bool:
        return self.model.has_core

    @cached_property
    def covariance(self) -> Floats:
        return np.linalg.inv(self.information)

    @cached_property
    def errors(self) -> Floats:
        """The learnt standard deviation of each kind of error."""
        return np.sqrt(self.guess.errors)

    @cached_property
    def primary(self) -> Floats:
        return self.coefficients @ self.model.basis.shapes

    @cached_property
    def phasor(self) -> Complexes:
        """Peak values, against the nominal frequency and time zero."""
        basis, coefficients = self.model.basis, self.coefficients
        if GUIDE in basis.kinds:  # what the guides add to the fundamental counts too
            own = basis.shapes * (basis.kinds != GUIDE)[:, None]
            gram = own @ own.T + tuning.GUIDE_PRIOR**2 * np.eye(len(own))
            coefficients = coefficients + np.linalg.solve(gram, own @ self.part(GUIDE))
        return basis.envelope(coefficients) * carrier(self.window.cycles, self.spans.frequency - 1)

    @property
    def phasor_variance(self) -> Floats:
        envelopes = self.model.basis.envelopes
        real, imaginary = slice(len(envelopes)), slice(len(envelopes), 2 * len(envelopes))
        return ((self.covariance[real, real] + self.covariance[imaginary, imaginary]) @ envelopes * envelopes).sum(
            axis=0
        )

    def part(self, *kinds: int) -> Floats:
        """What some kinds of shape add to the primary current."""
        basis = self.model.basis
        return (self.coefficients * sum(basis.kinds == kind for kind in kinds)) @ basis.shapes

    @property
    def offset(self) -> Floats:
        return self.part(OFFSET, FAST_OFFSET, OFFSET_WANDER)

    @cached_property
    def roughness(self) -> Floats:
        """The variance of the primary current about its model."""
        errors = self.guess.errors
        return self.model.floor + errors[MISFIT] + errors[RINGING:CURVE_ERROR] @ self.model.basis.ringing

    @cached_property
    def missing(self) -> Floats:
        """What each sample lacks: the curve's current, mended by the primary's model where that knows better."""
        trust = self.window.usable * np.minimum(self.roughness / self.variance, 1)
        return self.lost - (1 - trust) * self.residual

    @cached_property
    def slow_misfit(self) -> Floats:
        """The size of the misfit that is too slow to be ringing."""
        return abs(self.window.smoothed(self.residual * self.window.usable, cycles=1 / 6))

    @cached_property
    def found_spans(self) -> Spans:
        """The spans with the peaks and the frequency that this fit found."""
        envelope, cycles = self.model.basis.envelope(self.coefficients), self.window.cycles
        peaks, turned, weight = [], 0.0, 1e-12
        for rows in self.spans.rows(self.window):
            own = envelope[rows]
            peaks.append(min(max(float(abs(own).mean()), 0.5 * float(abs(self.primary[rows]).mean()), 0.02), 5.0))
            length = cycles[rows.stop - 1] - cycles[rows.start]
            turned += peaks[-1] * length**2 * np.angle(own[-1] * own[0].conjugate())
            weight += peaks[-1] * length**3 * 2 * np.pi
        frequency = self.spans.frequency + min(max(float(turned / weight), -0.03), 0.03)
        return replace(self.spans, peaks=tuple(peaks), frequency=frequency, slip=tuning.SETTLED_SLIP)

    @cached_property
    def size(self) -> float:
        """The largest AC peak, or something like it for a wave of narrow humps."""
        return max(*self.spans.peaks, 0.4)

    def carried_to(self, window: Window, shift: float) -> tuple[tuple[Floats, Floats], Guess | None]:
        """The prior of the same core in a window that starts `shift` cycles on; and, if they overlap, the core."""
        ratio, core = self.window.scale / window.scale, self.guess.core[:UNKNOWNS].copy()
        knees = knees_at(core, tuning.KNEE_CURRENT / ratio) * ratio
        core[LOG_ROUNDING] += np.log(ratio)
        mean, spread = usual_core()
        known = [LOG_ROUNDING, LOG_SLOPE, BURDEN, LEAD, DROOP, LAG]
        learnt = np.sqrt(self.covariance.diagonal()[self.model.linear :][:UNKNOWNS]) * self.model.spread[:UNKNOWNS]
        mean[known], spread[known] = (
            core[known],
            np.minimum(np.hypot(learnt, tuning.KNOWN_SPREAD * spread), spread)[known],
        )
        if not 0 <= shift < self.window.cycles[-1] - window.cycles[0]:
            return (mean, spread), None
        # The flux is counted afresh, and the recorder's input still remembers the charge up to then.
        then, now = (
            float(np.interp(shift + window.cycles[0], self.window.cycles, each))
            for each in (self.window.charge, self.model.flux(self.guess.core))
        )
        mean[DRIFT] = core[DRIFT] = (core[DRIFT] + core[DROOP] * then) * ratio
        core[:LOG_ROUNDING] = knees - now * ratio + core[BURDEN:] @ window.terms[: UNKNOWNS - BURDEN, 0]
        return (mean, spread), Guess.fresh(core.clip(LEAST, MOST))

    def ahead(self, window: Window) -> "Fit":
        """The forecast of some later rows, each from its own and earlier samples. The flux wanders no further."""
        core, flux = self.guess.core.copy(), self.model.flux(self.guess.core)
        strayed = flux[-1] - self.window.charge[-1] - core[BURDEN:UNKNOWNS] @ self.window.terms[: UNKNOWNS - BURDEN, -1]
        model = Model(window, self.spans, self.model.detail, has_core=False, end=self.model.end)
        curve = draw(
            core[None], window.charge + strayed + core[None, BURDEN:UNKNOWNS] @ window.terms[: UNKNOWNS - BURDEN]
        )
        drawn, errors = curve.current[0], self.guess.errors
        lost = drawn + self.lost[-1] - self.drawn[-1] - core[DROOP] * integrate(drawn, window.per_cycle)
        corner = np.diff(drawn, prepend=drawn[0])
        variance = (
            model.floor
            + errors @ model.error_shapes(1)[0]
            + errors[CURVE_ERROR:] @ np.square([drawn, curve.slope[0], corner])
        )
        residual = window.target + lost - self.coefficients @ model.basis.shapes
        return replace(self, model=model, residual=residual, variance=variance, drawn=drawn, lost=lost)

    def over(self, window: Window) -> "Fit":
        """The same fit at other rows: those that were thinned out, or later ones."""
        model = Model(window, self.spans, self.model.detail, has_core=self.saturates, end=self.model.end)
        shapes = model.error_shapes(1)
        drawn: Floats = np.zeros((1, len(window.cycles)))
        lost = drawn
        if self.saturates:
            core = self.guess.core[None]
            curve = draw(core, model.flux(core))
            drawn = curve.current
            lost = drawn - core[:, DROOP] * integrate(drawn, window.per_cycle)
            add_core_errors(shapes[..., window.first :], drawn[:, window.first :], curve.slope[:, window.first :])
        residual = window.target + lost[0] - self.coefficients @ model.basis.shapes
        variance = model.floor + self.guess.errors @ shapes[0]
        return replace(self, model=model, residual=residual, variance=variance, drawn=drawn[0], lost=lost[0])


def add_core_errors(shapes: Floats, drawn: Floats, slope: Floats) -> None:
    """Errors in proportion to the core's current, to the slope of its curve, and to the corners in its current."""
    np.square(drawn, out=shapes[:, CURVE_ERROR])
    np.square(slope, out=shapes[:, FLUX_ERROR])
    np.square(drawn[:, 2:] + drawn[:, :-2] - 2 * drawn[:, 1:-1], out=shapes[:, CORNER_ERROR, 1:-1])
