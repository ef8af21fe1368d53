"""flux-track on signals with a closed form, and on signals with no form at all."""

import pickle

import numpy as np
import pytest

from relaycli.dsp.waveform import Waveform
from relaycli.flux.track import Tracker, hypotheses, track_waveform

HZ = 50.0


def times(cycles, per_cycle):
    return np.arange(round(cycles * per_cycle)) / (per_cycle * HZ)


def wave(time_s, rms=1.0, angle=0.4, hz=HZ):
    return rms * np.sqrt(2) * np.cos(2 * np.pi * hz * time_s + angle)


def noise(time_s, rms, seed=0):
    return np.random.default_rng(seed).normal(0, rms, len(time_s))


def track(samples, per_cycle, **options):
    return track_waveform(Waveform(samples, per_cycle * HZ, HZ, **options))


@pytest.fixture
def fitted_rows(monkeypatch):
    """How many rows each update fits."""
    rows, refine = [], hypotheses.refine

    def counting(model, *rest):
        rows.append(len(model.window.target))
        return refine(model, *rest)

    monkeypatch.setattr(hypotheses, "refine", counting)
    return rows


@pytest.mark.parametrize("per_cycle", [4, 12, 50 / 3, 64, 500])
def test_a_steady_sinusoid_is_exact_from_its_first_whole_cycle(per_cycle):
    time_s, first = times(12, per_cycle), int(np.ceil(per_cycle)) - 1
    estimate = track(wave(time_s) + 0.1, per_cycle)
    assert np.isnan(estimate.phasor[:first]).all()
    assert np.isnan(estimate.uncertainty_pct[:first]).all()
    np.testing.assert_allclose(estimate.phasor[first:], np.exp(0.4j), atol=1e-6)


@pytest.mark.parametrize("off_hz", [-2, -0.3, 1])
def test_a_distorted_load_off_frequency(off_hz):
    time_s = times(30, 32)
    load = wave(time_s, hz=HZ + off_hz) + wave(time_s, 0.1, hz=5 * (HZ + off_hz)) + noise(time_s, 0.002)
    estimate = track(load, 32)
    error = 100 * abs(estimate.phasor - np.exp(1j * (0.4 + 2 * np.pi * off_hz * time_s)))[5 * 32 :]
    assert error.max() < 1
    assert (error < estimate.uncertainty_pct[5 * 32 :]).mean() > 0.95
    assert not estimate.detection.polarity.any()


def test_a_swing_is_followed_within_its_uncertainty():
    time_s = times(100, 24)
    rms = 1 + 0.5 * np.sin(2 * np.pi * time_s)
    estimate = track(wave(time_s, rms), 24)
    error = 100 * abs(estimate.phasor / (rms * np.exp(0.4j)) - 1)[120:]
    assert error.max() < 7
    assert (error < estimate.uncertainty_pct[120:]).mean() > 0.95


@pytest.mark.parametrize("angle", [0.0, 1.0, 2.0])
def test_a_voltage_dip_settles_within_half_a_cycle_and_is_never_saturation(angle):
    time_s = times(12, 64)
    rms = np.where(time_s < 5 / HZ, 100, 40)
    estimate = track(wave(time_s, rms, angle) + noise(time_s, 0.05), 64, is_current=False)
    np.testing.assert_allclose(abs(estimate.phasor[5 * 64 + 32 :]), 40, rtol=0.05)
    assert not estimate.detection.polarity.any()


def test_a_spike_leaves_a_load_nearly_alone():
    time_s = times(14, 32)
    samples = wave(time_s) + noise(time_s, 0.002)
    samples[200] += 1.0
    estimate = track(samples, 32)
    np.testing.assert_allclose(abs(estimate.phasor[32:]), 1, atol=0.06)
    assert not estimate.detection.polarity.any()


def test_inrush_is_followed_as_a_distorted_current():
    time_s = times(16, 48)
    humps = np.maximum(-np.cos(2 * np.pi * HZ * time_s) - 0.2, 0) * (time_s > 4 / HZ)
    fundamental = abs(np.fft.rfft(humps[-48:])[1]) * np.sqrt(2) / 48
    estimate = track(humps + noise(time_s, 0.001), 48)
    np.testing.assert_allclose(abs(estimate.phasor[8 * 48 :]), fundamental, rtol=0.15)
    assert not estimate.detection.polarity[8 * 48 :].any()


@pytest.mark.parametrize(("level", "rms"), [(0, 0), (3, 0), (0, 0.01), (3, 0.01)])
def test_a_dead_channel_reads_nothing_at_no_cost(level, rms, fitted_rows):
    time_s = times(200, 32)
    estimate = track(level + noise(time_s, rms), 32)
    assert abs(estimate.phasor[32:]).max() <= rms + 1e-9
    assert not estimate.detection.polarity.any()
    assert not fitted_rows


def test_a_long_load_needs_no_fit(fitted_rows):
    time_s = times(3000, 32)
    estimate = track(wave(time_s, hz=50.1) + noise(time_s, 0.01), 32)
    np.testing.assert_allclose(abs(estimate.phasor[64:]), 1, atol=0.015)
    assert not fitted_rows


def test_the_work_for_each_cycle_of_a_fault_is_bounded(fitted_rows):
    time_s = times(80, 200)
    track(np.clip(wave(time_s), -1, 1) * (time_s > 3 / HZ) + noise(time_s, 1e-4), 200)
    assert 40 < len(fitted_rows) < 3 * 80
    assert max(fitted_rows) < 140


@pytest.mark.parametrize("count", [0, 1, 4, 31, 32, 33, 40])
def test_a_short_stretch(count):
    estimate = track(wave(times(2, 32))[:count], 32)
    assert np.isfinite(estimate.phasor).sum() == max(count - 31, 0)


@pytest.mark.parametrize("seed", range(30))
def test_any_signal_gets_a_finite_answer(seed):
    random = np.random.default_rng(seed)
    per_cycle = random.choice([4, 5.5, 8, 50 / 3, 24, 64, 167.3])
    pieces = []
    for _ in range(5):
        time_s = times(random.uniform(0.1, 5), per_cycle)
        tone = wave(time_s, angle=random.uniform(0, 6), hz=random.choice([HZ, HZ, 60, 17, 300]))
        shapes = [tone, tone + 1, np.sign(tone), tone**7, 0 * tone, 0 * tone + 1, noise(time_s, 1, seed)]
        pieces.append(shapes[random.integers(len(shapes))] * 10 ** random.uniform(-3, 3))
    estimate = track(np.concatenate(pieces), per_cycle, is_current=seed % 4 > 0)
    answered = slice(int(np.ceil(per_cycle)) - 1, None)
    assert np.isfinite(estimate.phasor[answered]).all()
    assert (estimate.uncertainty_pct[answered] >= 0).all()


@pytest.mark.parametrize("limit", [np.inf, 1.0], ids=["calm", "never calm"])
def test_a_tracker_holds_no_more_as_the_stream_goes_on(limit):
    tracker, second = Tracker(32 * HZ, HZ), wave(times(50, 32)).clip(-limit, limit)
    sizes = []
    for _ in range(6):
        tracker.update(second)
        sizes.append(len(pickle.dumps(tracker)))
    assert max(sizes[3:]) < 1.5 * max(sizes[:3])


@pytest.mark.parametrize("block", [[1.0, np.nan], [[1.0, 2.0]]])
def test_a_block_with_a_gap_or_of_several_channels_is_refused(block):
    with pytest.raises(ValueError, match="none missing"):
        Tracker(1600, HZ).update(block)
