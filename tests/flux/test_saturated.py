"""flux-fit on simulated saturation, where the truth is known."""

import numpy as np
import pytest

from relaycli.simulation import simulate

DEEP = {"load_amps": 800, "knee_volts": 300, "tau_ms": 40, "noise_pct": 0.1}
CASES = {
    "two slopes": {},
    "power law": {"core": "power-law"},
    "hysteresis": {"core": "preisach", "remanence": 0.5},
    "inductive burden": {"burden_mh": 8},
    "AC saturation": {"knee_volts": 180, "angle_deg": 90},
    "20 samples a cycle": {"rate": 1200},
    "off nominal": {"off_nominal_hz": -0.9},
    "offset and droop": {"offset_pct": 15, "droop_ms": 400},
    "harmonics and ringing": {"harmonics": [(3, 3), (5, 2)], "ringing_pct": 5},
    "evolving": {"fault_amps": 12_000, "evolve_amps": 30_000, "cycles": 8, "evolve_shift_deg": 40},
    "longer than a window": {"cycles": 40, "tau_ms": 200, "start_ms": 53.7},
    "a spike": {"spikes": [(330, 25_000)]},
    "clipped too": {"full_scale_amps": 42_000, "bits": 16},
    "little before it": {"start_ms": 12},
}


@pytest.mark.parametrize("settings", CASES.values(), ids=CASES)
def test_the_true_current_is_found_inside_its_stated_uncertainty(accuracy, settings):
    stages = list(accuracy.score_stages(simulate(**DEEP | settings)))
    assert sum(stage["hits"] for stage in stages) > 10
    for stage in stages:
        assert stage["tve"] < 3
        assert stage["covered"]


def test_random_faults_meet_the_targets(accuracy):
    scores = accuracy.score_random(range(5000, 5080))
    assert np.percentile(scores["tve"], 90, method="nearest") < 2
    assert scores["covered"].mean() > 0.9
    assert np.median(scores["bound"]) < 1.5
    assert np.median(scores["restored"]) < 1
    assert not scores["confidently_wrong"].any()
    assert np.mean(scores["misses"] > 0.1 * scores["hits"] + 2) < 0.05
    assert scores["false"].sum() < 0.01 * scores["hits"].sum()


def test_a_fault_that_evolves_unseen_in_deep_saturation_is_placed(accuracy):
    """In these seeds the samples show no change where the fault evolves, or show one cycles before."""
    scores = accuracy.score_random([5032, 11232, 12136, 20939])
    assert scores["tve"].max() < 8


def test_a_core_that_stays_saturated_gets_no_confident_number(accuracy):
    """These seeds draw a core that never recovers, and so a clean secondary wave of half the true size or less."""
    scores = accuracy.score_random([84, 248, 20205, 20428, 20576, 21325])
    assert not scores["confidently_wrong"].any()


@pytest.mark.parametrize(
    ("settings", "signs"), [({}, {1}), ({"angle_deg": 180}, {-1}), (CASES["AC saturation"], {-1, 1})]
)
def test_the_polarity_of_saturation(accuracy, settings, signs):
    fit, _, _ = accuracy.fit_simulation(simulate(**DEEP | {"knee_volts": 400} | settings))
    assert set(fit.estimate.detection.polarity) - {0} == signs


def test_restoring_leaves_the_load_alone_and_takes_out_the_tail(accuracy):
    simulation = simulate(**DEEP | {"saturated_mh": 10, "burden_mh": 3, "cycles": 3.2, "tau_ms": 80})
    fit, measured, ideal = accuracy.fit_simulation(simulation)
    (true,), time_s = simulation.stages["IA"], simulation.record.time_s
    after = time_s > true.end_s + 0.002
    assert np.array_equal(fit.restored[time_s < true.start_s], measured[time_s < true.start_s])
    assert abs(fit.restored - ideal)[after].max() < 0.02 * true.rms < abs(measured - ideal)[after].max()


def test_the_changes_and_the_first_flag_are_on_time(accuracy):
    simulation = simulate(**DEEP)
    fit, measured, ideal = accuracy.fit_simulation(simulation)
    (true,), time_s = simulation.stages["IA"], simulation.record.time_s
    first_lost = np.argmax(abs(measured - ideal) > 0.05 * np.sqrt(2) * true.rms)
    assert time_s[fit.changes] == pytest.approx([true.start_s, true.end_s], abs=1.5e-3)
    assert np.argmax(fit.estimate.detection.polarity != 0) == pytest.approx(first_lost, abs=2)


@pytest.mark.parametrize("burden_mh", [0, 4])
@pytest.mark.parametrize("core", ["two-slope", "preisach"])
def test_both_knees_and_the_burden_are_learnt(accuracy, core, burden_mh):
    simulation = simulate(**DEEP | CASES["AC saturation"] | {"core": core, "burden_mh": burden_mh})
    learnt, scenario = accuracy.fit_simulation(simulation)[0].core, simulation.scenario
    knee = scenario.knee_flux / scenario.burden_ohms * scenario.ct_primary / scenario.ct_secondary
    assert learnt.reached == (True, True)
    assert (learnt.upper_knee - learnt.lower_knee) / 2 == pytest.approx(knee, rel=0.1)
    assert learnt.burden_s == pytest.approx(burden_mh / 1e3 / scenario.burden_ohms, abs=1e-4)


def test_a_fault_too_clipped_to_tell_gets_no_confident_number(accuracy):
    simulation = simulate(**DEEP | {"knee_volts": 100, "full_scale_amps": 4000, "bits": 16})
    (stage,) = accuracy.score_stages(simulation)
    fit, measured, _ = accuracy.fit_simulation(simulation)
    assert stage["withheld"] or stage["covered"]
    for start, stop, _ in fit.doubts:
        assert np.array_equal(fit.restored[start:stop], measured[start:stop])
