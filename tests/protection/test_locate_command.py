"""`relaycli locate` on simulated networks, with saturating CTs, and on relays' own records."""

import cmath
import csv
import io
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from relaycli import Study, locate, read, simulate
from relaycli.protection.line_source import line_source
from relaycli.study.distances import location_of

SAMPLES = Path(__file__).resolve().parents[2] / "samples"
NEAR, FAR = SAMPLES / "line-fault.cfg", SAMPLES / "line-fault-far.cfg"  # an A-G fault at 8 km
LINE = ("--z1", "19.2@82", "--z0", "60@77", "--length", 40)


def located(event, *, both):
    z1, z0 = (cmath.rect(size, math.radians(degrees)) for size, degrees in (event.scenario.z1, event.scenario.z0))
    return locate(event.near.record, event.near.currents[0], z1=z1, z0=z0, far=event.far.record if both else None)


def test_the_rows_the_summary_and_the_plot(relaycli, tmp_path):
    result = relaycli("locate", NEAR, *LINE, "--far", FAR, "--side", "secondary", "--plot", tmp_path / "where.svg")
    header = "record,circuit,start_s,type,ends,on_line,distance,uncertainty,unit,resistance_ohm,uncorrected_distance"
    assert result.stdout.startswith(header)
    (row,) = csv.DictReader(io.StringIO(result.stdout))
    assert [row[name] for name in ("type", "ends", "on_line", "unit")] == ["AG", "2", "1", "km"]
    assert float(row["distance"]) == pytest.approx(8, abs=0.1) and float(row["uncorrected_distance"]) > 8.5
    summary = " ".join(result.stderr.split())
    assert "by both ends' records" in summary and "The uncorrected current gives" in summary
    assert "uncorrected current" in (tmp_path / "where.svg").read_text()


def test_no_fault_gives_no_row(relaycli, tmp_path):
    result = relaycli("locate", FAR, *LINE, "--end", 0.01, "--plot", tmp_path / "none.png")
    assert (result.exit_code, len(result.stdout.splitlines())) == (0, 1) and "No fault to locate" in result.stderr


def test_the_far_record_is_never_overwritten(relaycli, tmp_path):
    lines = tmp_path / "lines.csv"
    lines.write_text('z1 = "19.2@82"')
    for extension in (".cfg", ".dat"):
        shutil.copy(FAR.with_suffix(extension), tmp_path)
    for output in (lines, tmp_path / "line-fault-far.dat"):
        result = relaycli("locate", NEAR, "--lines", lines, "--far", tmp_path / FAR.name, "-o", output)
        assert result.exit_code == 1 and "never overwritten" in result.stderr


def test_an_event_is_located_only_where_there_are_line_data():
    study = Study(read(NEAR), side="secondary")
    fault = study.events()[0]
    assert location_of(study.cache, fault, line_source()) is None
    assert location_of(study.cache, fault, line_source("19.2@82", "60@77", 40)).distance == pytest.approx(8, abs=0.1)


def test_random_faults_through_saturating_cts():
    errors = {False: [], True: []}
    for seed in range(7000, 7008):
        event = simulate("random-line", seed=seed)
        for both in (False, True)[: len(event.ends)]:
            first = located(event, both=both)[0]
            if event.scenario.where != "line":
                assert first.on_line is False if both else not first.on_line
            else:
                errors[both].append(abs(first.distance - 100 * event.scenario.at))
                assert errors[both][-1] < first.uncertainty
    assert np.median(errors[False]) < 0.6 and np.median(errors[True]) < 0.2


@pytest.mark.parametrize(
    "settings",
    [
        {"far_cycles": 2.5, "cycles": 7},
        {"evolves_to": "ABG", "evolve_cycles": 1.5},
        {"reclose": "onto-fault", "trip": "single-pole", "dead_cycles": 8},
        {"cvt_pct": 20, "angle_deg": 0, "cycles": 3},
    ],
)
def test_a_fault_that_does_not_stay_the_same(settings):
    event = simulate("line", at=0.6, ground_ohms=5, core="ideal", rate=1200, **settings)
    found = located(event, both=False) + located(event, both=True)
    assert len(found) == (4 if "reclose" in settings else 2)
    assert [each.distance for each in found] == pytest.approx([60] * len(found), abs=0.7)


@pytest.mark.parametrize(
    ("path", "relays_km"),
    [("line-500kv-cag-patrol-sel421-a/A.CFG", 68.2), ("sel421-cg-fault-hdr-truth/fa01a.cfg", 235.3)],
)
def test_the_header_alone_gives_the_relays_own_distance(shared_records, path, relays_km):
    first = locate(read(shared_records / "field" / path))[0]
    assert first.unit == "km" and abs(first.distance - relays_km) < 0.02 * first.line.length


def test_real_ends_that_contradict_their_line_data(shared_records):
    field, folder = shared_records / "field", "line-500kv-bg-patrol-ge-a"
    line = next(each["line"] for each in json.loads((field / "index.json").read_text()) if each["folder"] == folder)
    z1, z0 = ("{}@{}".format(*line[name]) for name in ("z1", "z0"))
    near, far = read(field / folder / "A.cfg"), read(field / line["far"] / "B.cfg")
    first = locate(near, z1=z1, z0=z0, length=line["km"], far=far)[0]
    assert first.z0.excludes(first.line.z0) and abs(first.distance - line["doubtful_km"]) < first.uncertainty
