"""flux-track against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

from relaycli.flux.track import Tracker, track_waveform
from relaycli.simulation import CASES

from .figures import Tracked, figures


@pytest.fixture(scope="module")
def random_faults():
    return figures(Tracked("random", seed=seed) for seed in range(5000, 5060))


@pytest.mark.parametrize("case", [name for name in CASES if name.startswith("nam-")])
def test_settles_on_nams_grid_before_their_best_case(case):
    run = Tracked(case)
    assert run.settling_cycles(run.stages[0]) / run.hz < 0.0122
    assert abs(run.magnitude_error(run.stages[0], 1.5)).max() < 1


@pytest.mark.parametrize(
    ("figure", "low", "high"),
    [
        ("settling cycles, median", 0, 0.75),
        ("settling cycles, p90", 0, 1.5),
        ("late error %, median", 0, 1),
        ("late error %, p90", 0, 4),
        ("overshoot under 10 %", 93, 100),
        ("inside uncertainty %", 97, 100),
        ("stated uncertainty %", 0, 2.5),
        ("misled %", 0, 0),
        ("saturated flagged %", 88, 100),
        ("clean flagged %", 0, 2),
    ],
)
def test_random_faults(random_faults, figure, low, high):
    assert low <= random_faults[figure] <= high


@pytest.mark.parametrize("angle_deg", [0, 60, 120])
def test_a_sound_ct_is_never_flagged(angle_deg):
    run = Tracked(core="ideal", angle_deg=angle_deg, load_amps=1000, noise_pct=0.1, ringing_pct=3)
    assert not run.estimate.detection.polarity.any()
    assert abs(run.magnitude_error(run.stages[0], 1)).max() < 1.5


def test_follows_a_fault_that_evolves_and_clears():
    run = Tracked(fault_amps=15_000, evolve_amps=35_000, load_amps=800, noise_pct=0.05, cycles=7, after_cycles=4)
    first, second = run.stages
    assert run.settling_cycles(first) < 1
    assert run.settling_cycles(second) < 1
    cleared = run.time_s > second.end_s + 1.5 / run.hz
    assert abs(run.estimate.phasor[cleared]).max() < 0.05 * second.rms


def test_a_long_saturated_fault_does_not_drift():
    run = Tracked(burden_ohms=10, cycles=60, noise_pct=0.1, offset_pct=0.2, off_nominal_hz=0.5, rate=1920)
    stage = run.stages[0]
    assert run.estimate.detection.polarity[run.during(stage, 55)].any()
    assert run.vector_error(stage)[run.during(stage, 3)].max() < 3


def test_saturation_that_comes_late_is_not_taken_for_a_new_fault():
    run = Tracked(fault_amps=4000, angle_deg=70, tau_ms=400, knee_volts=500, cycles=16, noise_pct=0.05)
    stage = run.stages[0]
    assert run.time_s[abs(run.lost) > 0.1 * stage.rms][0] > stage.start_s + 4 / run.hz
    assert abs(run.magnitude_error(stage, 1)).max() < 2


@pytest.mark.parametrize(
    "settings", [{"burden_ohms": 10}, {"tau_ms": 80}, {"tau_ms": 80, "burden_mh": 6}, {"core": "ideal"}]
)
@pytest.mark.parametrize("skip", [230, 270])
def test_a_record_that_starts_mid_fault(settings, skip):
    run = Tracked(skip=skip, cycles=8, noise_pct=0.05, **settings)
    stage = run.stages[0]
    late = run.during(stage, 0) & (run.time_s > run.time_s[0] + 2.5 / run.hz)
    error = run.vector_error(stage)[late]
    assert error.max() < 10
    assert np.mean(error < run.estimate.uncertainty_pct[late]) > 0.8


def misleading_samples(run, stage, after_cycles):
    is_misleading = (run.vector_error(stage) > 10) & (run.estimate.uncertainty_pct < 5)
    return is_misleading[run.during(stage, after_cycles)].sum()


@pytest.mark.parametrize("evolve_cycles", [3.3, 3.5, 3.6])
def test_the_bound_stays_wide_when_a_fault_evolves_in_saturation(evolve_cycles):
    run = Tracked(fault_amps=15_000, evolve_amps=30_000, tau_ms=80, evolve_cycles=evolve_cycles, noise_pct=0.05)
    assert not misleading_samples(run, run.stages[1], 0.15)


@pytest.mark.parametrize("saturated_mh", [10, 15, 25])
def test_a_core_that_stays_saturated_is_not_taken_for_a_sound_one(saturated_mh):
    run = Tracked(tau_ms=200, saturated_mh=saturated_mh, burden_mh=6, noise_pct=0.1, cycles=7)
    assert not misleading_samples(run, run.stages[0], 1)


def test_clipped_samples_are_reported_and_not_trusted():
    run = Tracked(core="ideal", full_scale_amps=32_000, bits=16, noise_pct=0.05)
    stage, clipped = run.stages[0], run.estimate.detection.clipped
    at_rail = abs(run.waveform.samples) > 31_800
    assert clipped.sum() > 0.8 * at_rail.sum()
    assert not clipped[~at_rail].any()
    assert abs(run.magnitude_error(stage, 1.5)).max() < 2


@pytest.mark.parametrize("seed", range(6))
def test_no_answer_depends_on_a_later_sample(seed):
    run = Tracked("random", seed=seed)
    whole, count = run.estimate, len(run.time_s)
    for cut in np.random.default_rng(seed).integers(count // 8, count, 10):
        part = track_waveform(replace(run.waveform, samples=run.waveform.samples[:cut]))
        np.testing.assert_allclose(part.phasor, whole.phasor[:cut], rtol=1e-7)
        np.testing.assert_allclose(part.uncertainty_pct, whole.uncertainty_pct[:cut], rtol=1e-6)
        np.testing.assert_array_equal(part.detection.polarity, whole.detection.polarity[:cut])
        np.testing.assert_array_equal(part.detection.clipped, whole.detection.clipped[:cut])


@pytest.mark.parametrize("scale", [1e-9, -1.0, 1e6])
def test_unit_and_sign_make_no_difference(scale):
    run = Tracked(noise_pct=0.05, load_amps=1000)
    scaled = track_waveform(replace(run.waveform, samples=scale * run.waveform.samples))
    fault = run.during(run.stages[0], 0)
    np.testing.assert_allclose(scaled.phasor[fault] / scale, run.estimate.phasor[fault], rtol=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_rows_do_not_depend_on_how_the_stream_is_cut(seed):
    run = Tracked("random", seed=seed)
    waveform, whole = run.waveform, run.estimate
    tracker = Tracker(waveform.rate_hz, waveform.nominal_hz, resolution=waveform.resolution)
    cuts = np.random.default_rng(seed).integers(0, len(waveform.samples), 80)
    parts = [
        tracker.update(block) for block in np.split(waveform.samples, np.sort(np.r_[0, 1, 2, cuts, cuts[:20] + 1]))
    ]
    np.testing.assert_allclose(np.concatenate([part.phasor for part in parts]), whole.phasor, rtol=1e-7)
    np.testing.assert_allclose(
        np.concatenate([part.uncertainty_pct for part in parts]), whole.uncertainty_pct, rtol=1e-5
    )
    np.testing.assert_array_equal(np.concatenate([part.detection.polarity for part in parts]), whole.detection.polarity)


def test_a_stream_of_single_samples_outlasts_a_fault_and_its_clearing():
    run = Tracked(rate=960, cycles=4.6, after_cycles=5, noise_pct=0.05)
    tracker = Tracker(960, run.hz, resolution=run.waveform.resolution)
    rows = np.concatenate([tracker.update(sample).phasor for sample in run.waveform.samples])
    np.testing.assert_allclose(rows, run.estimate.phasor, rtol=1e-7, atol=1e-6)
