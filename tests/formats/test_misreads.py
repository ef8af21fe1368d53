"""Files that read without complaint and gave wrong values, each kind beside its right ones."""

import struct
import zipfile
import zlib
from dataclasses import replace

import numpy as np
import pytest

from relaycli import describe, estimate
from relaycli.errors import RelayError
from relaycli.formats import read, write
from relaycli.formats.time_codes import clock_line
from relaycli.formats.units import has_known_unit


def codes(record):
    return {finding.code for finding in record.findings} - {"frequency-absent"}


def table(path, columns, *below_heading):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.9g", ",", header="\n".join([",".join(columns), *below_heading]), comments="")
    return path


@pytest.mark.parametrize("command", ["convert", "restore"])
@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_units_come_back_from_a_table(relaycli, build, tmp_path, command, name):
    made = build()
    result = relaycli(command, made.save(), "--units", "--side", "primary", "-o", tmp_path / name)
    assert result.exit_code == 0 and "the table loses" not in result.stderr
    back = read(tmp_path / name)
    assert [(c.name, c.unit) for c in back.channels] == [("IA", "A"), ("IB", "A"), ("VA", "kV")]
    assert all(map(has_known_unit, back.channels)) and [c.name for c in back.status] == ["Trip", "Closed"]
    np.testing.assert_allclose([c.samples for c in back.channels], made.values * np.c_[[120, 120, 1]], atol=1e-6)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ((), "IA, IB, VA: the table loses the unit kV and the ratio; --side primary with --units"),
        (("--side", "primary"), "the table loses the unit kV and the ratio; --units"),
        (("--units",), "IA, IB: the table loses the ratio; --side primary with --units"),
    ],
)
def test_a_lost_prefix_or_ratio_is_one_warning(relaycli, build, options, said):
    result = relaycli("convert", build().save(), *options)
    assert said in result.stderr and result.stderr.count("the table loses") == 1
    headings = "IA [A],IB [A],VA [kV]" if "--units" in options else "IA,IB,VA"
    assert result.stdout.startswith(f"time_s,{headings},Trip,Closed\n")


def test_a_table_without_units_has_none_guessed(build, tmp_path):
    write(read(build().save()), tmp_path / "out.csv")
    assert [(c.unit, has_known_unit(c)) for c in read(tmp_path / "out.csv").channels] == [("", False)] * 3


def exported_report(folder, scale=1.0, has_header=True, offset=0.0):
    """200 A, then 3000 A from the fourth cycle, through a cosine filter unless it has an offset; and 66 kV."""
    turns = np.arange(-16, 192) / 16
    current = np.where(turns < 4, 200, 3000) * np.cos(2 * np.pi * turns)
    current -= offset * (turns >= 4) * np.exp(-(turns - 4) / 3)
    current = current[16:] if offset else np.convolve(current, np.cos(np.arange(16) * np.pi / 8) / 8, "valid")[1:]
    printed = np.array([np.round(scale * current), np.round(scale * 66 * np.sin(2 * np.pi * turns[16:]), 1)])
    lines, counts = ["FID=SEL-311L-R1,0", "3,3A,0D"], []
    for number, (label, values) in enumerate(zip(("IA,,,A", "VA(kV),,,kV"), printed, strict=True), 1):
        gain = np.ptp(values) / 999_900
        lines.append(f"{number},{label},{gain:.12f},{values.min()},0,0,999900")
        counts.append((values - values.min()) / gain)
    lines += ["3,VDC,,,V,1,0,0,0,999900", "60", "1", "960,192", *["02/12/11,11:41:11.000000"] * 2, "ASCII", ""]
    (folder / "x.cfg").write_text("\n".join(lines))
    np.savetxt(folder / "x.dat", np.c_[1:193, turns[16:] / 60e-6, *counts, [125] * 192], "%.0f", ",")
    if has_header:
        (folder / "x.hdr").write_text(
            "FID = FID=SEL-311L-R1\nSAM/CYC_A = 16\nIA = 3000\n\nCTR   = 240    PTR   = 600\n"
        )
    return folder / "x.cfg"


@pytest.mark.parametrize(("scale", "has_header"), [(1, True), (1, False), (2**0.5, True)])
def test_an_event_report_saved_as_comtrade_is_scaled_once(tmp_path, scale, has_header):
    record = read(path := exported_report(tmp_path, scale, has_header))
    assert codes(record) == {"filtered", *["sel-scaled"] * (scale == 1)}
    write(record, tmp_path / "copy.cfg")
    for each in (record, read(tmp_path / "copy.cfg")):
        assert each.filtered and set(each["VDC"].samples) == {125}
        rms = [np.sqrt(np.mean(each[name].samples[-64:] ** 2)) for name in ("IA", "VA(kV)")]
        assert rms == pytest.approx([3000, 66], rel=1e-3)
    assert record["IA"].primary == (240 if has_header else None)
    np.testing.assert_array_equal(read(path, channels="VA*").channels[0].samples, record["VA(kV)"].samples)
    phasors = estimate(record, "IA")
    assert phasors.magnitude[-20] == pytest.approx(3000, rel=2e-3)
    assert not [finding for finding in phasors.findings if "clip" in finding.code]


def test_a_raw_report_saved_as_comtrade_is_not_called_filtered(tmp_path):
    write(read(exported_report(tmp_path, offset=3000)), tmp_path / "copy.cff")
    copy = read(tmp_path / "copy.cff")
    assert not copy.filtered and np.std(copy["IA"].samples[:64]) == pytest.approx(200, rel=2e-3)


@pytest.mark.parametrize("name", ["x.eve", "x.txt", "x.cev"])
def test_the_text_event_report_is_refused_by_name(tmp_path, name):
    head = "BAY 1   Date: 03/04/21   Time: 05:06:07.250\nQUAY\n\nFID=SEL-351-R1  CID=1234\n\n  IA   IB\n[1]\n"
    (tmp_path / name).write_text(head + " 100  -50\n   0   87\n-100   50\n   0  -87\n" * 8)
    with pytest.raises(RelayError, match=r"SEL's text event report.*\.cev"):
        read(tmp_path / name, rate=240)


def test_names_in_a_unicode_path_field_keep_each_pair_together(build, tmp_path):
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        for stem, stored, factor in (("Север", "_____", 1), ("Запад", "____~", 2)):
            made = build()
            made.set_column(2, [factor * row[2] for row in made.rows])
            for ending, content in ((".cfg", made.cfg), (".dat", made.data())):
                info = zipfile.ZipInfo(stored + ending)
                field = struct.pack("<BI", 1, zlib.crc32(info.filename.encode())) + (stem + ending).encode()
                info.extra = struct.pack("<HH", 0x7075, len(field)) + field
                archive.writestr(info, content)
    for stem, factor in (("Север", 1), ("Запад", 2)):
        np.testing.assert_allclose(read(tmp_path / "x.zip" / f"{stem}.cfg")["IA"].samples, factor * made.values[0])


TIME = np.arange(1200) / 4000
WAVE = 100 * np.cos(100 * np.pi * TIME)


@pytest.mark.parametrize("order", ["TRIP,52A,IN,IA,time", "time,IN,TRIP,IA,52A", "time,IA,TRIP,52A,IN101,IB"])
def test_status_columns_stand_anywhere(tmp_path, order):
    columns = {"time": TIME, "IA": WAVE, "IB": -WAVE, "IN": 0 * TIME, "TRIP": TIME >= 0.1, "52A": TIME < 0.2}
    columns["IN101"] = TIME >= 0.15
    record = read(table(tmp_path / "x.csv", {name: columns[name] for name in order.split(",")}))
    assert [c.name for c in record.channels] == [name for name in order.split(",") if name in ("IA", "IB", "IN")]
    assert (record["TRIP"].states.argmax(), record["52A"].states.argmin()) == (400, 800)


@pytest.mark.parametrize(("heading", "below"), [("t [s],TRIP [-],IA [A],CB (-)", ()), ("t,TRIP,IA,CB", ("s,-,A,-",))])
def test_a_status_column_may_have_a_dash_for_its_unit(tmp_path, heading, below):
    columns = dict(zip(heading.split(","), (TIME, TIME >= 0.1, WAVE, 0 * TIME), strict=True))
    record = read(table(tmp_path / "x.csv", columns, *below))
    assert [(c.name, c.states.sum()) for c in record.status] == [("TRIP", 800), ("CB", 0)]


@pytest.mark.parametrize(
    ("first", "wrap", "lost"),
    [(3500, 4000, range(700, 710)), (3500, 4000, range(495, 505)), (65_000, 65_536, [3, 535]), (0, 80, [9, 79, 500])],
)
def test_a_counter_that_wraps_shows_lost_rows(tmp_path, first, wrap, lost):
    kept = np.delete(np.arange(1200), lost)
    record = read(table(tmp_path / "x.csv", {"smpCnt": (first + kept) % wrap, "IA": WAVE[kept]}), rate=4000)
    np.testing.assert_allclose(record.time_s, TIME[kept], atol=1e-12)
    assert codes(record) == {"rows-lost"} and f"{len(lost)} rows are missing" in record.findings[0].message


def test_a_counter_that_only_wraps_is_even_and_one_that_runs_back_is_told(tmp_path):
    counter = np.arange(3500, 4700) % 4000
    record = read(table(tmp_path / "x.csv", {"smpCnt": counter, "IA": WAVE}), rate=4000)
    assert record.rates == ((4000, 1200),) and not codes(record)
    counter[[600, 601]] = counter[[601, 600]]
    assert codes(read(table(tmp_path / "x.csv", {"smpCnt": counter, "IA": WAVE}), rate=4000)) == {"rows-skipped"}


def test_jittering_times_show_lost_rows_but_a_slower_rate_is_no_loss(tmp_path):
    random = np.random.default_rng(0)
    kept = np.delete(np.arange(1200), random.choice(np.arange(1, 1199), 36, replace=False))
    stamps = TIME[kept] + random.normal(0, 6e-6, len(kept))
    record = read(table(tmp_path / "x.csv", {"time": stamps, "IA": WAVE[kept]}))
    assert "36 rows are missing (3 %)" in record.findings[0].message
    np.testing.assert_allclose(record.time_s, stamps, atol=1e-9)
    slower = np.r_[0:1000, 1000:1200:2]
    assert not codes(read(table(tmp_path / "x.csv", {"time": TIME[slower], "IA": WAVE[slower]})))


@pytest.mark.parametrize("name", ["out.cfg", "out.cff"])
def test_control_codes_are_spelled_out_in_a_header(build, tmp_path, name):
    write(replace(read(build().save()), header="a\tb \x1b[2J\x07\r\n\x9b1m\n"), tmp_path / name)
    assert read(tmp_path / name).header.splitlines() == ["a\tb \\x1b[2J\\x07", "\\x9b1m"]


@pytest.mark.parametrize(
    ("stated", "written", "shown"),
    [
        ("", "x,x\r\nF,3", ""),
        ("0,0\n0,0\n", "0,0\r\n0,0", "times in UTC; clock locked"),
        ("+5h30,x\n", "+5h30,x\r\nF,3", "times in UTC+05:30"),
        (
            "0,-4\n7,1\n",
            "0,-4\r\n7,1",
            "times in UTC; local time is UTC-04:00; clock unlocked, within 1 ms; a leap second was added",
        ),
    ],
)
def test_time_codes_are_kept_shown_and_never_made_up(build, tmp_path, stated, written, shown):
    made = build().edit("1999", "2013")
    made.cfg += stated
    write(record := read(made.save()), tmp_path / "out.cff")
    assert f"\r\n{written}\r\n---".encode() in (tmp_path / "out.cff").read_bytes()
    assert clock_line(record) == shown and shown in describe(record)
    assert bool(read(tmp_path / "out.cff").time_codes) == bool(stated)


def test_a_dash_in_a_row_of_units_leaves_the_headings_unit(tmp_path):
    assert read(table(tmp_path / "x.csv", {"t": TIME, "IA [kA]": WAVE}, "s,-"))["IA"].unit == "kA"


@pytest.mark.parametrize("name", ["Smp Cnt", "sv.smpCnt", "sample_counter"])
def test_a_counter_is_known_by_its_name_in_any_column(tmp_path, name):
    kept = np.delete(np.arange(1200), 600)
    record = read(table(tmp_path / "x.csv", {"IA": WAVE[kept], name: (3500 + kept) % 4000}), rate=4000)
    np.testing.assert_allclose(record.time_s, TIME[kept], atol=1e-12)
