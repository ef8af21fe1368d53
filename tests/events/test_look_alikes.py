"""Faults with nothing before them, what only looks like a fault, and what is left over."""

from dataclasses import replace

import numpy as np
import pytest

import relaycli as api
from relaycli.event.span import MAIN

VOLTS = 6350


def three(prefix, balanced, *levels):
    return {f"{prefix}{p}": [(at, size * u) for at, size in levels] for p, u in zip("ABC", balanced, strict=True)}


def added(record, name, wave):
    return replace(
        record, channels=tuple(replace(c, samples=c.samples + wave) if c.name == name else c for c in record.channels)
    )


@pytest.mark.parametrize("fault_type", ["AG", "BC", "CAG", "ABC"])
def test_a_fault_under_way_at_the_first_sample(fault_type):
    made = api.simulate("line", type=fault_type, late_ms=10, core="ideal", rate=1200)
    study = api.Study(made.record)
    [event] = [each for each in study.events() if each.event in MAIN]
    assert (event.event, event.type, event.direction, event.start_s) == ("fault", fault_type, "forward", None)
    assert event.end_s == pytest.approx(made.truth()["end_s"], abs=0.01)
    [stage] = study.stages(f"I{fault_type[0]}")
    assert (stage.kind, stage.from_start) == ("fault", True)


def test_an_unbalanced_load_that_is_switched_off_is_no_fault(build, balanced):
    levels = {"IA": [(0, 200), (0.2, 0)], "IB": [(0, -200), (0.2, 0)], "IC": [(0, 0)]} | three(
        "V", balanced, (0, VOLTS)
    )
    assert [event.event for event in api.events(build(levels))] == ["switch-off"]


@pytest.mark.parametrize(
    ("case", "kind"),
    [
        ("energise-feeder", "inrush"),
        ("energise-line", "switch-on"),
        ("energise-capacitor", "switch-on"),
        ("energise-reactor", "switch-on"),
        ("ring-down", "switch-off"),
    ],
)
def test_what_only_looks_like_a_fault(case, kind):
    assert [event.event for event in api.events(api.simulate(case, core="ideal", rate=1600, cycles=14).record)] == [
        kind
    ]


def test_the_edge_of_a_faster_segment_is_nothing():
    assert api.events(api.simulate("fast-segment", core="ideal").record) == []


def test_a_motor_that_feeds_a_fault_and_speeds_up_again():
    made = api.simulate("motor-fault", core="ideal", rate=1200)
    [event] = api.events(made.record)
    assert (event.event, event.direction, event.flowed_on) == ("fault", "reverse", True)
    assert event.end_s == pytest.approx(made.truth()["end_s"], abs=0.01)
    assert event.regaining > 1.5 * event.load


def test_a_fault_whose_current_swings_is_no_motor_start():
    time_s = np.arange(2000) / 1000
    size = np.where((time_s > 0.5) & (time_s < 1.4), 1500 + 1000 * np.cos(2 * np.pi * (time_s - 0.5) / 0.9), 200)
    waves = (np.sqrt(2) * size * np.cos(100 * np.pi * time_s - 2 * np.pi * k / 3) for k in range(3))
    channels = tuple(api.Channel(f"I{p}", wave, unit="A") for p, wave in zip("ABC", waves, strict=True))
    [event] = api.events(api.Record("x", time_s, channels, nominal_hz=50))
    assert (event.type, event.start_s, event.end_s) == (
        "ABC",
        pytest.approx(0.5, abs=0.005),
        pytest.approx(1.4, abs=0.01),
    )


def test_a_clipped_offset_fault_is_no_inrush(build, balanced):
    record = build(three("I", balanced, (0, 3)))
    since_s = np.maximum(record.time_s - 0.1, 0)
    fault = 23 * np.tanh(30 * (np.exp(-since_s / 0.08) - np.cos(100 * np.pi * since_s)) / 23)
    assert [(event.event, event.type) for event in api.events(added(record, "IA", fault))] == [("fault", "AG")]


def test_one_current_in_all_three_phases_is_no_fault(build):
    [event] = api.events(build({f"I{p}": [(0.1, 20)] for p in "ABC"}, seconds=0.3))
    assert (event.event, event.type) == ("disturbance", None)


def test_a_burst_that_fits_nothing_is_a_disturbance(build, balanced):
    record = build(three("I", balanced, (0, 100)) | three("V", balanced, (0, VOLTS)))
    since_s = np.maximum(record.time_s - 0.2, 0)
    ring = 60 * np.sin(2 * np.pi * 330 * since_s) * np.exp(-since_s / 0.004)
    [event] = api.events(added(added(record, "IA", ring), "IB", -ring))
    assert (event.event, event.start_s) == ("disturbance", pytest.approx(0.2, abs=0.003))


def test_a_dip_on_a_circuit_that_carries_nothing_is_told(build, balanced):
    record = build(three("I", balanced, (0, 0)) | three("V", balanced, (0, VOLTS), (0.1, VOLTS / 2), (0.2, VOLTS)))
    [event] = api.events(record)
    assert (event.event, event.start_s, event.end_s) == (
        "disturbance",
        *(pytest.approx(s, abs=0.005) for s in (0.1, 0.2)),
    )


def test_a_slow_drift_is_told():
    time_s = np.arange(2000) / 1000
    wave = np.sqrt(2) * (100 + 50 * time_s) * np.cos(100 * np.pi * time_s)
    [event] = api.events(api.Record("x", time_s, (api.Channel("IA", wave, unit="A"),), nominal_hz=50))
    assert (event.event, event.load, event.current) == (
        "disturbance",
        *(pytest.approx(a, rel=0.02) for a in (100, 200)),
    )
