"""The parts of the model against closed forms, finite differences and scipy's solver."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from relaycli.flux import tuning
from relaycli.flux.curve import BURDEN, DROOP, LEAST, MOST, UNKNOWNS, Drawn, integrate, knees_at
from relaycli.flux.model import Guess, Model
from relaycli.flux.primary import FAST_OFFSET, OFFSET, PLAIN, SUPPLE, build_basis, first_spans
from relaycli.flux.scout import scout
from relaycli.flux.seed import seeds
from relaycli.flux.solver import Solver
from relaycli.flux.window import cut_window
from relaycli.simulation import simulate

CORE = np.array([1.7, 0.3, -2.5, 1.0, 0.2, 0.3, 0.001, 0.0, 0.05])


def upper_side(rounding, slope, flux):
    core = np.zeros(UNKNOWNS)
    core[:BURDEN] = 0, -100, np.log(rounding), np.log(slope)
    return Drawn(core[None], np.array([flux], float)).current[0]


def window_of(samples, per_cycle):
    return cut_window(samples, np.roll(samples, 5), np.zeros(len(samples), bool), per_cycle, 0, 0.0, 0.0)


def test_the_integral_of_a_cosine_over_radians_is_a_sine():
    angle = 2 * np.pi * np.arange(400) / 100
    assert integrate(np.cos(angle), 100) == pytest.approx(np.sin(angle), abs=4e-4)


@pytest.mark.parametrize("current", [0.01, tuning.KNEE_CURRENT, 2.0])
def test_a_knee_is_where_the_core_draws_a_given_current(current):
    assert Drawn(CORE[None], knees_at(CORE, current)[None]).current[0] == pytest.approx([current, -current], rel=1e-4)


def test_the_curve_runs_from_two_slopes_to_an_exponential():
    flux, knee = np.linspace(-0.1, 0.1, 21), tuning.KNEE_CURRENT
    assert upper_side(1e-4, 3, flux) == pytest.approx(np.maximum(knee + 3 * flux, 0), abs=3e-4)
    assert upper_side(0.05, 2e6, flux) == pytest.approx(knee * np.exp(flux / 0.05), rel=1e-4)


def test_the_jacobian_matches_finite_differences():
    window = window_of(np.sin(2 * np.pi * np.arange(96) / 24), 24)
    model = Model(window, first_spans(window, (), 1.0), SUPPLE, has_core=True)
    solver = Solver(model, [Guess.fresh(CORE)])
    nudged = Solver(model, [Guess.fresh(core) for core in solver.cores + 1e-7 * np.eye(model.count - model.linear)])
    jacobian = solver.design[0, model.linear :]
    assert abs(jacobian[DROOP]).max() > 0.01
    assert jacobian == pytest.approx((solver.lost - nudged.lost) / 1e-7, rel=1e-3, abs=2e-4)


def test_the_solver_stops_where_least_squares_does():
    """With the sizes of the errors held as they were learnt, scipy finds no better primary current."""
    samples = simulate(core="power-law", noise_pct=0.1, rate=1920).record.channels[0].samples[96:250]
    window = cut_window(samples, 0 * samples, np.zeros(len(samples), bool), 32, 0, 0.0, 0.0)
    window.proposal = scout(window.current[None], 32)[0]
    spans = first_spans(window, (), 1.0)
    solver = Solver(model := Model(window, spans, PLAIN, has_core=True), seeds(window)[:1])
    for _ in range(40):
        solver.step()
    root, linear, (mean, spread) = np.sqrt(solver.weight[0]), model.linear, window.prior

    def misfits(unknowns):
        core = unknowns[None, linear:]
        drawn = Drawn(core, model.flux(core)).current[0]
        left = window.target + drawn - core[0, DROOP] * integrate(drawn, 32) - unknowns[:linear] @ model.basis.shapes
        return np.r_[root * left, unknowns[:linear], ((core[0] - mean) / spread)[2:]]

    ours = np.r_[solver.coefficients[0], solver.cores[0]]
    free, start = np.full(linear, np.inf), np.r_[0.97 * ours[:linear], ours[linear:]]
    theirs = least_squares(misfits, start, bounds=(np.r_[-free, LEAST], np.r_[free, MOST]), x_scale="jac").x
    assert abs((ours - theirs)[:linear] @ model.basis.shapes).max() < 0.003


@pytest.mark.parametrize("tau_cycles", [0.1, 0.5, 1.3, 4, 20])
def test_the_fixed_exponentials_match_any_offset(tau_cycles):
    window = window_of(np.sin(2 * np.pi * np.arange(240) / 24), 24)
    basis = build_basis(window, first_spans(window, (), 1.0), PLAIN, 10)
    shapes, offset = basis.shapes[np.isin(basis.kinds, [OFFSET, FAST_OFFSET])].T, np.exp(-window.cycles / tau_cycles)
    assert shapes @ np.linalg.lstsq(shapes, offset)[0] == pytest.approx(offset, abs=0.02)
