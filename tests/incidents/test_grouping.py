"""Which records are one incident."""

import pickle
import zipfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

import relaycli
from relaycli.incident import links
from relaycli.incident.grouping import group_records


def groups(found):
    return sorted(sorted(Path(path).stem for path in each.paths) for each in found)


@pytest.fixture(scope="module")
def digests(ends):
    [incident] = relaycli.incidents(ends)
    return [each.digest for each in incident.scene.members]


def later(digest, seconds, **fields):
    return replace(digest, started=digest.started + timedelta(seconds=seconds), **fields)


@pytest.mark.parametrize("ahead_s", [0, 0.4317, -0.9, 3600.25, -3 * 3600, 19800, 47.3, -7200 + 61])
def test_two_ends_are_joined_and_the_clock_error_is_measured(digests, ahead_s):
    [members] = group_records([digests[0], later(digests[1], ahead_s)])
    assert members[1].clock_error_s == pytest.approx(ahead_s, abs=1e-3)
    assert members[1].shift_s == pytest.approx(0.066 - 0.083, abs=1e-3)  # the samples' own inception times


@pytest.mark.parametrize("ahead_s", [1234.0, 86400 * 180])
def test_the_same_waveforms_at_another_time_are_another_incident(digests, ahead_s):
    assert len(group_records([digests[0], later(digests[1], ahead_s)])) == 2


def test_with_no_clocks_only_a_line_s_two_ends_are_joined(digests):
    bare = [replace(each, started=None) for each in digests]
    [members] = group_records(bare)
    assert (members[1].shift_s, members[1].clock_error_s) == (pytest.approx(0.066 - 0.083, abs=1e-3), None)
    assert len(group_records([bare[0], replace(bare[0], checksum="other", recorder="other")])) == 2


def test_ends_minutes_apart_are_not_guessed_at_when_the_fault_came_twice(digests):
    twice = [digests[0], later(digests[0], 40, path="again"), later(digests[1], 100)]
    assert len(group_records(twice)) == 3


def test_one_recorder_s_faults_within_a_second_stay_apart_and_each_finds_its_own_far_end(digests):
    again = [later(each, 0.7, path=f"{each.path} again") for each in digests]
    found = group_records([digests[0], again[1], again[0], digests[1]])
    assert sorted([each.digest.path.endswith("again") for each in members] for members in found) == [
        [False, False],
        [True, True],
    ]


@pytest.mark.parametrize("other", [dict(type="BC"), dict(off_nominal_hz=0.2), dict(angle_deg=200.0)], ids=str)
def test_the_clock_alone_joins_nothing(line, save, tmp_path, other):
    save(line().near.record, "one")
    save(line(**other, load_amps=90.0).far.record, "other", 0.3)
    assert groups(relaycli.incidents(tmp_path)) == [["one"], ["other"]]


def test_a_copy_in_an_archive_is_listed_but_is_no_second_end(ends, save, tmp_path):
    path = Path(save(relaycli.read(ends[0]), "trip"))
    with zipfile.ZipFile(tmp_path / "trip.ZIC", "w") as archive:
        for part in (path, path.with_suffix(".dat")):
            archive.write(part, part.name)
    [incident] = found = relaycli.incidents(tmp_path)
    assert (incident.records, incident.copies, incident.in_zone, incident.stations) == (2, 1, None, "near")
    assert [each.copy_of for each in found.records()] == [None, incident.record]


def test_a_second_recorder_at_the_same_end_is_not_the_far_end(line, save, tmp_path):
    record = line().near.record
    save(record, "main1")
    noisy = tuple(replace(each, samples=1.01 * each.samples) for each in record.channels)
    save(record, "main2", 0.2, channels=noisy, device="other")
    [incident] = relaycli.incidents(tmp_path)
    assert (incident.records, incident.copies, incident.in_zone) == (2, 0, None)


def test_a_reclose_in_the_recorder_s_next_record_belongs_to_the_fault(line, save, tmp_path):
    end = line(reclose="onto-fault").near
    record, cut = end.record, int(np.searchsorted(end.record.time_s, end.reclosed_s - 0.08))
    for name, rows, ahead_s in (("first", slice(cut), 0), ("second", slice(cut, None), record.time_s[cut] + 5)):
        parts = dict(
            time_s=record.time_s[rows] - record.time_s[rows][0],
            channels=tuple(replace(each, samples=each.samples[rows]) for each in record.channels),
            status=tuple(replace(each, states=each.states[rows]) for each in record.status),
        )
        save(record, name, ahead_s, rates=(), **parts)
    [incident] = relaycli.incidents(tmp_path)
    assert (incident.concerns, Path(incident.record).stem) == ("failed-reclose", "first")
    assert "dead time of 5." in incident.reason


def test_a_digest_holds_no_samples(digests):
    assert max(len(pickle.dumps(each)) for each in digests) < 6000  # the smaller record takes 10 kB as 16-bit counts


def test_comparisons_grow_no_faster_than_records_that_all_bear_one_time(digests, monkeypatch):
    calls = []
    monkeypatch.setattr(links, "_link", lambda *pair: calls.append(1))
    counts = []
    for number in (200, 400):
        group_records([replace(digests[0], path=str(each), checksum=str(each)) for each in range(number)])
        counts.append(len(calls) - sum(counts))
    assert 0 < counts[1] < 2.2 * counts[0]


def test_real_lines_are_paired_through_time_zones_and_filtered_reports(shared_records):
    names = ["230kv-through-fault", "525kv-cg-94km", "500kv-cag-patrol-sel421"]
    found = relaycli.incidents([shared_records / "field" / f"line-{name}-{end}" for name in names for end in "ab"])
    told = {Path(each.record).parent.name[5:-2]: (each.records, each.in_zone, len(each.scene.bays)) for each in found}
    assert told == dict(zip(names, [(2, False, 2), (2, True, 2), (4, True, 2)], strict=True))
