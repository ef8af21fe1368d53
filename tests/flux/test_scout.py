"""The network, the sets that it learns from, and what the fit makes of its proposals."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from relaycli import Study, read
from relaycli.circuits.circuit import Circuit
from relaycli.flux import network
from relaycli.flux.scout import scout
from relaycli.methods.channel import signal_of, with_caveats
from relaycli.methods.circuit_fit import fit_circuit
from relaycli.record import Channel
from relaycli.simulation import simulate
from relaycli.simulation.training import draw_sets
from relaycli.simulation.training.cores import through_cts
from relaycli.simulation.training.draws import TIME, Draws

WEAK = {"type": "BCG", "at": 0.2, "knee_volts": 60, "return_ohms": 1}


@pytest.mark.parametrize("phases", [1, 2, 3])
def test_the_numpy_pass_gives_what_the_trained_model_gave(phases):
    with np.load(Path(__file__).with_name("network_outputs.npz")) as stored:
        (currents, lost, doubt, chance), burden = stored[f"waves{phases}"], stored[f"burden{phases}"]
    assert abs(lost).max() > 0.2
    for found, wanted in zip(network.propose(currents), (lost, doubt, chance, burden), strict=True):
        assert found == pytest.approx(wanted, abs=1e-4)


def test_the_weights_are_small():
    assert network.WEIGHTS.stat().st_size < 1_000_000


@pytest.mark.parametrize("rate", [960, 1500, 3840, 12_000])
def test_the_scout_serves_any_rate_and_unit(rate):
    """The CT is the other simulator's, which the network has never met."""
    made = simulate(knee_volts=300, tau_ms=40, rate=rate, cycles=6)
    measured, ideal = (channel.samples for channel in made.record.channels)
    (proposal,) = scout(measured[None], rate / made.scenario.frequency)
    assert np.std(measured + proposal.lost - ideal) < 0.2 * np.std(measured - ideal)
    (scaled,) = scout(measured[None] / 1000, rate / made.scenario.frequency)
    assert 1000 * scaled.lost == pytest.approx(proposal.lost, abs=1e-3 * abs(ideal).max())


def test_training_sets_repeat_from_their_seed():
    first, again, other = (draw_sets(seed, 32, 32).measured for seed in (5, 5, 6))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_a_training_core_passes_no_direct_current_for_long_and_a_strong_one_passes_all():
    true = np.tile(np.float32(1 - np.cos(2 * np.pi * TIME)), (64, 3, 1))
    weak, strong = (
        through_cts(Draws(np.random.default_rng(0), 64), size * true, np.zeros((64, 1, 1)), np.full((64, 1, 1), odds))[
            0
        ]
        for size, odds in ((1, 1), (0.05, 0))
    )
    assert np.median(weak[..., -128:].mean(axis=-1)) == pytest.approx(1, abs=0.02)
    assert np.median(abs(strong).max(axis=-1)) < 0.01


def with_currents(record, lines, **changes):
    currents = zip(record.channels[:3], lines, strict=True)
    return replace(record, channels=tuple(replace(c, samples=line, limits=None, **changes) for c, line in currents))


def fits_of(record):
    fits = fit_circuit(record, Circuit(record.channels[:3])).channels
    return [with_caveats(signal_of(record, each, None, True), fit) for each, fit in fits.items()]


def currents_of(record):
    return np.array([channel.samples for channel in record.channels[:3]], dtype=float)


def test_saturation_in_inrush_is_restored_inside_its_bound_and_said_to_be_learnt():
    end = simulate("inrush", knee_volts=20, noise_pct=0.02).near
    measured, true = currents_of(end.record), currents_of(end.ideal)
    fits, worst = fits_of(end.record), int(abs(measured - true).max(axis=1).argmax())
    assert np.std(fits[worst].restored - true[worst]) < 0.3 * np.std(measured[worst] - true[worst])
    assert "learnt-estimate" in [finding.code for finding in fits[worst].phasors.findings]
    rows = slice(*end.record.time_s.searchsorted(fits[worst].scouted_s[0]))
    found, truth = fits[worst].phasors, fits_of(end.ideal)[worst].phasors
    assert np.mean((100 * abs(found.phasor - truth.phasor) < found.uncertainty_pct * found.magnitude)[rows]) > 0.9


def test_delta_connected_cts_are_never_called_sound_when_they_saturate():
    end = simulate("line", **WEAK).near
    measured, true = (each - np.roll(each, 1, axis=0) for each in map(currents_of, (end.record, end.ideal)))
    fault = end.record.time_s.searchsorted([end.spans[1].start_s, end.spans[1].end_s])
    for fit, line, right in zip(fits_of(with_currents(end.record, measured)), measured, true, strict=True):
        assert abs(line - right).max() > 0.3 * abs(right).max()
        flags = fit.phasors.saturation
        assert flags.polarity.any() or not flags.judged[slice(*fault)].all()


def test_what_a_rating_or_a_twin_vouches_for_is_not_accused_on_the_scouts_word():
    record = simulate("inrush", knee_volts=20, noise_pct=0.02).near.record
    lines, alone = currents_of(record), with_currents(record, currents_of(record))
    assert any(fit.scouted_s for fit in fits_of(alone))
    other = lines + 0.02 * np.roll(lines, 3, axis=1)
    twins = tuple(Channel(f"I{p}2", line, record.channels[0].unit) for p, line in zip("ABC", other, strict=True))
    under_rated = with_currents(record, lines, primary=100 * abs(lines).max(), secondary=1.0, side="primary")
    for vouched in (replace(alone, channels=alone.channels + twins), under_rated):
        fits = fits_of(vouched)
        assert not any(fit.scouted_s for fit in fits)
        assert any(fit.doubts for fit in fits)


@pytest.mark.parametrize("name", ["real-filter-bank", "real-rte-02"])
def test_real_ringing_and_a_chopped_sinusoid_are_sound(shared_records, name):
    (event, *_) = Study(read(shared_records / "mistold" / f"{name}.cfg")).events()
    assert event.saturated is False


def test_a_record_cut_two_cycles_into_saturation_has_a_bound_that_holds(shared_records):
    (stage,) = Study(read(shared_records / "mistold/real-cut2cyc.cfg")).stages("IA ВН")
    assert 100 * abs(stage.rms / 5.32 - 1) < stage.uncertainty_pct  # the whole record gives 5.32 A


def test_a_grossly_distorted_set_that_sums_to_zero_is_never_called_sound(shared_records):
    events = Study(read(shared_records / "field/sat-transformer-diff-severe/11.cfg")).events()
    verdicts = [event.saturated for event in events if event.event in ("inrush", "fault")]
    assert verdicts
    assert False not in verdicts


def test_a_collapse_beside_clipping_is_timed(shared_records):
    (path,) = (shared_records / "field/sat-plus-adc-clipping-evolving").glob("*.[cC][fF][gG]")
    study = Study(read(path))
    fault = max(study.events(), key=lambda event: event.seen_s[1] - event.seen_s[0])
    flags = [study.cache.channel_fit(each).phasors.saturation for each in fault.channels.phase_currents]
    first_s = min(each.time_s[np.argmax(each.polarity != 0)] for each in flags)
    assert first_s - fault.start_s == pytest.approx(0.072, abs=0.012)
