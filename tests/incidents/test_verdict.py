"""The verdict, against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

import relaycli
from relaycli.incident.signals import meaning_of
from relaycli.record import StatusChannel


@pytest.fixture
def judged(line, save, tmp_path):
    def judge(options=(), **settings):
        made = line(**settings)
        for end in made.ends:
            save(end.record, end.record.station)
        [incident] = relaycli.incidents(tmp_path, **dict(options))
        return incident, made

    return judge


def test_a_sound_trip_is_timed_pole_by_pole(judged):
    incident, made = judged()
    assert (incident.attention, incident.in_zone, incident.state_at_end) == ("none", True, "open")
    for duty, end in zip(sorted(incident.duties, key=lambda each: each.station != "near"), made.ends, strict=True):
        assert duty.trip_s == pytest.approx(end.trips_s[0] - end.start_s, abs=0.002)
        assert duty.pole_a_s == pytest.approx(end.poles_s["A"] - end.start_s, abs=0.002)


@pytest.mark.parametrize(
    ("settings", "concern", "attention"),
    [
        (dict(failure="breaker-failure", failing_end="far", bf_contact="no"), "breaker-failure", "urgent"),
        (dict(failure="no-trip", failing_end="far"), "no-trip", "urgent"),
        (dict(failure="through-trip", failing_end="far", where="near-bus"), "through-trip", "urgent"),
        (dict(failure="restrike", failing_end="far"), "restrike", "urgent"),
        (dict(failure="restrike", failing_end="far", knee_volts=40.0), "restrike", "urgent"),
        (dict(failure="slow-pole", failing_end="far", type="ABG"), "slow-pole", "review"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_each_failure_is_named_at_its_end_and_nothing_else_is(judged, settings, concern, attention):
    incident, _ = judged(**settings)
    assert (incident.concerns, incident.attention, incident.in_zone) == (concern, attention, "where" not in settings)
    assert "far" in incident.reason and "near" not in incident.reason


def test_a_slow_pole_that_the_far_end_hides_is_told_with_its_doubt(judged):
    incident, _ = judged(failure="slow-pole")
    assert incident.concerns == "slow-pole" and "Cannot tell a slow pole from a slower type" in incident.reason


def test_a_failed_reclose_is_told_whichever_end_leads(judged):
    incident, _ = judged(reclose="onto-fault", at=0.95)
    assert (incident.concerns, incident.state_at_end) == ("failed-reclose", "open")
    assert incident.record.endswith("far.cfg") and incident.reason.startswith("Failed reclose: near")


def test_a_line_that_reclosed_is_in_service(judged):
    incident, _ = judged(reclose="successful", after_cycles=8.0)
    assert (incident.attention, incident.state_at_end) == ("none", "closed")


def test_a_through_fault_that_nothing_tripped_for_needs_no_attention(judged):
    incident, _ = judged(where="far-bus")
    assert (incident.in_zone, incident.attention, incident.tripped, incident.distance) == (False, "none", None, None)


def test_the_owner_s_clearing_time_is_the_measure(judged):
    incident, _ = judged(dict(clearing_s=0.05))
    assert (incident.concerns, incident.attention) == ("slow-clearing", "review")


def test_with_no_trip_channel_no_relay_is_blamed(line, save, tmp_path):
    for end in line(failure="no-trip", failing_end="far").ends:
        save(end.record, end.record.station, status=())
    [incident] = relaycli.incidents(tmp_path)
    assert (incident.in_zone, incident.concerns) == (True, "slow-clearing")


def test_one_end_cannot_tell_the_zone(ends):
    [incident] = relaycli.incidents(ends[0])
    assert incident.in_zone is None and "cannot tell whether it was in the zone" in incident.account[0]


def test_saturation_is_flagged_only_where_it_changes_an_outcome(ends):
    delayed, spared = (relaycli.incidents(ends[0], elements=f"overcurrent:pickup={amps}")[0] for amps in (6000, 800))
    assert (delayed.concerns, spared.concerns) == ("saturation", None)
    assert "late" in delayed.reason


def test_a_reversed_ct_is_a_defect_and_does_not_turn_the_zone(line, save, tmp_path):
    near, far = (each.record for each in line(where="far-bus").ends)
    save(near, "near")
    turned = (replace(each, samples=-each.samples) if each.name == "IA" else each for each in far.channels)
    save(far, "far", channels=tuple(turned))
    [incident] = relaycli.incidents(tmp_path)
    assert (incident.concerns, incident.in_zone) == ("defect", False)


def test_the_element_is_the_one_that_came_with_the_trip(ends, save):
    record = relaycli.read(ends[0])
    trip = record["TRIP"].states
    early, late = record.time_s > 0.07, np.roll(trip, 20)
    status = *record.status, StatusChannel("Z1G", trip), StatusChannel("Z2G", early), StatusChannel("87LA", late)
    assert relaycli.incidents(save(record, "bits", status=status))[0].element == "zone 1"


@pytest.mark.parametrize(
    ("name", "meaning"),
    [
        *[(name, "breaker failure") for name in ("50BF", "Bfail1 Trip 3ph", "BKR FAIL 1 TRIP OP", "BFTRIP1")],
        *[(name, "") for name in ("BKR FAIL 1 RETRIPB", "BusCB StBF LC", "Пуск УРОВ", "Start 50BF", "BFI")],
        *[(name, "") for name in ("GND DIST Z2 PKP", "87L Id>StartC", "TD21LED", "DIF_BLK2H")],
        ("GND DIST Z1 OP", "zone 1"),
        ("87L Id>Trip C", "differential"),
    ],
)
def test_only_an_output_stands_for_an_element(name, meaning):
    assert meaning_of(StatusChannel(name, np.zeros(1, bool))) == meaning


def test_a_real_breaker_failure_is_urgent(shared_records):
    [incident] = relaycli.incidents(shared_records / "mistold" / "real-breaker-failure.cfg")
    assert incident.attention == "urgent" and incident.reason.startswith("Breaker failure")
    assert "pole A carried" in incident.reason
