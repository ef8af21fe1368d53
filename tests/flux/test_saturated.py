"""flux-fit on simulated saturation, where the truth is known."""

import numpy as np
import pytest

from relaycli.flux.fit import fit_waveform
from relaycli.method import Waveform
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


def faults(fit):
    return [stage for stage in fit.stages if stage.kind == "fault"]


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
    assert max(scores["misses"].sum(), scores["false"].sum()) < 0.03 * scores["hits"].sum()


def test_a_core_that_stays_saturated_gets_no_confident_number(accuracy):
    """These seeds draw a core that never recovers, and so a clean secondary wave of half the true size or less."""
    scores = accuracy.score_random([84, 248, 20205, 20428, 20576, 21325])
    assert not scores["confidently_wrong"].any()


def test_the_stage_tells_what_happened(accuracy):
    simulation = simulate(**DEEP)
    fit, measured, ideal = accuracy.fit_simulation(simulation)
    (true,), (fault,) = simulation.stages["IA"], faults(fit)
    first_lost_s = simulation.record.time_s[np.argmax(abs(measured - ideal) > 0.05 * np.sqrt(2) * true.rms)]
    assert [stage.kind for stage in fit.stages] == ["load", "fault", "dead"]
    assert (fault.start_s, fault.end_s) == pytest.approx((true.start_s, true.end_s), abs=1.5e-3)
    assert fault.rms == pytest.approx(true.rms, rel=0.01)
    assert fault.dc_tau_s == pytest.approx(0.04, rel=0.05)
    assert fault.start_s + fault.time_to_saturate_s == pytest.approx(first_lost_s, abs=6e-4)


@pytest.mark.parametrize(
    ("settings", "kind", "signs"),
    [({}, "dc", {1}), ({"angle_deg": 180}, "dc", {-1}), (CASES["AC saturation"], "ac", {-1, 1})],
)
def test_the_kind_and_polarity_of_saturation(accuracy, settings, kind, signs):
    fit, _, _ = accuracy.fit_simulation(simulate(**DEEP | {"knee_volts": 400} | settings))
    assert faults(fit)[0].saturation == kind
    assert set(fit.estimate.detection.polarity) - {0} == signs


def test_restoring_leaves_the_load_alone_and_takes_out_the_tail(accuracy):
    simulation = simulate(**DEEP | {"saturated_mh": 10, "burden_mh": 3, "cycles": 3.2, "tau_ms": 80})
    fit, measured, ideal = accuracy.fit_simulation(simulation)
    (true,), time_s = simulation.stages["IA"], simulation.record.time_s
    after = time_s > true.end_s + 0.002
    assert np.array_equal(fit.restored[time_s < true.start_s], measured[time_s < true.start_s])
    assert abs(fit.restored - ideal)[after].max() < 0.02 * true.rms < abs(measured - ideal)[after].max()


def test_a_reclosing_is_a_second_fault(accuracy):
    simulation = simulate(**DEEP | {"load_amps": 0, "after_cycles": 15})
    _, measured, _ = accuracy.fit_simulation(simulation)
    first, second = faults(fit_waveform(Waveform(np.tile(measured, 2), 3840, 60, 2000)))
    assert second.start_s - first.start_s == pytest.approx(len(measured) / 3840, abs=1e-3)
    assert second.rms == pytest.approx(simulation.stages["IA"][0].rms, rel=0.01)


def test_a_fault_too_clipped_to_tell_gets_no_confident_number(accuracy):
    fit, _, _ = accuracy.fit_simulation(simulate(**DEEP | {"knee_volts": 100, "full_scale_amps": 4000, "bits": 16}))
    for fault in faults(fit):
        assert fault.clipped
        assert fault.doubt or abs(fault.rms / 30_000 - 1) < fault.uncertainty_pct / 100
    assert faults(fit)
