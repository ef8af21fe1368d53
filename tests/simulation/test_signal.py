"""The primary current and the recorder."""

import math

import numpy as np
import pytest
from scipy import signal

from relaycli.errors import UsageError
from relaycli.simulation import simulate

PEAK = 30_000 * math.sqrt(2)


def samples(**settings):
    return simulate(**{"core": "ideal", "cutoff_hz": 0} | settings).record.channels[0].samples


@pytest.mark.parametrize("angle", [0, 45, 82.4, 200])
def test_the_fault_is_the_response_of_an_r_l_circuit(angle):
    t, omega = np.arange(2400) / 24_000, math.tau * 60
    volts = PEAK * math.hypot(1, omega * 0.02) * np.sin(omega * t + math.radians(angle))
    expected = signal.lsim(([1], [0.02, 1]), volts, t)[1]
    assert samples(angle_deg=angle, start_ms=0, after_cycles=0, rate=24_000) == pytest.approx(expected, abs=1e-4 * PEAK)


def test_the_current_never_jumps():
    extras = {"harmonics": [(3, 5, 70)], "second_dc_share": 0.3, "evolve_amps": 40_000, "evolve_shift_deg": 100}
    current = samples(load_amps=2000, angle_deg=130, rate=120_000, **extras)
    assert abs(np.diff(current)).max() < 1.5 * 40_000 * math.sqrt(2) * math.tau / 2000


def test_the_fault_clears_at_the_first_zero_after_its_length():
    simulation = simulate(core="ideal", cutoff_hz=0, cycles=4)
    t, current = simulation.record.time_s, simulation.record.channels[0].samples
    end_s = simulation.stages["IA"][0].end_s
    last_loop = current[(t >= 0.05 + 4 / 60) & (t < end_s)]
    assert len(set(np.sign(last_loop))) == 1
    assert abs(last_loop[-1]) < PEAK * math.tau / 64
    assert not current[t >= end_s].any()


def test_only_the_faulted_phases_carry_the_fault():
    simulation = simulate(phases="ABC", faulted="BC", load_amps=1000, core="ideal")
    a, b, c = (channel.samples for channel in simulation.record.channels[:3])
    assert abs(a).max() == pytest.approx(1000 * math.sqrt(2), rel=2e-3)
    assert (a + b + c)[:190] == pytest.approx(0, abs=1e-3)
    assert simulation.stages["IA"] == ()
    assert (simulation.stages["IB"][0].angle_rad - simulation.stages["IC"][0].angle_rad) % math.tau == pytest.approx(
        math.tau / 3
    )


@pytest.mark.parametrize("order", [1, 2, 5])
def test_filter_and_droop_agree_with_scipy(order):
    fine = {"rate": 24_000, "cycles": 2, "start_ms": 5, "ringing_pct": 20}
    top, bottom = signal.butter(order, math.tau * 500, analog=True)
    system = np.polymul(top, [1, 0]), np.polymul(bottom, [1, 1 / 0.1])
    bare = samples(**fine)
    expected = signal.lsim(system, bare, np.arange(len(bare)) / 24_000)[1]
    assert samples(cutoff_hz=500, filter_order=order, droop_ms=100, **fine) == pytest.approx(expected, abs=1e-6 * PEAK)


def test_noise_and_offset_have_their_size_and_follow_the_seed():
    noisy = {"noise_pct": 1, "offset_pct": -2, "rate": 24_000}
    error = samples(**noisy) - samples(rate=24_000)
    assert (error.mean(), error.std()) == pytest.approx((-0.02 * PEAK, 0.01 * PEAK), rel=0.04)
    assert np.array_equal(samples(**noisy, seed=5), samples(**noisy, seed=5))
    assert not np.array_equal(samples(**noisy, seed=5), samples(**noisy, seed=6))


def test_the_converter_rounds_and_clips():
    counts = samples(bits=8, full_scale_amps=25_400) / 200
    assert counts == pytest.approx(np.clip(np.round(samples() / 200), -127, 127))
    assert counts.max() == pytest.approx(127)


def test_the_sides_differ_by_the_ratio():
    assert samples(noise_pct=1) == pytest.approx(400 * samples(noise_pct=1, side="secondary"))


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"tau_ms": math.nan}, "tau_ms="),
        ({"tau_ms": None}, "tau_ms="),
        ({"rate": 100}, "rate="),
        ({"start_ms": 1e6}, "cycles"),
        ({"core": "wood"}, "core="),
        ({"faulted": "B"}, "phases="),
        ({"evolve_amps": 1, "evolve_cycles": 7}, "evolve_cycles="),
        ({"harmonics": [(3,)]}, "ORDER:PCT"),
        ({"harmonics": [(1, 5)]}, "order"),
        ({"spikes": [(9999, 1)]}, "spike"),
        ({"seed": -1}, "seed="),
        ({"bits": 2.5}, "whole"),
        ({"remanance": 0.5}, "remanence"),
    ],
)
def test_a_senseless_setting_is_refused_by_name(settings, named):
    with pytest.raises(UsageError, match=named):
        simulate(**settings)
