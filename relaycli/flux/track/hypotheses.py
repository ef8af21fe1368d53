"""Many guesses at the core and the DC offset, refined and weighed side by side.

A bank is an array with a line for each hypothesis. Given its line, the model is linear in the rest of the primary
current, so each Gauss-Newton step solves for that afresh.
"""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.flux.bayes import solve, with_prior
from relaycli.flux.core import Branch, branch
from relaycli.flux.track import grades
from relaycli.flux.track.rows import ANGLE, CHARGE, SECOND_INTEGRAL, SWING
from relaycli.flux.track.window import MINOR, SHAPES, Window

# The knees are distances in flux from the anchor, infinite if that side has not saturated. REACTANCE is the burden's
# X/R, DROOP the corner of the recorder's input transformer, and DECAY that of the main DC term, of size DC, in a cycle.
UPPER, LOWER, LOG_ROUNDING, LOG_BEND, REACTANCE, DROOP, OFFSET, LOG_DECAY, DC, GRADE, INDUCTIVE = range(11)
KNEES = slice(UPPER, LOWER + 1)
_BENT = DC  # the parameters before it enter the model nonlinearly
_UNKNOWNS = _BENT + 1 + SHAPES
_SIDES = np.array([1.0, -1.0])[:, None, None]

KNEE_SHARE = 0.04  # the knee is where the core draws this share of the current's peak
_ROUNDING, _ROUNDING_SD = 0.035, 1.1
_BEND, _BEND_SD = 0.4, 1.8
_REACTANCE, _REACTANCE_SD, _RESISTIVE_SD = 0.6, 0.45, 0.015
_DROOP_SD = 0.005
_DECAY, _DECAY_SD = 0.52, 0.9  # a time constant of about two cycles
_NEAR_KNEE_COST = 10
_TAILS = 5  # the residuals' degrees of freedom as a Student's t
_NEAREST_KNEE = 0.03
_KNEE_MOVE = 0.25


@dataclass(frozen=True, eq=False)
class Weighed:
    """A bank with what each hypothesis makes of a window. `cost` is the negative log evidence."""

    bank: Floats
    cost: Floats
    coefficients: Floats
    phasor_variance: Floats
    residual: Floats
    variance: Floats
    drawn: Floats

    @property
    def phasor(self) -> Complexes:
        """The fundamental's peak value."""
        return self.coefficients[:, -2] + 1j * self.coefficients[:, -1]


def unsaturated() -> Floats:
    """The hypothesis that the CT is sound."""
    line = np.zeros(INDUCTIVE + 1)
    line[[UPPER, LOWER, LOG_DECAY, GRADE]] = np.inf, np.inf, np.log(_DECAY), grades.PLAIN
    return line


def saturates(bank: Floats) -> Flags:
    """Which hypotheses have a knee."""
    return np.minimum(bank[..., UPPER], bank[..., LOWER]) < np.inf


def flux(bank: Floats, rows: Floats) -> Floats:
    """The flux at each row under each hypothesis."""
    return rows[CHARGE] + bank[..., REACTANCE : OFFSET + 1] @ rows[SWING : ANGLE + 1]


def branches(bank: Floats, fluxes: Floats, knee_current: float) -> Branch:
    """The upper and the lower side of each hypothesis's curve, along a new first axis."""
    rounding, bend = np.exp(bank.T[LOG_ROUNDING : LOG_BEND + 1, :, None])
    past_knee = np.maximum(_SIDES * fluxes - bank.T[KNEES, :, None], -40 * (rounding + rounding * knee_current / bend))
    return branch(past_knee, rounding, bend, knee_current)


def ramp_inverse(height: Floats) -> Floats:
    """Where the soft ramp reaches a height."""
    return height + np.log(-np.expm1(-height))


def with_knees_at(bank: Floats, old_current: float, new_current: float) -> Floats:
    """The same curves, with each knee put where the core draws another current."""
    rounding, bend = np.exp(bank.T[LOG_ROUNDING : LOG_BEND + 1, :, None])
    shift = rounding * (ramp_inverse(new_current / bend) - ramp_inverse(old_current / bend))
    restated = bank.copy()
    restated[:, KNEES] = np.maximum(bank[:, KNEES] + shift, new_current)
    return restated


def recorder_loss(bank: Floats, rows: Floats) -> Floats:
    """What the recorder's droop and offset took from each row."""
    return bank[..., DROOP, None] * rows[CHARGE] + bank[..., OFFSET, None]


class _Linearised:
    """The normal equations of a bank about its present values."""

    def __init__(
        self, bank: Floats, window: Window, knee_current: float, residual: Floats | None, slack: Floats | float
    ) -> None:
        rows, grade = window.rows, bank[:, GRADE].astype(int)
        fluxes = flux(bank, rows)
        sides = branches(bank, fluxes, knee_current)
        self.sides, self.drawn = sides, sides.current[0] - sides.current[1]
        slope = sides.by_flux[0] + sides.by_flux[1]
        # An error in a sample comes back through the flux, so the curve's slope magnifies it.
        self.gain = 1 + slope * (np.maximum(bank[:, REACTANCE, None], 0) + window.step / 2)
        self.variance = (
            window.variance[grade]
            + window.noise_variance * self.gain**2
            + (np.maximum(grades.CURVE[grade, None], slack) * self.drawn) ** 2
            + slope**2 * (window.flux_variance[grade] + (0.1 * window.peak * slack) ** 2)
        )
        decayed = np.exp(bank[:, LOG_DECAY, None]) * -window.cycles
        self.design = design = np.empty((len(bank), _UNKNOWNS + 1, len(window.target)))
        design[:, UPPER] = sides.by_flux[0]
        design[:, LOWER] = -sides.by_flux[1]
        design[:, LOG_ROUNDING] = sides.by_log_rounding[1] - sides.by_log_rounding[0]
        design[:, LOG_BEND] = sides.by_log_bend[1] - sides.by_log_bend[0]
        design[:, REACTANCE : OFFSET + 1] = -slope[:, None] * rows[SWING : SECOND_INTEGRAL + 2]
        design[:, DROOP] -= rows[CHARGE] * window.live
        design[:, OFFSET] -= window.live
        design[:, DC] = np.exp(decayed) * window.live
        design[:, LOG_DECAY] = design[:, DC] * decayed * bank[:, DC, None]
        design[:, DC + 1 : -1] = window.shapes
        design[:, -1] = window.target + self.drawn + recorder_loss(bank, rows) * window.live
        weight = 1 / self.variance if residual is None else (_TAILS + 1) / (_TAILS * self.variance + residual**2)
        gram = (design[:, :-1] * weight[:, None]) @ design.transpose(0, 2, 1)
        self.precision, self.strayed, self.reach = _priors(bank, window, grade)
        self.information = with_prior(gram[..., :-1], self.precision)
        self.projection = gram[..., -1]

    def residual(self, solution: Floats) -> Floats:
        """What is left after the last unknowns, as many as `solution` holds."""
        return self.design[:, -1] - (solution[:, None] @ self.design[:, -1 - solution.shape[1] : -1])[:, 0]


def _priors(bank: Floats, window: Window, grade: Floats) -> tuple[Floats, Floats, Floats]:
    """Each unknown's prior precision, how far each parameter is from its prior mean, and the scale of the flux."""
    peak = window.peak
    nearest = np.minimum(bank[:, UPPER], bank[:, LOWER])
    reach = np.minimum(nearest, 30 * peak) + 0.5 * peak
    spread = np.empty((len(bank), _UNKNOWNS))
    spread[:, : DC + 1] = (
        0,
        0,
        _ROUNDING_SD,
        _BEND_SD,
        0,
        _DROOP_SD,
        window.setup.offset_error + 1e-4 * peak,
        _DECAY_SD,
        (1.5 if window.setup.has_core else 0.2) * peak,
    )
    spread[:, KNEES] = reach[:, None]
    spread[:, REACTANCE] = _RESISTIVE_SD + _REACTANCE_SD * bank[:, INDUCTIVE]
    spread[:, DC + 1 :] = window.priors[grade]
    spread[:, DC + 1 :][:, MINOR] *= np.minimum(abs(bank[:, DC, None]) / peak + 0.1, 1.2)
    strayed = bank[:, :_BENT] - (0, 0, np.log(_ROUNDING), np.log(_BEND * peak), 0, 0, 0, np.log(_DECAY))
    strayed[:, KNEES] = 0
    strayed[:, LOG_ROUNDING] -= np.log(reach)
    strayed[:, REACTANCE] -= _REACTANCE * bank[:, INDUCTIVE]
    strayed[nearest == np.inf, LOG_ROUNDING : REACTANCE + 1] = 0
    return spread**-2, strayed, reach


def refine(
    bank: Floats, window: Window, knee_current: float, residual: Floats | None, slack: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """One Gauss-Newton step: the moved bank and its residuals. `slack` forgives a fresh guess's curve that share."""
    local = _Linearised(bank, window, knee_current, residual, slack)
    local.projection[:, :_BENT] -= local.strayed * local.precision[:, :_BENT]
    solution = solve(local.information, local.projection)
    residual = local.residual(solution)
    move = abs(solution[:, : REACTANCE + 1])
    move[:, KNEES] /= _KNEE_MOVE * local.reach[:, None]
    move[:, REACTANCE] /= 0.4
    solution[:, :LOG_DECAY] /= np.maximum(move.max(axis=1, keepdims=True), 1)
    solution[:, LOG_DECAY] /= np.maximum(abs(solution[:, LOG_DECAY]), 1)
    moved = bank.copy()
    moved[:, :_BENT] += solution[:, :_BENT]
    moved[:, DC] = solution[:, DC]
    size, near = np.log(window.peak), _NEAREST_KNEE * window.peak
    low = near, near, size - 7, size - 7, -0.05, -0.01, -np.inf, -6
    high = np.inf, np.inf, size + 3, size + 5, 3, 0.05, np.inf, 1.4
    moved[:, :_BENT] = np.minimum(np.maximum(moved[:, :_BENT], low), high)
    return moved, residual


def weigh(bank: Floats, window: Window, knee_current: float, residual: Floats | None) -> Weighed:
    """Fit the primary current under each hypothesis as it stands, and work out the evidence for it."""
    local = _Linearised(bank, window, knee_current, residual, 0.0)
    coefficients = solve(local.information[:, DC:, DC:], local.projection[:, DC:])
    residual = local.residual(coefficients)
    bank = bank.copy()
    bank[:, DC] = coefficients[:, 0]
    reached = local.sides.current.max(axis=2).T > 0.02 * knee_current
    bank[:, KNEES][~reached] = np.inf
    # With the fundamental last, the corner of the Cholesky factor holds its covariance.
    local.information *= 1 + 1e-11 * np.eye(_UNKNOWNS)
    root = np.linalg.cholesky(local.information)
    pivots = np.einsum("hii->hi", root) ** 2
    phasor_variance = 1 / pivots[:, -2] + (1 + root[:, -1, -2] ** 2 / pivots[:, -2]) / pivots[:, -1]
    misfit = (_TAILS + 1) * np.log1p(residual**2 / (_TAILS * local.variance)) + np.log(local.variance)
    misfit -= 2 * np.log(local.gain) * window.live
    unknowns = np.concatenate([local.strayed, coefficients], axis=1)
    freedom = unknowns**2 * local.precision + np.log(pivots / local.precision)
    cost = 0.5 * (misfit.sum(axis=1) + freedom.sum(axis=1)) + grades.COST[bank[:, GRADE].astype(int)]
    cost += grades.KNEE_COST[bank[:, GRADE].astype(int)] * (reached.sum(axis=1) + reached.any(axis=1))
    if window.setup.carried:
        cost += _NEAR_KNEE_COST * np.exp(bank[:, KNEES].min(axis=1) / (-3 * window.setup.carried))
    return Weighed(bank, cost, coefficients, phasor_variance, residual, local.variance, local.drawn)
