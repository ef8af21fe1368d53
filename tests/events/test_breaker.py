"""Each pole, each trip and each move of the breaker."""

import numpy as np
import pytest

import relaycli as api

FAULT = -3000j  # its zeros fall on whole hundredths of a second


def faulted(balanced, *later, others_s=0.2):
    levels = {f"I{p}": [(0, 200 * u), (others_s, 0)] for p, u in zip("ABC", balanced, strict=True)}
    return levels | {"IA": [(0, 200), (0.1, FAULT), *later]}


def told(record):
    return " ".join(api.Study(record).account().text().split())


def test_a_pole_that_sticks(build, balanced):
    status = [("TRIP", 0.15, 0.4), ("BF trip", 0.32, 0.4), ("52A", 0, 0.205)]
    record = build(faulted(balanced, (0.36, 0)), seconds=0.5, status=status)
    [event] = api.events(record)
    assert [pole.stopped_s for pole in event.poles] == pytest.approx([0.36, 0.2, 0.2], abs=0.002)
    assert [(each.channel, each.kind) for each in event.operations] == [
        ("TRIP", "trip"),
        ("52A", "opened"),
        ("BF trip", "trip"),
    ]
    assert (event.trip_s, event.breaker_time_s) == (pytest.approx(0.15), None)
    assert "after BF trip at 320.0 ms" in told(record)


@pytest.mark.parametrize("again_s", [0.21, 0.25])
def test_a_pole_that_strikes_again_has_not_reclosed(build, balanced, again_s):
    [event] = api.events(build(faulted(balanced, (0.2, 0), (again_s, FAULT), (0.3, 0)), seconds=0.5))
    assert (event.shot, event.reclose, event.end_s) == (1, None, pytest.approx(0.3, abs=0.003))
    assert np.ravel(event.poles[0].restrikes_s) == pytest.approx([0.2, again_s], abs=0.002)
    assert [pole.restrikes_s for pole in event.poles[1:]] == [(), ()]


def test_an_opening_after_a_fault_that_was_cleared_elsewhere(build, balanced):
    record = build(faulted(balanced, (0.18, 200), (0.25, 0), others_s=0.25))
    fault, opening = api.events(record)
    assert (fault.end_s, opening.event, opening.start_s) == (
        pytest.approx(0.18, abs=0.002),
        "switch-off",
        pytest.approx(0.25, abs=0.002),
    )
    assert "Cleared elsewhere after 80 ms" in told(record) and "switched off at 250" in told(record)


@pytest.mark.parametrize(("second_s", "breaker_time_s"), [(0.142, pytest.approx(0.06, abs=0.002)), (0.166, None)])
def test_trips_that_lie_apart_give_no_breaker_time(build, balanced, second_s, breaker_time_s):
    status = [("TRIP_DIFF", 0.14, 0.3), ("TRIP_DIST", second_s, 0.3)]
    [event] = api.events(build(faulted(balanced, (0.2, 0)), status=status))
    assert (event.trip_channel, event.breaker_time_s) == ("TRIP_DIFF", breaker_time_s)


def test_a_trip_long_after_the_event_is_told(build, balanced):
    record = build(faulted(balanced, (0.2, 200), others_s=9), seconds=1, status=[("TRIP", 0.9, 1)])
    assert "With no event in the waveforms: trip at 900.0 ms (TRIP)." in told(record)
