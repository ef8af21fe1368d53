"""What real lines and instruments add to a location, on faults solved in closed form."""

import tomllib
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from closed_form import HZ, START_S, TO_PHASES, System, in_phases, polar, scaled

import relaycli
from relaycli import RelayError, Study
from relaycli.protection.line_file import lines_of
from relaycli.protection.line_source import LineSource
from relaycli.protection.same_fault import same_fault, sighting
from relaycli.protection.zero_sequence import pooled_z0
from relaycli.record import Channel

NOON = datetime(2024, 3, 1, 12)


def told(found):
    return " ".join(f"{each.where}: {each.message}" for each in found.findings)


def summary(record, **options):
    study = Study(record)
    return " ".join(study.summary(study.locate(**options)).split())


@pytest.mark.parametrize("gain", [0.92, 0.96])
def test_one_vt_that_reads_low_is_corrected_at_either_end(gain):
    system = System()
    alone, both = (
        system.locate(scaled(system.record(), "VA", gain)),
        system.locate(far=scaled(system.far(), "VA", gain)),
    )
    assert alone.distance == pytest.approx(60, abs=0.7)
    assert (both.ends, both.distance, both.remark) == (2, pytest.approx(60, abs=0.2), "")
    if gain > 0.95:  # a larger error is a defect, and is mended before any location
        assert "VA reads 4 % low" in told(alone) and "the far end: before the fault, VA reads 4 % low" in told(both)


@pytest.mark.parametrize(("prefix", "words"), [("V", "voltage reads 8 % low"), ("IA", "phase A reads 8 % low")])
def test_an_error_that_only_two_ends_show_is_allowed_for(prefix, words):
    system = System()
    found = system.locate(far=scaled(system.far(), prefix, 0.92))
    assert (found.ends, found.remark) == (2, "") and words in told(found)
    assert abs(found.distance - 60) < min(found.uncertainty, 1.5)


def test_two_ends_give_z0_whatever_was_given():
    system, z0 = System(), System().data["z0"]
    found = [system.locate(far=system.far(), z0=given).z0 for given in (None, 1.3 * z0)]
    through = System(bus=2, ground_ohms=0.5)
    found.append(through.locate(far=through.far()).z0)
    assert [each.ohms for each in found] == pytest.approx([z0] * 3, rel=0.03)
    assert (pooled_z0(found[1:]).faults, found[1].excludes(1.3 * z0), found[1].excludes(z0)) == (2, True, False)
    assert "which differs; --z0 12" in summary(system.record(), far=system.far(), **system.data | {"z0": 1.3 * z0})
    assert System("BC").locate(far=System("BC").far()).z0 is None


def test_a_fault_and_the_reclose_onto_it_have_one_distance():
    made = relaycli.simulate("line", at=0.6, ground_ohms=8, reclose="onto-fault", rate=1200, core="ideal")
    line = {"z1": complex(made.scenario.z1), "z0": complex(made.scenario.z0)}
    first, second = relaycli.locate(made.record, **line)
    assert (first.distance, first.uncertainty, first.shots) == (second.distance, second.uncertainty, 2)
    assert first.distance == pytest.approx(60, abs=1)
    assert [each.distance for each in relaycli.events(made.record, **line) if each.shot] == [first.distance] * 2


def from_phasors(load, fault, names):
    time_s = np.arange(170) / 1000
    waves = np.sqrt(2) * (np.where(time_s < START_S, load[:, None], fault[:, None]) * np.exp(2j * np.pi * HZ * time_s))
    waves += np.random.default_rng(0).normal(0, 0.5, waves.shape)
    channels = (
        Channel(name, wave.real, "V" if name[0] == "V" else "A") for name, wave in zip(names, waves, strict=True)
    )
    return relaycli.Record("made", time_s, tuple(channels), nominal_hz=HZ, station="North")


def radial(z1, z0, induced=0j, parallel=0j):
    """A bolted A-G fault behind so many ohms of line, with volts induced in each phase by a parallel line's current."""
    source, line = in_phases(polar(12, 82) * np.ones(3)), in_phases(np.array([z0, z1, z1]))
    emf, currents = 132e3 * TO_PHASES[:, 1], np.zeros(3, complex)
    currents[0] = (emf[0] - induced) / (source + line)[0, 0]
    names = ["VA", "VB", "VC", "IA", "IB", "IC", "IP"]
    return from_phasors(np.r_[emf, np.zeros(4)], np.r_[emf - source @ currents, currents, parallel], names)


def source(text):
    return LineSource(entries=lines_of(tomllib.loads(text), "lines.toml"))


def test_a_parallel_lines_residual_current_is_allowed_for():
    z1, z0, z0m, parallel = polar(40, 84), polar(120, 76), polar(70, 74), polar(1500, -78)
    record = radial(0.6 * z1, 0.6 * z0, 0.6 * z0m * parallel / 3, parallel)
    data = 'z1 = "40@84"\nz0 = "120@76"\n'
    plain, coupled, usual = (
        relaycli.locate(record, lines=source(data + more))[0].distance
        for more in ("", 'parallel = "IP"\nz0m = "70@74"', 'parallel = "IP"')
    )
    assert plain > 70 and coupled == pytest.approx(60, abs=1) and usual == pytest.approx(60, abs=2)
    named = replace(record, channels=(*record.channels[:6], replace(record.channels[6], name="IN parallel")))
    assert relaycli.locate(named, lines=source(data))[0].distance == pytest.approx(usual)


ROUTE = """
[[line]]
from = "North"
to = "Quarry"
towers = [["T1", 0.2], ["T9", 4], ["T30", 13.5], ["T31", 14.5], ["T44", 19.8]]
[[line.section]]
length = 10
z1 = "3@80"
z0 = "12@75"
[[line.section]]
length = 10
z1 = "7@65"
z0 = "16@70"
"""


def test_sections_and_towers_are_counted_from_the_end_that_made_the_record():
    north = radial(polar(3, 80) + 0.4 * polar(7, 65), polar(12, 75) + 0.4 * polar(16, 70))
    quarry = replace(radial(0.6 * polar(7, 65), 0.6 * polar(16, 70)), station="Quarry")
    rows = [relaycli.locate(each, lines=source(ROUTE))[0].row() for each in (north, quarry)]
    assert [row[name] for row in rows for name in ("distance", "far_distance")] == pytest.approx(
        [14, 6, 6, 14], abs=0.1
    )
    assert [(row["tower_before"], row["tower_after"]) for row in rows] == [("T30", "T31"), ("T31", "T30")]
    said = summary(north, lines=source(ROUTE))
    assert "km from Quarry" in said and "between tower T30 and tower T31" in said
    with pytest.raises(RelayError, match="station 'Mill' is not one end"):
        relaycli.locate(replace(north, station="Mill"), lines=source(ROUTE))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('to = "Quarry"', "length = 25", "length is not the sum"),
        ('z0 = "16@70"', "", "every section or for none"),
        ('z1 = "3@80"', "", "section 1 needs"),
        ('z1 = "3@80"', 'z2 = "3@80"', "no key of a section"),
        ("19.8", "31", "tower T44 is at 31"),
        ('["T1", 0.2]', '"T1"', "names and distances"),
    ],
)
def test_a_bad_route_is_refused(old, new, complaint):
    with pytest.raises(RelayError, match=f"lines.toml: .*{complaint}"):
        source(ROUTE.replace(old, new))


def seen(record, started=NOON):
    study = Study(replace(record, started=started))
    event = study.events()[0]
    return sighting(study.cache.fitted(event.channels), event)


@pytest.mark.parametrize(
    ("started", "clocks"),
    [
        (NOON, "agree"),
        (NOON + timedelta(hours=5.75, seconds=1), "agree"),
        (NOON - timedelta(minutes=7), "unknown"),
        (datetime(2000, 1, 1), "unknown"),
        (None, "unknown"),
        (NOON + timedelta(days=365), "apart"),
    ],
)
def test_two_ends_of_one_fault_are_known_through_any_clock(started, clocks):
    match = same_fault(seen(System().record()), seen(System().far(), started))
    assert (bool(match), match.clocks) == (True, clocks)
    if started:
        assert match.offset_s == pytest.approx((started - NOON).total_seconds() - 0.0137, abs=0.002)


@pytest.mark.parametrize(
    ("other", "days", "reason"),
    [
        (System("BG"), 0, "other phases"),
        (System("ABC"), 0, "waveforms differ"),
        (System(load_deg=-5), 0.3, "loads before it differ"),
        (System(load_deg=-10), 180, "180 days apart, and the loads"),
    ],
)
def test_another_fault_is_told_apart(other, days, reason):
    match = same_fault(seen(System().record()), seen(other.far(), NOON + timedelta(days)))
    assert not match and reason in match.reason


def test_a_far_record_of_a_later_fault_does_not_put_this_one_off_the_line():
    later = replace(System(bus=2, ground_ohms=0.5, load_deg=-8).far(), started=NOON + timedelta(180))
    found = System(at=0.9).locate(replace(System(at=0.9).record(), started=NOON), far=later)
    assert (found.ends, found.distance) == (1, pytest.approx(90, abs=2)) and "180 days apart" in found.remark
