"""What every estimator and every detector in the tables promises."""

import numpy as np
import pytest

from relaycli.errors import RelayError
from relaycli.methods.detectors import DETECTOR_NAMES, get_detector
from relaycli.methods.estimators import ESTIMATOR_NAMES, get_estimator

PHASOR = 7 * np.exp(2.2j)
CAUSAL = [name for name in ESTIMATOR_NAMES if name != "flux-fit"]
PAPER_DETECTORS = [name for name in DETECTOR_NAMES if not name.startswith("flux")]
every_estimator = pytest.mark.parametrize("method", ESTIMATOR_NAMES)


@every_estimator
@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("per_cycle", [16, 100 / 3, 64, 200])
def test_a_sinusoid_comes_out_right_wherever_there_is_an_estimate(bench, method, hz, per_cycle):
    time_s = bench.times(6, per_cycle, hz) - 0.0123
    result = bench.estimate(method, time_s, bench.wave(time_s, PHASOR, hz), hz=hz)
    known = ~np.isnan(result.phasor)
    assert known[round(4.2 * per_cycle) :].all()
    np.testing.assert_allclose(result.phasor[known], PHASOR, rtol=1e-3)
    assert not result.findings
    assert result.saturation is None or not result.saturation.polarity.any()


@every_estimator
@pytest.mark.parametrize("scale", [2.0**-20, -(2.0**20)])
def test_scaling_the_samples_scales_the_phasors(bench, method, scale):
    time_s, samples, about, _ = bench.case("nam-045deg-p40", cycles=3, noise_pct=0.01)
    plain = bench.estimate(method, time_s, samples, **about).phasor
    scaled = bench.estimate(method, time_s, samples * scale, hz=about["hz"], rated=about["rated"] * abs(scale)).phasor
    np.testing.assert_allclose(scaled / scale, plain, rtol=2e-3, atol=0.02)


@pytest.mark.parametrize("method", CAUSAL)
@pytest.mark.parametrize("rate", [3840, 2000])
def test_later_samples_change_no_row(bench, method, rate):
    time_s, samples, about, _ = bench.case("nam-135deg-p80", cycles=3, rate=rate, noise_pct=0.003)
    assert get_estimator(method).causal
    whole = bench.estimate(method, time_s, samples, **about)
    for cut in np.random.default_rng(rate).integers(len(time_s) // 2, len(time_s), 3 if "flux" in method else 25):
        part = bench.estimate(method, time_s[:cut], samples[:cut], **about)
        np.testing.assert_allclose(part.phasor, whole.phasor[:cut], rtol=1e-4, atol=1e-4)
        if whole.saturation:
            np.testing.assert_array_equal(part.saturation.polarity, whole.saturation.polarity[:cut])


@every_estimator
def test_a_gap_is_left_empty_and_spoils_nothing(bench, method):
    time_s = bench.times(12, 32)
    samples = bench.wave(time_s, PHASOR)
    samples[190:193] = np.nan
    result = bench.estimate(method, time_s, samples)
    known = ~np.isnan(result.phasor)
    assert not known[190:193].any()
    assert known[[189, -1]].all()
    np.testing.assert_allclose(result.phasor[known], PHASOR, rtol=1e-3)
    assert [finding.code for finding in result.findings] == ["missing-samples"]


@every_estimator
@pytest.mark.parametrize("level", [0.0, 0.25])
@pytest.mark.filterwarnings("error")
def test_a_dead_channel_reads_zero(bench, method, level):
    time_s = bench.times(6, 32)
    result = bench.estimate(method, time_s, np.full(len(time_s), level))
    np.testing.assert_allclose(result.phasor[-32:], 0, atol=1e-3)
    assert not result.findings


@every_estimator
def test_a_rate_too_low_is_refused_with_the_rate_needed(bench, method):
    needed = get_estimator(method).min_per_cycle
    time_s = bench.times(10, needed * 0.9)
    with pytest.raises(RelayError, match=f"too low a rate for {method}, which needs {needed:g};"):
        bench.estimate(method, time_s, bench.wave(time_s, PHASOR))
    time_s = bench.times(10, needed)
    assert bench.estimate(method, time_s, bench.wave(time_s, PHASOR)).phasor[-1] == pytest.approx(PHASOR, rel=1e-3)


@every_estimator
@pytest.mark.parametrize("count", [2, 4, 5, 7, 20])
def test_a_few_samples_give_no_wrong_number(bench, method, count):
    time_s = bench.times(1, 64)[:count]
    result = bench.estimate(method, time_s, bench.wave(time_s, PHASOR))
    known = ~np.isnan(result.phasor)
    np.testing.assert_allclose(result.phasor[known], PHASOR, rtol=1e-2)
    assert known.any() or [finding.code for finding in result.findings] == ["no-estimate"]


@pytest.mark.parametrize("name", DETECTOR_NAMES)
def test_a_detector_flags_deep_saturation_with_its_polarity(bench, name):
    time_s, samples, about, made = bench.case("kang-5.8mh")
    assert get_detector(name).name == name
    deep = made.exciting["IA"] > 100
    for sign in (1, -1):
        polarity = bench.detect(name, time_s, sign * samples, **about).polarity
        assert np.mean(polarity[deep] == sign) > (0.5 if name == "nad" else 0.9)  # nad takes a smooth tail for clean
        assert -sign not in polarity[deep]


@pytest.mark.parametrize("name", DETECTOR_NAMES)
def test_a_detector_leaves_noisy_load_alone(bench, name):
    time_s = bench.times(50, 64)
    samples = bench.wave(time_s, 1) + bench.wave(time_s, 0.03, 250) + np.random.default_rng(0).normal(0, 0.01, 3200)
    assert not bench.detect(name, time_s, samples).polarity.any()


@pytest.mark.parametrize("name", PAPER_DETECTORS)
def test_later_samples_change_no_flag(bench, name):
    time_s, samples, about, _ = bench.case("kang-spikes", cycles=3)
    whole = bench.detect(name, time_s, samples, **about).polarity
    for cut in range(160, len(time_s)):
        np.testing.assert_array_equal(bench.detect(name, time_s[:cut], samples[:cut], **about).polarity, whole[:cut])
