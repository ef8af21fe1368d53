"""Inrush, a motor start and switched load against closed forms."""

import cmath
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from relaycli import simulate

PEAK = 300 * math.sqrt(2)
SOURCE_PU = cmath.rect(0.5, math.radians(85)) * 300 / (11e3 / math.sqrt(3))


def per_unit(case, **settings):
    """Time from the event, then currents and voltages over their rated peaks."""
    record = simulate(case, core="ideal", cutoff_hz=0, start_ms=50, **settings).record
    waves = np.array([channel.samples for channel in record.channels])
    return record.time_s - 0.05, waves[:3] / PEAK, waves[4:] / (11 * math.sqrt(2 / 3))


def rms(waves):
    return np.sqrt(2 * np.mean(waves**2, axis=0))


@pytest.mark.parametrize("left", [0.7, 0, -0.4])
def test_the_first_peak_of_inrush_is_the_excess_flux_over_the_reactance(left):
    _, amps, _ = per_unit("inrush", residual_flux=left, winding_pu=0, source_z1="0.5@89.9", cycles=2)
    assert amps[0].max() == pytest.approx((2 + left - 1.2) / (0.25 + abs(SOURCE_PU)), abs=0.015)
    assert amps[0].min() > -0.01


def test_inrush_decays_as_lsoda_has_it():
    t, amps, volts = per_unit("inrush", cycles=8)

    def current(flux):
        return 0.004 * (flux - 0.6) + 0.1 * np.logaddexp(0, (flux - 1.2) / 0.025)

    def slope(angle, flux):
        per_flux = (current(flux + 1e-6) - current(flux)) / 1e-6
        return (math.sin(angle) - (SOURCE_PU.real + 0.005) * current(flux)) / (1 + SOURCE_PU.imag * per_flux)

    angles = math.tau * 60 * t[t > 0]
    [flux] = solve_ivp(slope, (0, angles[-1]), [0.6], "LSODA", angles, rtol=1e-8).y
    assert amps[0, t > 0] == pytest.approx(current(flux), abs=0.005)
    assert rms(volts).min() < 0.97


def test_a_delta_draws_no_residual_current():
    _, amps, _ = per_unit("inrush", winding="delta", cycles=3)
    assert abs(amps.sum(axis=0)).max() < 1e-9 < 1 < abs(amps).max()


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
def test_a_motor_draws_its_locked_rotor_current_until_it_is_up_to_speed(rotation):
    t, amps, _ = per_unit("motor-start", source_z1="0.0001@85", run_up_s=1.5, cycles=130, rotation=rotation)
    assert rms(amps)[(t > 0.2) & (t < 0.3)].mean() == pytest.approx(6, rel=0.01)
    # The flux trapped at closing brakes the rotor alike whatever its inertia, so compare two.
    _, lighter, _ = per_unit("motor-start", source_z1="0.0001@85", run_up_s=1, cycles=130, rotation=rotation)
    assert t[rms(amps) > 3.5][-1] - t[rms(lighter) > 3.5][-1] == pytest.approx(0.5, rel=0.05)
    assert 0.7 < rms(amps)[-1] < 0.9


def test_a_motor_start_dips_the_bus():
    t, _, volts = per_unit("motor-start", run_up_s=50, cycles=20)
    assert rms(volts)[t > 0.2].mean() == pytest.approx(1 / (1 + 6 * abs(SOURCE_PU)), rel=0.003)


def test_switched_load_joins_the_standing_one():
    t, amps, _ = per_unit("switch-on", load_amps=150, load_lag_deg=0, plant_lag_deg=40)
    assert rms(amps)[t < 0] == pytest.approx(0.5, rel=1e-4)
    assert rms(amps)[t > 0.05] == pytest.approx(abs(0.5 + 1 / (cmath.rect(1, math.radians(40)) + SOURCE_PU)), rel=1e-4)


def test_the_last_two_poles_of_an_ungrounded_load_clear_a_quarter_cycle_after_the_first():
    first, second, third = simulate("switch-off", core="ideal").near.cleared_s
    assert second == third == pytest.approx(first + 0.25 / 60, abs=1e-6)
