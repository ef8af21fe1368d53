"""The filter between updates against least squares on all the samples at once."""

import numpy as np
import pytest

from relaycli.flux.explain import NO_CORE
from relaycli.flux.model import CURVE_ERROR, MISFIT, RINGING, Model
from relaycli.flux.primary import SUPPLE, first_spans
from relaycli.flux.solver import refine
from relaycli.flux.track.forecast import Forecast
from relaycli.flux.window import cut_window

PER_CYCLE, FITTED, AHEAD = 24, 48, 18


def forecast(added=0.0):
    """A fit to two cycles of a fading current, the window of the samples that follow, and its forecast of them."""
    cycles = np.arange(FITTED + AHEAD) / PER_CYCLE
    samples = (1 + 0.3 * np.exp(-cycles)) * np.sin(2 * np.pi * cycles) + added
    samples += np.random.default_rng(0).normal(0, 0.004, len(cycles))
    whole = cut_window(samples, None, np.zeros(len(cycles), bool), PER_CYCLE, 0, 0.004, 0.0, scale=1, is_causal=True)
    seen, later = whole.pick(slice(FITTED), PER_CYCLE), whole.pick(slice(FITTED - 1, None), PER_CYCLE)
    fit = refine(Model(seen, first_spans(seen, (), 1.0), SUPPLE, has_core=False), [NO_CORE], 6)[0]
    return fit, later, Forecast(fit, later, later.clipped)


@pytest.mark.parametrize("row", [1, 7, AHEAD])
def test_each_row_is_the_least_squares_answer_from_the_rows_up_to_it(row):
    fit, later, ahead = forecast()
    basis, errors = Model(later, fit.spans, SUPPLE, has_core=False, end=fit.model.end).basis, fit.guess.errors
    variance = later.floor + errors[MISFIT] + errors[RINGING:CURVE_ERROR] @ basis.ringing
    rows, root = slice(1, row + 1), np.linalg.cholesky(fit.information).T
    design = np.vstack([root, (basis.shapes / np.sqrt(variance)).T[rows]])
    target = np.r_[root @ fit.coefficients, (later.current / np.sqrt(variance))[rows]]
    coefficients = np.linalg.lstsq(design, target)[0]
    real, imaginary = coefficients[: 2 * len(basis.envelopes)].reshape(2, -1) @ basis.envelopes[:, row]
    assert not ahead.first
    assert ahead.envelope[row] == pytest.approx(complex(real, imaginary), abs=1e-6)


def test_a_collapse_is_a_surprise_at_once_and_the_phasor_learns_nothing_from_it():
    collapse = -0.5 * (np.arange(FITTED + AHEAD) >= FITTED + 5)
    quiet, surprised, worse = (forecast(depth * collapse)[2] for depth in (0, 1, 2))
    assert surprised.first == 6
    assert surprised.envelope[:6] == pytest.approx(quiet.envelope[:6])
    assert surprised.envelope == pytest.approx(worse.envelope)
