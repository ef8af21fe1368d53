"""What relaycli writes keeps to the COMTRADE standard, judged from the bytes."""

import re
import struct
from dataclasses import replace
from datetime import datetime

import comtrade
import numpy as np
import pytest

from relaycli.formats import read, write
from relaycli.formats.comtrade import counts
from relaycli.formats.writing import losses
from relaycli.record import Channel, Record, StatusChannel

TIME_S = np.arange(80) / 1000
WAVE = 141.42135 * np.cos(100 * np.pi * TIME_S + 0.5)
GAPPED = np.where(np.arange(80) == 3, np.nan, WAVE)
FORMATS = [None, "ascii", "binary", "binary32", "float32"]


@pytest.fixture
def written(tmp_path):
    """The configuration's fields, the data, and the record as it reads back."""

    def write_pair(*channels, data_format=None, **more):
        record = Record("made", TIME_S, channels, **{"nominal_hz": 50, "rates": ((1000, 80),)} | more)
        write(record, tmp_path / "x.cfg", data_format=data_format)
        text = (tmp_path / "x.cfg").read_bytes().decode()
        assert text.endswith("\r\n") and text.count("\n") == text.count("\r\n")
        return (
            [line.split(",") for line in text.splitlines()],
            (tmp_path / "x.dat").read_bytes(),
            read(tmp_path / "x.cfg"),
        )

    return write_pair


@pytest.mark.parametrize("data_format", FORMATS)
def test_fields_keep_within_their_lengths(written, data_format):
    long = "Bay " * 40
    channel = Channel(
        f"{long}IA", WAVE / 3e7, long, "Phase A", long, 1 / 3, 1e-7 / 3, "primary", 1e-5 / 3, None, (-1 / 3, 1 / 7)
    )
    contact = StatusChannel(long, WAVE > 0, "ABC", long)
    lines, _, copy = written(channel, status=(contact,), station=long, device=long, data_format=data_format)
    limit = 13 if lines[0][2] == "2013" else 6
    for line, lengths in [
        (0, [64, 64, 4]),
        (2, [6, 64, 2, 64, 32, 32, 32, 32, limit, limit, 32, 32, 1]),
        (3, [6, 64, 2, 64, 1]),
    ]:
        assert [min(len(field), most) for field, most in zip(lines[line], lengths, strict=True)] == list(
            map(len, lines[line])
        )
    assert (copy.channels[0].name[-6:], copy.channels[0].phase, copy.status[0].phase) == ("Bay IA", "A", "")
    assert [finding.code for finding in losses(replace(copy, station=long), "x.cfg")] == ["text-shortened"]


def test_no_name_or_unit_is_left_blank(written):
    lines, _, copy = written(Channel("A1", WAVE, name_in_file=""))
    assert (lines[2][1], lines[2][4], copy.channels[0].unit) == ("A1", "NONE", "")


@pytest.mark.parametrize(
    ("name", "more", "revision"),
    [("IA", {}, "1999"), ("Ток", {}, "2013"), ("IA", {"station": "Côte"}, "2013"), ("IA", {"header": "30°"}, "2013")],
)
def test_text_beyond_ascii_needs_revision_2013(written, name, more, revision):
    lines, _, copy = written(Channel(name, WAVE, "A"), data_format="binary", **more)
    assert (lines[0][2], copy.channels[0].name) == (revision, name)
    assert lines[8:] == [["BINARY"], ["1"], *[["x", "x"], ["F", "3"]] * (revision == "2013")]


@pytest.mark.parametrize(("station", "mark"), [("Quay", b"99999"), ("Côte", b"")], ids=["1999", "2013"])
def test_each_revision_marks_a_missing_sample_its_own_way(written, station, mark):
    _, data, copy = written(
        Channel("IA", GAPPED, "A"), Channel("IB", GAPPED, "A"), station=station, data_format="ascii"
    )
    assert data.split(b"\r\n")[3].split(b",") == [b"4", b"3000", mark, mark]
    np.testing.assert_allclose(copy.channels[1].samples, GAPPED, atol=0.001)


@pytest.mark.parametrize(
    ("samples", "most_cells", "data_format"), [(WAVE, 80, "ASCII"), (WAVE, 79, "BINARY32"), (GAPPED, 80, "BINARY32")]
)
@pytest.mark.parametrize("size", [1e-6, 1, 3e4])
def test_the_default_is_integers_with_seven_digits(
    written, tmp_path, monkeypatch, samples, most_cells, data_format, size
):
    monkeypatch.setattr(counts, "_MOST_CELLS_AS_TEXT", most_cells)
    lines, data, copy = written(Channel("IA", size * samples, "A"))
    assert (lines[0][2], lines[8], copy.findings[:-1]) == ("2013", [data_format], ())
    assert data_format != "ASCII" or re.fullmatch(rb"(\d+,\d+,-?\d{1,12}\r\n)+", data)
    theirs = comtrade.load(str(tmp_path / "x.cfg"), use_double_precision=True)
    for values in (copy.channels[0].samples, theirs.analog[0]):
        np.testing.assert_allclose(values, size * samples, rtol=0, atol=size * 141 * 1e-8)
    assert copy.channels[0].limits[1] > 1.04 * size * 141


@pytest.mark.parametrize("code", [99_999, 999_999])
def test_a_count_that_would_pass_for_a_gap_is_not_written_as_text(written, code):
    samples = np.where(np.arange(80) == 3, code, -np.rint(WAVE) - 40_000)
    np.testing.assert_array_equal(written(Channel("IA", samples, "A", resolution=1))[2].channels[0].samples, samples)


@pytest.mark.parametrize("data_format", FORMATS)
def test_the_converters_range_survives(written, data_format):
    copy = written(Channel("IA", WAVE.clip(-120, 100), "A", limits=(-120, 100)), data_format=data_format)[2]
    assert copy.channels[0].limits == pytest.approx((-120, 100), abs=0.005)


def test_an_unknown_side_stays_unknown(relaycli, build, tmp_path):
    made = build().edit("600,5,S", "600,5,")
    relaycli("convert", made.save(), "-o", tmp_path / "y.cfg")
    for side in ("primary", "secondary"):
        copy = read(tmp_path / "y.cfg", side=side)
        assert (copy.channels[0].side, copy.channels[0].primary, copy.findings[0].code) == (None, 600, "no-ratio")
        np.testing.assert_allclose(copy.channels[0].samples, made.values[0])


@pytest.mark.parametrize(("data_format", "code"), [("binary", "h"), ("binary32", "i"), ("float32", "f")])
def test_binary_rows_and_the_byte_count_of_a_cff(build, tmp_path, data_format, code):
    made = build()
    write(read(made.save()), tmp_path / "y.cff", data_format=data_format)
    text, count, data = re.fullmatch(
        rb"(.*)--- file type: DAT %b: (\d+) ---\r\n(.*)" % data_format.upper().encode(),
        (tmp_path / "y.cff").read_bytes(),
        re.S,
    ).groups()
    assert re.findall(rb"--- file type: (\w+) ---\r\n", text) == [b"CFG", b"INF", b"HDR"] and b",2013\r\n" in text
    rows = np.array(list(struct.iter_unpack(f"<II3{code}H", data)))
    assert (int(count), len(rows)) == (len(data), 120)
    expected = np.array(made.rows)
    np.testing.assert_array_equal(rows[:, [0, 1, 5]], np.c_[expected[:, :2], expected[:, 5] + 2 * expected[:, 6]])
    np.testing.assert_allclose(rows[:, 2:5], made.values.T if code == "f" else expected[:, 2:5], rtol=1e-6)


def test_a_configuration_that_keeps_to_the_standard_is_copied_line_for_line(build, tmp_path):
    made = build()
    write(read(made.save()), tmp_path / "y.cfg", data_format="ascii")
    assert (tmp_path / "y.cfg").read_text() == made.cfg
    assert (tmp_path / "y.dat").read_bytes() == made.data()


def test_time_stamps_fit_a_signed_integer(tmp_path):
    time_s = np.r_[TIME_S, 3.0]
    write(Record("made", time_s, (Channel("IA", np.r_[WAVE, 0]),)), tmp_path / "x.cfg", data_format="binary")
    stamps = np.frombuffer((tmp_path / "x.dat").read_bytes(), "<i4,<i4,<i2")["f1"]
    np.testing.assert_allclose(stamps * float((tmp_path / "x.cfg").read_text().split()[-1]), time_s * 1e6)


@pytest.mark.parametrize("data_format", ["ascii", "binary"])
def test_a_record_of_many_blocks_is_numbered_and_read_throughout(tmp_path, data_format):
    values = np.random.default_rng(0).integers(-900, 900, 60_000)
    channels, status = (Channel("IA", values * 1.0, "A", resolution=1),), (StatusChannel("Trip", values > 0),)
    record = Record("made", 5 + np.arange(60_000) / 1000, channels, status, 50, ((1000, 60_000),))
    write(record, tmp_path / "x.cfg", data_format=data_format)
    if data_format == "ascii":
        rows = np.loadtxt(tmp_path / "x.dat", delimiter=",")
    else:
        rows = np.array(np.fromfile(tmp_path / "x.dat", "<u4,<u4,<i2,<u2").tolist())
    np.testing.assert_array_equal(rows.T, [np.arange(60_000) + 1, np.arange(60_000) * 1000, values, values > 0])
    copy = read(tmp_path / "x.cfg", frequency=50)
    np.testing.assert_array_equal([copy.channels[0].samples, copy.status[0].states], [values, values > 0])
    assert (copy.started, copy.trigger_s) == (datetime(1970, 1, 1, 0, 0, 5), 0)


def test_the_header_and_the_time_codes(written, tmp_path):
    lines, _, _ = written(Channel("IA", WAVE), header="One\nTwo", time_codes=("-5h30", "Greenwich", "", "1"))
    assert lines[-2:] == [["-5h30", "x"], ["F", "1"]]
    assert (tmp_path / "x.hdr").read_bytes() == b"One\r\nTwo\r\n"


@pytest.mark.parametrize(("data_format", "code"), [("binary", -32_768), ("ascii", 99_999)])
def test_counts_are_moved_clear_of_the_code_for_a_gap(written, data_format, code):
    samples = np.where(np.arange(80) == 3, code, np.rint(WAVE))
    copy = written(Channel("IA", samples, "A", resolution=1), data_format=data_format)[2]
    np.testing.assert_array_equal(copy.channels[0].samples, samples)


def test_a_rescaled_peak_does_not_look_clipped(written):
    channel = written(Channel("IA", WAVE, "A"), data_format="binary")[2].channels[0]
    assert 1.03 < channel.limits[1] / channel.samples.max() < 1.1


def test_long_counts_never_have_the_bits_of_ordinary_floats(written):
    for size in np.geomspace(1, 10, 12):
        data = written(Channel("IA", size * WAVE, "A"), data_format="binary32")[1]
        assert 4e7 < abs(np.frombuffer(data, "<i4")[2::3]).max() < 2**29


def test_counts_survive_a_change_of_side(build, tmp_path):
    made = build().edit("0.02,0.5,", "0.02,0.507,")
    write(read(made.save(), side="primary"), tmp_path / "y.cfg", data_format="ascii")
    assert (tmp_path / "y.dat").read_bytes() == made.data()
