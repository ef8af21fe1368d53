"""The parts of the model against closed forms and finite differences."""

import numpy as np
import pytest

from relaycli.flux import primary
from relaycli.flux.core import branch, integrate
from relaycli.flux.magnetising import DROOP, Magnetising
from relaycli.flux.window import cut_window


def test_the_integral_of_a_cosine_over_radians_is_a_sine():
    angle = 2 * np.pi * np.arange(400) / 100
    assert integrate(np.cos(angle), 100) == pytest.approx(np.sin(angle), abs=4e-4)


@pytest.mark.parametrize("bend", [0.001, 0.15, 40.0])
def test_the_curve_draws_the_knee_current_at_its_knee(bend):
    assert branch(np.zeros(1), np.array(0.05), np.array(bend), 0.15).current == pytest.approx(0.15)


def test_the_curve_runs_from_two_slopes_to_an_exponential():
    flux = np.linspace(-0.1, 0.1, 21)
    sharp = branch(flux, np.array(1e-4), np.array(3e-4), 0.15).current
    soft = branch(flux, np.array(0.05), np.array(1e5), 0.15).current
    assert sharp == pytest.approx(np.maximum(0.15 + 3 * flux, 0), abs=3e-4)
    assert soft == pytest.approx(0.15 * np.exp(flux / 0.05), rel=1e-4)


def test_the_jacobian_matches_finite_differences():
    angle = 2 * np.pi * np.arange(96) / 24
    core = Magnetising(cut_window(np.sin(angle), np.zeros(96, bool), 24, 0.0, opens=True), wander=True)
    unknowns = core.widen(np.array([[1.7, 0.3, -2.5, 1.0, 0.2, 0.001, 0.0, 0.05]]))
    drawn, jacobian = core.draw(unknowns), np.empty((1, unknowns.shape[1], 96))
    core.fill_jacobian(drawn, drawn.slope, jacobian)
    nudged = core.draw(unknowns + 1e-6 * np.diag(core.spread))
    assert abs(jacobian[0, DROOP]).max() > 0.01
    assert jacobian[0] == pytest.approx((drawn.lost - nudged.lost) / 1e-6, abs=2e-4)


@pytest.mark.parametrize("tau_cycles", [0.5, 1.3, 4, 20])
def test_the_fixed_exponentials_match_any_offset(tau_cycles):
    cycles = np.linspace(0, 10, 240)
    shapes, offset = primary.offset_shapes(cycles), np.exp(-cycles / tau_cycles)
    assert shapes @ np.linalg.lstsq(shapes, offset)[0] == pytest.approx(offset, abs=0.02)
