"""Gauss-Newton fit of the primary current and the core together, learning the size of each kind of error as it goes."""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Floats
from relaycli.flux import bayes
from relaycli.flux.basis import Basis
from relaycli.flux.magnetising import BURDEN, LOG_ROUNDING, LOG_SLOPE, Drawn, Magnetising
from relaycli.flux.window import Window

# A sample's variance is a sum of these, each with a learnt size.
NOISE, RINGING, CURVE_ERROR, FLUX_ERROR, CORNER_ERROR = range(5)
FIRST_ERRORS = np.array([0.01, 0.03, 0.1, 0.003, 0.2]) ** 2
_TYPICAL_ERRORS = np.array([0.002, 0.02, 0.02, 0.001, 0.05]) ** 2
_TYPICAL_WEIGHT = 0.5  # in samples
_LARGEST_ERRORS = np.array([1.0, 0.15, 0.3, 0.1, 0.4]) ** 2

# The prior variances of harmonics, of wander in the phasor and in the offset, of a machine's decaying fundamental and
# second harmonic, and of wander in the flux are learnt too, within limits.
HARMONIC_SCALE, WANDER_SCALE, OFFSET_SCALE, DECAY_SCALE, SECOND_SCALE, FLUX_SCALE = range(6)
FIRST_SCALES = np.ones(6)
_LEAST_SCALES = np.array([0.1, 1e-3, 1e-3, 1e-3, 1e-3, 1e-3])
_MOST_SCALES = np.array([4.0, 100.0, 100.0, 100, 16, 400.0])

TAIL_FREEDOM = 6.0  # Student's t, so that a spike costs little
_LONGEST_SHAPE_STEP = 0.8
_TOLERATED_RISE = 1.1  # the weights move too, so a step need not lower the misfit under the old ones
_DAMPING = 5.0
_SMALL_GAIN, _SMALL_CHANGE = 2.0, 0.1


@dataclass(frozen=True, eq=False)
class Guesses:
    """A row for each hypothesis about the core. A sound CT has no unknowns."""

    unknowns: Floats
    errors: Floats
    scales: Floats

    def pick(self, rows: list[int]) -> "Guesses":
        return Guesses(self.unknowns[rows], self.errors[rows], self.scales[rows])

    def loosened(self) -> "Guesses":
        """The same cores, with enough doubt of the curve for a new model to move it."""
        return Guesses(self.unknowns, np.maximum(self.errors, 0.1 * FIRST_ERRORS), self.scales)


def first_guesses(unknowns: Floats) -> Guesses:
    count = len(unknowns)
    return Guesses(unknowns, np.tile(FIRST_ERRORS, (count, 1)), np.tile(FIRST_SCALES, (count, 1)))


@dataclass(frozen=True, eq=False)
class Fits:
    """The guesses after refinement, with what each makes of the window."""

    guesses: Guesses
    cost: Floats  # negative log evidence
    coefficients: Floats
    covariance: Floats
    residual: Floats
    variance: Floats
    weight: Floats
    drawn: Drawn | None


class _Refinement:
    """The state of the iteration. The unknowns are in units of their prior spread, after the linear coefficients."""

    def __init__(self, window: Window, basis: Basis, core: Magnetising | None, guesses: Guesses) -> None:
        self.window, self.shapes, self.core = window, np.ascontiguousarray(basis.shapes.T), core
        self.errors, self.scales = guesses.errors, guesses.scales
        self.unknowns = core.widen(guesses.unknowns) if core else guesses.unknowns
        (count, nonlinear), (self.linear, samples) = self.unknowns.shape, self.shapes.shape
        self.design = np.empty((count, self.linear + nonlinear, samples))
        self.design[:, : self.linear] = self.shapes
        self.error_shapes = np.zeros((count, len(FIRST_ERRORS), samples))
        self.error_shapes[:, NOISE] = 1
        self.error_shapes[:, RINGING] = basis.ringing
        self.groups = np.zeros((len(FIRST_SCALES), self.linear + nonlinear))
        self.groups[:-1, : self.linear] = basis.groups
        self.groups[-1, self.linear + nonlinear - (core.wandering if core else 0) :] = 1
        self.usable = window.usable.astype(float)
        self.drawn = core.draw(self.unknowns) if core else None
        self.linearise()
        self.weight = self.usable / self.variance
        weighted = self.shapes * self.weight[:, None]
        information = bayes.with_prior(weighted @ basis.shapes, self.precision[:, : self.linear])
        self.coefficients = bayes.solve(information, (weighted @ self.corrected(self.drawn)[..., None])[..., 0])
        self.residual = self.corrected(self.drawn) - self.coefficients @ self.shapes
        self.covariance = self.information = information

    def corrected(self, drawn: Drawn | None) -> Floats:
        return self.window.current + drawn.lost if drawn else self.window.current

    def deviations(self, coefficients: Floats, unknowns: Floats) -> Floats:
        """How far everything is from its prior mean. The knees have no prior, only damping."""
        if not self.core:
            return coefficients
        away = (unknowns - self.core.mean) / self.core.spread
        away[:, :LOG_ROUNDING] = 0
        return np.concatenate([coefficients, away], axis=1)

    def linearise(self) -> None:
        if self.core and self.drawn:
            drawn, slope = self.drawn.current, self.drawn.slope
            self.core.fill_jacobian(self.drawn, slope, self.design[:, self.linear :])
            np.square(drawn, out=self.error_shapes[:, CURVE_ERROR])
            np.square(slope, out=self.error_shapes[:, FLUX_ERROR])
            corner = drawn[:, 2:] - 2 * drawn[:, 1:-1] + drawn[:, :-2]
            np.square(corner, out=self.error_shapes[:, CORNER_ERROR, 1:-1])
        self.variance = (self.errors[:, None] @ self.error_shapes)[:, 0]
        self.precision = 1 + (1 / self.scales - 1) @ self.groups

    def step(self) -> bool:
        """Whether there was much left to gain, in the fit or in the sizes of the errors."""
        self.weight = self.usable * (TAIL_FREEDOM + 1) / (TAIL_FREEDOM * self.variance + self.residual**2)
        weighted = self.design * self.weight[:, None]
        away = self.deviations(self.coefficients, self.unknowns)
        downhill = (weighted @ self.residual[..., None])[..., 0] - self.precision * away
        self.information = bayes.with_prior(weighted @ self.design.transpose(0, 2, 1), self.stiffness(downhill))
        self.covariance = np.linalg.inv(self.information)
        move, variance = (self.covariance @ downhill[..., None])[..., 0], self.variance
        gain = np.vecdot(move, downhill).max()
        self.advance(move, away)
        self.learn(np.einsum("hpn,hpn->hn", self.covariance @ weighted, self.design))
        self.linearise()
        return bool(gain > _SMALL_GAIN or abs(self.variance / variance - 1).mean() > _SMALL_CHANGE)

    def stiffness(self, downhill: Floats) -> Floats:
        """The prior's precision, with damping of the curve, and a pin on an unknown pressed against its limit."""
        if not self.core:
            return self.precision
        stiffness = self.precision.copy()
        own, pull = stiffness[:, self.linear :], downhill[:, self.linear :]
        own[:, :BURDEN] += _DAMPING
        own += 1e9 * np.where(pull < 0, self.unknowns <= self.core.least, self.unknowns >= self.core.most)
        return stiffness

    def advance(self, move: Floats, away: Floats) -> None:
        """Take the step, or less of it where it makes the fit worse."""
        if not self.core:
            self.coefficients = self.coefficients + move
            self.residual = self.window.current - self.coefficients @ self.shapes
            return
        core = self.core
        shape_step = abs(move[:, self.linear :] * core.spread)[:, LOG_ROUNDING : LOG_SLOPE + 1].max(axis=1)
        move /= np.maximum(1, shape_step / _LONGEST_SHAPE_STEP)[:, None]
        before = self.misfit(self.residual, away)
        for _ in range(4):
            coefficients = self.coefficients + move[:, : self.linear]
            unknowns = np.minimum(
                np.maximum(self.unknowns + move[:, self.linear :] * core.spread, core.least), core.most
            )
            drawn = core.draw(unknowns)
            residual = self.corrected(drawn) - coefficients @ self.shapes
            worse = self.misfit(residual, self.deviations(coefficients, unknowns)) > _TOLERATED_RISE * before
            if not worse.any():
                break
            move[worse] *= 0.35
        self.coefficients, self.unknowns, self.drawn, self.residual = coefficients, unknowns, drawn, residual

    def misfit(self, residual: Floats, away: Floats) -> Floats:
        return np.vecdot(self.weight * residual, residual) + np.vecdot(self.precision * away, away)

    def learn(self, leverage: Floats) -> None:
        """MacKay's updates: each variance becomes the energy that it explains over its share of the freedom."""
        square = self.residual**2
        freedom = self.usable * np.maximum(1 - leverage, 0.05)
        sums = np.empty((*square.shape, 2))
        for _ in range(2):
            variance = (self.errors[:, None] @ self.error_shapes)[:, 0]
            sums[..., 0] = self.usable * (TAIL_FREEDOM + 1) * square / ((TAIL_FREEDOM * variance + square) * variance)
            sums[..., 1] = freedom / variance
            shares = (self.error_shapes @ sums) * self.errors[..., None]
            learnt = (shares[..., 0] * self.errors + _TYPICAL_WEIGHT * _TYPICAL_ERRORS) / (
                shares[..., 1] + _TYPICAL_WEIGHT
            )
            self.errors = np.minimum(learnt, _LARGEST_ERRORS)
        used = (1 - np.einsum("hii->hi", self.covariance) * self.precision) @ self.groups.T
        energy = self.deviations(self.coefficients, self.unknowns) ** 2 @ self.groups.T
        learnt = (energy + 1e-6 * self.scales) / (used + 1e-6)
        self.scales = np.minimum(np.maximum(learnt, _LEAST_SCALES), _MOST_SCALES)

    def result(self) -> Fits:
        surprise = (TAIL_FREEDOM + 1) * np.log1p(self.residual**2 / (TAIL_FREEDOM * self.variance))
        away = self.deviations(self.coefficients, self.unknowns)
        gram = (self.design * (self.usable / self.variance)[:, None]) @ self.design.transpose(0, 2, 1)
        cost = bayes.occam_cost(bayes.with_prior(gram, self.precision)) + 0.5 * (
            (np.log(self.variance) + surprise) @ self.usable
            + (self.precision * away**2 - np.log(self.precision)).sum(axis=1)
        )
        if self.drawn and self.window.opens:
            cost += np.minimum((self.drawn.current[:, 0] / 0.02) ** 2, 20)
        guesses = Guesses(self.unknowns, self.errors, self.scales)
        covariance = self.covariance[:, : self.linear, : self.linear]
        return Fits(guesses, cost, self.coefficients, covariance, self.residual, self.variance, self.weight, self.drawn)


def refine(window: Window, basis: Basis, core: Magnetising | None, guesses: Guesses, steps: int) -> Fits:
    """Improve each guess by at most `steps`. With no core, this is the fit of a sound CT."""
    refinement = _Refinement(window, basis, core, guesses)
    for _ in range(steps):
        if not refinement.step():
            break
    return refinement.result()
