"""Gauss-Newton fit of the primary current and the core together, learning the size of each kind of error as it goes.

Several guesses are refined side by side, since a step costs little more for five than for one.
"""

import numpy as np

from relaycli.arrays import Floats
from relaycli.flux import tuning
from relaycli.flux.curve import BURDEN, DROOP, LEAST, LOG_ROUNDING, MOST, UNKNOWNS, Drawn, integrate
from relaycli.flux.model import CURVE_ERROR, FLUX_ERROR, Fit, Guess, Model, add_core_errors
from relaycli.flux.primary import FLUX_WANDER, HARMONIC, OFFSET, STEADY, SUPPLE

_PINNED = 1e15
# A column for each kind of shape, with the lines of `Priors` in their order.
_UNLIMITED = np.repeat([[0], [0], [0], [-np.inf], [np.inf]], OFFSET + 1, axis=1)
_BY_KIND = np.vstack([np.eye(STEADY, OFFSET + 1), np.arange(OFFSET + 1) >= STEADY, _UNLIMITED])
# The knees have no prior. A unit one stands in, to keep the variance finite of a knee that is never reached.
_HAS_PRIOR = 1.0 * (np.arange(UNKNOWNS) >= LOG_ROUNDING)
_OF_CORE = np.array([1 - _HAS_PRIOR, 1 - _HAS_PRIOR, LEAST, MOST])


def with_prior(gram: Floats, precision: Floats | float = 1.0) -> Floats:
    """Add the prior's precision to the diagonal of each contiguous Gram matrix, in place."""
    size = gram.shape[-1]
    gram.reshape(*gram.shape[:-2], size * size)[..., :: size + 1] += precision
    return gram


def solve(information: Floats, projection: Floats) -> Floats:
    return np.linalg.solve(information, projection[..., None])[..., 0]


class Priors:
    """For each unknown of a model: its prior, its limits, and the damping of its steps."""

    def __init__(self, model: Model) -> None:
        linear, kinds = model.linear, np.full(model.count, STEADY)
        kinds[:linear], kinds[linear + BURDEN + len(model.window.terms) :] = model.basis.kinds, FLUX_WANDER
        table = _BY_KIND.take(kinds, axis=1)
        self.groups = table[:STEADY]  # for each learnt kind, which unknowns are of it
        self.precision, self.mean, self.knees, self.damping, self.least, self.most = table[STEADY:]
        if model.has_core:
            (mean, spread), own = model.window.prior, table[STEADY:, linear : linear + UNKNOWNS]
            own[0], own[1], own[2:] = _HAS_PRIOR / (spread * spread), mean, _OF_CORE
            own[3, :BURDEN] += tuning.DAMPING / spread[:BURDEN] ** 2


class Solver:
    """The state of the iteration, with a line for each guess. Its `unknowns` are the coefficients and then the core."""

    def __init__(self, model: Model, guesses: list[Guess]) -> None:
        self.model, self.usable, self.shapes = model, model.window.usable, model.basis.shapes
        count, linear = len(guesses), model.linear
        self.errors, self.scales = np.array([g.errors for g in guesses]), np.array([g.scales for g in guesses])
        self.typical, self.largest = np.square([tuning.TYPICAL_ERRORS, tuning.LARGEST_ERRORS])
        self.least_scales, self.most_scales = np.array([tuning.LEAST_SCALES, tuning.MOST_SCALES])
        self.priors, self.tail_weight = Priors(model), self.usable * (tuning.TAILS + 1)
        self.unknowns, self.design = np.zeros((count, model.count)), model.blank_design(count)
        self.error_shapes = model.error_shapes(count)
        self.slope = self.drawn = self.lost = np.zeros((count, len(self.usable)))
        if model.has_core:
            for core, guess in zip(self.cores, guesses, strict=True):
                core[: len(guess.core)] = guess.core[: len(core)]
            if model.detail < SUPPLE:
                self.most_scales[HARMONIC] = tuning.MOST_HARMONICS
            self._draw(0.0)
        self._linearise()
        weighted = self.shapes * (self.usable / self.variance)[:, None]
        information = with_prior(weighted @ self.shapes.T, self.precision[:, :linear])
        restored = model.target + self.lost
        self.unknowns[:, :linear] = solve(information, np.vecdot(weighted, restored[:, None]))
        self.residual, self.away = restored - self.coefficients.dot(self.shapes), self.unknowns - self.priors.mean

    @property
    def coefficients(self) -> Floats:
        return self.unknowns[:, : self.model.linear]

    @property
    def cores(self) -> Floats:
        return self.unknowns[:, self.model.linear :]

    @property
    def core_variance(self) -> Floats:
        return (self.errors[:, None, CURVE_ERROR:] @ self.error_shapes[:, CURVE_ERROR:])[:, 0]

    def _draw(self, stray: Floats | float) -> None:
        """The curve is taken where the flux probably was, which keeps a steep one from throwing the step."""
        cores = self.cores
        self.curve = Drawn(cores, self.model.flux(cores) + stray)
        self.slope, self.drawn = self.curve.slope, self.curve.current
        self.taken = integrate(self.drawn, self.model.window.per_cycle)
        self.lost = self.drawn - self.slope * stray - cores[:, DROOP, None] * self.taken

    def _linearise(self) -> None:
        model = self.model
        if model.has_core:
            model.put_core(self.design, self.curve, self.taken)
            add_core_errors(self.error_shapes, self.drawn, self.slope, model.window.first)
        self.variance = self._variance()
        self.precision = self.priors.precision + np.reciprocal(self.scales).dot(self.priors.groups)

    def _variance(self) -> Floats:
        return (self.errors[:, None] @ self.error_shapes)[:, 0] + self.model.window.floor

    def step(self) -> None:
        self.take(*self.propose())

    def is_moving(self) -> bool:
        """Whether the last step left much to gain, in the fit or in the sizes of the errors."""
        moving = self.gain > tuning.GAIN[self.model.window.is_causal]
        if not self.model.window.is_causal:  # a tracker goes on learning them at its next update
            moving |= abs(self.variance / self.last_variance - 1).sum(axis=1) > tuning.RELEARNT * len(self.usable)
        if len(moving) > 1:  # one that is far behind and gains little is not waited for
            cost = np.log(self.variance + self.residual**2 / tuning.TAILS).dot(self.usable)
            moving &= cost - 2 * self.gain < cost.min() + tuning.BEHIND
        return bool(np.count_nonzero(moving))

    def propose(self) -> tuple[Floats, Floats]:
        """The Gauss-Newton move, and the covariance about it."""
        model, residual = self.model, self.residual
        self.weight = self.tail_weight / (tuning.TAILS * self.variance + residual * residual)
        self.weighted = self.design * self.weight[:, None]
        downhill = (self.weighted @ residual[..., None])[..., 0] - self.precision * self.away
        stiffness = self.precision
        if model.has_core:  # the curve is damped, and an unknown that is pressed against its limit is pinned
            stiffness = stiffness + self.priors.damping
            stiffness[self.unknowns == np.where(downhill < 0, self.priors.least, self.priors.most)] = _PINNED
        covariance = np.linalg.inv(with_prior(self.weighted @ self.design.mT, stiffness))
        move = (covariance @ downhill[..., None])[..., 0]
        self.gain = np.vecdot(move, downhill)
        return move, covariance

    def take(self, move: Floats, covariance: Floats, tolerated_rise: float = 1.1) -> None:
        self.last_variance = self.variance
        if self.model.has_core:
            self._advance(move, tolerated_rise)
        else:
            self.unknowns = self.away = self.unknowns + move
            self.residual = self.model.target - self.unknowns.dot(self.shapes)
        self._learn(covariance)
        self._linearise()

    def _misfit(self) -> Floats:
        return np.vecdot(self.weight * self.residual, self.residual) + np.vecdot(self.precision * self.away, self.away)

    def _advance(self, move: Floats, rise: float) -> None:
        """Take the step, or less of it where it makes the fit worse."""
        model, unknowns, residual, allowed = self.model, self.unknowns, self.residual, rise * self._misfit()
        reshaping = abs(move[:, model.linear + LOG_ROUNDING : model.linear + BURDEN])
        move *= tuning.RESHAPING / reshaping.max(axis=1, keepdims=True, initial=tuning.RESHAPING)
        pull = self.slope * self.weight * (model.window.is_live * self.errors[:, FLUX_ERROR, None])
        for tries_left in range(tuning.SHORTENINGS, -1, -1):
            self.unknowns = np.minimum(np.maximum(unknowns + move, self.priors.least), self.priors.most)
            self._draw(pull * ((move[:, None] @ self.design)[:, 0] - residual))
            self.residual = model.target + self.lost - self.coefficients.dot(self.shapes)
            self.away = self.unknowns - self.priors.mean
            if not tries_left or not np.count_nonzero(worse := self._misfit() > allowed):
                break
            move[worse] *= tuning.SHORTER

    def _learn(self, covariance: Floats) -> None:
        """MacKay's updates: each variance becomes the energy that it explains over its share of the freedom."""
        square, groups, variance = self.residual * self.residual, self.priors.groups.T, self.variance
        leverage = np.einsum("gur,gur->gr", covariance @ self.weighted, self.design)
        energy, freedom = self.tail_weight * square, self.usable * np.maximum(1 - leverage, 0.05)
        for again in range(tuning.LEARNING_PASSES):
            variance = self._variance() if again else variance
            pulls = np.array([energy / (tuning.TAILS * variance + square), freedom]) / variance
            explained, used = np.vecdot(self.error_shapes, pulls[:, :, None]) * self.errors
            self.errors = np.minimum((explained * self.errors + 0.5 * self.typical) / (used + 0.5), self.largest)
        used = (1 - covariance.diagonal(0, 1, 2) * self.precision).dot(groups)
        learnt = ((self.away * self.away).dot(groups) + 1e-6 * self.scales) / (used + 1e-6)
        self.scales = np.minimum(np.maximum(learnt, self.least_scales), self.most_scales)

    def fits(self) -> list[Fit]:
        """Each guess as it stands, with its evidence by Laplace's approximation."""
        model, variance, precision = self.model, self.variance, self.precision + self.priors.knees
        surprise = np.log1p(self.residual * self.residual / (tuning.TAILS * variance))
        information = with_prior((self.design * (self.usable / variance)[:, None]) @ self.design.mT, precision)
        cost = np.linalg.slogdet(information)[1] + np.log(variance).dot(self.usable) + surprise.dot(self.tail_weight)
        cost += (self.precision * self.away * self.away - np.log(precision)).sum(axis=1)
        if model.has_core:  # the density is of the measured current, which a saturated core makes less free
            reactance = np.maximum(self.cores[:, BURDEN, None], 0) + np.pi / model.window.per_cycle
            cost -= 2 * np.log1p(self.slope * reactance).dot(self.usable * model.window.is_live)
        guesses = map(Guess, self.cores, self.errors, self.scales)
        lines = self.coefficients, information, (cost / 2).tolist(), self.residual, variance, self.drawn, self.lost
        return [Fit(model, *line) for line in zip(guesses, *lines, strict=True)]


def refine(model: Model, guesses: list[Guess], steps: int) -> list[Fit]:
    """Improve each guess by at most `steps`, and rank them, best first."""
    solver = Solver(model, guesses)
    for step in range(steps):
        if step and not solver.is_moving():
            break
        solver.step()
    return sorted(solver.fits(), key=lambda fit: fit.cost)
