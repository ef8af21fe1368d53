"""The fit of three CTs together, against the simulated network's true currents."""

from dataclasses import replace

import numpy as np
import pytest

from relaycli import Study
from relaycli.circuits.circuit import Circuit
from relaycli.methods.circuit_fit import fit_circuit
from relaycli.record import Channel
from relaycli.simulation import simulate

SHARED_LEAD = {"type": "BCG", "at": 0.2, "knee_volts": 60, "return_ohms": 1}


def circuit_of(record, neutral=None):
    named = {channel.name: channel for channel in record.channels}
    return Circuit(*[tuple(named[f"I{phase}"] for phase in "ABC")], neutral, tuple(named[f"V{p}"] for p in "ABC"))


def errors(end, fit, rows=slice(None)):
    """The RMS error of each phase as measured and as restored, over the largest true current."""
    ideal = {channel.name: channel.samples for channel in end.ideal.channels}
    size = max(ideal[channel.name].std() for channel in fit.channels)
    return np.array(
        [
            [np.std((x - ideal[c.name])[rows]) / size for x in (c.samples, own.restored)]
            for c, own in fit.channels.items()
        ]
    ).T


@pytest.fixture(scope="module")
def near():
    return simulate("line", **SHARED_LEAD).near


@pytest.mark.parametrize("settings", [{}, {"type": "ABC"}, {"type": "AG"}, {"reclose": "onto-fault"}], ids=str)
def test_cts_that_share_a_lead_are_restored(settings):
    end = simulate("line", **SHARED_LEAD | settings).near
    fit = fit_circuit(end.record, circuit_of(end.record))
    measured, restored = errors(end, fit)
    assert measured.max() > 0.2
    assert errors(end, fit, end.record.time_s < end.spans[1].end_s)[1].max() < 0.03  # until the first pole opens
    assert (restored <= measured + 0.001).all()


def test_a_neutral_that_is_the_sum_of_the_phases_gets_their_corrections(near):
    phases = circuit_of(near.record).phase_currents
    neutral = Channel("IN", -sum(channel.samples for channel in phases), "A")
    fits = fit_circuit(near.record, circuit_of(near.record, neutral)).channels
    assert fits[neutral].restored == pytest.approx(-sum(fits[channel].restored for channel in phases), abs=1e-6)
    assert fits[neutral].core is None
    assert not fits[neutral].phasors.saturation.polarity.any()


def test_a_gap_in_one_phase_costs_the_others_no_row(near):
    circuit = circuit_of(near.record)
    samples = circuit.currents[0].samples.copy()
    samples[20:60] = np.nan
    circuit = replace(circuit, currents=(replace(circuit.currents[0], samples=samples), *circuit.currents[1:]))
    for channel, fit in fit_circuit(near.record, circuit).channels.items():
        assert np.array_equal(np.isnan(fit.restored), np.isnan(channel.samples))


def test_a_filtered_report_is_judged_neither_for_saturation_nor_for_offset(near):
    for channel, fit in fit_circuit(replace(near.record, filtered=True), circuit_of(near.record)).channels.items():
        assert np.isfinite(fit.phasors.phasor).mean() > 0.9
        assert not fit.phasors.saturation.judged.any()
        assert fit.phasors.dc_offset is None
        assert np.array_equal(fit.restored, channel.samples)


@pytest.mark.parametrize("seed", range(3))
def test_a_motor_start_is_left_no_further_from_the_truth(seed):
    end = simulate("random-motor-start", seed=seed).near
    record = replace(end.record, channels=end.record.channels[:3])
    measured, restored = errors(end, fit_circuit(record, Circuit(record.channels)))
    assert (restored <= np.maximum(0.3 * measured, 0.015)).all()


def far_phases(seed):
    """The fit of each phase at the far end of a random line fault, with its true current."""
    end = simulate("random-line", seed=seed).far
    study, ideal = Study(end.record), {channel.name: channel.samples for channel in end.ideal.channels}
    fits = study.cache.fit(study.events()[0].channels).channels
    return [(fit, ideal[channel.name]) for channel, fit in fits.items() if channel.name in end.cores]


@pytest.mark.parametrize("seed", [1121, 1240, 1377])
def test_no_direct_current_is_invented_after_a_breaker_opens(seed):
    for fit, true in far_phases(seed):
        is_open = np.cumsum(abs(true[::-1]) > 0.01 * abs(true).max())[::-1] == 0
        assert np.percentile(abs(fit.restored[is_open]), 90) < 0.05 * abs(true).max()


@pytest.mark.parametrize("seed", [1062, 1088, 1094, 1097])
def test_poles_that_open_in_turn_cast_no_doubt_on_the_cts(seed):
    assert [fit.doubts for fit, _ in far_phases(seed)] == [()] * 3


def test_real_faults_through_random_cts_are_restored_and_none_is_made_worse(real_faults):
    before, after = np.array([real_faults.score(case)[:2] for case in real_faults.cases(1, 0)]).T
    assert np.median(before) > 10
    assert np.median(after[before > 10]) < 3
    assert (after < before + 0.5).all()


@pytest.mark.parametrize("seed", [2073, 2077, 2259, 2373])
def test_one_collapse_is_not_taken_for_a_brief_span(real_faults, seed):
    before, after = real_faults.score(real_faults.cases(20, 2000)[seed - 2000])[:2]
    assert before > 12
    assert after < before / 4


@pytest.mark.parametrize("seed", [2157, 2512])
def test_what_cannot_be_restored_is_left_with_a_warning(real_faults, seed):
    before, after, is_doubted, _ = real_faults.score(real_faults.cases(20, 2000)[seed - 2000])
    assert is_doubted
    assert after < before + 0.5
