from datetime import datetime

import pytest

from relaycli.errors import RelayError
from relaycli.formats import read

IA = "1,IA,A,Line,A,0.01,0,0,-32767,32767,600,5,S"
START, TRIGGER = "25/03/2024,10:00:00.500000", "25/03/2024,10:00:00.540000"


def test_every_field_of_a_clean_file(build):
    made = build()
    record = read(made.save())
    made.assert_read(record)
    assert (record.station, record.device, record.nominal_hz, record.rates) == ("Harbour", "R7", 50, ((1000, 120),))
    assert (record.started, record.trigger_s) == (datetime(2024, 3, 25, 10, 0, 0, 500_000), 0.04)
    va = record.channels[2]
    assert (va.number, va.name, va.phase, va.circuit, va.unit) == (3, "VA", "A", "Bus", "kV")
    assert (va.primary, va.secondary, va.side, va.resolution) == (110_000, 100, "primary", 0.1)
    assert (va.skew_s, *va.limits) == pytest.approx((25e-6, -3276.7, 3276.7))
    assert [(channel.name, channel.normal) for channel in record.status] == [("Trip", False), ("Closed", True)]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((",1999", f",{year}") for year in (1997, 1998, 2000, 2001, 2013)),
        ("\n", "\r\n"),
        ("\n", "\r\r\n"),
        ("\n", "\r"),
        ("\n", "\n\n"),
        ("\n", ",\n"),
        (",", " , "),
        ("ASCII\n1\n", "ASCII\n1\n\x1a"),
        ("ASCII\n1\n", "ascii"),
        ("-32767", "\u201332767"),
        ("5,3A,2D", "3A,3A,2D"),
        ("5,3A,2D", "5,3,2"),
        (",IA,", ",IA\0\0,"),
        ("5,3A,2D", "005,003a,002d"),
        (IA, "1,IA,A,Line,A,0.01,,,,,,,"),
        (IA, "1,IA,A,Line,A,1.0E-02,0,0,-32767,32767"),
        (IA, "1,IA,A,Line,A,1.0D-02,0,0,-32767,32767,600,5"),
        ("1,Trip,,,0", "1,Trip,,,"),
        ("1,Trip,,,0", "1,Trip,0"),
        ("\n50\n", "\n50,00\n"),
        (START, "25/3/24,10:00:00.5"),
        (START, "2024-03-25,10:00:00.500000000"),
    ],
)
def test_other_spellings_read_the_same(build, old, new):
    made = build().edit(old, new)
    record = read(made.save())
    made.assert_read(record)
    assert [channel.name for channel in (*record.channels, *record.status)] == ["IA", "IB", "VA", "Trip", "Closed"]
    assert (record.nominal_hz, record.trigger_s, record.started.day) == (50, 0.04, 25)


def test_the_last_lines_may_be_missing(build):
    made = build("BINARY")
    made.cfg = made.cfg.partition(START)[0]
    made.assert_read(read(made.save()), ["date", "data-format"])


@pytest.mark.parametrize(
    ("line", "name"), [("1,IA,A,,,A,", "IA"), ("1,IA,A,A,", "IA"), ("1,Line 1, IA,A,Line,A,", "Line 1 IA")]
)
def test_a_spare_or_absent_field_does_not_shift_the_multiplier(build, line, name):
    made = build().edit("1,IA,A,Line,A,", line)
    record = read(made.save())
    made.assert_read(record, ["field-count"])
    assert (record.channels[0].name, record.channels[0].unit) == (name, "A")


def test_a_comma_in_the_station_name(build):
    record = read(build().edit("Harbour", "Harbour, north").save())
    assert (record.station, record.device) == ("Harbour, north", "R7")


@pytest.mark.parametrize(
    "line",
    [
        "1,IA,A,Line,A,0,01,0,0,-32767,32767,600,5,S",
        "1,IA,A,Line,A,0,01,0,0,-32767,32767",
        "1,IA,A,Line,A,1,5,0,0,0,0,-32767,32767",
        "1,IA,A,Line,A,1,5,0,0,0,0,0,4095",
        "1,IA,A,Line,A,2,5,0,0,-32767,32767,600,5",
        "1,IA,A,Line,A,,0,0,-32767,32767,600,5,S",
        "1,IA,A,Line,A,x,0,0,-32767,32767,600,5,S",
    ],
)
def test_a_doubtful_multiplier_is_refused_by_line(build, line):
    with pytest.raises(RelayError, match=r"x\.cfg: line 3 "):
        read(build().edit(IA, line).save())


@pytest.mark.parametrize("counts", ["5,4A,1D", "5,2A,3D", "6,3A,3D", "4,3A,1D", "five"])
def test_wrong_channel_counts_are_refused(build, counts):
    with pytest.raises(RelayError, match="line"):
        read(build().edit("5,3A,2D", counts).save())


@pytest.mark.parametrize(
    ("revision", "text", "started", "findings"),
    [
        ("", "03/04/99,9:05:07", datetime(1999, 3, 4, 9, 5, 7), []),
        (",1999", "03/04/2011,9:05:07.123456789", datetime(2011, 4, 3, 9, 5, 7, 123_457), []),
        (",1999", "03/25/2024,10:00:00.5", datetime(2024, 3, 25, 10, 0, 0, 500_000), ["date-order"]),
        (",1999", "09/44/2025,10:00:00.5", None, ["date"]),
        (",1999", "01/01/0001,00:00:00.000000", None, ["date"]),
        (",1999", "03/04/2021,11:28:18581309", datetime(2021, 4, 3, 11, 28, 18, 581_309), []),
        (",1999", "03/04/2021,1:02:03581", datetime(2021, 4, 3, 1, 2, 3, 581_000), []),
        (",1999", "03/04/2021,11:28:18581309000", datetime(2021, 4, 3, 11, 28, 18, 581_309), []),
        (",1999", "03/04/2021,11:28:18:581309", datetime(2021, 4, 3, 11, 28, 18, 581_309), []),
        (",1999", "03/04/2021,11:28:18,581309", datetime(2021, 4, 3, 11, 28, 18, 581_309), []),
        *(
            (",1999", f"03/04/2021,{clock}", None, ["date"])
            for clock in ("11:28:5581309", "11:28:581309", "11:28:185", "11:28", "11:28.18581309", "112818.581309")
        ),
        (",1999", "03/04/2021,12:28:18 PM", datetime(2021, 4, 3, 12, 28, 18), []),
        (",1999", "03/04/2021,12:28:18 AM", datetime(2021, 4, 3, 0, 28, 18), []),
        (",1999", ",", None, ["date"]),
        (",1999", "", None, ["date"]),
    ],
)
def test_dates(build, revision, text, started, findings):
    made = build().edit(",1999", revision).edit(START, text).edit(TRIGGER, text)
    record = read(made.save())
    made.assert_read(record, findings)
    assert record.started == started


def test_a_trigger_after_midnight(build):
    made = build().edit(START, "31/12/2023,23:59:59.990000").edit(TRIGGER, "01/01/2024,00:00:00.030000")
    assert read(made.save()).trigger_s == pytest.approx(0.04)


def test_a_trigger_years_away_is_left_out(build):
    record = read(build().edit(TRIGGER, "01/01/1970,00:00:00.000000").save())
    assert (record.trigger_s, [finding.code for finding in record.findings]) == (None, ["date"])


def test_blank_and_repeated_names_are_told_apart(build):
    made = build().edit(",IB,", ",IA,").edit(",VA,", ",,").edit("Closed", "Trip")
    record = read(made.save())
    made.assert_read(record, ["channel-names"])
    assert [channel.name for channel in (*record.channels, *record.status)] == ["IA", "IA_2", "A3", "Trip", "Trip_2"]


def test_status_channels_alone(tmp_path):
    (tmp_path / "s.cfg").write_text(f"S,D,1999\n1,0A,1D\n1,Trip,,,0\n50\n1\n100,3\n{START}\n{START}\nASCII\n1\n")
    (tmp_path / "s.dat").write_text("1,0,0\n2,10000,1\n3,20000,1\n")
    assert read(tmp_path / "s.cfg").status[0].states.tolist() == [False, True, True]
    with pytest.raises(RelayError, match="no analog channel"):
        read(tmp_path / "s.cfg", status=False)
