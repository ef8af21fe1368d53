"""What is no fault, and what the status channels add."""

import numpy as np
import pytest

import relaycli as api
from relaycli.event.span import MAIN


def three(prefix, balanced, *levels):
    return {f"{prefix}{p}": [(at, size * u) for at, size in levels] for p, u in zip("ABC", balanced, strict=True)}


@pytest.mark.parametrize("case", ["inrush", "motor-start", "swing"])
def test_the_simulated_case_is_named(case):
    events = api.events(api.simulate(case, core="ideal", rate=1200).near.record)
    assert [event.event for event in events if event.event in MAIN] == [case]


def test_inrush_has_the_second_harmonic_of_a_half_wave():
    time_s = np.arange(960) / 3200
    pulses = 500 * np.maximum(np.sin(100 * np.pi * time_s), 0) * (time_s > 0.1)
    [event] = api.events(api.Record("x", time_s, (api.Channel("IA", pulses, unit="A"),), nominal_hz=50))
    assert (event.event, event.uncertainty_pct) == ("inrush", None)
    assert (event.second_harmonic_pct, event.peak, event.current) == pytest.approx(
        (400 / 3 / np.pi, 500, 250), rel=0.02
    )


def test_load_that_is_switched(build, balanced):
    record = build(three("I", balanced, (0.1, 200), (0.5, 0)) | three("V", balanced, (0, 6350)), seconds=0.7)
    found = [(event.event, event.start_s, event.current) for event in api.events(record)]
    assert found == [
        ("switch-on", pytest.approx(0.1, abs=0.002), pytest.approx(200, rel=0.01)),
        ("switch-off", pytest.approx(0.5, abs=0.002), pytest.approx(200, rel=0.01)),
    ]


def test_a_dip_on_a_passive_feeder_is_no_fault(build, balanced):
    levels = three("I", balanced, (0, 200)) | three("V", balanced, (0, 6350))
    for name in ("IA", "VA"):
        levels[name] += [(0.1, 0.6 * levels[name][0][1]), (0.2, levels[name][0][1])]
    [event] = api.events(build(levels))
    assert (event.event, event.lowest_voltage_pct) == ("disturbance", pytest.approx(60, abs=1))


def test_a_short_heavy_current_from_rest_is_not_guessed_at(build, balanced):
    record = build(three("I", balanced, (0.1, -20j), (0.2, 0)), primary=400, secondary=5, side="secondary")
    assert [event.event for event in api.events(record)] == ["disturbance"]


def test_an_earth_fault_on_an_isolated_network_is_a_fault(build, balanced):
    levels = three("I", balanced, (0, 100)) | three("V", balanced, (0, 6350))
    for phase, unit in zip("ABC", balanced, strict=True):
        levels[f"V{phase}"] += [(0.15, 6350 * (unit - 1)), (0.3, 6350 * unit)]
    [event] = api.events(build(levels, seconds=0.5))
    assert (event.event, event.type, event.character) == ("fault", "AG", "sustained")
    assert (event.start_s, event.end_s) == pytest.approx((0.15, 0.3), abs=0.01)


def test_noise_and_dead_channels_have_no_event_and_no_saturation(build, balanced):
    record = build(three("I", balanced, (0, 0)), noise=0.3)
    assert api.events(record) == []
    assert not api.detect_saturation(record, "IB").polarity.any()


@pytest.mark.parametrize(
    ("name", "is_trip"),
    [
        *[
            (name, True)
            for name in ("TRIP", "Dist Z1 Trip", "TPA1", "Откл. ЭМО1", "Отключение", "A相跳闸", "Disparo 21")
        ],
        *[
            (name, False)
            for name in (
                "TRSTART",
                "Trip circuit fail",
                "Пуск на откл.",
                "Отключен",
                "A相跳位",
                "Strip heater",
                "TRIP CCT FAIL",
            )
        ],
    ],
)
def test_what_counts_as_a_trip(build, name, is_trip):
    [event] = api.events(build({"IA": [(0, 100), (0.1, 3000), (0.2, 0)]}, status=[(name, 0.14, 0.3)]))
    assert event.trip_s == (pytest.approx(0.14) if is_trip else None)


def test_a_trip_named_after_one_line_is_not_given_to_another(build, balanced):
    levels = three("North I", balanced, (0, 100), (0.1, 3000), (0.2, 0))
    levels |= three("South I", balanced, (0, 100), (0.1, 900), (0.2, 100))
    events = api.events(build(levels, status=[("North trip", 0.14, 0.3)]))
    assert {event.circuit: event.trip_channel for event in events} == {"North IA": "North trip", "South IA": None}


def test_an_unloaded_line_that_feeds_two_faults_behind_it_did_not_reclose(build, balanced):
    currents = three("I", balanced, (0.1, 9000j), (0.2, 0), (0.5, 9000j), (0.6, 0))
    voltages = three("V", balanced, (0, 6350), (0.1, 2000), (0.2, 6350), (0.5, 2000), (0.6, 6350))
    found = [(each.direction, each.shot, each.reclose) for each in api.events(build(currents | voltages, seconds=0.7))]
    assert found == [("reverse", 1, None)] * 2
