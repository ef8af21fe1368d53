import csv
import io
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import relaycli as api
from relaycli.event.span import MAIN

SAMPLE = "samples/line-fault.cfg"
FIXED = (
    "record,circuit,event,start_s,end_s,type,final_type,direction,current,unit,uncertainty_pct,saturated,shot,trip_s"
)


@pytest.fixture(autouse=True)
def at_the_top(monkeypatch, request):
    monkeypatch.chdir(request.config.rootpath)


def said(result):
    return " ".join(result.stderr.split())


def test_the_rows_are_those_of_the_function(relaycli):
    assert relaycli("events", SAMPLE, "-q").stdout.startswith(f"{FIXED},")
    row = json.loads(relaycli("events", SAMPLE, "-q", "--format", "jsonl").stdout)
    [event] = api.events(api.read(SAMPLE))
    assert row == pytest.approx(event.row() | {"saturated": 1})


def test_the_summary_is_an_engineers_paragraph_and_opens_estimate(relaycli):
    pattern = (
        r"A-G fault at (\S+) ms, forward, (\S+) kA ± \S+ %\. Trip after (\d+) ms, cleared after (\d+) ms\. The CT of IA"
    )
    for command in ("events", "estimate"):
        figures = re.search(pattern, said(relaycli(command, SAMPLE))).groups()
        assert tuple(map(float, figures)) == pytest.approx((66.0, 8.15, 41.7, 78.1), rel=0.025)
    assert not re.search(r"\bI[BC] +\d", relaycli("estimate", SAMPLE).stderr)


def test_an_event_that_several_circuits_saw_is_told_once(relaycli, build, balanced, tmp_path):
    levels = {}
    for line, size, after in (("Healthy", 900, 100), ("Faulted", 3000, 0)):
        levels |= {
            f"I{p} {line}": [(0, 100 * u), (0.1, size * u), (0.2, after * u)]
            for p, u in zip("ABC", balanced, strict=True)
        }
    api.write(build(levels), tmp_path / "x.cfg")
    result = relaycli("events", tmp_path / "x.cfg")
    assert result.stdout.count(",fault,") == 2
    assert said(result).count(" fault ") == 1
    assert re.search(r"A-B-C fault on Faulted .* Also seen on Healthy \(900 A\)", said(result))
    assert relaycli("events", tmp_path / "x.cfg", "--circuit", "IC Healthy").stdout.count(",fault,") == 1


def test_a_trip_with_no_event_is_told(relaycli, build, tmp_path):
    api.write(build({"IA": [(0, 100)]}, status=[("TRIP", 0.2, 0.3)]), tmp_path / "x.cfg")
    result = relaycli("events", tmp_path / "x.cfg")
    assert "Disturbance at 200.0 ms: a trip, with no change in the waveforms. Trip at 200.0 ms." in said(result)
    assert result.stdout.count(",disturbance,") == 1


def test_the_page_shows_each_part_and_keeps_names_as_text(relaycli, tmp_path):
    record = api.read(SAMPLE)
    hostile = replace(record.status[1], name="_$x^$")
    api.write(replace(record, status=(record.status[0], hostile)), tmp_path / "x.cfg")
    assert relaycli("events", tmp_path / "x.cfg", "-q", "--plot", tmp_path / "x.svg").stderr == ""
    texts = list(ElementTree.parse(tmp_path / "x.svg").getroot().itertext())
    assert {"Current (kA)", "Voltage (kV)", "restored", "TRIP", "_$x^$"} <= set(texts)
    assert any(re.fullmatch(r"Ia 8\.\d+ kA at −7\d°", text) for text in texts)


def test_check_fails_where_a_stretch_could_not_be_judged(relaycli, build, tmp_path):
    record = build({"IA": [(0, 100)]})
    record.channels[0].samples[200:300] = np.nan
    api.write(record, tmp_path / "x.cfg")
    result = relaycli("detect-sat", tmp_path / "x.cfg", "--check", "-q")
    assert (result.exit_code, "could not be judged from 0.1250" in result.stderr) == (1, True)
    assert relaycli("detect-sat", tmp_path / "x.cfg", "--check", "--start", 0.25).exit_code == 0


def test_the_functions_warn_of_what_the_commands_do():
    slow, clipped = api.simulate(rate=360, load_amps=800), api.simulate(core="ideal", full_scale_amps=36_000, bits=16)
    codes = [{each.code for each in api.detect_saturation(made.record, "IA").findings} for made in (slow, clipped)]
    assert "too-slow-for-saturation" in codes[0]
    assert "clipped" in codes[1]


def test_compare_scan_and_sequences_from_python(relaycli, build, balanced):
    printed = list(
        csv.DictReader(io.StringIO(relaycli("compare", SAMPLE, "-c", "IA", "-m", "dft", "-m", "meet").stdout))
    )
    rows = api.compare(api.read(SAMPLE), "IA", methods=["dft", "meet"]).rows
    assert [(row.method, row.tve_pct) for row in rows] == [
        (r["method"], pytest.approx(float(r["tve_pct"]))) for r in printed
    ]
    [scanned] = api.scan(SAMPLE)
    assert [(row.channel, row.circuit, row.type) for row in scanned.rows] == [("IA", "IA", "AG"), ("IN", "IA", "AG")]
    phases = 2 + 10 * balanced + 1j * balanced.conj()
    record = build({f"I{p}": [(0, phasor)] for p, phasor in zip("ABC", phases, strict=True)})
    assert [each.phasor[-1] for each in api.sequence_components(record, method="dft")] == pytest.approx(
        [2, 10, 1j], abs=0.01
    )


def test_real_records_are_told_as_labelled(shared_records):
    """Every third labelled record, which is enough to notice a change and quick."""
    entries = [each for each in json.loads((shared_records / "field/index.json").read_text("utf-8")) if "story" in each]
    for entry in entries[::3]:
        story, record = entry["story"], api.read(shared_records / "field" / entry["folder"] / entry["file"])
        found = [each for each in api.events(record, story["currents"][0]) if each.event in MAIN]
        found = [each for each in found if (each.start_s or 0) <= story.get("until", np.inf)]
        assert [each.event for each in found] == [label["event"] for label in story["events"]], entry["folder"]
        for event, label in zip(found, story["events"], strict=True):
            assert event.type in (label.get("types") or [event.type]), entry["folder"]


def test_line_data_add_the_distance_to_events_and_scan(relaycli):
    line = {"z1": "19.2@82", "z0": "60@77", "length": 40}
    words = [word for name, value in line.items() for word in (f"--{name}", value)]
    for command in ("events", "scan"):
        row = json.loads(relaycli(command, SAMPLE, *words, "--format", "jsonl", "-q").stdout.splitlines()[0])
        assert (row["distance"], row["distance_unit"]) == (pytest.approx(8, abs=0.3), "km")
    assert api.events(api.read(SAMPLE), **line)[0].distance == pytest.approx(row["distance"])
    assert re.search(r"[78]\.\d+ km", said(relaycli("events", SAMPLE, *words)))
