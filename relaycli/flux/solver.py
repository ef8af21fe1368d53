"""Gauss-Newton fit of the primary current and the core together, learning the size of each kind of error as it goes.

Several guesses are refined side by side, since a step costs little more for five than for one.
"""

import numpy as np

from relaycli.arrays import Floats
from relaycli.flux import tuning
from relaycli.flux.curve import BURDEN, DROOP, LOG_ROUNDING, draw, integrate
from relaycli.flux.model import CURVE_ERROR, FLUX_ERROR, Fit, Guess, Model, add_core_errors
from relaycli.flux.primary import SUPPLE

_LEAST_SCALES = np.array([0.003, 1e-3, 1e-3, 1e-3, 1e-3, 1e-3, 1e-3, 1e-3])
_MOST_SCALES = np.array([4.0, 100.0, 100.0, 100, 16, 400.0, 100, 4])


def with_prior(gram: Floats, precision: Floats | float = 1.0) -> Floats:
    """Add the prior's precision to the diagonal of each contiguous Gram matrix, in place."""
    size = gram.shape[-1]
    gram.reshape(*gram.shape[:-2], size * size)[..., :: size + 1] += precision
    return gram


def solve(information: Floats, projection: Floats) -> Floats:
    return np.linalg.solve(information, projection[..., None])[..., 0]


class Solver:
    """The state of the iteration, with a line for each guess."""

    def __init__(self, model: Model, guesses: list[Guess]) -> None:
        self.model, self.usable, self.shapes = model, model.window.usable, model.basis.shapes
        count, linear, unknowns = len(guesses), model.linear, len(model.mean)
        self.errors, self.scales = np.array([g.errors for g in guesses]), np.array([g.scales for g in guesses])
        self.cores = np.zeros((count, unknowns))
        for core, guess in zip(self.cores, guesses, strict=True):
            core[: len(guess.core)] = guess.core[:unknowns]
        self.design = np.empty((count, linear + unknowns, len(self.usable)))
        self.design[:, :linear] = self.shapes
        self.error_shapes = model.error_shapes(count)
        nothing: Floats = np.zeros((count, len(self.usable)))
        self.slope = self.stray = self.drawn = self.lost = nothing
        self.typical, self.largest = np.square(tuning.TYPICAL_ERRORS), np.square(tuning.LARGEST_ERRORS)
        if model.has_core:
            self.scaled_terms = model.terms * -model.spread[BURDEN:, None]
            self._draw()
        self._linearise()
        weighted = self.shapes * (self.usable / self.variance)[:, None]
        information = with_prior(weighted @ self.shapes.T, self.precision[:, :linear])
        restored = model.window.target + self.lost
        self.coefficients = solve(information, (weighted @ restored[..., None])[..., 0])
        self.residual = restored - self.coefficients @ self.shapes

    def _draw(self) -> None:
        """The curve is taken where the flux probably was, which keeps a steep one from throwing the step."""
        self.curve = draw(self.cores, self.model.flux(self.cores) + self.stray)
        self.slope, self.drawn = self.curve.slope, self.curve.current
        self.taken = integrate(self.drawn, self.model.window.per_cycle)
        self.lost = self.drawn - self.slope * self.stray - self.cores[:, DROOP, None] * self.taken

    def _linearise(self) -> None:
        model = self.model
        if model.has_core:
            own = self.design[:, model.linear :]
            np.multiply(self.curve.by_curve.transpose(1, 0, 2), -model.spread[:BURDEN, None], out=own[:, :BURDEN])
            np.multiply(self.slope[:, None], self.scaled_terms, out=own[:, BURDEN:])
            own[:, DROOP] += self.taken * model.spread[DROOP]
            live = slice(model.window.first, None)
            add_core_errors(self.error_shapes[..., live], self.drawn[:, live], self.slope[:, live])
        self.variance = (self.errors[:, None] @ self.error_shapes)[:, 0] + model.floor
        self.precision = 1 + (1 / self.scales - 1) @ model.groups

    def _deviations(self) -> Floats:
        """How far everything is from its prior mean. The knees have no prior, only damping."""
        away = (self.cores - self.model.mean) / self.model.spread
        away[:, :LOG_ROUNDING] = 0
        return np.concatenate([self.coefficients, away], axis=1)

    def step(self) -> bool:
        """Whether there was much left to gain, in the fit or in the sizes of the errors."""
        variance = self.variance
        self.take(*self.propose())
        is_moving = (self.gain > tuning.GAIN) | (
            abs(self.variance / variance - 1).sum(axis=1) > tuning.RELEARNT * variance.shape[1]
        )
        if len(is_moving) > 1:  # one that is far behind and gains little is not waited for
            cost = np.log(self.variance + self.residual**2 / tuning.TAILS) @ self.usable
            is_moving &= cost - cost.min() < tuning.BEHIND + 2 * self.gain
        return bool(is_moving.any())

    @property
    def core_variance(self) -> Floats:
        return (self.errors[:, None, CURVE_ERROR:] @ self.error_shapes[:, CURVE_ERROR:])[:, 0]

    def propose(self) -> tuple[Floats, Floats]:
        """The Gauss-Newton move, and the covariance about it."""
        model = self.model
        self.weight = self.usable * (tuning.TAILS + 1) / (tuning.TAILS * self.variance + self.residual**2)
        self.weighted = weighted = self.design * self.weight[:, None]
        self.away = away = self._deviations()
        downhill = (weighted @ self.residual[..., None])[..., 0] - self.precision * away
        stiffness = self.precision.copy()
        if model.has_core:  # the curve is damped, and an unknown that is pressed against its limit is pinned
            own, pull = stiffness[:, model.linear :], downhill[:, model.linear :]
            own[:, :BURDEN] += tuning.DAMPING
            own += 1e9 * np.where(pull < 0, self.cores <= model.least, self.cores >= model.most)
        covariance = np.linalg.inv(with_prior(weighted @ self.design.transpose(0, 2, 1), stiffness))
        move = (covariance @ downhill[..., None])[..., 0]
        self.gain = np.vecdot(move, downhill)
        return move, covariance

    def take(self, move: Floats, covariance: Floats, tolerated_rise: float = 1.1) -> None:
        self._advance(move, self.weight, self.away, tolerated_rise)
        self._learn(covariance, (covariance @ self.weighted * self.design).sum(axis=1))
        self._linearise()

    def _advance(self, move: Floats, weight: Floats, away: Floats, rise: float) -> None:
        """Take the step, or less of it where it makes the fit worse."""
        model, coefficients, cores = self.model, self.coefficients, self.cores
        if not model.has_core:
            self.coefficients = coefficients + move
            self.residual = model.window.target - self.coefficients @ self.shapes
            return
        reshaping = abs(move[:, model.linear :] * model.spread)[:, LOG_ROUNDING:BURDEN].max(axis=1, keepdims=True)
        move /= np.maximum(1, reshaping / 0.8)
        before = np.vecdot(weight * self.residual, self.residual) + np.vecdot(self.precision * away, away)
        pull = (model.window.cycles >= 0) * self.slope * weight * -self.errors[:, FLUX_ERROR, None]
        for _ in range(3):
            self.coefficients = coefficients + move[:, : model.linear]
            self.cores = np.minimum(np.maximum(cores + move[:, model.linear :] * model.spread, model.least), model.most)
            self.stray = pull * (self.residual - (move[:, None] @ self.design)[:, 0])
            self._draw()
            residual, away = model.window.target + self.lost - self.coefficients @ self.shapes, self._deviations()
            worse = np.vecdot(weight * residual, residual) + np.vecdot(self.precision * away, away) > rise * before
            if not worse.any():
                break
            move[worse] *= 0.3
        self.residual = residual

    def _learn(self, covariance: Floats, leverage: Floats) -> None:
        """MacKay's updates: each variance becomes the energy that it explains over its share of the freedom."""
        square, groups = self.residual**2, self.model.groups
        energy, freedom = self.usable * (tuning.TAILS + 1) * square, self.usable * np.maximum(1 - leverage, 0.05)
        for _ in range(2):
            variance = (self.errors[:, None] @ self.error_shapes)[:, 0] + self.model.floor
            pulls = np.array([energy / (tuning.TAILS * variance + square), freedom]) / variance
            explained, used = np.vecdot(self.error_shapes, pulls[:, :, None]) * self.errors
            self.errors = np.minimum((explained * self.errors + 0.5 * self.typical) / (used + 0.5), self.largest)
        used = (1 - covariance.diagonal(0, 1, 2) * self.precision) @ groups.T
        learnt = (self._deviations() ** 2 @ groups.T + 1e-6 * self.scales) / (used + 1e-6)
        self.scales = np.minimum(np.maximum(learnt, _LEAST_SCALES), _MOST_SCALES)
        if self.model.has_core and self.model.detail < SUPPLE:
            self.scales[:, 0] = np.minimum(self.scales[:, 0], tuning.MOST_HARMONICS)

    def fits(self) -> list[Fit]:
        """Each guess as it stands, with its evidence by Laplace's approximation."""
        model, variance, precision = self.model, self.variance, self.precision
        surprise = (tuning.TAILS + 1) * np.log1p(self.residual**2 / (tuning.TAILS * variance))
        gram = (self.design * (self.usable / variance)[:, None]) @ self.design.transpose(0, 2, 1)
        information = with_prior(gram, precision)
        cost = np.linalg.slogdet(information)[1] + (np.log(variance) + surprise) @ self.usable
        cost += (precision * self._deviations() ** 2 - np.log(precision)).sum(axis=1)
        if model.has_core:  # the density is of the measured current, which a saturated core makes less free
            reactance = np.maximum(self.cores[:, BURDEN, None], 0) + np.pi / model.window.per_cycle
            cost -= 2 * np.log1p(self.slope * reactance) @ (self.usable * (model.window.cycles >= 0))
        guesses = map(Guess, self.cores, self.errors, self.scales)
        lines = self.coefficients, information, cost / 2, self.residual, variance, self.drawn, self.lost
        return [Fit(model, *line) for line in zip(guesses, *lines, strict=True)]


def refine(model: Model, guesses: list[Guess], steps: int) -> list[Fit]:
    """Improve each guess by at most `steps`, and rank them, best first."""
    solver = Solver(model, guesses)
    for _ in range(steps):
        if not solver.step():
            break
    return sorted(solver.fits(), key=lambda fit: fit.cost)
