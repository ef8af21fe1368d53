import csv
import json
import math
import os
import subprocess
import sys
from contextlib import suppress
from unittest.mock import ANY

import numpy as np
import pytest

from relaycli.batch import rows as scan_rows


def table(result):
    return list(csv.DictReader(result.stdout.splitlines()))


@pytest.fixture(scope="module")
def archive(tmp_path_factory, write_fault):
    folder = tmp_path_factory.mktemp("archive")
    write_fault(folder / "a/deep.cfg", tau_ms=40)
    write_fault(folder / "a/sound.cff", "South", phases="ABC", faulted="BC", fault_amps=6000, burden_ohms=0.5)
    write_fault(folder / "c.csv", burden_ohms=2)
    (folder / "b.cfg").write_text("not a record\n")
    return folder


def test_a_row_tells_the_truth_of_its_fault(relaycli, tmp_path, write_fault):
    simulation = write_fault(tmp_path / "x.cfg", tau_ms=40)
    result = relaycli("scan", tmp_path, "--format", "jsonl")
    row, [stage] = json.loads(result.stdout), simulation.stages["IA"]
    dft = abs(np.convolve(simulation.record.channels[0].samples, np.exp(2j * np.pi * np.arange(32) / 32))) / 16
    lowest = dft[96 + 48 : int(stage.end_s * 1920) - 3].min() / math.sqrt(2)
    assert result.exit_code == 0
    assert row == {
        "record": str(tmp_path / "x.cfg"),
        "station": "North",
        "date_time": "2000-01-01T00:00:00.000000",
        "channel": "IA",
        "circuit": "IA",
        **dict.fromkeys(["type", "distance", "distance_uncertainty", "distance_unit", "remanence_pct"]),
        "ct_symmetrical_limit": ANY,
        "ct_offset_limit": ANY,
        "ct_limits": "at-least",
        "ct_no_offset_limit": ANY,
        "saturation_cause": "offset",
        "knee_factor": ANY,
        "start_s": pytest.approx(0.05, abs=0.002),
        "duration_s": pytest.approx(stage.end_s - 0.05, abs=0.004),
        "current": pytest.approx(30_000, rel=0.02),
        "unit": "A",
        "uncertainty_pct": pytest.approx(2.5, abs=2.5),
        "dc_tau_s": pytest.approx(0.04, rel=0.15),
        "x_over_r": pytest.approx(math.tau * 60 * 0.04, rel=0.15),
        "saturated": 1,
        "time_to_saturate_s": pytest.approx(np.argmax(simulation.flux["IA"] > 1) / 1920 - 0.05, abs=0.002),
        "clipped": 0,
        "dft_error_pct": pytest.approx(100 * (lowest / 30_000 - 1), abs=2),
        "device": "21-1",
        "event": "fault",
        "doubt": None,
        "error": None,
        "partial": 0,
        "current_min": None,
        "current_max": None,
    }


def test_a_bad_file_is_a_row_in_its_place_and_the_rest_are_done(relaycli, archive, monkeypatch):
    monkeypatch.chdir(archive)
    result = relaycli("scan", "a", "b.cfg", "absent.cfg", "c.csv", "-j", 1)
    assert [(row["record"], row["channel"], row["saturated"], bool(row["error"])) for row in table(result)] == [
        ("a/deep.cfg", "IA", "1", False),
        ("a/sound.cff", "IB", "0", False),
        ("a/sound.cff", "IC", "0", False),
        ("b.cfg", "", "", True),
        ("absent.cfg", "", "", True),
        ("c.csv", "IA", "1", False),
    ]
    assert result.exit_code == 1
    assert "relaycli: error: b.cfg: " in result.stderr
    assert str(archive) not in result.stdout + result.stderr


def test_any_number_of_jobs_gives_the_same_bytes(relaycli, archive):
    one, three = (relaycli("scan", archive, "-j", jobs) for jobs in (1, 3))
    assert len(table(one)) == 5
    assert (three.stdout, three.stderr) == (one.stdout, one.stderr)


def test_the_summary_ranks_the_saturated_cts(relaycli, archive, monkeypatch):
    monkeypatch.chdir(archive)
    said = relaycli("scan", ".").stderr
    assert "4 records, 4 events (counted on each channel): 2 saturated." in said
    assert said.index("1  North, 21-1  IA") < said.index("./a/deep.cfg (1)") < said.index("./c.csv (2)")
    assert "South" not in said
    assert relaycli("scan", "a", "-q").stderr == ""


def test_a_defect_of_our_own_costs_one_row(relaycli, archive, monkeypatch):
    monkeypatch.setattr(scan_rows, "plain_error_pct", lambda analysis, *_: 1 / 0)
    rows = table(relaycli("scan", archive / "a", "-j", 1))
    assert [(row["channel"], "ZeroDivisionError" in row["error"]) for row in rows] == [
        ("IA", True),
        ("IB", True),
        ("IC", True),
    ]


def test_clipping_and_evolution_are_told(relaycli, tmp_path, write_fault):
    write_fault(tmp_path / "a.cfg", core="ideal", angle_deg=82, full_scale_amps=36_000, bits=16)
    write_fault(tmp_path / "b.cfg", core="ideal", fault_amps=5000, evolve_amps=12_000, cycles=7)
    rows = table(relaycli("scan", tmp_path))
    assert [(row["event"], row["clipped"]) for row in rows] == [("fault", "1"), ("fault", "0"), ("evolution", "0")]
    assert [row["event"] for row in table(relaycli("scan", tmp_path / "b.cfg", "--start", 0.12))] == ["evolution"]


def test_a_record_of_voltages_alone_is_no_failure(relaycli, tmp_path):
    time_s = np.arange(400) / 2000
    volts = np.sin(100 * np.pi * time_s) * np.where(time_s < 0.1, 1, 9)
    np.savetxt(tmp_path / "v.csv", np.c_[time_s, volts], delimiter=",", header="time_s,VA [kV]", comments="")
    result = relaycli("scan", tmp_path)
    assert (result.exit_code, table(result)) == (0, [])


def test_standard_input_is_read_beside_files(relaycli, archive):
    rows = table(relaycli("scan", "-", archive / "c.csv", "-j", 2, stdin=(archive / "c.csv").read_bytes()))
    assert rows[0] == rows[1] | {"record": "-"}


def test_the_table_may_live_in_the_archive_but_never_replaces_a_record(relaycli, tmp_path, write_fault):
    write_fault(tmp_path / "x.csv")
    before = (tmp_path / "x.csv").read_bytes()
    for _ in range(2):
        assert relaycli("scan", tmp_path, "-o", tmp_path / "faults.csv").exit_code == 0
        assert len((tmp_path / "faults.csv").read_text().splitlines()) == 2
    assert relaycli("scan", tmp_path, "-o", tmp_path / "x.csv").exit_code == 1
    assert (tmp_path / "x.csv").read_bytes() == before


def test_a_station_name_stays_text(relaycli, tmp_path, write_fault):
    write_fault(tmp_path / "x.cfg", "=[red]A[/red]")
    result = relaycli("scan", tmp_path)
    assert not table(result)[0]["station"].startswith("=")
    assert "=[red]A[/red]" in result.stderr


def test_an_empty_folder_is_an_error(relaycli, tmp_path):
    result = relaycli("scan", tmp_path)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "no record found" in result.stderr


def test_a_terminal_gets_a_progress_bar(archive):
    screen, terminal = os.openpty()
    words = [sys.executable, "-m", "relaycli", "scan", archive / "a"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        shown = b""
        with suppress(OSError), open(screen, "rb", buffering=0) as stream:
            while more := stream.read(4096):
                shown += more
    assert shown.index(b"0/2") < shown.index(b"2/2") < shown.index(b"most need attention")
