"""What a fit expects of the samples after its last, and what each of those teaches it in turn.

About the fit the model is linear, so a Kalman filter follows the phasor from sample to sample. One Cholesky factor of
the forecast's covariance does all of its steps at once.
"""

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats, Integers
from relaycli.flux import tuning
from relaycli.flux.curve import DROOP, Drawn, integrate
from relaycli.flux.model import CURVE_ERROR, MISFIT, RINGING, Fit, Model
from relaycli.flux.primary import SUPPLE
from relaycli.flux.solver import with_prior
from relaycli.flux.window import Window


class Forecast:
    """A value for each row of `window`, which starts at the fit's last sample. None depends on a later row.

    `envelope` is the phasor as in a fit, and `narrowing` the share that is left of the fit's variance of it. `strayed`
    is how far a sample departs from the forecast if that is a surprise, else zero. The `first` surprise, or zero if
    there is none, had `begun` at an earlier row.
    """

    def __init__(self, fit: Fit, window: Window, clipped: Flags) -> None:
        self._fit, self._model = (
            fit,
            Model(window, fit.spans, fit.model.detail, has_core=fit.saturates, end=fit.model.end),
        )
        design, self.residual, variance = self._linearised(window)
        self.residual[clipped], variance[clipped] = 0, 1e6
        spread, stride = fit.covariance.dot(design), round(window.per_cycle / fit.window.per_cycle)
        rows = slice(stride, None, stride)  # as many are learnt from as would be fitted
        expected = with_prior(design[:, rows].T.dot(spread[:, rows]), variance[rows])
        lines = np.concatenate([self.residual[None, rows], spread[: 2 * len(fit.model.basis.envelopes), rows]])
        sigmas, lines = _whitened(expected, lines)
        doubt = np.minimum(np.vecdot(spread.T, design.T), (tuning.MOST_DOUBT * fit.size) ** 2)
        self._watch(np.sqrt(variance + doubt), rows, sigmas, lines[0])
        # The phasor learns nothing from a surprise, nor from what follows one.
        last = self.first - 1 if self.first else len(variance)
        self._learn(lines[0], lines[1:], np.minimum(np.arange(len(variance)), last) // stride)

    def _linearised(self, window: Window) -> tuple[Floats, Floats, Floats]:
        """The Jacobian, the residual and its variance. What the core draws is kept as `drawn`."""
        fit, model, errors = self._fit, self._model, self._fit.guess.errors
        residual = window.current - fit.coefficients.dot(model.basis.shapes)
        variance = window.floor + errors[MISFIT] + errors[RINGING:CURVE_ERROR].dot(model.basis.ringing)
        if not fit.saturates:
            self.drawn = np.zeros(len(residual))
            return model.basis.shapes, residual, variance
        core, design = fit.guess.core[None], model.blank_design(1)
        curve = Drawn(core, model.flux(core))
        self.drawn = drawn = curve.current[0]
        taken = integrate(curve.current, window.per_cycle) + fit.drawn.sum() * (2 * np.pi / fit.window.per_cycle)
        model.put_core(design, curve, taken)
        corner = drawn - np.concatenate([drawn[:1], drawn[:-1]])
        variance += errors[CURVE_ERROR:].dot(np.square([drawn, curve.slope[0], corner]))
        return design[0], residual + drawn - core[0, DROOP] * taken[0], variance

    def _watch(self, spreads: Floats, rows: slice, sigmas: Floats, innovations: Floats) -> None:
        """A surprise is far from the fit's own forecast, or from that which the rows before it have mended."""
        strayed, news = abs(self.residual), tuning.NEWS * self._fit.size
        departure = strayed / (tuning.SURPRISE_SIGMAS * spreads + news)
        surprising = departure > 1
        if self._model.window.per_cycle > 40:  # one sample of so many is a spike
            surprising[1:] &= surprising[:-1].copy()
        surprising[rows] |= abs(innovations) > tuning.SURPRISE_SIGMAS + news / sigmas
        surprising[0] = False
        self.strayed, self.first = strayed * surprising, int(surprising.argmax())
        quiet = (departure[: self.first] < 0.25).nonzero()[0]
        self.begun = int(quiet[-1]) if len(quiet) else 0

    def _learn(self, innovations: Floats, gains: Floats, seen: Integers) -> None:
        """`gains` are those of the envelopes' coefficients, and each row has `seen` so many of the innovations."""
        fit, envelopes = self._fit, self._model.basis.envelopes
        steps, of_phasor = np.empty((len(gains) + 1, len(innovations) + 1)), fit.model.basis.last_phasor_of(gains)
        steps[:-1, 0], steps[-1, 0] = fit.coefficients[: len(gains)], 1
        steps[:-1, 1:] = gains * np.minimum(np.maximum(innovations, -tuning.SURPRISE_SIGMAS), tuning.SURPRISE_SIGMAS)
        steps[-1, 1:] = np.vecdot(of_phasor.T, of_phasor.T) / -(fit.last_variance + 1e-300)
        learnt = steps.cumsum(axis=1).take(seen, axis=1)
        real, imaginary = (learnt[:-1].reshape(2, *envelopes.shape) * envelopes).sum(axis=1)
        self.envelope: Complexes = real + 1j * imaginary
        if fit.model.detail != SUPPLE:  # the slope of a stiff current stands for its frequency, and its size stays
            self.envelope *= np.hypot(*fit.model.basis.last_phasor_of(learnt[:-1])) / (abs(self.envelope) + 1e-300)
        self.narrowing: Floats = np.maximum(learnt[-1], 0)


def _whitened(covariance: Floats, lines: Floats) -> tuple[Floats, Floats]:
    """The diagonal of the Cholesky factor `L`, and `L⁻¹` times each line: the border of a larger factor holds those."""
    count = len(covariance)
    bordered = np.zeros((count + len(lines),) * 2)
    bordered[:count, :count], bordered[count:, :count] = covariance, lines
    bordered[count:, count:].flat[:: len(lines) + 1] = 1e100
    factor = np.linalg.cholesky(bordered)
    return factor.diagonal()[:count], factor[count:, :count]
