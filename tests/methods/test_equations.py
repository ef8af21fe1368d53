"""The published methods against their papers' equations, worked here one sample at a time."""

import numpy as np
import pytest

from relaycli.dsp.runs import runs

ORDERS = {"second-difference": 2, "third-difference": 3}


def kinked(bench, slope):
    """75 A that bends towards zero at its crest, sample 128, by `slope` amperes a sample."""
    time_s = bench.times(2.2, 64, 60)
    return time_s, bench.wave(time_s, 75, 60) - slope * np.maximum(np.arange(len(time_s)) - 128, 0)


@pytest.mark.parametrize("name", ORDERS)
@pytest.mark.parametrize("share", [0.97, 1.03])
@pytest.mark.parametrize("k", [None, 5])
def test_a_pulse_counts_from_the_threshold_of_equation_17(bench, name, share, k):
    order = ORDERS[name]
    threshold = (k or 3) * np.sqrt(2) * 75 * (2 * np.sin(np.pi / 64)) ** order
    own = np.diff(kinked(bench, 0)[1], order)[129 - order]
    time_s, samples = kinked(bench, share * threshold + own)
    settings = {"i-max": 75, "guards": "off", **({"k": k} if k else {})}
    polarity = bench.detect(name, time_s, samples, settings=settings, hz=60, rated=5).polarity
    assert polarity[129:131].tolist() == [0, share > 1]


@pytest.mark.parametrize(("name", "found"), [("second-difference", False), ("third-difference", True)])
def test_only_the_third_difference_sees_a_gentle_kink(bench, name, found):
    assert bench.detect(name, *kinked(bench, 1.0), hz=60, rated=5).polarity.any() == found


def test_the_second_difference_finds_the_deep_intervals_and_misses_the_late_ones(bench):
    time_s, samples, about, made = bench.case("kang-11.6mh")
    true, flags = (
        runs(np.abs(made.flux["IA"]) > 1),
        bench.detect("second-difference", time_s, samples, **about).polarity,
    )
    np.testing.assert_allclose(runs(flags)[:4], true[:4], atol=4)
    assert not flags[true[-1][0] - 5 :].any()


@pytest.mark.parametrize(("name", "level"), [("third-difference", 3), ("running-sum", 2)])
@pytest.mark.parametrize("share", [0.97, 1.03])
def test_a_detector_arms_at_its_paper_s_level(bench, name, level, share):
    time_s, samples = kinked(bench, 2.0)
    rated = np.sqrt(2) * 75 / level / share
    assert bench.detect(name, time_s, samples, hz=60, rated=rated).polarity.any() == (share > 1)


@pytest.mark.parametrize(("hold", "found"), [(None, 0), (5, 8)])
def test_kang_s_hold_must_be_longer_for_a_smaller_inductance(bench, hold, found):
    time_s, samples, about, made = bench.case("kang-5.8mh")
    settings = {"i-max": 75, "guards": "off", **({"hold": hold} if hold else {})}
    flagged = np.array(runs(bench.detect("third-difference", time_s, samples, settings=settings, **about).polarity))
    true = np.array(runs(np.abs(made.flux["IA"]) > 1))
    assert np.count_nonzero(np.abs(flagged[:, None] - true).max(axis=2) <= 2) == found


def nam_s_periods(samples, first, count):
    """Equations 18 and 19: saturated while the sum since the first start keeps that start's sign."""
    sums = np.r_[0, np.cumsum(samples[first + 1 :])] * np.sign(samples[first])
    return [(first + start, first + stop) for start, stop in runs(sums >= 0)[:count]]


@pytest.mark.parametrize("case", ["000deg-p40", "045deg-p00", "135deg-m40"])
def test_running_sum_is_equations_15_to_19(bench, case):
    time_s, samples, about, made = bench.case(f"nam-{case}")
    found = runs(bench.detect("running-sum", time_s, samples, settings=["guards=off"], **about).polarity)
    assert found[:4] == nam_s_periods(samples, found[0][0], 4)
    np.testing.assert_allclose(found[:3], runs(np.abs(made.flux["IA"]) > 1)[:3], atol=3)


def nam_s_phasor(samples, centre, half, cycle=64):
    """Equations 21 to 30 with general least squares."""
    n = np.arange(centre - half, centre + half + 1)
    difference = samples[n - cycle] - samples[n]
    slope, level = np.polyfit(n, np.log(np.abs(difference)), 1)
    size = np.sign(difference[half]) * np.exp(level) / (np.exp(-cycle * slope) - 1)
    n = np.r_[n - cycle, n]
    waves = np.column_stack([np.cos(2 * np.pi * n / cycle), -np.sin(2 * np.pi * n / cycle)])
    return complex(*np.linalg.lstsq(waves, samples[n] - size * np.exp(slope * n), rcond=None)[0]) / np.sqrt(2)


def test_hybrid_fits_three_samples_at_a_low_rate(bench):
    time_s, samples, about, _ = bench.case("nam-000deg-m40", rate=960, cutoff_hz=0)
    result = bench.estimate("hybrid", time_s, samples, settings={"threshold": 15, "guards": "off"}, **about)
    centre = sum(runs(result.saturation.polarity)[1]) // 2 + 8
    assert result.phasor[centre + 1] == pytest.approx(nam_s_phasor(samples, centre, 1, 16))
    assert result.magnitude[centre + 1] == pytest.approx(75, rel=0.02)


@pytest.mark.parametrize("guards", ["on", "off"])
@pytest.mark.parametrize("half", [None, 3])
def test_hybrid_holds_the_multistage_fit_from_the_point_of_equation_32(bench, guards, half):
    time_s, samples, about, _ = bench.case("nam-000deg-p40")
    settings = {"guards": guards, **({"h": half} if half else {})}
    phasor = bench.estimate("hybrid", time_s, samples, settings=settings, **about).phasor
    first = runs(bench.detect("running-sum", time_s, samples, settings=["guards=off"], **about).polarity)[0][0]
    half = half or 2
    centres = [(start + stop) // 2 + 32 for start, stop in nam_s_periods(samples, first, 5)[1:]]
    for centre, following in zip(centres, centres[1:], strict=False):
        np.testing.assert_allclose(phasor[centre + half : following + half], nam_s_phasor(samples, centre, half), 1e-7)


@pytest.mark.parametrize("case", ["p80", "p40", "p00"])
def test_literal_hybrid_returns_to_the_partial_sums_at_the_second_zero_crossing(bench, case):
    time_s, samples, about, _ = bench.case(f"nam-090deg-{case}")
    result = bench.estimate("hybrid", time_s, samples, settings=["guards=off"], **about)
    ((_, stop),) = runs(result.saturation.polarity)
    reset = stop + 1 + np.flatnonzero(np.diff(np.sign(samples[stop:])))[1]
    same = np.isclose(result.phasor, bench.estimate("partial-sum", time_s, samples, **about).phasor)
    assert (same[reset - 10 : reset].any(), same[reset:].all()) == (False, True)


@pytest.mark.parametrize(("per_cycle", "order"), [(96, 40), (48, 20), (64, 27), (8, 3)])
def test_filter_set_two_is_at_the_40th_harmonic_of_96(bench, per_cycle, order):
    """A harmonic is taken for offset if it is the filter's own, and else has no effect."""
    time_s = bench.times(2, per_cycle)
    clean = bench.wave(time_s, 1) + np.exp(-time_s / 0.04)
    upsetting = [
        harmonic
        for harmonic in range(2, per_cycle // 2)
        if abs(bench.estimate("lookup-dft", time_s, clean + bench.wave(time_s, 0.1, 50 * harmonic)).phasor[-1] - 1)
        > 1e-6
    ]
    assert upsetting == [order]


@pytest.mark.parametrize(("tau_ms", "entry_ms"), [(1, 1), (7.4, 7), (7.6, 8), (100, 100), (300, 100)])
def test_oh_s_tables_run_to_100_ms_in_steps_of_1(bench, tau_ms, entry_ms):
    time_s = bench.times(1, 96, 60)
    result = bench.estimate("lookup-dft", time_s, np.exp(-time_s * 1e3 / tau_ms), hz=60)
    assert result.dc_tau_s[-1] == pytest.approx(entry_ms / 1e3)


def test_mimic_is_set_for_two_cycles(bench):
    time_s = bench.times(2, 32)
    np.testing.assert_allclose(bench.estimate("mimic", time_s, np.exp(-time_s / 0.04)).phasor[32:], 0, atol=1e-12)


@pytest.mark.parametrize(("method", "count", "terms"), [("les", 12, 2), ("constant-dc", 4, 1)])
def test_a_short_window_is_the_least_squares_fit_of_any_samples(bench, method, count, terms):
    time_s, samples = bench.times(1, 80), np.random.default_rng(3).normal(size=80)
    t = time_s[-count:]
    model = np.column_stack([np.cos(100 * np.pi * t), -np.sin(100 * np.pi * t), np.vander(t, terms)])
    expected = complex(*np.linalg.lstsq(model, samples[-count:], rcond=None)[0][:2]) / np.sqrt(2)
    assert bench.estimate(method, time_s, samples).phasor[-1] == pytest.approx(expected)


def test_cosine_takes_its_other_part_from_a_quarter_cycle_before(bench):
    time_s, samples = bench.times(2, 32), np.random.default_rng(4).normal(size=64)
    kernel = np.cos(2 * np.pi * (np.arange(32) + 0.5) / 32) * np.sqrt(2) / 32
    expected = np.hypot(kernel @ samples[-32:], kernel @ samples[-40:-8])
    assert bench.estimate("cosine", time_s, samples).magnitude[-1] == pytest.approx(expected)


def test_four_sample_solves_the_four_samples_behind_a_gaussian_of_4_percent_of_a_cycle(bench):
    time_s = bench.times(1, 100)
    samples = bench.wave(time_s, 1) + np.exp(-time_s / 0.03) + np.random.default_rng(5).normal(0, 1e-3, 100)
    taps = np.exp(-0.5 * (np.arange(-16, 17) / 4) ** 2)
    a, b, c, d = last = np.convolve(samples, taps, "valid")[-4:]
    step = 2 * np.pi / 100
    alpha = (b + d - 2 * c * np.cos(step)) / (a + c - 2 * b * np.cos(step))
    n = np.arange(96, 100) - 16
    model = np.column_stack([np.cos(step * n), -np.sin(step * n), alpha ** np.arange(4)])
    expected = complex(*np.linalg.lstsq(model, last, rcond=None)[0][:2]) / (taps @ np.cos(step * np.arange(-16, 17)))
    assert bench.estimate("four-sample", time_s, samples).phasor[-1] == pytest.approx(expected / np.sqrt(2))


@pytest.mark.parametrize("case", ["deep-inductive", "ac", "evolving", "harmonics"])
def test_nad_is_the_four_cases_of_section_iv_b(bench, case):
    time_s, samples, about, _ = bench.case(f"ajaei-{case}")
    magnitude = bench.estimate("les", time_s, samples, settings=["terms=1"], **about).magnitude
    expected, low = np.zeros(len(samples), bool), 0
    for n in range(18, len(samples)):
        last = magnitude[n - 7 : n + 1]
        is_still = np.abs(last - last.mean()).mean() <= 0.1 * last.mean()
        low = low + 1 if is_still and magnitude[n] < 2 * about["rated"] else 0
        expected[n] = not is_still or 0 < low <= 80
    flags = bench.detect("nad", time_s, samples, settings=["guards=off"], **about).saturated
    np.testing.assert_array_equal(flags, expected)


def test_nad_takes_two_magnitudes_at_a_low_rate(bench):
    time_s = bench.times(6, 20)
    samples = bench.wave(time_s, 10) + np.random.default_rng(6).normal(0, 0.1, 120)
    magnitude = bench.estimate("les", time_s, samples, settings=["terms=1"]).magnitude
    expected = np.abs(np.diff(magnitude)) > 0.1 * (magnitude[1:] + magnitude[:-1])
    assert 0 < expected.sum() < 100
    np.testing.assert_array_equal(bench.detect("nad", time_s, samples, settings=["guards=off"]).saturated[1:], expected)


@pytest.mark.parametrize(
    ("settings", "orders"),
    [
        ({"harmonics": 2, "subharmonics": 1}, [3, 5, 1 / 3]),
        ({"harmonics": 0, "subharmonics": 2}, [1 / 3, 1 / 5]),
        ({"subharmonics": 0}, [3, 5, 7, 9, 11]),
    ],
)
def test_known_tau_is_the_least_squares_fit_of_equation_1(bench, settings, orders):
    time_s, samples = bench.times(4, 32), np.random.default_rng(7).normal(size=128)
    angles = np.outer(100 * np.pi * time_s, [1, *orders])
    model = np.column_stack([np.cos(angles), -np.sin(angles), np.exp(-time_s / 0.5), np.exp(-time_s / 0.7)])
    parts = np.linalg.lstsq(model, samples, rcond=None)[0]
    expected = complex(parts[0], parts[len(orders) + 1]) / np.sqrt(2)
    assert bench.estimate("known-tau", time_s, samples, settings=settings).phasor[-1] == pytest.approx(expected, 1e-7)


def test_hybrid_s_window_may_be_set_to_half_a_cycle(bench):
    time_s, samples, about, _ = bench.case("nam-000deg-m80")
    result = bench.estimate("hybrid", time_s, samples, settings={"h": 16, "guards": "off"}, **about)
    centre = sum(runs(result.saturation.polarity)[3]) // 2 + 32
    assert result.phasor[centre + 16] == pytest.approx(nam_s_phasor(samples, centre, 16))


def test_oh_s_tables_keep_one_entry_if_the_step_is_longer_than_they_are(bench):
    time_s = bench.times(1, 96)
    result = bench.estimate("lookup-dft", time_s, np.exp(-time_s / 0.03), settings={"step-ms": 30, "longest-ms": 10})
    assert result.dc_tau_s[-1] == pytest.approx(0.03)


@pytest.mark.parametrize("share", [0.009, 0.011])
def test_an_offset_has_a_time_constant_from_1_percent_of_the_peak(bench, share):
    time_s = bench.times(1, 64)
    samples = bench.wave(time_s, 1) + share * np.sqrt(2) * np.exp((time_s[-1] - time_s) / 0.03)
    assert np.isfinite(bench.estimate("partial-sum", time_s, samples).dc_tau_s[-1]) == (share > 0.01)


@pytest.mark.parametrize("share", [0.98, 1.02])
def test_with_no_i_max_a_young_fault_s_slope_sets_the_threshold(bench, share):
    """Seven samples in, the current is at 0.63 of its peak, and its slope two samples before at 0.9."""
    n = np.arange(-128, 20)
    samples = 100 * np.sin(2 * np.pi * np.maximum(n, 0) / 64)
    threshold = 3 * 90 * (2 * np.sin(np.pi / 64)) ** 3
    samples -= (share * threshold + np.diff(samples, 3)[128 + 7 - 3]) * np.maximum(n - 6, 0)
    polarity = bench.detect("third-difference", np.arange(len(n)) / 3200, samples).polarity
    assert polarity[128 + 8] == (share > 1)
