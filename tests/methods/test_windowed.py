"""The estimators that rest on one window, against closed forms and the papers' own signals."""

import numpy as np
import pytest

from relaycli.errors import RelayError
from relaycli.methods.scoring.performance import performance_index

EXACT = ["partial-sum", "hybrid", "even-odd", "lookup-dft", "four-sample", "known-tau", "mimic"]


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("tau_cycles", [0.5, 2, 5])
@pytest.mark.parametrize(("per_cycle", "hz"), [(16, 50), (100 / 3, 60), (96, 60)])
def test_an_exponential_offset_is_removed_from_the_first_full_window(bench, method, tau_cycles, per_cycle, hz):
    time_s = bench.times(6, per_cycle, hz)
    samples = bench.wave(time_s, 1j, hz) + np.sqrt(2) * np.exp(-time_s * hz / tau_cycles)
    settings = {"tau-cycles": tau_cycles} if method == "mimic" else {}
    phasor = bench.estimate(method, time_s, samples, hz=hz, settings=settings).phasor
    first = np.isnan(phasor).sum()
    assert first <= (4 if method == "known-tau" else 1) * per_cycle + 1
    np.testing.assert_allclose(phasor[first:], 1j, atol=0.005)


@pytest.mark.parametrize("method", ["partial-sum", "hybrid", "lookup-dft", "four-sample"])
def test_the_offset_and_its_time_constant_are_given(bench, method):
    time_s = bench.times(3, 64)
    offset = -2 * np.exp(-time_s / 0.03)
    result = bench.estimate(method, time_s, bench.wave(time_s, 1) + offset)
    np.testing.assert_allclose(result.dc_offset[63:], offset[63:], rtol=1e-6)
    np.testing.assert_allclose(result.dc_tau_s[63:], 0.03, rtol=1e-6)
    assert np.isnan(bench.estimate(method, time_s, bench.wave(time_s, 1)).dc_tau_s).all()


def test_dft_is_the_fft_s_first_bin(bench):
    samples = np.random.default_rng(0).normal(size=96)
    phasor = bench.estimate("dft", bench.times(3, 32), samples).phasor
    np.testing.assert_allclose(phasor[31::32], np.fft.fft(samples.reshape(3, 32))[:, 1] * np.sqrt(2) / 32)


def test_partial_sum_is_equations_9_to_14_on_any_samples(bench):
    samples = np.random.default_rng(1).normal(1, 1, 16)
    step = 2 * np.pi / 16
    dft = np.fft.fft(samples)[1] / 8
    s1, s2 = samples[::2].sum(), samples[1::2].sum()
    alpha = s2 / s1
    c = (alpha**2 - 1) / (alpha**2 - 2 * alpha * np.cos(step) + 1) / 8
    expected = complex(dft.real + (1 - alpha * np.cos(step)) * c * s1, dft.imag - alpha * np.sin(step) * c * s1)
    assert bench.estimate("partial-sum", bench.times(1, 16), samples).phasor[-1] == pytest.approx(expected / np.sqrt(2))


@pytest.mark.parametrize(("method", "terms"), [("cosine", 2), ("les", 2), ("constant-dc", 1)])
def test_a_polynomial_offset_has_no_effect(bench, method, terms):
    time_s = bench.times(3, 30)
    samples = bench.wave(time_s, 1j) + np.polyval([40, 3][-terms:], time_s)
    np.testing.assert_allclose(bench.estimate(method, time_s, samples).phasor[40:], 1j)


@pytest.mark.parametrize("method", ["dft", "cosine", "mimic", "partial-sum", "even-odd", "lookup-dft", "known-tau"])
def test_harmonics_have_no_effect(bench, method):
    time_s = bench.times(5, 64)
    samples = sum(bench.wave(time_s, 1j**order / order, 50 * order) for order in (1, 3, 5, 11))
    assert bench.estimate(method, time_s, samples).phasor[-1] == pytest.approx(1j)


def test_the_gaussian_filter_cuts_noise_tenfold(bench):
    time_s = bench.times(5, 100)
    samples = bench.wave(time_s, 1) + np.exp(-time_s / 0.1) + np.random.default_rng(2).normal(0, 1e-4, 500)
    bare, filtered = (
        bench.estimate("four-sample", time_s, samples, settings=s).phasor for s in (["sigma-cycles=0"], [])
    )
    assert np.nanstd(filtered) < np.nanstd(bare) / 10


@pytest.mark.parametrize("tau", ["0.5", "2", "5"])
def test_lookup_dft_has_a_performance_index_of_zero_on_oh_s_signal(bench, tau):
    time_s, samples, about, _ = bench.case(f"oh-{tau}cycles")
    index = {
        method: performance_index(time_s, bench.estimate(method, time_s, samples, **about).magnitude, 0.5**0.5, 60)
        for method in ("lookup-dft", "dft")
    }
    assert index["lookup-dft"] == 0
    assert index["dft"] > 30


def test_the_performance_index_counts_samples_beyond_the_window():
    time_s, count = np.arange(400) / 5760, np.arange(1, 401)
    assert performance_index(time_s, np.where(count < 120, np.nan, 2.0), 2, 60) == 25
    assert performance_index(time_s, np.where(count < 50, 0, 2.0), 2, 60) == 0
    assert np.isnan(performance_index(time_s, np.full(400, 2.2), 2, 60))


def test_a_second_filter_set_beyond_the_rate_is_refused(bench):
    with pytest.raises(RelayError, match="use 15 or less"):
        bench.estimate("lookup-dft", bench.times(2, 32), np.ones(64), settings=["order=40"])


@pytest.mark.parametrize(("form", "first"), [("14-sample", 13), ("free-phase", 399)])
def test_known_tau_finds_the_fundamental_in_gopalan_s_signal(bench, form, first):
    time_s, samples, about, _ = bench.case("gopalan-signal")
    phasor = bench.estimate("known-tau", time_s, samples, settings={"form": form}, **about).phasor
    assert np.isnan(phasor[:first]).all()
    np.testing.assert_allclose(phasor[first : first + 50] * np.sqrt(2), -1j, atol=0.005)
