"""The methods that deal with saturation, against the papers' figures and the simulated core's own flux."""

import json

import numpy as np
import pytest

from relaycli.dsp.runs import runs

NAM = [f"{angle:03}deg-{flux}" for angle in (0, 45, 90, 135) for flux in ("p80", "p40", "p00", "m40", "m80")]


def error_pct(result, rms, start_s, end_s=np.inf):
    rows = (result.time_s >= start_s) & (result.time_s < end_s)
    return np.abs(result.magnitude[rows] / rms - 1).max() * 100


@pytest.mark.parametrize("case", NAM)
def test_hybrid_is_no_worse_than_nam_s_worst(bench, case):
    time_s, samples, about, _ = bench.case(f"nam-{case}")
    result = bench.estimate("hybrid", time_s, samples, **about)
    assert error_pct(result, 75, 0.05 + 0.0232) < 5
    assert error_pct(result, 75, 0.05 + 1.5 / 60) < 2.8


def test_hybrid_is_as_good_on_records_that_another_program_solved(bench, shared_records):
    from relaycli.formats import read

    cases = [c for c in json.loads((shared_records / "bench/truth.json").read_text()) if c["name"].startswith("line")]
    assert len(cases) == 20
    for case in cases:
        record = read(shared_records / "bench" / f"{case['name']}.cfg")
        result = bench.estimate("hybrid", record.time_s, record.channels[0].samples, hz=60, rated=5)
        assert error_pct(result, 75, 0.05 + 0.0232) < 5
        assert error_pct(result, 75, 0.05 + 1.5 / 60) < 2.8


@pytest.mark.parametrize("guards", ["on", "off"])
def test_hybrid_finds_the_offset_behind_the_saturation(bench, guards):
    time_s, samples, about, made = bench.case("nam-000deg-p40")
    result = bench.estimate("hybrid", time_s, samples, settings={"guards": guards}, **about)
    stage = made.stages["IA"][0]
    offset = made.record.channels[1].samples - bench.wave(time_s, stage.rms * np.exp(1j * stage.angle_rad), 60)
    np.testing.assert_allclose(result.dc_offset[275:400], offset[275:400], atol=1)
    np.testing.assert_allclose(result.dc_tau_s[275:400], 0.02, rtol=0.1)


@pytest.mark.parametrize("method", ["hybrid", "meet"])
def test_a_held_phasor_is_let_go_after_clearing(bench, method):
    time_s, samples, about, made = bench.case("nam-000deg-p80", cycles=3, after_cycles=4, noise_pct=0.01)
    result = bench.estimate(method, time_s, samples, **about)
    late = time_s > made.stages["IA"][0].end_s + 2.2 / 60
    assert late.any()
    assert result.magnitude[late].max() < 1
    assert not result.saturation.polarity[late].any()


@pytest.mark.parametrize("settings", [{}, {"i-max": 75}])
@pytest.mark.parametrize("case", ["11.6mh", "5.8mh", "1.16mh", "spikes"])
def test_third_difference_finds_each_start_and_end_within_two_samples(bench, case, settings):
    time_s, samples, about, made = bench.case(f"kang-{case}")
    found = runs(bench.detect("third-difference", time_s, samples, settings=settings, **about).polarity)
    np.testing.assert_allclose(found, runs(np.abs(made.flux["IA"]) > 1), atol=2)


@pytest.mark.parametrize("name", ["third-difference", "running-sum"])
@pytest.mark.parametrize("size", [-0.8, 0.7, 0.15, -0.2, 20])
def test_a_spike_at_any_phase_is_no_saturation(bench, name, size):
    time_s = bench.times(80, 64, 60)
    samples = bench.wave(time_s, 75, 60)
    samples[100::65] += size
    assert not bench.detect(name, time_s, samples, hz=60, rated=5).polarity.any()


@pytest.mark.parametrize("name", ["third-difference", "running-sum"])
def test_a_detector_stays_unarmed_below_its_level(bench, name):
    time_s, samples, _, _ = bench.case("kang-5.8mh")
    assert not bench.detect(name, time_s, samples, hz=60, rated=100).polarity.any()


def test_a_missed_pulse_inverts_only_the_unguarded_toggle(bench):
    time_s, samples, about, made = bench.case("kang-11.6mh")
    time_s, samples, truth = time_s[200:], samples[200:], np.abs(made.flux["IA"][200:]) > 1
    agreement = {
        guards: np.mean(
            bench.detect(
                "third-difference", time_s, samples, settings={"guards": guards, "i-max": 75}, **about
            ).saturated
            == truth
        )
        for guards in ("on", "off")
    }
    assert agreement["off"] < 0.2 < 0.8 < agreement["on"]


@pytest.mark.parametrize("name", ["third-difference", "running-sum"])
def test_a_kink_that_is_no_saturation_is_soon_forgotten(bench, name):
    time_s = bench.times(20, 64)
    samples = bench.wave(time_s, 1) * np.where(time_s < 0.1025, 50, 40)
    assert not bench.detect(name, time_s, samples).polarity[8 * 64 :].any()


@pytest.mark.parametrize("case", ["deep-inductive", "slight", "ac", "evolving"])
def test_meet_is_within_4_percent_in_5_ms(bench, case):
    time_s, samples, about, made = bench.case(f"ajaei-{case}")
    result = bench.estimate("meet", time_s, samples, **about)
    for stage in made.stages["IA"]:
        assert error_pct(result, stage.rms, stage.start_s + 0.005, stage.end_s) < 4


def test_meet_stays_within_4_percent_under_harmonics(bench):
    time_s, samples, about, _ = bench.case("ajaei-harmonics")
    assert error_pct(bench.estimate("meet", time_s, samples, **about), 1, 0.02) < 4


@pytest.mark.parametrize("seed", range(10))
def test_meet_bears_those_harmonics_in_a_fault_at_any_phase(bench, seed):
    time_s, turns = bench.times(10, 80), np.exp(2j * np.pi * np.random.default_rng(seed).random(17))
    harmonics = sum(bench.wave(time_s, (0.2 if h < 11 else 0.1) * turns[h], 50 * h) for h in range(3, 17, 2))
    samples = bench.wave(time_s, 10) + harmonics + 14 * np.exp(-time_s / 0.05)
    assert error_pct(bench.estimate("meet", time_s, samples), 10, 0.02) < 4


def test_meet_as_published_refreshes_only_on_a_lower_nad(bench):
    time_s, samples, about, _ = bench.case("ajaei-slight")
    result = bench.estimate("meet", time_s, samples, settings=["guards=off"], **about)
    les = bench.estimate("les", time_s, samples, settings=["terms=1"], **about).phasor
    expected, held, best = np.full(len(les), np.nan, dtype=complex), np.nan, np.inf
    for n in range(18, len(les)):
        last = np.abs(les[n - 7 : n + 1])
        nad = np.abs(last - last.mean()).mean() / last.mean()
        if result.saturation.polarity[n]:
            best = np.inf
        elif nad < best:
            held, best = les[n], nad
        expected[n] = held
    np.testing.assert_allclose(result.phasor[260:], expected[260:])


def test_nad_tells_deep_saturation_from_load_by_how_long_it_lasts(bench):
    time_s = bench.times(8, 80)
    samples = bench.wave(time_s, np.where((time_s < 0.06) | ((time_s >= 0.1) & (time_s < 0.112)), 1, 20))
    flags = bench.detect("nad", time_s, samples, settings=["guards=off"]).saturated
    load, fault, deep, fault_again = flags[100:240], flags[260:400], flags[402:448], flags[470:]
    assert (load.any(), fault.any(), deep.all(), fault_again.any()) == (False, False, True, False)


@pytest.mark.parametrize("name", ["third-difference", "second-difference", "running-sum", "nad"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_polarity_is_that_of_the_core_s_flux(bench, name, sign):
    time_s, samples, about, made = bench.case("kang-11.6mh")
    polarity, flux = bench.detect(name, time_s, sign * samples, **about).polarity, sign * made.flux["IA"]
    rows = (polarity != 0) & (np.abs(flux) > 1)
    assert rows.sum() > 40
    np.testing.assert_array_equal(polarity[rows], np.sign(flux[rows]))


def test_nad_follows_the_polarity_of_ac_saturation(bench):
    time_s, samples, about, made = bench.case("ajaei-ac")
    polarity, flux = bench.detect("nad", time_s, samples, **about).polarity, made.flux["IA"]
    starts = [start for start, _ in runs(polarity != 0)[1:] if abs(flux[start]) > 0.8]
    assert set(polarity[starts]) == {-1, 1}
    np.testing.assert_array_equal(polarity[starts], np.sign(flux[starts]))


@pytest.mark.parametrize("name", ["third-difference", "second-difference", "running-sum"])
@pytest.mark.parametrize("angle", ["000", "045", "090", "135"])
def test_a_fault_through_an_ideal_ct_is_no_saturation(bench, name, angle):
    time_s, samples, about, _ = bench.case(f"nam-{angle}deg-p00", core="ideal", cycles=4, after_cycles=0)
    assert not bench.detect(name, time_s, samples, **about).polarity.any()


def test_hybrid_bridges_the_wait_after_a_late_saturation(bench):
    time_s, samples, about, _ = bench.case("nam-090deg-m80")
    result = bench.estimate("hybrid", time_s, samples, **about)
    first = runs(result.saturation.polarity)[0][0]
    assert error_pct(result, 75, time_s[first], time_s[first + 30]) < 0.3


def test_meet_recovers_after_a_long_time_with_nothing_to_fit(bench):
    time_s = bench.times(1110, 12)
    samples = bench.wave(time_s, 10)
    samples[60:-60] = np.resize([30, 30, 30, -30, -30], len(samples) - 120)
    assert bench.estimate("meet", time_s, samples).magnitude[-1] == pytest.approx(10)


@pytest.mark.parametrize("angle_deg", [-160, -90, -20, 20, 90, 160])
def test_nad_s_polarity_is_the_side_on_which_the_flux_stands(bench, angle_deg):
    time_s = bench.times(4, 80)
    samples = bench.wave(time_s, 20 * np.exp(1j * np.radians(angle_deg))) * (time_s < 0.06)
    polarity = bench.detect("nad", time_s, samples).polarity
    assert polarity[runs(polarity)[0][0]] == np.sign(angle_deg)
