"""Refining and weighing a bank of hypotheses side by side.

Given a hypothesis, the model is linear in the rest of the primary current, so each Gauss-Newton step solves for that
afresh. The unknowns are a bank's columns up to DC, then the coefficients of the window's shapes.
"""

import math
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Complexes, Floats, Integers
from relaycli.flux.track import grades
from relaycli.flux.track import hypotheses as h
from relaycli.flux.track.bayes import solve, with_prior
from relaycli.flux.track.rows import ANGLE, CHARGE, SWING
from relaycli.flux.track.window import MINOR, PEAK_PRIOR, SHAPES, Window

_NONLINEAR, _LINEAR, _SHAPES = slice(0, h.DC), slice(h.DC, None), slice(h.DC + 1, h.DC + 1 + SHAPES)
_UNKNOWNS = _SHAPES.stop
_KEEP_DEFINITE = 1 + 1e-11 * np.eye(_UNKNOWNS)

# Prior means and standard deviations. The rounding is a share of the flux at the knee, the bend one of the peak.
_LOG_ROUNDING, _LOG_ROUNDING_SD = math.log(0.035), 0.8
_LOG_BEND, _LOG_BEND_SD = math.log(0.6), 1.4
_REACTANCE, _REACTANCE_SD, _RESISTIVE_SD = 0.6, 0.45, 0.015
_DROOP_SD = 0.005
_LOG_DECAY_SD = 0.9
_VOLTAGE_DC_SD = 0.2
_NEAR_KNEE_COST = 10  # of a knee within reach of a current that the CT has already carried

_TAILS = 5  # the residuals' degrees of freedom as a Student's t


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


class _Linearised:
    """The normal equations of a bank about its present values. The design's last line is what is to be fitted."""

    def __init__(
        self, bank: Floats, window: Window, knee_current: float, residual: Floats | None, slack: Floats | None
    ) -> None:
        self.grade = bank[:, h.GRADE].astype(int)
        self.design = design = np.empty((len(bank), _UNKNOWNS + 1, len(window.target)))
        nearest_knee = np.minimum(bank[:, h.UPPER], bank[:, h.LOWER])
        if nearest_knee.min() < np.inf:
            self._add_cores(bank, window, knee_current, slack)
        else:
            self._add_no_cores(window)
        decayed = np.exp(bank[:, h.LOG_DECAY, None]) * -window.cycles
        design[:, h.DROOP] -= window.rows[CHARGE] * window.live
        design[:, h.OFFSET] -= window.live
        design[:, h.DC] = np.exp(decayed) * window.live
        design[:, h.LOG_DECAY] = design[:, h.DC] * decayed * bank[:, h.DC, None]
        design[:, _SHAPES] = window.shapes
        unexpected = window.target - window.expected @ window.shapes[-2:]
        design[:, -1] = unexpected + self.drawn + h.recorder_loss(bank, window.rows) * window.live
        weight = 1 / self.variance if residual is None else (_TAILS + 1) / (_TAILS * self.variance + residual**2)
        gram = (design[:, :-1] * weight[:, None]) @ design.transpose(0, 2, 1)
        self.flux_scale = np.minimum(nearest_knee, 30 * window.peak) + 0.5 * window.peak
        self.precision = _prior_spread(bank, window, self.grade, self.flux_scale) ** -2
        self.strayed = _from_prior_mean(bank, window.peak, self.flux_scale)
        self.strayed[nearest_knee == np.inf, h.LOG_ROUNDING : h.REACTANCE + 1] = 0
        self.information = with_prior(gram[..., :-1], self.precision)
        self.projection = gram[..., -1]

    def _add_cores(self, bank: Floats, window: Window, knee_current: float, slack: Floats | None) -> None:
        design, sides = self.design, h.branches(bank, h.flux(bank, window.rows), knee_current)
        self.by_side: Floats = sides.current
        self.drawn: Floats = sides.current[0] - sides.current[1]
        slope = sides.by_flux[0] + sides.by_flux[1]
        curve_error, flux_variance = grades.CURVE[self.grade, None], window.flux_variance[self.grade]
        if slack is not None:
            curve_error = np.maximum(curve_error, slack)
            flux_variance += (0.1 * window.peak * slack) ** 2
        # An error in a sample comes back through the flux, so the curve's slope magnifies it.
        self.gain: Floats = 1 + slope * (np.maximum(bank[:, h.REACTANCE, None], 0) + window.step / 2)
        self.variance: Floats = window.variance[self.grade] + window.noise_variance * self.gain**2
        self.variance += (curve_error * self.drawn) ** 2 + slope**2 * flux_variance
        design[:, h.UPPER] = sides.by_flux[0]
        design[:, h.LOWER] = -sides.by_flux[1]
        design[:, h.LOG_ROUNDING] = sides.by_log_rounding[1] - sides.by_log_rounding[0]
        design[:, h.LOG_BEND] = sides.by_log_bend[1] - sides.by_log_bend[0]
        design[:, h.REACTANCE : h.OFFSET + 1] = -slope[:, None] * window.rows[SWING : ANGLE + 1]

    def _add_no_cores(self, window: Window) -> None:
        self.variance = window.variance[self.grade] + window.noise_variance
        self.by_side = np.zeros((2, *self.variance.shape))
        self.drawn, self.gain = self.by_side[0], np.ones(1)
        self.design[:, : h.OFFSET + 1] = 0

    def residual(self, solution: Floats) -> Floats:
        """What is left after the last unknowns, as many as `solution` holds."""
        return self.design[:, -1] - (solution[:, None] @ self.design[:, -1 - solution.shape[1] : -1])[:, 0]


def _prior_spread(bank: Floats, window: Window, grade: Integers, flux_scale: Floats) -> Floats:
    peak, setup = window.peak, window.setup
    offset_sd, dc_sd = setup.offset_error + 1e-4 * peak, (PEAK_PRIOR if setup.has_core else _VOLTAGE_DC_SD) * peak
    spread = np.empty((len(bank), _UNKNOWNS))
    spread[:, : h.DC + 1] = 0, 0, _LOG_ROUNDING_SD, _LOG_BEND_SD, 0, _DROOP_SD, offset_sd, _LOG_DECAY_SD, dc_sd
    spread[:, h.KNEES] = flux_scale[:, None]
    spread[:, h.REACTANCE] = _RESISTIVE_SD + _REACTANCE_SD * bank[:, h.INDUCTIVE]
    spread[:, _SHAPES] = window.priors[grade]
    spread[:, _SHAPES][:, MINOR] *= np.minimum(abs(bank[:, h.DC, None]) / peak + 0.1, 1.2)
    return spread


def _from_prior_mean(bank: Floats, peak: float, flux_scale: Floats) -> Floats:
    strayed = bank[:, _NONLINEAR] - (0, 0, _LOG_ROUNDING, _LOG_BEND + math.log(peak), 0, 0, 0, h.LIKELY_LOG_DECAY)
    strayed[:, h.KNEES] = 0  # any place is as likely as another
    strayed[:, h.LOG_ROUNDING] -= np.log(flux_scale)
    strayed[:, h.REACTANCE] -= _REACTANCE * bank[:, h.INDUCTIVE]
    return strayed


def refine(
    bank: Floats, window: Window, knee_current: float, residual: Floats | None, slack: Floats | None
) -> tuple[Floats, Floats]:
    """One Gauss-Newton step: the moved bank and its residuals. `slack` forgives each curve that share of itself."""
    local = _Linearised(bank, window, knee_current, residual, slack)
    local.projection[:, _NONLINEAR] -= local.strayed * local.precision[:, _NONLINEAR]
    solution = solve(local.information, local.projection)
    residual = local.residual(solution)
    stride = abs(solution[:, : h.REACTANCE + 1])
    stride[:, h.KNEES] /= 0.25 * local.flux_scale[:, None]
    stride[:, h.REACTANCE] /= 0.4
    solution[:, : h.LOG_DECAY] /= stride.max(axis=1, keepdims=True, initial=1)
    solution[:, h.LOG_DECAY] /= np.maximum(abs(solution[:, h.LOG_DECAY]), 1)
    # X/R and droop may go a little below zero: stopping them there would spoil the rest of the step.
    size, near = math.log(window.peak), h.NEAREST_KNEE * window.peak
    low = near, near, size - 7, size - 7, -0.05, -0.01, -np.inf, -6
    high = np.inf, np.inf, size + 3, size + 5, 3, 0.05, np.inf, 1.4
    moved = bank.copy()
    moved[:, _NONLINEAR] = np.minimum(np.maximum(bank[:, _NONLINEAR] + solution[:, _NONLINEAR], low), high)
    moved[:, h.DC] = solution[:, h.DC]
    return moved, residual


def weigh(bank: Floats, window: Window, knee_current: float, residual: Floats | None) -> Weighed:
    """Fit the primary current under each hypothesis as it stands, and work out the evidence for it."""
    local = _Linearised(bank, window, knee_current, residual, None)
    coefficients = solve(local.information[:, _LINEAR, _LINEAR], local.projection[:, _LINEAR])
    residual = local.residual(coefficients)
    bank = bank.copy()
    bank[:, h.DC] = coefficients[:, 0]
    reached = (local.by_side.max(axis=2) > 0.02 * knee_current).T
    bank[:, h.KNEES][~reached] = np.inf
    # With the fundamental last, the corner of the Cholesky factor holds its covariance.
    root = np.linalg.cholesky(local.information * _KEEP_DEFINITE)
    pivots = root.diagonal(axis1=1, axis2=2) ** 2
    phasor_variance = 1 / pivots[:, -2] + (1 + root[:, -1, -2] ** 2 / pivots[:, -2]) / pivots[:, -1]
    misfit = (_TAILS + 1) * np.log1p(residual**2 / (_TAILS * local.variance)) + np.log(local.variance)
    misfit -= 2 * np.log(local.gain) * window.live
    unknowns = np.concatenate([local.strayed, coefficients], axis=1)
    freedom = unknowns**2 * local.precision + np.log(pivots / local.precision)
    cost = 0.5 * (misfit.sum(axis=1) + freedom.sum(axis=1)) + grades.COST[local.grade]
    cost += grades.KNEE_COST[local.grade] * (reached.sum(axis=1) + reached.any(axis=1))
    if window.setup.carried:
        cost += _NEAR_KNEE_COST * np.exp(bank[:, h.KNEES].min(axis=1) / (-3 * window.setup.carried))
    coefficients[:, -2:] += window.expected
    return Weighed(bank, cost, coefficients, phasor_variance, residual, local.variance, local.drawn)
