"""A program written against any release keeps working, and whatever that release wrote reads the same."""

import cmath
import json
import math
import runpy
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import relaycli

HERE = Path(__file__).parent
FROZEN = {path.parent.name: json.loads(path.read_text()) for path in sorted(HERE.glob("*/surface.json"))}
today = SimpleNamespace(**runpy.run_path(str(HERE / "freeze.py")))
each_release = pytest.mark.parametrize("release", FROZEN)


def each_frozen(title):
    return pytest.mark.parametrize(
        ("release", "name"), [(release, name) for release, parts in FROZEN.items() for name in parts.get(title, ())]
    )


def each_file(pattern):
    paths = sorted(path for release in FROZEN for path in (HERE / release).glob(pattern))
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.relative_to(HERE).as_posix())


def test_no_release_has_lost_its_files():
    """The tests below find their files by pattern, and would pass over one that is missing."""
    for release, count in (("0.1.0", 14), ("0.2.0", 14 + 12)):
        assert release in FROZEN and len(list((HERE / release).rglob("*.c[fs][fgv]"))) == count
    assert (HERE / "0.2.0/lines.toml").exists()


@each_release
def test_every_command_takes_the_options_that_it_took(release):
    frozen, now = FROZEN[release]["commands"], today.commands()
    assert frozen.keys() - now.keys() == set()
    for name, was in frozen.items():
        assert now[name]["flag"] == was["flag"] and now[name]["several"] >= was["several"], name
        assert not now[name]["choices"] or set(was["choices"] or ["anything"]) <= set(now[name]["choices"]), name
    old_commands = {name.split()[0] for name in frozen}
    required = [name for name, each in now.items() if each["required"] and name.split()[0] in old_commands]
    assert [name for name in required if not frozen.get(name, {}).get("required")] == []


@each_frozen("columns")
def test_new_columns_are_at_the_right_hand_end(release, name):
    was = FROZEN[release]["columns"][name]
    assert today.columns(name, HERE / release / "default.cff")[: len(was)] == was


@each_release
def test_json_lines_have_the_columns_as_keys(release):
    for line, names in FROZEN[release]["columns"].items():
        if not line.startswith(("convert", "restore", "simulate")):  # their columns are a record's channels
            rows = today.output([*today.words(line, today.SAMPLES / "saturated.cfg"), "--format", "jsonl"])
            assert set(names) <= json.loads(rows.splitlines()[0]).keys(), line


@each_release
def test_every_method_setting_case_and_attribute_is_still_there(release):
    attributes = {name: today.attributes(kind) for name, kind in today.classes().items()}
    for title, now in (
        ("settings", today.settings()),
        ("cases", {"simulate": today.cases()}),
        ("attributes", attributes),
    ):
        frozen = FROZEN[release][title]
        assert frozen.keys() <= now.keys()
        assert [(name, each) for name, names in frozen.items() for each in names if each not in now[name]] == []
    assert issubclass(relaycli.UsageError, relaycli.RelayError) and issubclass(relaycli.UsageError, ValueError)


@each_frozen("results")
def test_every_result_offers_what_it_did(release, name):
    result = today.results()[name]
    for member in FROZEN[release]["results"][name]:
        assert callable(getattr(result, member.removesuffix("()"))) == member.endswith("()"), member


@each_frozen("unpacked")
def test_a_tuple_unpacks_as_it_did(release, name):
    assert today.unpacked()[name] == FROZEN[release]["unpacked"][name]


@each_frozen("signatures")
def test_every_call_still_binds_as_it_did(release, name):
    sources = FROZEN[release]["signatures"], today.signatures()
    was, now = ([each.split(" ", 2) for each in source[name]] for source in sources)
    by_position = [each[0] for each in was if each[1].startswith("POSITIONAL")]
    assert [each[0] for each in now if each[1].startswith("POSITIONAL")][: len(by_position)] == by_position
    old, new = ({each[0]: each[2] for each in side if not each[1].startswith("VAR")} for side in (was, now))
    assert [each for each, default in old.items() if each not in new or default not in ("required", new[each])] == []
    by_name = [
        {each[0] for each in side if each[1] in ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")} for side in (was, now)
    ]
    assert by_name[0] <= by_name[1]
    assert [each for each in new.keys() - old.keys() if new[each] == "required"] == []
    assert {each[1] for each in was if each[1].startswith("VAR")} <= {each[1] for each in now}


@each_file("*.c[fs][fgv]")
def test_what_it_wrote_reads_the_same(path):
    name = path.name
    made, record = today.made_record(counted=name not in ("floats.cfg", "stamps.cff")), relaycli.read(path)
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


@each_file("varied/*.cf[fg]")
def test_each_way_of_storing_counts_and_each_rare_field_reads_the_same(path):
    (made, _), record = today.varied_records()[path.name], relaycli.read(path)
    np.testing.assert_allclose(record.time_s, made.time_s, rtol=0, atol=1e-9)
    for was, now in zip(made.channels, record.channels, strict=True):
        # Counts are kept exactly. Floats lose up to half a count, of 16 bits at the worst.
        lost = 2e-5 * np.nanmax(abs(was.samples)) if path.name.startswith("scaled") else 1e-6
        np.testing.assert_allclose(now.samples, was.samples, rtol=0, atol=lost)
        assert (now.name, now.unit, now.skew_s) == (was.name, was.unit, pytest.approx(was.skew_s))
        if was.resolution:
            assert now.resolution == pytest.approx(was.resolution)
        if was.limits:
            assert (*now.limits, now.offset) == pytest.approx((*was.limits, was.offset))
    assert [(c.name, c.phase, c.circuit, c.normal, c.states.tolist()) for c in record.status] == [
        (c.name, c.phase, c.circuit, c.normal, c.states.tolist()) for c in made.status
    ]
    for field in ("nominal_hz", "rates", "station", "device", "started", "trigger_s", "filtered"):
        assert getattr(record, field) == getattr(made, field), field
    assert record.time_codes == made.time_codes or not made.time_codes
    assert {finding.code for finding in record.findings} <= {"missing-samples", "filtered"}


def test_0_1_0_marked_a_gap_with_99999_even_in_revision_2013():
    path = HERE / "0.1.0/ascii-2013.cfg"
    assert b",2013\r\n" in path.read_bytes()
    assert b",99999," in path.with_suffix(".dat").read_bytes()
    assert np.flatnonzero(np.isnan(relaycli.read(path).channels[0].samples)).tolist() == [20, 21]


@each_file("table.*")
def test_tables_are_written_as_they_were(tmp_path, path):
    relaycli.write(relaycli.read(path.with_name("default.cff")), tmp_path / path.name)
    assert (tmp_path / path.name).read_bytes() == path.read_bytes()


@each_release
def test_its_json_lines_read_as_its_csv_does(release):
    table, lines = (relaycli.read(HERE / release / name, frequency=50) for name in ("table.csv", "table.jsonl"))
    assert np.array_equal(lines.time_s, table.time_s)
    assert [each.name for each in lines.channels + lines.status] == [
        each.name for each in table.channels + table.status
    ]
    assert np.array_equal(*([each.samples for each in record.channels] for record in (lines, table)), equal_nan=True)


@each_file("lines.toml")
@pytest.mark.parametrize(
    ("names", "chosen", "share", "data", "tolerances"),
    [
        ({"station": "North 2"}, "By station", 0.2, (40, "km", 0.36, 0.22, False), (3, 15, 0.5, 2)),
        ({"device": "r7"}, "By device", 0.2, (25, "mi", None, None, True), (4, 8, 1, 1)),
        ({"name": "east/bay-3.cfg"}, "By record", 0.1, (80, "km", None, None, False), (4, 15, 1, 1)),
        ({}, "By circuit", 0.2, (None, "km", None, None, False), (4, 15, 1, 1)),
    ],
)
def test_its_file_of_lines_means_the_same(path, names, chosen, share, data, tolerances):
    """The sample's fault lies 3.84 ohms out, which is `share` of the line."""
    [found] = relaycli.locate(replace(today.sample(), **names), lines=path)
    line, bounds = found.line, found.line.tolerances
    assert (line.name, line.length, line.unit, line.c1_uf, line.c0_uf, line.series_capacitor) == (chosen, *data)
    assert (bounds.z1_pct, bounds.z0_pct, bounds.ct_pct, bounds.vt_pct) == tolerances
    ohms = [cmath.rect(size / share, math.radians(degrees)) for size, degrees in ((3.84, 82), (12, 77))]
    assert [line.z1, line.z0] == pytest.approx(ohms, rel=1e-4)
    length, unit = data[:2] if data[0] else (100, "%")
    assert (found.distance, found.unit) == (pytest.approx(share * length, rel=0.03), unit)


@each_file("lines.toml")
def test_events_and_scan_take_line_data_by_keyword(path):
    """Their signatures show only `**`, which says nothing of the names."""
    given = {"z1": "19.2@82", "z0": "60@77", "length": 100, "length_unit": "mi"}
    for line, unit in ((given, "mi"), ({"lines": path}, "%")):
        [scanned] = relaycli.scan(today.SAMPLES / "line-fault.cfg", side="primary", **line)
        for row in (relaycli.events(today.sample(), **line)[0], scanned.rows[0]):
            assert (row.distance, row.distance_unit) == (pytest.approx(20, rel=0.03), unit)
