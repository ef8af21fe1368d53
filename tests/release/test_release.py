"""A program written against release 0.1.0 keeps working, and whatever that release wrote reads the same."""

import json
import runpy
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import relaycli

RELEASE = Path(__file__).with_name("0.1.0")
FROZEN = json.loads((RELEASE / "surface.json").read_text())
today = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("freeze.py"))))


def test_every_command_takes_the_options_that_it_took():
    now = today.commands()
    assert FROZEN["commands"].keys() - now.keys() == set()
    for name, was in FROZEN["commands"].items():
        assert now[name]["flag"] == was["flag"] and now[name]["several"] >= was["several"], name
        assert not now[name]["choices"] or set(was["choices"] or ["anything"]) <= set(now[name]["choices"]), name
    old_commands = {name.split()[0] for name in FROZEN["commands"]}
    required = [name for name, each in now.items() if each["required"] and name.split()[0] in old_commands]
    assert [name for name in required if not FROZEN["commands"].get(name, {}).get("required")] == []


def test_new_columns_are_at_the_right_hand_end():
    now = today.columns(RELEASE / "default.cff")
    assert {line: now[line][: len(names)] for line, names in FROZEN["columns"].items()} == FROZEN["columns"]


def test_every_method_setting_case_and_attribute_is_still_there():
    attributes = {name: today.attributes(kind) for name, kind in today.classes().items()}
    for title, now in (
        ("settings", today.settings()),
        ("cases", {"simulate": today.cases()}),
        ("attributes", attributes),
    ):
        assert [(name, each) for name, names in FROZEN[title].items() for each in names if each not in now[name]] == []
        assert FROZEN[title].keys() <= now.keys()
    assert issubclass(relaycli.UsageError, relaycli.RelayError) and issubclass(relaycli.UsageError, ValueError)


@pytest.mark.parametrize("name", FROZEN["signatures"])
def test_every_call_still_binds_as_it_did(name):
    was, now = ([each.split(" ", 2) for each in source[name]] for source in (FROZEN["signatures"], today.signatures()))
    by_position = [each[0] for each in was if each[1].startswith("POSITIONAL")]
    assert [each[0] for each in now if each[1].startswith("POSITIONAL")][: len(by_position)] == by_position
    old, new = ({each[0]: each[2] for each in side if not each[1].startswith("VAR")} for side in (was, now))
    assert [each for each, default in old.items() if each not in new or default not in ("required", new[each])] == []
    assert [each for each in new.keys() - old.keys() if new[each] == "required"] == []
    assert {each[1] for each in was if each[1].startswith("VAR")} <= {each[1] for each in now}


@pytest.mark.parametrize("name", sorted(path.name for path in RELEASE.glob("*.c[fs][fgv]")))
def test_what_it_wrote_reads_the_same(name):
    made, record = today.made_record(counted=name not in ("floats.cfg", "stamps.cff")), relaycli.read(RELEASE / name)
    np.testing.assert_allclose(record.time_s, made.time_s, rtol=0, atol=1e-9)
    np.testing.assert_allclose([c.samples for c in record.channels], [c.samples for c in made.channels], atol=1e-5)
    np.testing.assert_array_equal([channel.states for channel in record.status], [made.status[0].states])
    assert [channel.name for channel in (*record.channels, *record.status)] == ["IA", "Uф", "=IN", "Trip"]
    assert (record.nominal_hz, record.rates) == (50, ((800, 48),))
    assert {finding.code for finding in record.findings} - {"frequency-absent"} == {"missing-samples"}
    if not name.endswith(".csv"):
        assert [(c.unit, c.phase, c.circuit, c.primary, c.secondary, c.side) for c in record.channels] == [
            ("A", "A", "Line 1", 600, 5, "secondary"),
            ("kV", "A", "", 110_000, 100, "primary"),
            ("", "", "", 1, 1, "primary"),
        ]
        assert record.channels[1].skew_s == pytest.approx(25e-6)
        assert (record.station, record.device, record.header.strip()) == ("Harbour", "R7", "A note")
        assert (record.started, record.trigger_s) == (datetime(2024, 3, 4, 10, 0, 0, 500_000), 0.02)


def test_it_marked_a_gap_with_99999_even_in_revision_2013():
    assert b",2013\r\n" in (RELEASE / "ascii-2013.cfg").read_bytes()
    assert b",99999," in (RELEASE / "ascii-2013.dat").read_bytes()
    assert np.flatnonzero(np.isnan(relaycli.read(RELEASE / "ascii-2013.cfg").channels[0].samples)).tolist() == [20, 21]


@pytest.mark.parametrize("name", ["table.csv", "table.jsonl"])
def test_tables_are_written_as_they_were(tmp_path, name):
    relaycli.write(relaycli.read(RELEASE / "default.cff"), tmp_path / name)
    assert (tmp_path / name).read_bytes() == (RELEASE / name).read_bytes()


def test_its_json_lines_read_as_its_csv_does():
    table, lines = (relaycli.read(RELEASE / name, frequency=50) for name in ("table.csv", "table.jsonl"))
    assert np.array_equal(lines.time_s, table.time_s)
    assert [each.name for each in lines.channels + lines.status] == [
        each.name for each in table.channels + table.status
    ]
    assert np.array_equal(*([each.samples for each in record.channels] for record in (lines, table)), equal_nan=True)
