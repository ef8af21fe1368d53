import comtrade
import numpy as np
import pytest

from relaycli.errors import RelayError
from relaycli.formats import read, source

FORMATS = ["ASCII", "BINARY", "BINARY32", "FLOAT32"]
EVERY = np.arange(120)


@pytest.mark.parametrize("data_format", FORMATS)
def test_each_format_agrees_with_the_comtrade_package(build, data_format):
    made = build(data_format)
    record, theirs = read(made.save()), comtrade.load(str(made.save()), use_double_precision=True)
    made.assert_read(record)
    np.testing.assert_allclose([channel.samples for channel in record.channels], theirs.analog)
    np.testing.assert_array_equal([channel.states for channel in record.status], theirs.status)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"\r\n", b"\n"),
        (b"\r\n", b"\r"),
        (b"\r\n", b"\r\r\n"),
        (b"\r\n", b"\n\n"),
        (b"\r\n", b",\r\n"),
        (b",", b",  "),
        (b",", b" ,\t"),
        (b",", b".0,"),
        (b"-", "\u2013".encode()),
        (b"-", b"\x96"),
        (b",-", b",-0000000"),
        (b"1,0,486", b"\xef\xbb\xbf1,0,+486"),
    ],
)
def test_other_spellings_of_ascii_data(build, old, new):
    made = build()
    assert old in made.data()
    made.assert_read(read(made.save(data=made.data().replace(old, new))))


def test_ascii_data_in_utf16(build):
    made = build()
    made.assert_read(read(made.save(data=made.data().decode().encode("utf-16"))))


def test_lines_that_straddle_blocks(build, monkeypatch):
    monkeypatch.setattr(source.Span.blocks, "__defaults__", (37,))
    made = build()
    made.assert_read(read(made.save()))
    made.rows[99][3] = "12x"
    with pytest.raises(RelayError, match="line 100 of the data holds '12x'"):
        read(made.save())


@pytest.mark.parametrize("row", [[50, 0, 1, 2, 3, 0], [50, 0, 1, 5, 2, 3, 0, 1], [50, 0, "1 2", 2, 3, 0, 1]])
def test_a_damaged_row_is_refused_by_line(build, row):
    made = build()
    made.rows[49] = row
    with pytest.raises(RelayError, match="line 50 "):
        read(made.save())


@pytest.mark.parametrize("data_format", ["ASCII", "BINARY"])
@pytest.mark.parametrize(
    ("declared", "findings"), [(119, ["more-rows"]), (7, ["more-rows"]), (400_000_000, ["fewer-rows"])]
)
def test_the_rows_that_are_there_are_read(build, data_format, declared, findings):
    made = build(data_format).edit("1000,120", f"1000,{declared}")
    made.assert_read(read(made.save()), findings)


@pytest.mark.parametrize("data_format", ["ASCII", "BINARY"])
@pytest.mark.parametrize(
    ("tail", "findings"), [(b"\x1a", []), (b"121,120", ["stray-bytes"]), (bytes(range(40, 250)), ["stray-bytes"])]
)
def test_stray_bytes_are_not_samples(build, data_format, tail, findings):
    made = build(data_format)
    made.assert_read(read(made.save(data=made.data() + tail)), findings)


@pytest.mark.parametrize("data_format", ["ASCII", "BINARY"])
@pytest.mark.parametrize("numbers", [EVERY, (EVERY + 65_500) % 65_536, EVERY * 0])
def test_time_comes_from_position_not_sample_number(build, data_format, numbers):
    made = build(data_format).set_column(0, numbers)
    made.assert_read(read(made.save()))


@pytest.mark.parametrize(
    ("data_format", "code"),
    [
        *(("ASCII", code) for code in (99999, " 99999", "099999", "", " ", 999999)),
        ("BINARY", -(2**15)),
        ("BINARY32", -(2**31)),
        ("FLOAT32", np.nan),
        ("FLOAT32", -3.4028234e38),
    ],
)
@pytest.mark.parametrize("limits", ["-32767,32767", "-32768,99999"])
def test_missing_samples(build, data_format, code, limits):
    made = build(data_format).edit("-32767,32767", limits)
    for n in (0, 30, *range(60, 90)):
        made.rows[n][2], made.values[0, n] = code, np.nan
    made.assert_read(read(made.save()), ["missing-samples"])


@pytest.mark.parametrize(
    ("data_format", "rail", "limits"), [("ASCII", 99999, "0,99999"), ("BINARY", -32768, "-32768,0")]
)
def test_a_signal_that_reaches_the_code_is_not_missing(build, data_format, rail, limits):
    made = build(data_format).edit("-32767,32767", limits)
    counts = np.rint(rail * np.minimum(0.55 + 0.5 * np.sin(EVERY * np.pi / 10), 1)).astype(int)
    made.set_column(2, counts).values[0] = counts * 0.01
    made.assert_read(read(made.save()))


def test_minus_one_is_an_ordinary_count_in_1991(build):
    made = build("BINARY").edit(",1999", "").edit("25/03/2024", "03/25/24")
    made.rows[8][2], made.values[0, 8] = -1, -0.01
    made.assert_read(read(made.save()))


def test_unsigned_counts(build):
    made = build("BINARY").edit("0.01,0,0,-32767,32767", "0.01,-327.68,0,0,65535")
    made.set_column(2, [(row[2] + 65536) % 65536 - 32768 for row in made.rows])
    made.assert_read(read(made.save()), ["unsigned"])


def test_limits_that_the_samples_belie_are_dropped(build):
    record = read(build().edit("0.01,0,0,-32767,32767", "0.01,0,0,0,1").save())
    assert [channel.limits is None for channel in record.channels] == [True, False, False]


@pytest.mark.parametrize(("actual", "declared"), [(a, d) for a in FORMATS for d in FORMATS if a != d])
def test_the_bytes_overrule_the_declared_format(build, actual, declared):
    made = build(actual).edit(actual, declared)
    record = read(made.save())
    made.assert_read(record, ["data-format"])
    assert actual in record.form


def test_data_of_another_record_is_refused(build):
    rows = b"".join((n + 1).to_bytes(4, "little") + bytes(22) for n in range(120))
    with pytest.raises(RelayError, match="not BINARY with 3 analog and 2 status"):
        read(build("BINARY").save(data=rows))


def test_big_endian_data_is_refused(build):
    made = build("BINARY")
    rows = np.frombuffer(made.data(), "<u4,<u4,(4,)<i2").byteswap()
    with pytest.raises(RelayError, match="not BINARY"):
        read(made.save(data=rows.tobytes()))


def test_even_stamps_vouch_for_rows_without_numbers(build):
    made = build("BINARY").edit("1000,120", "1000,200").set_column(0, EVERY * 0)
    made.assert_read(read(made.save()), ["fewer-rows"])


def test_status_columns_padded_to_sixteen(build):
    made = build()
    made.assert_read(read(made.save(data=made.data().replace(b"\r", b",0" * 14 + b"\r"))), ["spare-status"])


def test_empty_data_is_refused(build):
    with pytest.raises(RelayError, match="no samples"):
        read(build().save(data=b""))


def test_the_easy_dialect(build):
    made = build("BINARY").edit("BINARY\n1\n", "BINARY\nEASY= 1\n")
    rows = np.frombuffer(made.data(), np.uint8).reshape(120, -1)[:, 8:]
    made.assert_read(read(made.save(data=rows.tobytes() + b"[trailer]" * 9)), ["easy-dialect", "stray-bytes"])


def test_an_unset_binary_stamp_is_missing(build):
    made = build("BINARY").edit("1\n1000,120", "0\n0,120")
    made.rows[40][1] = 0xFFFFFFFF
    made.assert_read(read(made.save()), ["stamps-missing"])


def test_signed_counts_under_an_unsigned_range(build):
    made = build("BINARY").edit("0.01,0,0,-32767,32767", "0.01,0,0,0,65535")
    made.assert_read(read(made.save()))


def test_surplus_rows_count_on_through_a_wrap(build):
    made = build("BINARY").edit("1000,120", "1000,20").set_column(0, (EVERY + 65_500) % 65_536)
    made.assert_read(read(made.save()), ["more-rows"])


def test_numbers_that_go_in_twos_leave_no_gaps(build):
    made = build().edit("1000,120", "1000,239").set_column(0, 2 * EVERY + 1)
    made.assert_read(read(made.save()), ["fewer-rows", "rows-skipped"])


@pytest.mark.parametrize("data_format", ["ASCII", "FLOAT32"])
def test_fractions_of_a_count_tell_no_resolution(build, data_format):
    made = build(data_format)
    made.rows[7][2] += 0.5
    assert read(made.save()).channels[0].resolution is None


def test_a_negative_multiplier(build):
    made = build().edit("0.02,0.5,0,-32767,32767", "-0.02,0.5,0,-1000,2000")
    made.values[1] = 1 - made.values[1]
    made.assert_read(record := read(made.save()))
    assert (record.channels[1].resolution, record.channels[1].limits) == (0.02, (-39.5, 20.5))


def test_a_signal_that_passes_through_the_code_is_not_missing(build):
    made = build().edit("0.01,0,0,-32767,32767", "0.01,0,0,-900000,900000")
    made.set_column(2, (EVERY % 8 - 3) * 99_999).values[0] = (EVERY % 8 - 3) * 999.99
    made.assert_read(read(made.save(), frequency=50))
