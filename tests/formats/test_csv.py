from datetime import datetime, timedelta

import numpy as np
import pytest

from relaycli.errors import RelayError
from relaycli.formats import read

TIME = np.arange(150) / 1000
IA, IB = (np.round(size * np.cos(100 * np.pi * TIME + 0.3), 3) for size in (1500, -7))
MIDNIGHT = datetime(2024, 3, 25, 23, 59, 59, 900_000)


def table(heading="time_s,IA,IB", line="{t:.3f},{a},{b}"):
    rows = (
        line.format(n=n, t=t, ms=t * 1e3, us=t * 1e6, a=a, b=b, at=MIDNIGHT + timedelta(seconds=t))
        for n, (t, a, b) in enumerate(zip(TIME, IA, IB, strict=True))
    )
    return "\n".join([heading, *rows, ""]).lstrip("\n")


def with_line(number, text):
    lines = table().split("\n")
    lines[number - 1] = text
    return "\n".join(lines)


@pytest.fixture
def load(tmp_path):
    def load(text, encoding_of_file="utf-8", **options):
        (tmp_path / "x.csv").write_bytes(text.encode(encoding_of_file))
        return read(tmp_path / "x.csv", **options)

    return load


def assert_clean(record, findings=(), names=("IA", "IB")):
    np.testing.assert_allclose(record.time_s, TIME, rtol=0, atol=1e-9)
    np.testing.assert_allclose([channel.samples for channel in record.channels], [IA, IB])
    assert tuple(channel.name for channel in record.channels) == names
    assert (record.rates, record.nominal_hz) == (((1000, 150),), 50)
    assert sorted(finding.code for finding in record.findings) == sorted(["frequency-absent", *findings])


SAME = {
    "clean": table(),
    "semicolons": table().replace(",", ";"),
    "tabs": table().replace(",", "\t"),
    "spaces": table("  time_s   IA   IB", " {t:8.3f} {a:10} {b:10}"),
    "spaces and units": table("time [s] IA [A] IB [A]", "{t:.3f} {a} {b}"),
    "commas and spaces": table().replace(",", ", "),
    "decimal commas": table().replace(",", ";").replace(".", ","),
    "decimal commas and spaces": table().replace(",", " ").replace(".", ","),
    "quoted decimal commas": table(line='"{t:.3f}"|"{a}"|"{b}"').replace(".", ",").replace("|", ","),
    "quotes": table('"time_s","IA","IB"', '"{t:.3f}","{a}","{b}"'),
    "thousands": table(line='{t:.3f},"{a:,}",{b}'),
    "continental thousands": table("t;IA;IB", "{t:.3f};{a:,};{b}").translate(str.maketrans(".,", ",.")),
    "exponents": table(line="{t:E},{a:+.8e},{b:e}"),
    "minus signs": table().replace("-", "\u2212"),
    "full-width signs": table("时间（ms）,IA【A】,IB", "{ms:.0f},{a},{b}").replace("5", "５").replace("-", "－"),
    "CRLF": table().replace("\n", "\r\n"),
    "CR": table().replace("\n", "\r"),
    "no last line feed": table().rstrip(),
    "end-of-file mark": table() + "\x1a",
    "empty rows": "\n" + table().replace("\n0.05", "\n\n,,\n0.05") + ",,\n\n",
    "trailing separator": table().replace("\n", ",\n"),
    "trailing separator on rows only": table(line="{t:.3f},{a},{b},"),
    "savetxt": table("# time_s,IA,IB"),
    "milliseconds": table("Time (ms),IA,IB", "{ms:.0f},{a},{b}"),
    "microseconds": table("t [µs],IA,IB", "{us:.0f},{a},{b}"),
    "unit in the name": table("time_ms,IA,IB", "{ms:.0f},{a},{b}"),
    "row of units": table("Time,IA,IB\nms,A,kA", "{ms:.0f},{a},{b}"),
    "numbered heading": table("1-Time,IA,IB "),
    "time last": table("IA,IB,Zeit", "{a},{b},{t:.3f}"),
    "row numbers": table(",time,IA,IB", "{n},{t:.3f},{a},{b}"),
    "date and time": table("Timestamp,IA,IB", "{at:%Y-%m-%dT%H:%M:%S.%f}Z,{a},{b}"),
    "date beside time": table("Date;Time;IA;IB", "{at:%d.%m.%Y;%H:%M:%S,%f};{a};{b}"),
    "American time": table("When,IA,IB", "{at:%m/%d/%Y %I:%M:%S.%f %p},{a},{b}"),
    "month by name": table("When,IA,IB", "{at:%d-%b-%Y %H:%M:%S.%f},{a},{b}"),
}
REMARKED = {
    "titles": (table("Recorder 7\nRate,1000\nTrigger,0.04,\n\ntime_s,IA,IB"), "title-lines"),
    "titles and units": (table("Export;;\nt;IA;IB\n[s];[A];[A]", "{t:.3f};{a};{b}"), "title-lines"),
    "text column": (table("time_s,state,IA,IB", '{t:.3f},"ok, fine",{a},{b}'), "text-columns"),
    "text over two lines": (
        table("time_s,IA,IB,note", "{t:.3f},{a},{b},x").replace("x\n0.1", '"a\nb"\n0.1'),
        "text-columns",
    ),
    "empty column": (table("time_s,IA,IB,note", "{t:.3f},{a},{b},"), "text-columns"),
    "footer": (table() + "End of record\n", "footer"),
    "unnamed time": (table("x,IA,IB"), "time-column"),
    "unstated milliseconds": (table("Time,IA,IB", "{ms:.0f},{a},{b}"), "time-unit"),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_that_read_as_the_clean_file(load, form):
    assert_clean(load(SAME[form]))


@pytest.mark.parametrize("form", REMARKED)
def test_forms_that_read_so_with_a_remark(load, form):
    text, code = REMARKED[form]
    assert_clean(load(text), [code])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251", "cp866"])
def test_encodings(load, encoding):
    record = load(table("Время (мс),Ток А,Ток В", "{ms:.0f},{a},{b}"), encoding)
    assert_clean(record, [] if "utf" in encoding else ["encoding"], ("Ток А", "Ток В"))


def test_no_heading(load):
    assert_clean(load(table("")), ["no-heading", "time-column"], ("A1", "A2"))


@pytest.mark.parametrize("text", [table("IA,IB", "{a},{b}"), table("sample,IA,IB", "{n},{a},{b}")])
def test_no_time_column_needs_a_rate(load, text):
    with pytest.raises(RelayError, match="with rate="):
        load(text)
    assert_clean(load(text, rate=1000))


def test_phases_s_and_t_are_not_time(load):
    assert_clean(load(table("S,T", "{a},{b}"), rate=1000), names=("S", "T"))


@pytest.mark.parametrize(
    ("text", "name"),
    [(table("IB", "{b}"), "IB"), (table("IB", "{b}").replace(".", ","), "IB"), (table("150", "{b}"), "150")],
    ids=["plain", "decimal commas", "a number as heading"],
)
def test_one_column(load, text, name):
    (channel,) = load(text, rate=1000).channels
    assert channel.name == name
    np.testing.assert_array_equal(channel.samples, IB)


def test_the_time_column_and_its_unit_can_be_named(load):
    text = table("IA,IB,ticks", "{a},{b},{us:.0f}")
    assert_clean(load(text, time_column="ticks", time_unit="us"))
    assert_clean(load(text, time_column="3", time_unit="us"))
    with pytest.raises(RelayError, match="IA, IB, ticks"):
        load(text, time_column="clock")


def test_times_are_the_files_own(load):
    times = np.round(np.arange(400) / 3840 - 0.05, 4)
    record = load("t,IA\n" + "".join(f"{t},1.5\n" for t in times))
    np.testing.assert_array_equal(record.time_s, times)
    assert record.rates == ((3840, 400),)


def test_the_date_is_kept(load):
    assert load(SAME["date beside time"]).started == load(SAME["American time"]).started == MIDNIGHT


def test_units_in_headings(load):
    text = table("t,IA [kA],VA (V)")
    assert [(c.name, c.unit) for c in load(text).channels] == [("IA", "kA"), ("VA", "V")]
    assert [c.name for c in load(text, currents=True).channels] == ["IA"]
    assert [c.name for c in load(text, channels=["VA (V)"]).channels] == ["VA"]


def test_phases_in_brackets_are_not_units(load):
    assert_clean(load(table("t,Current (A),Current (B)")), names=("Current (A)", "Current (B)"))


@pytest.mark.parametrize("number", [2, 80, 151])
@pytest.mark.parametrize("cell", ["", "NaN", "#N/A", "inf"])
def test_missing_cells(load, number, cell):
    record = load(with_line(number, f"{TIME[number - 2]},{cell},{IB[number - 2]}"))
    np.testing.assert_array_equal(record.channels[0].samples, np.where(np.arange(150) == number - 2, np.nan, IA))
    np.testing.assert_array_equal(record.channels[1].samples, IB)


@pytest.mark.parametrize("number", [2, 80])
@pytest.mark.parametrize("line", ["{},12 A,1.5", "{},1,5,2,5", "#REF!,1.5,2.5", '{},"1,5",2.5'])
def test_a_damaged_row_is_refused_by_line(load, number, line):
    with pytest.raises(RelayError, match=f"line {number}[ ,]"):
        load(with_line(number, line.format(TIME[number - 2])))


def test_unquoted_decimal_commas_between_commas_are_refused(load):
    with pytest.raises(RelayError, match="semicolons"):
        load(table().replace(".", ","))


def test_time_that_runs_backwards_is_refused(load):
    with pytest.raises(RelayError, match="backwards at sample 79"):
        load(with_line(80, "0.001,1.5,2.5"))


def test_columns_of_zeros_and_ones_are_status_channels(load):
    text = table("t,IA,IC,Spare,Closed", "{t:.3f},{a},0,0,1")
    record = load(text)
    assert ([c.name for c in record.channels], [c.name for c in record.status]) == (["IA", "IC"], ["Spare", "Closed"])
    assert load(text, channels=["Closed"]).channels[0].samples.min() == 1
