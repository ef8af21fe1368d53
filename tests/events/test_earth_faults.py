"""Earth faults on networks that are not solidly earthed."""

from dataclasses import replace

import numpy as np
import pytest

import relaycli as api

VOLTS = 6350


def simulated(**settings):
    made = api.simulate("earth-fault", core="ideal", rate=3200, cycles=14, **settings)
    [event] = api.events(made.record)
    return made.truth(), event


@pytest.mark.parametrize(
    ("earthing", "character", "seen_from"),
    [
        ("isolated", "sustained", "healthy"),
        ("isolated", "transient", "faulted"),
        ("compensated", "intermittent", "faulted"),
        ("compensated", "transient", "healthy"),
        ("resistance", "sustained", "faulted"),
    ],
)
def test_phase_character_strikes_and_direction(earthing, character, seen_from):
    truth, event = simulated(
        earthing=earthing, character=character, seen_from=seen_from, phase="B", angle_deg=-160, strikes=3
    )
    said = event.event, event.type, event.character, event.strikes, event.direction
    assert said == ("fault", "BG", character, truth["strikes"], "forward" if seen_from == "faulted" else "reverse")
    assert event.start_s == pytest.approx(truth["start_s"], abs=0.002)
    assert event.end_s == (truth["end_s"] and pytest.approx(truth["end_s"], abs=0.01))


def displaced(balanced, from_s, shift):
    levels = {f"I{p}": [(0, 100 * u)] for p, u in zip("ABC", balanced, strict=True)}
    return levels | {
        f"V{p}": [(0, VOLTS * u), (from_s, VOLTS * (u + shift))] for p, u in zip("ABC", balanced, strict=True)
    }


def test_one_that_stands_from_first_to_last(build, balanced):
    [event] = api.events(build(displaced(balanced, 0, -balanced[2])))
    assert (event.type, event.character, event.start_s, event.end_s, event.strikes) == ("CG", "sustained", *[None] * 3)


def test_a_shift_that_two_phases_could_have_made_names_neither(build, balanced):
    [event] = api.events(build(displaced(balanced, 0.1, -0.3 * np.exp(-1j * np.pi / 3))))
    assert (event.event, event.type) == ("fault", None)


def test_unequal_vts_are_no_earth_fault(build, balanced):
    levels = displaced(balanced, 1, 0)
    levels["VA"], levels["VB"] = [(0, 0.6 * VOLTS)], [(0, 1.3 * VOLTS * balanced[1])]
    assert api.events(build(levels)) == []


def test_restrikes_show_with_no_voltages(build, balanced):
    record = build({f"I{p}": [(0, 100 * u)] for p, u in zip("ABC", balanced, strict=True)}, seconds=0.6)
    spikes = np.zeros(len(record.time_s))
    spikes[[160, 208, 272, 320]] = 300, -300, -300, 300
    spikes = np.convolve(spikes, [0.5, 1, -0.4])[: len(spikes)]
    first, *rest = record.channels
    [event] = api.events(replace(record, channels=(replace(first, samples=first.samples + spikes), *rest)))
    assert (event.event, event.type, event.character, event.strikes) == ("fault", "AG", "intermittent", 4)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_residual_current_with_voltages_alone(build, balanced, sign):
    levels = {"IN": [(0.1, sign * 3000 * balanced[1] * np.exp(-1.3j)), (0.2, 0)]}
    levels |= {f"V{p}": [(0, VOLTS * u)] for p, u in zip("ABC", balanced, strict=True)}
    levels["VB"] += [(0.1, 0.57 * VOLTS * balanced[1]), (0.2, VOLTS * balanced[1])]
    [event] = api.events(build(levels))
    assert (event.type, event.direction) == ("BG", "forward" if sign > 0 else "reverse")
    assert event.lowest_voltage_pct == pytest.approx(57, abs=1)


def test_strikes_have_no_rms_current_to_doubt():
    study = api.Study(api.simulate("random-earth-fault", seed=0, character="intermittent").record)
    [event] = study.events()
    assert event.current is None and any(stage.doubt for own in event.stages.values() for stage in own)
    said = " ".join(study.account().text().split())
    assert "strikes" in said and "No reliable answer" not in said
