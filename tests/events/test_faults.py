"""Events against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

import relaycli as api

TYPES = ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC"]


def line(**settings):
    return api.simulate("line", **{"core": "ideal", "rate": 1440, **settings})


def only(record, *channels):
    return replace(record, channels=tuple(each for each in record.channels if each.name in channels))


@pytest.mark.parametrize(("kind", "rotation"), [(kind, ("ABC", "ACB")[k % 2]) for k, kind in enumerate(TYPES)])
def test_type_times_and_current_with_and_without_voltages(kind, rotation):
    near = line(type=kind, rotation=rotation).near
    [event] = api.events(near.record)
    assert (event.event, event.type, event.final_type, event.direction) == ("fault", kind, kind, "forward")
    assert event.start_s == pytest.approx(near.start_s, abs=0.002)
    assert min(near.cleared_s) - 0.002 <= event.end_s <= max(near.cleared_s) + 0.002
    true = max(abs(near.spans[1].phasors[name]) for name in ("IA", "IB", "IC"))
    assert (event.current, event.unit, event.saturated, event.shot) == (pytest.approx(true, rel=0.02), "A", False, 1)
    [blind] = api.events(only(near.record, "IA", "IB", "IC"))
    assert (blind.type, blind.direction, blind.lowest_voltage_pct) == (kind, None, None)


def test_figures_are_those_of_the_ideal_current_though_the_ct_saturated():
    near = line(core="power-law", knee_volts=40, remanence=0.5, rate=3840).near
    [event] = api.events(near.record)
    rows = (near.record.time_s >= near.start_s) & (near.record.time_s <= max(near.cleared_s))
    ideal, true = near.ideal.channels[0].samples[rows], near.spans[1].phasors
    assert event.saturated and event.type == "AG"
    assert event.peak == pytest.approx(abs(ideal).max(), rel=0.04)
    assert event.i2t == pytest.approx((ideal**2).sum() / 3840, rel=0.05)
    assert event.residual_current == pytest.approx(abs(true["IA"] + true["IB"] + true["IC"]), rel=0.04)
    assert event.lowest_voltage_pct == pytest.approx(100 * abs(true["VA"] / near.spans[0].phasors["VA"]), abs=2)
    assert event.relay_time_s == pytest.approx(near.trips_s[0] - near.start_s, abs=0.002)
    assert event.breaker_time_s == pytest.approx(event.end_s - near.trips_s[0], abs=0.001)


def test_a_fault_on_the_bus_is_behind_one_end_and_ahead_of_the_other():
    made = line(type="BC", where="near-bus")
    assert [api.events(end.record)[0].direction for end in (made.near, made.far)] == ["reverse", "forward"]


def test_a_fault_that_spreads_is_one_event():
    [event] = api.events(line(type="BG", evolves_to="BCG", evolve_cycles=2.5, cycles=6).near.record)
    assert (event.type, event.final_type) == ("BG", "BCG")
    assert (event.spread_s - event.start_s) * 60 == pytest.approx(2.5, abs=0.2)


@pytest.mark.parametrize("kind", ["CG", "ABC"])
def test_reclosing_onto_the_fault(kind):
    first, second = api.events(line(type=kind, reclose="onto-fault", dead_cycles=15).near.record)
    assert (first.shot, first.reclose, second.shot, second.type, second.direction) == (1, "failed", 2, kind, "forward")
    assert first.dead_time_s == pytest.approx(second.start_s - first.end_s)


def test_single_pole_dead_time_is_no_fault():
    record = line(type="BG", trip="single-pole", reclose="successful", dead_cycles=20).near.record
    [fault] = (event for event in api.events(record) if event.event == "fault")
    assert (fault.final_type, fault.one_pole) == ("BG", True)
    assert fault.dead_time_s == pytest.approx(20 / 60, abs=0.07)
    assert [api.Analysis(record, name).faults for name in ("IA", "IC")] == [[], []]


def test_two_cts_do_not_make_a_ground_fault_one_between_phases():
    record = line(type="AG").near.record
    assert api.events(only(record, "IA", "IC", "VA", "VB", "VC"))[0].type == "AG"
    assert api.events(only(record, "IA", "IC"))[0].type is None


def test_a_lone_channel_with_no_unit_is_told():
    near = line().near
    [event] = api.events(replace(near.record, channels=(api.Channel("x", near.record.channels[0].samples),)))
    assert (event.event, event.type, event.unit) == ("fault", None, "")
    assert event.current == pytest.approx(abs(near.spans[1].phasors["IA"]), rel=0.02)


def test_ends_beyond_the_record_are_empty():
    near = line(cycles=8).near
    kept = (near.record.time_s > near.start_s + 0.005) & (near.record.time_s < min(near.cleared_s) - 0.02)
    channels = tuple(replace(each, samples=each.samples[kept]) for each in near.record.channels)
    [event] = api.events(api.Record("cut", near.record.time_s[kept], channels, nominal_hz=60))
    assert (event.type, event.start_s, event.end_s, event.i2t) == ("AG", None, None, None)


def test_currents_are_primary_unless_the_side_says_otherwise(build):
    record = build({"I": [(0, 1), (0.1, 40), (0.2, 0)]}, primary=600, secondary=5, side="secondary")
    assert [api.events(record, side=side)[0].current for side in (None, "secondary")] == pytest.approx([4800, 40], 0.01)


def test_a_pattern_from_beyond_a_delta_star_transformer_gets_no_type(build, balanced):
    pattern = np.array([2, -1, -1]) * -1000j
    levels = {
        f"I{p}": [(0, 50 * u), (0.1, 50 * u + f), (0.2, 0)] for p, u, f in zip("ABC", balanced, pattern, strict=True)
    }
    [event] = api.events(build(levels))
    assert (event.event, event.type) == ("fault", None)


@pytest.mark.parametrize("hz", [-3, -0.7, 1])
def test_off_nominal_frequency_moves_neither_type_nor_inception(hz):
    near = line(off_nominal_hz=hz, rate=2400).near
    [event] = api.events(near.record)
    assert (event.type, event.saturated, event.start_s) == ("AG", False, pytest.approx(near.start_s, abs=0.001))


def changed(record, **samples):
    return replace(record, channels=tuple(replace(c, samples=samples.get(c.name, c.samples)) for c in record.channels))


def test_a_reversed_ct_is_found_from_the_load():
    record = line().near.record
    [event] = api.events(changed(record, IA=-record.channels[0].samples))
    assert (event.type, event.direction, [each.code for each in event.findings]) == ("AG", "forward", ["reversed-ct"])


def test_closing_onto_a_bolted_fault_with_vts_on_the_line(build, balanced):
    levels = {f"I{p}": [(0.1, 8000 * u), (0.18, 0)] for p, u in zip("ABC", balanced, strict=True)}
    levels |= {f"V{p}": [(0.1, 300 * u), (0.18, 0)] for p, u in zip("ABC", balanced, strict=True)}
    [event] = api.events(build(levels, primary=600, secondary=1, side="primary"))
    assert (event.event, event.type, event.lowest_voltage_pct) == ("fault", "ABC", None)


@pytest.mark.parametrize(("gap_s", "times"), [(0.09, (None, 0.2)), (0.19, (0.1, None)), (0.14, (0.1, 0.2))])
def test_what_fell_in_a_gap_is_empty(build, gap_s, times):
    record = build({"IA": [(0, 100), (0.1, 3000), (0.2, 0)]})
    record.channels[0].samples[(record.time_s >= gap_s) & (record.time_s < gap_s + 0.02)] = np.nan
    [event] = (each for each in api.events(record) if each.event == "fault")
    assert (event.start_s, event.end_s, event.i2t) == pytest.approx((*times, None), abs=0.002)


@pytest.mark.parametrize(("case", "seed", "kind"), [("line", 70116, "fault"), ("inrush", 70011, "inrush")])
def test_load_before_a_slight_event_is_no_fault_under_way(case, seed, kind):
    made = api.simulate(f"random-{case}", seed=seed)
    end = made.far or made.near
    first = api.events(end.record)[0]
    assert (first.event, first.start_s) == (kind, pytest.approx(end.start_s, abs=0.01))
