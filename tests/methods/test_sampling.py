import numpy as np
import pytest

from relaycli.errors import RelayError
from relaycli.methods.sampling import Needs

PHASOR = 3 * np.exp(-1j)


def stretches(bench, time_s, grid="any"):
    return list(bench.signal(time_s, bench.wave(time_s, PHASOR)).sampling(Needs("test", grid, 4)).stretches())


def joined(*parts):
    """A time axis from (rate, count) pairs."""
    return np.cumsum(np.concatenate([np.full(count, 1 / rate) for rate, count in parts]))


def codes(result):
    return [finding.code for finding in result.findings]


UNEVEN = {
    "two rates": joined((4000, 400), (1000, 200)),
    "slow then fast": joined((600, 100), (6400, 900)),
    "frequency tracking": joined(*[(1000 * (1 + 0.01 * np.sin(n)), 20) for n in range(30)]),
    "one short step": joined((1000, 200), (2000, 1), (1000, 300)),
    "jitter": np.cumsum(np.random.default_rng(1).uniform(0.6, 1.4, 900)) / 3000,
    "a solver's steps": np.cumsum(np.r_[np.geomspace(1e-9, 1e-4, 30), np.random.default_rng(2).uniform(0, 2e-4, 2000)]),
}


@pytest.mark.parametrize("method", ["dft", "partial-sum", "known-tau"])
@pytest.mark.parametrize("name", UNEVEN)
def test_uneven_sampling_gives_an_unbroken_right_answer(bench, name, method):
    time_s = UNEVEN[name]
    result = bench.estimate(method, time_s, bench.wave(time_s, PHASOR) + 2 * np.exp(-time_s / 0.1) * (method != "dft"))
    np.testing.assert_allclose(result.phasor[time_s > 0.085], PHASOR, rtol=2e-3)
    assert not result.findings


@pytest.mark.parametrize("method", ["dft", "les"])
@pytest.mark.parametrize("name", UNEVEN)
def test_uneven_sampling_is_causal(bench, name, method):
    time_s = UNEVEN[name]
    samples = np.random.default_rng(3).normal(size=len(time_s))
    whole = bench.estimate(method, time_s, samples).phasor
    for cut in range(60, len(time_s), 37):
        changed = np.r_[samples[:cut], samples[cut:] + 5]
        np.testing.assert_allclose(bench.estimate(method, time_s, changed).phasor[:cut], whole[:cut], atol=1e-6)


@pytest.mark.parametrize(("rate", "decimals"), [(3200, 6), (4800, 5), (4800, 4), (1666.67, 6), (720, 3), (2400, 3)])
def test_rounded_stamps_are_those_of_a_steady_clock(bench, rate, decimals):
    true_s = np.arange(1000) / rate
    stamps = np.round(true_s + 1e-9, decimals)
    (stretch,) = stretches(bench, stamps)
    assert stretch.source is None
    assert stretch.waveform.rate_hz == pytest.approx(rate, rel=1e-4)
    result = bench.estimate("dft", stamps, bench.wave(true_s, PHASOR))
    np.testing.assert_allclose(result.magnitude[100:], abs(PHASOR), rtol=1e-4)
    np.testing.assert_allclose(result.phasor[100:], PHASOR, rtol=100 * 10.0**-decimals)


def test_seconds_since_1970_keep_their_angle(bench):
    time_s = bench.times(10, 64)
    result = bench.estimate("dft", time_s + 1.7e9, bench.wave(time_s, PHASOR))
    np.testing.assert_allclose(result.phasor[63:], PHASOR, rtol=1e-3)


def test_even_samples_reach_a_method_that_takes_any_grid_untouched(bench):
    time_s = bench.times(5, 100 / 3)
    (stretch,) = stretches(bench, time_s)
    np.testing.assert_array_equal(stretch.waveform.samples, bench.wave(time_s, PHASOR))


@pytest.mark.parametrize(("per_cycle", "grid", "expected"), [(15, "even", 16), (15, "whole", 15), (33.3, "whole", 34)])
def test_a_method_gets_the_grid_that_it_needs(bench, per_cycle, grid, expected):
    (stretch,) = stretches(bench, bench.times(5, per_cycle), grid)
    assert stretch.waveform.per_cycle == expected


@pytest.mark.parametrize("lost", [[300], [300, 301, 302], list(range(300, 500))])
def test_absent_rows_are_a_gap(bench, lost):
    time_s = np.delete(bench.times(12, 64), lost)
    result = bench.estimate("dft", time_s, bench.wave(time_s, PHASOR))
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(result.phasor)), np.r_[0:63, 300:363])
    np.testing.assert_allclose(result.phasor[363:], PHASOR)
    assert codes(result) == ["time-gap"]


@pytest.mark.parametrize(("slow", "method"), [(50, "dft"), (300, "lookup-dft")])
def test_a_stretch_too_slow_is_empty_and_said_to_be(bench, slow, method):
    time_s = joined((3200, 300), (slow, 40), (3200, 300))
    result = bench.estimate(method, time_s, bench.wave(time_s, PHASOR))
    assert np.isnan(result.phasor[300:340]).all()
    np.testing.assert_allclose(result.phasor[np.r_[63:300, 403:640]], PHASOR)
    assert codes(result) == ["too-slow"]


@pytest.mark.parametrize(("time_s", "why"), [(np.arange(99.0), "no waveform"), (np.zeros(1), "too few")])
def test_no_waveform_at_all_is_refused(bench, time_s, why):
    with pytest.raises(RelayError, match=why):
        bench.estimate("dft", time_s, np.ones(len(time_s)))


def test_a_channel_with_every_sample_missing_is_empty(bench):
    result = bench.estimate("hybrid", bench.times(3, 32), np.full(96, np.nan))
    assert np.isnan(result.phasor).all()
    assert np.isnan(result.saturation.saturated).all()
    assert codes(result) == ["missing-samples"]


def test_skew_is_taken_out_of_the_angle(bench):
    time_s = bench.times(3, 32)
    result = bench.estimate("dft", time_s, bench.wave(time_s + 200e-6, PHASOR), skew_s=200e-6)
    assert result.phasor[-1] == pytest.approx(PHASOR)


@pytest.mark.parametrize("method", ["dft", "partial-sum", "four-sample", "hybrid", "meet"])
@pytest.mark.parametrize("per_cycle", [64, 100 / 3])
def test_a_long_record_has_no_seams(bench, method, per_cycle):
    time_s = bench.times(70_000 / per_cycle, per_cycle)
    result = bench.estimate(method, time_s, bench.wave(time_s, PHASOR))
    np.testing.assert_allclose(result.phasor[70:], PHASOR, rtol=1e-6)


def test_thousands_of_samples_a_cycle(bench):
    time_s = bench.times(3, 2000.5)
    result = bench.estimate("cosine", time_s, bench.wave(time_s, PHASOR))
    np.testing.assert_allclose(result.phasor[2510:], PHASOR, rtol=1e-7)
