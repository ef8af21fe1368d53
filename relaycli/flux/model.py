"""The model of one window, and what a fit of it says. docs/theory.md gives the equations in the same symbols."""

import cmath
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
    Drawn,
    integrate,
    knees_at,
    usual_core,
)
from relaycli.flux.primary import (
    FAST_OFFSET,
    GUIDE,
    OFFSET,
    OFFSET_WANDER,
    SCOUTED,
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


class Model:
    """The shapes of the primary current and the terms of the flux over a window, with their priors."""

    def __init__(self, window: Window, spans: Spans, detail: int, *, has_core: bool, end: float | None = None) -> None:
        self.window, self.spans, self.detail, self.has_core = window, spans, detail, has_core
        self.end = float(window.cycles[-1]) if end is None else end
        self.basis = build_basis(window, spans, detail, self.end)
        self.linear = len(self.basis.shapes)
        # What the shapes, less the core's current, must explain.
        self.target = -window.scouted * window.is_live if detail == SCOUTED else window.target
        self.terms = self.terms_over(window)
        self.count = self.linear + has_core * (BURDEN + len(self.terms))

    def terms_over(self, window: Window) -> Floats:
        """Hysteresis makes a real flux stray slowly. Unrecorded phases share the lead, and the burden heats up."""
        if not self.has_core or self.detail != SUPPLE:
            return window.terms
        age, length = np.maximum(window.cycles, 0), max(self.end, 0.5)
        turn = carrier(age, self.spans.frequency)
        swings = np.array([turn.real, turn.imag])
        coupled = np.concatenate([swings, swings * (2 * age / length - 1)])
        strays = random_walk(age, length, max(int(1.5 * length), 1))
        return np.concatenate([window.terms, tuning.FLUX_WANDER * strays, tuning.FLUX_COUPLING * coupled])

    def flux(self, cores: Floats) -> Floats:
        return self.window.charge + cores[..., BURDEN:].dot(self.terms)

    def blank_design(self, count: int) -> Floats:
        """The Jacobian of the modelled measurement for so many cores, whose own lines are yet to be put."""
        design = np.empty((count, self.count, len(self.window.cycles)))
        design[:, : self.linear] = self.basis.shapes
        return design

    def put_core(self, design: Floats, curve: Drawn, taken: Floats) -> None:
        """`taken` is the integral of what each core has drawn."""
        own = design[:, self.linear :]
        curve.put_relief(own.transpose(1, 0, 2))
        np.multiply(-curve.slope[:, None], self.terms, out=own[:, BURDEN:])
        own[:, DROOP] += taken

    def error_shapes(self, count: int) -> Floats:
        """The variance that each kind of error gives each row, for so many cores that draw nothing."""
        shapes = np.zeros((count, CORNER_ERROR + 1, len(self.window.cycles)))
        shapes[:, MISFIT, self.window.first :] = 1
        shapes[:, RINGING:CURVE_ERROR] = self.basis.ringing
        return shapes


@dataclass(eq=False)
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


@dataclass(eq=False)
class Fit:
    """A primary current and a core, or none, that explain a window. Currents are shares of the window's scale."""

    model: Model
    guess: Guess
    coefficients: Floats
    information: Floats  # the inverse covariance of the coefficients and then the core's unknowns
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
        return self.coefficients @ self.model.basis.shapes + (self.window.target - self.model.target)

    @cached_property
    def envelope(self) -> Complexes:
        if self.model.detail == SCOUTED:
            return self.window.fundamental(self.primary, self.spans.frequency)
        return self.model.basis.envelope(self.coefficients)

    @cached_property
    def last_variance(self) -> float:
        """Of the phasor at the last row."""
        last = self.model.basis.last_phasor_of
        return max(float(last(last(self.covariance).T).trace()), 0.0)

    @cached_property
    def phasor(self) -> Complexes:
        """Peak values, against the nominal frequency and time zero."""
        basis, envelope = self.model.basis, self.envelope
        if GUIDE in basis.kinds:  # what the guides add to the fundamental counts too
            own = basis.shapes * (basis.kinds != GUIDE)[:, None]
            gram = own @ own.T + tuning.GUIDE_PRIOR**2 * np.eye(len(own))
            envelope = envelope + basis.envelope(np.linalg.solve(gram, own @ self.part(GUIDE)))
        return envelope * carrier(self.window.cycles, self.spans.frequency - 1)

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
        return self.window.floor + errors[MISFIT] + errors[RINGING:CURVE_ERROR] @ self.model.basis.ringing

    @cached_property
    def missing(self) -> Floats:
        """What each sample lacks: the curve's current, mended by the primary's model where that knows better."""
        trust = self.window.usable * np.minimum(self.roughness / self.variance, 1)
        mended, side = (trust - 1) * self.residual, np.sign(self.drawn) * self.window.usable
        # A core can take less than its curve says, but it cannot give.
        return self.lost + mended - side * np.minimum(side * (self.drawn + mended) + tuning.DRAWING, 0)

    @cached_property
    def slow_misfit(self) -> Floats:
        """The size of the misfit that is too slow to be ringing. At a change, a step can be either side."""
        residual = self.residual * self.window.usable
        if not self.window.is_causal:
            residual[[rows.start for rows in self.model.basis.rows if rows.start < len(residual)]] = 0
        return abs(self.window.smoothed(residual, cycles=1 / 6))

    @cached_property
    def found_spans(self) -> Spans:
        """The spans with the peaks and the frequency that this fit found."""
        envelope, cycles = self.envelope, self.window.cycles
        sizes, peaks, turned, weight = np.array([abs(envelope), abs(self.primary)]), [], 0.0, 1e-12
        for rows in self.model.basis.rows:
            peak, level = (sizes[:, rows].sum(axis=1) / (rows.stop - rows.start)).tolist()
            peaks.append(min(max(peak, 0.5 * level, tuning.DRAWING), 5.0))
            length = float(cycles[rows.stop - 1] - cycles[rows.start])
            turned += peaks[-1] * length**2 * cmath.phase(envelope[rows.stop - 1] * envelope[rows.start].conjugate())
            weight += peaks[-1] * length**3 * 2 * np.pi
        if len(peaks) > 1 and self.window.ends_dead and length < 2 * tuning.AFTER_CLEARING[0]:
            # Only the recorder's droop is left. A core could otherwise stay saturated on a current that nothing shows.
            peaks[-1] = max(tuning.DRAWING, float(abs(self.lost[-1] - self.drawn[-1])))
        frequency = self.spans.frequency + min(max(float(turned / weight), -0.03), 0.03)
        return Spans(self.spans.starts, tuple(peaks), frequency, tuning.SETTLED_SLIP, self.spans.given)

    @cached_property
    def deepest(self) -> float:
        return float(abs(self.drawn).max()) if self.saturates else 0.0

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
        learnt = np.sqrt(self.covariance.diagonal()[self.model.linear :][:UNKNOWNS])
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

    def over(self, window: Window) -> "Fit":
        """The same fit at other rows: those that were thinned out, or later ones."""
        model = Model(window, self.spans, self.model.detail, has_core=self.saturates, end=self.model.end)
        shapes = model.error_shapes(1)
        drawn: Floats = np.zeros((1, len(window.cycles)))
        lost = drawn
        if self.saturates:
            core = self.guess.core[None]
            curve = Drawn(core, model.flux(core))
            drawn = curve.current
            lost = drawn - core[:, DROOP] * integrate(drawn, window.per_cycle)
            add_core_errors(shapes, drawn, curve.slope, window.first)
        residual = model.target + lost[0] - self.coefficients @ model.basis.shapes
        variance = model.window.floor + self.guess.errors @ shapes[0]
        return replace(self, model=model, residual=residual, variance=variance, drawn=drawn[0], lost=lost[0])


def add_core_errors(shapes: Floats, drawn: Floats, slope: Floats, first: int) -> None:
    """Errors in proportion to the core's current, to the slope of its curve, and to the corners in its current."""
    steps = drawn[:, 1:] - drawn[:, :-1]
    shapes[:, CURVE_ERROR], shapes[:, FLUX_ERROR] = drawn * drawn, slope * slope
    shapes[:, CORNER_ERROR, 1:-1] = np.square(steps[:, 1:] - steps[:, :-1])
    shapes[:, CURVE_ERROR:, :first] = 0
