"""Wiping-out and congruency are what make a hysteresis a Preisach model (Mayergoyz's theorem)."""

import numpy as np
import pytest

from relaycli.simulation import preisach, simulate
from relaycli.simulation.preisach import PreisachCore


def core(remanence=0.0, air_core_h=1e-3):
    return PreisachCore(saturation_flux=1.0, coercive_amps=1.0, air_core_h=air_core_h, remanence=remanence)


def after(*currents):
    magnet = core()
    for amps in currents:
        magnet.magnetise(amps)
    return magnet


def trace(magnet, currents):
    return np.array([magnet.magnetise(amps) for amps in currents])


LOOP = np.r_[np.linspace(-0.9, 1.1, 20), np.linspace(1.1, -0.9, 20)]


def test_a_larger_swing_wipes_out_the_smaller_ones_before_it():
    with_history, without = after(3, -2, 1.2, -1, 0.8, -0.5, 1.5), after(3, -2, 1.5)
    assert trace(with_history, LOOP) == pytest.approx(trace(without, LOOP), abs=1e-12)


def test_a_smaller_swing_wipes_out_nothing():
    assert after(3, -2, 1.5, -1, 1).flux - after(3, -2, 1).flux > 0.1


def test_minor_loops_between_the_same_currents_are_congruent():
    high, low = trace(after(5, -0.9), LOOP), trace(after(-5, 1.1, -0.9), LOOP)
    assert np.ptp(high - low) < 1e-12
    assert (high - low).min() > 0.1


def test_a_minor_loop_closes_and_loses_energy():
    flux = trace(after(5, -0.9), LOOP)
    assert flux[-1] == pytest.approx(flux[0], abs=1e-12)
    assert np.trapezoid(LOOP, flux) > 0.1


@pytest.mark.parametrize("seed", range(3))
def test_matches_a_plane_of_relays(seed):
    """Preisach's own construction: a relay for each pair of switching currents, weighted by the density."""
    edges = np.sinh(np.linspace(-7, 7, 701)) * 0.5
    middles = (edges[1:] + edges[:-1]) / 2
    upper, lower = (np.diff((edges - c) / np.hypot(edges - c, preisach.SWITCHING_WIDTH)) / 2 for c in (1, -1))
    up, down = np.meshgrid(middles, middles, indexing="ij")
    weight = (np.outer(upper, lower) + np.outer(lower, upper)) * np.heaviside(up - down, 0.5)
    state = -np.sign(np.round(up + down, 9))
    magnet, share = core(air_core_h=0.0), preisach.REVERSIBLE_SHARE
    for amps in np.random.default_rng(seed).choice(edges[abs(edges) < 3], 25):
        state = np.where(amps > up, 1, np.where(amps < down, -1, state))
        expected = (1 - share) * np.sum(weight * state) + share * amps / np.hypot(amps, preisach.REVERSIBLE_WIDTH)
        assert magnet.magnetise(amps) == pytest.approx(expected, abs=1e-4)


def test_saturation_leaves_remanence_that_shrinking_swings_remove():
    assert after(100, 0).flux == pytest.approx(0.84, abs=0.03)
    assert after(-100, 0).flux == pytest.approx(-after(100, 0).flux)
    assert abs(after(100, *(10 * (-0.99) ** np.arange(600)), 0).flux) < 0.01


@pytest.mark.parametrize("remanence", [-0.8, -0.05, 0.4, 0.8])
def test_starts_with_the_remanence_asked_for(remanence):
    assert core(remanence).flux == pytest.approx(remanence, abs=1e-9)


def test_only_the_air_core_is_left_in_deep_saturation():
    assert after(2000).flux - after(1000).flux == pytest.approx(1000 * 1e-3, rel=1e-4)


def test_settling_finds_the_point_on_the_load_line():
    settled, driven = core(0.3), core(0.3)
    for target in np.random.default_rng(0).normal(0, 0.8, 200):
        amps = settled.settle(0.01, target)
        assert driven.magnetise(amps) + 0.01 * amps == pytest.approx(target, abs=1e-8)


def test_a_cleared_fault_leaves_flux_in_the_core():
    flux = simulate(core="preisach", tau_ms=100, cycles=3, after_cycles=30).flux["IA"]
    assert flux[-1] > 0.5
    assert flux[-1] == pytest.approx(flux[-300], abs=0.01)
