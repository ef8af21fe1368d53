import numpy as np
import pytest

from relaycli.errors import UsageError
from relaycli.methods.chain import estimate_channel
from relaycli.methods.detectors import DETECTOR_NAMES
from relaycli.methods.estimators import ESTIMATOR_NAMES, get_estimator
from relaycli.methods.request import plan_chain, plan_chains, plan_detection
from relaycli.methods.results import Phasors

WINDOWED = ESTIMATOR_NAMES[4:]


def test_the_defaults_are_the_flux_methods():
    assert plan_chain().estimator.name == "flux-fit"
    assert plan_chain().detector_name == plan_detection().detector.name == "flux"


@pytest.mark.parametrize(("method", "detector"), [("hybrid", "nad"), ("meet", "none"), (None, "third-difference")])
def test_a_pairing_that_makes_no_sense_names_those_that_do(method, detector):
    with pytest.raises(UsageError, match="own detector.*dft, cosine"):
        plan_chain(method, detector)


def test_settings_reach_the_estimator_and_its_gate():
    chain = plan_chain("les", "nad", ["window_cycles=0.3", "les.terms = 3", "points=auto", "GUARDS=off"])
    assert chain.settings == {"window_cycles": 0.3, "terms": 3}
    gate = chain.gate.settings
    assert (gate["window_cycles"], gate["terms"], gate["points"], gate["guards"]) == (0.3, 1, None, "off")


def test_among_several_methods_each_takes_what_it_can():
    dft, hybrid, mimic = plan_chains(["dft", "hybrid", "mimic"], "nad", {"tau-cycles": 5})
    assert [chain.detector_name for chain in (dft, hybrid, mimic)] == ["nad", "running-sum", "nad"]
    assert (dft.settings, mimic.settings) == ({}, {"tau_cycles": 5})


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("k", "NAME=VALUE"),
        ("kk=1", "hybrid has h, k, i-max"),
        ("k=-1", "from 0.1"),
        ("k=nan", "a number"),
        ("k=inf", "a number"),
        ("k=", "a number"),
        ("h=1.5", "a whole number"),
        ("guards=1", "on, off"),
        ("dft.k=3", "no setting"),
    ],
)
def test_a_bad_setting_is_a_usage_error(word, message):
    with pytest.raises(UsageError, match=message):
        plan_chain("hybrid", None, [word])


@pytest.mark.parametrize("name", [*ESTIMATOR_NAMES[2:], *DETECTOR_NAMES[1:]])
def test_the_ends_of_each_setting_s_range_run_cleanly(bench, name):
    time_s, samples, about, _ = bench.case("nam-000deg-p00", cycles=2, rate=1920)
    is_estimator = name in ESTIMATOR_NAMES
    run, method = (
        (bench.estimate, get_estimator(name)) if is_estimator else (bench.detect, plan_detection(name).detector)
    )
    for setting in method.settings:
        for value in setting.choices or (setting.low, 15 if setting.name == "order" else setting.high):
            result = run(name, time_s, samples, settings={setting.name: value}, **about)
            assert not np.isinf(result.phasor if is_estimator else result.saturated).any()


@pytest.mark.parametrize("method", WINDOWED)
def test_the_last_good_phasor_is_held_while_the_window_holds_a_flag(bench, method):
    time_s, samples, about, _ = bench.case("nam-090deg-p00", start_ms=100)
    free = bench.estimate(method, time_s, samples, **about).phasor
    gated = bench.estimate(method, time_s, samples, detector="third-difference", **about)
    flags = gated.saturation.polarity != 0
    assert flags.any()
    window = np.isnan(free).sum() + 1
    expected = free.copy()
    for n in range(window, len(free)):
        if flags[n - window + 1 : n + 1].any():
            expected[n] = expected[n - 1]
    np.testing.assert_array_equal(gated.phasor, expected)


@pytest.mark.parametrize("detector", DETECTOR_NAMES)
@pytest.mark.parametrize("rate", [3840, 4000])
def test_a_gated_estimator_holds_and_stays_causal(bench, detector, rate):
    time_s, samples, about, _ = bench.case("nam-000deg-p00", cycles=3, rate=rate)
    whole = bench.estimate("dft", time_s, samples, detector=detector, **about)
    flagged = np.flatnonzero(whole.saturation.polarity)
    assert len(flagged) > 50
    np.testing.assert_array_equal(whole.phasor[flagged], whole.phasor[flagged - 1])
    part = bench.estimate("dft", time_s[:300], samples[:300], detector=detector, **about)
    np.testing.assert_allclose(part.phasor, whole.phasor[:300], atol=1e-6)


def test_nothing_is_held_across_a_gap(bench):
    time_s, samples, about, _ = bench.case("nam-000deg-p00")
    samples = np.where(np.arange(len(samples)) == 265, np.nan, samples)
    assert np.isnan(bench.estimate("dft", time_s, samples, detector="third-difference", **about).phasor[265:450]).all()


@pytest.mark.parametrize("name", ["third-difference", "nad"])
def test_a_voltage_is_never_flagged(bench, name):
    time_s, samples, about, _ = bench.case("kang-5.8mh")
    assert (bench.detect(name, time_s, samples, is_current=False, **about).saturated == 0).all()


@pytest.mark.parametrize("method", ["dft", "cosine", "mimic", "partial-sum", "flux-fit"])
@pytest.mark.parametrize(("per_cycle", "order"), [(64, 2), (16, 7), (100 / 3, 5), (200, 40)])
def test_a_harmonic_is_against_its_own_cosine(bench, method, per_cycle, order):
    time_s = bench.times(4, per_cycle) + 0.0037
    samples = bench.wave(time_s, 10j) + bench.wave(time_s, 0.3 - 0.2j, 50 * order)
    assert bench.estimate(method, time_s, samples, harmonic=order).phasor[-1] == pytest.approx(0.3 - 0.2j)


def test_a_method_without_harmonics_names_those_with():
    with pytest.raises(UsageError, match="flux-fit, dft, cosine, mimic, partial-sum$"):
        plan_chain("hybrid", harmonic=3)


def test_the_offset_is_left_out_on_request(bench):
    time_s = bench.times(2, 32)
    signal = bench.signal(time_s, bench.wave(time_s, 1j) + 1)
    result = estimate_channel(signal, plan_chain("partial-sum"), extras=False)
    assert (result.phasor[-1], result.dc_offset, result.dc_tau_s) == (pytest.approx(1j), None, None)


def test_an_angle_is_never_minus_180():
    phasor = np.array([complex(-1, -0.0), complex(-1, -1e-12), -1j, complex(-0.0, 0)])
    np.testing.assert_array_equal(Phasors(np.arange(4.0), phasor).angle_deg, [180, 180, -90, 0])


def test_one_fit_gives_phasors_changes_and_samples_in_record_time(bench):
    time_s, samples, about, made = bench.case("nam-000deg-p00")
    fit = bench.fit(time_s + 2, samples, **about)
    np.testing.assert_array_equal(fit.phasors.phasor, bench.estimate("flux-fit", time_s + 2, samples, **about).phasor)
    assert fit.changes_s[0] == pytest.approx(2.05, abs=1e-3)
    np.testing.assert_array_equal(fit.restored[:180], samples[:180])
    assert np.std(fit.restored - made.record.channels[1].samples) < 2


def test_a_fault_across_a_change_of_rate_stays_one_fault(bench):
    time_s, samples, about, made = bench.case("nam-000deg-p00")
    kept = np.r_[0:400, 401 : len(time_s) : 2]
    fit = bench.fit(time_s[kept], samples[kept], **about)
    assert fit.changes_s[0] == pytest.approx(0.05, abs=1e-3)
    assert fit.phasors.magnitude[(time_s[kept] > 0.06) & (time_s[kept] < 0.19)] == pytest.approx(75, rel=0.02)
    np.testing.assert_array_equal(fit.restored[:180], samples[:180])
    assert np.std(fit.restored - made.record.channels[1].samples[kept]) < 2
