"""`info` and `convert`."""

import csv
import io
import json

import comtrade
import numpy as np
import pytest

from relaycli.formats import read

HOSTILE = '=[red]$x"\x1b[2J'


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def test_convert_writes_every_channel(relaycli, build):
    made = build()
    heading, *body = rows(relaycli("convert", made.save()).stdout)
    assert heading == ["time_s", "IA", "IB", "VA", "Trip", "Closed"]
    np.testing.assert_allclose(np.array(body, float).T, [made.time_s, *made.values, *made.states], atol=1e-9)


@pytest.mark.parametrize("names", [["VA", "IA"], ["IB", "Trip"], ["Closed"]])
def test_convert_writes_the_named_channels(relaycli, build, names):
    result = relaycli("convert", build().save(), *(f"-c{name}" for name in names), "--start", 0.01, "--end", 0.012)
    assert rows(result.stdout)[0] == ["time_s", *names]
    assert [row[0] for row in rows(result.stdout)[1:]] == ["0.01", "0.011", "0.012"]


def test_convert_keeps_status_channels_in_comtrade(relaycli, build, tmp_path):
    assert relaycli("convert", build().save(), "-c", "IB", "-o", tmp_path / "y.cfg", "-q").output == ""
    copy = comtrade.load(str(tmp_path / "y.cfg"))
    assert (copy.analog_channel_ids, copy.status_channel_ids) == (["IB"], ["Trip", "Closed"])


@pytest.mark.parametrize(("format", "findings"), [("csv", ["frequency-absent"]), ("comtrade", [])])
def test_convert_reads_its_own_output_from_a_pipe(relaycli, build, tmp_path, format, findings):
    made = build()
    piped = relaycli("convert", made.save(), "--format", format).stdout_bytes
    assert relaycli("convert", "-", "-o", tmp_path / "y.csv", stdin=piped).exit_code == 0
    made.assert_read(read(tmp_path / "y.csv"), ["frequency-absent"])
    assert ("from the waveform" in relaycli("info", "-", stdin=piped).stdout) == bool(findings)


@pytest.mark.parametrize(
    "words", [["--data-format", "ascii"], ["--format", "csv", "-o", "y.cfg"], ["--format", "comtrade", "-o", "y.csv"]]
)
def test_convert_refuses_formats_that_disagree(relaycli, build, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    assert relaycli("convert", build().save(), *words).exit_code == 2


def test_info_shows_what_the_record_holds(relaycli, build):
    result = relaycli("info", build().edit("1000,120", "1000,125").save())
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert {
        "Station Harbour",
        "Trigger at 0.04 s",
        "Rate 1000 Hz, 20 a cycle",
        "3 VA A kV 110000:100 primary 25 -120 120",
        "Trip: on at 0.04 s",
        "Closed: off at 0.09 s",
    } <= set(lines)
    assert "125 samples declared but 120 there" in lines[-1]


def test_info_as_rows(relaycli, build):
    lines = relaycli("info", build().save(), "--format", "jsonl").stdout.splitlines()
    described = [(row["channel"], row["maximum"], row["changes_s"]) for row in map(json.loads, lines)]
    assert described[2:] == [("VA", 120, None), ("Trip", 1, "0.04"), ("Closed", 1, "0.09")]


def test_info_goes_on_after_a_bad_input(relaycli, build, tmp_path):
    result = relaycli("info", tmp_path / "absent.cfg", build().save())
    assert result.exit_code == 1 and "absent.cfg" in result.stderr and "Harbour" in result.stdout


def test_hostile_names_stay_text(relaycli, build, tmp_path):
    path = build().edit("Harbour", f"{HOSTILE},b").edit(",IA,", f",{HOSTILE},").edit("Trip", f"+{HOSTILE}").save()
    shown = relaycli("info", path).stdout
    assert "\x1b" not in shown and shown.count('=[red]$x"\\x1b[2J') == 4
    heading = rows(relaycli("convert", path).stdout)[0]
    assert [heading[1][:2], heading[4][:2], len(heading)] == ["'=", "'+", 6]
    relaycli("convert", path, "-o", tmp_path / "y.cfg")
    assert comtrade.load(str(tmp_path / "y.cfg")).station_name == '=[red]$x"\\x1b[2J;b'
