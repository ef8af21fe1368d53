"""Protection that fails, against the sequence networks of a line that is fed from one end."""

import cmath
import math
from datetime import datetime

import numpy as np
import pytest

from relaycli import UsageError, read, simulate, write
from relaycli.simulation import scenario_of, truth_of

CYCLE = 1 / 60
PARTING = 0.06 + 4 * CYCLE


def polar(ohms, degrees):
    return cmath.rect(ohms, math.radians(degrees))


Z1, Z0 = polar(10, 86) + 0.3 * polar(32, 84), polar(12, 84) + 0.3 * polar(100, 76)
VOLTS = 230e3 / math.sqrt(3)
ALONE = {"AG": 3 * VOLTS / abs(2 * Z1 + Z0 + 0.15), "ABC": VOLTS / abs(Z1 + 0.05)}


def made(failure, **settings):
    return simulate("line", failure=failure, **{"core": "ideal", "cutoff_hz": 0, "load_amps": 0} | settings)


def rms(end, name, from_s, cycles=1):
    return np.std(end.record[name].samples[end.record.time_s >= from_s][: round(64 * cycles)])


def last_flow_s(end, name):
    return end.record.time_s[abs(end.record[name].samples) > 1][-1]


def rise_s(end, name):
    return end.record.time_s[end.record[name].states][0]


@pytest.mark.parametrize("kind", ALONE)
@pytest.mark.parametrize("failure", ["breaker-failure", "no-trip"])
def test_the_fault_flows_on_until_the_backup_clears_the_bus(failure, kind):
    event = made(failure, type=kind)
    near, truth = event.near, event.truth()
    assert rms(near, "IA", PARTING + 7 * CYCLE) == pytest.approx(ALONE[kind], rel=0.005)
    assert truth["backup_s"] == pytest.approx(PARTING + 9 * CYCLE)
    assert last_flow_s(near, "IA") == pytest.approx(truth["pole_a_s"], abs=3e-4)
    assert truth["backup_s"] < truth["pole_a_s"] < truth["backup_s"] + 0.8 * CYCLE
    assert rms(near, "VB", truth["end_s"] + CYCLE) < 0.1 and last_flow_s(event.far, "IA") < PARTING + CYCLE
    assert near.record["52A"].states.all() and near.record["TRIP"].states.any() == (failure != "no-trip")
    assert (truth["verdict"], truth["in_zone"]) == (failure, True)


def test_the_contacts_of_a_breaker_that_moved_and_arced_on():
    event = made("breaker-failure", failing_end="far", stuck="arc")
    assert rise_s(event.far, "50BF") == pytest.approx(PARTING + 7 * CYCLE, abs=3e-4)
    assert not event.far.record["52A"].states[-1] and event.near.backup_s is None
    assert "Breaker failure at the far end: pole A stays in until a backup clears the bus." in truth_of(event)
    assert [contact.name for contact in made("breaker-failure", bf_contact="no").record.status] == ["TRIP", "52A"]


def test_a_slow_pole_carries_the_fault_alone():
    near = made("slow-pole", slow_cycles=3).near
    assert rms(near, "IA", PARTING + 2 * CYCLE) == pytest.approx(ALONE["AG"], rel=0.01)
    assert near.poles_s["B"] < PARTING + CYCLE and PARTING + 3 * CYCLE < near.poles_s["A"] < PARTING + 3.8 * CYCLE


def test_a_restrike_is_one_loop_of_an_r_l_circuit():
    near = made("restrike").near
    time_s, amps = near.record.time_s, near.record["IA"].samples
    assert abs(amps[(time_s > near.restrike_s - 0.49 * CYCLE) & (time_s < near.restrike_s)]).max() < 1
    loop = 2 * Z1 + Z0 + 0.15
    turn = math.tau * 60 * (time_s - near.restrike_s).clip(0)
    first = math.tau * 60 * (near.restrike_s - 0.06) - cmath.phase(loop)
    wave = math.sqrt(2) * ALONE["AG"] * (np.sin(first + turn) - math.sin(first) * np.exp(-turn * loop.real / loop.imag))
    later = time_s > near.restrike_s
    assert amps[later] == pytest.approx((wave * (time_s < near.poles_s["A"]))[later], abs=30)


def test_a_trip_for_a_through_fault_drops_the_load():
    event = made("through-trip", where="far-bus", load_amps=500)
    assert rise_s(event.near, "TRIP") == pytest.approx(PARTING - 2 * CYCLE, abs=3e-4)
    assert not event.far.record["TRIP"].states.any() and last_flow_s(event.far, "IB") < PARTING + CYCLE
    assert [event.truth(end)["direction"] for end in event.ends] == ["forward", "reverse"]
    assert (event.truth()["in_zone"], event.truth()["stayed_out"]) == (False, True)


def test_each_end_has_its_own_clock(tmp_path):
    far_set = {"zone_hours": -3.5, "clock_ms": 250, "time_code": "yes"}
    event = made("none", date="2024-03-05 15:00+01:00", zone_hours=1, far_set=far_set)
    write(event.far.record, tmp_path / "far.cfg")
    far = read(tmp_path / "far.cfg")
    assert event.record.started == datetime(2024, 3, 5, 14, 59, 59, 940_000)
    assert (far.started, far.time_codes[0]) == (datetime(2024, 3, 5, 10, 30, 0, 190_000), "-3h30")


def test_the_random_case_draws_every_verdict():
    verdicts = {scenario_of("random-protection", {"seed": seed}).facts["verdict"] for seed in range(30)}
    assert verdicts == {
        "sound",
        "failed-reclose",
        "breaker-failure",
        "slow-pole",
        "restrike",
        "no-trip",
        "through-trip",
    }
    assert scenario_of("random-protection", {"failure": "through-trip"}).where != "line"


@pytest.mark.parametrize(
    ("failure", "settings"),
    [
        ("through-trip", {}),
        ("slow-pole", {"failing_poles": "B"}),
        ("no-trip", {"reclose": "successful"}),
        ("none", {"date": "x"}),
    ],
)
def test_what_cannot_be_is_refused(failure, settings):
    with pytest.raises(UsageError):
        made(failure, **settings)
