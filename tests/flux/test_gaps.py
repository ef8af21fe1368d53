"""flux-fit where samples are missing, or the record begins late."""

from dataclasses import replace

import numpy as np
import pytest

import relaycli as api
from relaycli.circuits.instruments.bridging import bridged
from relaycli.formats import crop


def with_gap(record, start_s, count):
    samples, first = record.channels[0].samples.copy(), record.time_s.searchsorted(start_s)
    samples[first : first + count] = np.nan
    return api.Analysis(record, replace(record.channels[0], samples=samples)), np.isnan(samples)


def test_a_sinusoid_on_a_slope_is_bridged_exactly_but_only_over_a_brief_dropout():
    time_s = np.arange(100) / 2000
    whole = np.cos(100 * np.pi * time_s + 1) + 20 * time_s
    samples, unbridged = whole.copy(), [0, *range(50, 60), 98]
    samples[[10, 30, 31, 32, *unbridged]] = whole[unbridged] = np.nan
    assert bridged(time_s, samples, 50) == pytest.approx(whole, nan_ok=True, abs=1e-9)


@pytest.mark.parametrize("start_s", [0.053, 0.071, 0.1, 0.125])
def test_a_dropout_costs_a_saturated_fault_only_its_own_rows(start_s):
    analysis, missing = with_gap(api.simulate(load_amps=800, noise_pct=0.05).record, start_s, 2)
    [fault] = analysis.faults
    assert fault.rms == pytest.approx(30_000, rel=0.015)
    assert not fault.to_end
    phasors = analysis.estimate()
    for values in (phasors.magnitude, phasors.uncertainty_pct, phasors.saturation.saturated, analysis.restored):
        assert np.array_equal(np.isnan(values), missing)
    assert np.array_equal(np.isnan(analysis.channel.samples), missing)
    assert [finding.code for finding in phasors.findings] == ["missing-samples"]


@pytest.mark.parametrize("cycles", [0.8, 1.0, 1.1])
def test_a_record_that_begins_just_before_clearing_is_not_read_as_a_ramp(cycles):
    simulation = api.simulate(core="ideal", load_amps=800, tau_ms=10, noise_pct=0.05)
    [stage] = simulation.stages["IA"]
    phasors = api.estimate(crop(simulation.record, stage.end_s - cycles / 60, None), "IA")
    assert phasors.magnitude[:10] == pytest.approx(stage.rms, rel=0.03)
