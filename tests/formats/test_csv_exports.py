"""Tables as oscilloscopes, recorders and simulators export them, all of one current and one voltage."""

import numpy as np
import pytest

from relaycli.formats import read

RATE, COUNT, START = 4000, 500, -0.02


def current(time_s):
    return 10 * np.sqrt(2) * np.cos(100 * np.pi * time_s + np.pi / 6)


def voltage(time_s):
    return 60 * np.sqrt(2) * np.cos(100 * np.pi * time_s)


def rows(line, start=START, count=COUNT, rate=RATE):
    times = np.round(start + np.arange(count) / rate, 12)
    return [
        line.format(n=n, m=n + 1, t=t, ms=t * 1e3, us=t * 1e6, i=round(current(t), 5), v=round(voltage(t), 5))
        for n, t in enumerate(times)
    ]


def table(above, line, **options):
    return "\n".join([*above.split("|"), *rows(line, **options), ""])


def beside(settings, line, empty=",,,", above=()):
    """Settings in the first columns; `line` places them with a ~."""
    cells, lines = settings.split("|"), [*above, *rows(line)]
    return "".join(line.replace("~", cells[n] if n < len(cells) else empty) + "\n" for n, line in enumerate(lines))


@pytest.fixture
def load(tmp_path):
    def load(text, name="x.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read(tmp_path / name, **options)

    return load


def assert_signals(record, labels, start=START, count=COUNT, rate=RATE):
    """`labels` is "name unit" for the current, then for the voltage."""
    assert [f"{channel.name} {channel.unit}".strip() for channel in record.channels] == labels.split("|")
    assert record.rates == ((rate, count),)
    np.testing.assert_allclose(record.time_s, start + np.arange(count) / rate, rtol=0, atol=1e-9)
    for channel, wave in zip(record.channels, (current, voltage), strict=False):
        np.testing.assert_allclose(channel.samples, wave(record.time_s), rtol=0, atol=1e-4)


def codes(record):
    return {finding.code for finding in record.findings} - {"frequency-absent"}


YOKOGAWA = (
    '"Header Size",15|"Model Name","DLM"|"Comment",""|"BlockNumber",1,1|"TraceName","CH1   ","CH2   "|'
    '"BlockSize",500,500|"VUnit","A","V"|"SampleRate",4000.0,4000.0|"HResolution",2.5E-04,2.5E-04|'
    '"HOffset",-2.0E-02,-2.0E-02|"HUnit","s","s"|"Date","2021/03/04","2021/03/04"|"Time","10:20:30","10:20:30"'
)
TDS = "Record Length,5e2,,|Sample Interval,2.5e-04,,|Trigger Point,80,,|,,,|Source,{},,|Vertical Units,{},,|Yzero,0.0,,"
LABVIEW = (
    "LabVIEW Measurement\t|Writer_Version\t2|Separator\tTab|Date\t2021/03/04|***End_of_Header***\t|\t|Channels\t2\t\t|"
    "Samples\t500\t500\t|Y_Unit_Label\tAmps\tVolts\t|X_Dimension\tTime\tTime\t|X0\t-2.0E-2\t-2.0E-2\t|"
    "Delta_X\t0.000250\t0.000250\t|***End_of_Header***\t\t\t|X_Value\tIa\tVa\tComment"
)
EXPORTS = {
    "Rigol": (
        table("X,CH1,CH2,Start,Increment,|Sequence,Ampere,Volt,-2e-02,2.5e-04,", "{n},{i},{v},"),
        "CH1 Ampere|CH2 Volt",
    ),
    "Rigol, no sequence": (table("CH1,CH2,Start,Increment,|A,V,-2e-02,2.5e-04", "{i},{v},"), "CH1 A|CH2 V"),
    "Rigol, one column": (table("CH1,Start,Increment|A,-2e-02,2.5e-04", "{i}"), "CH1 A"),
    "Rigol, cropped": (
        "X,CH1,Start,Increment,\nSequence,A,-0.03,2.5e-04\n" + "\n".join(rows("{n},{i},", -0.03, 540)[40:]),
        "CH1 A",
    ),
    "Rigol, in the heading": (table("CH1(A),CH2(V),t0 =-2.0e-02, tInc = 2.5e-04,", "{i},{v},,"), "CH1 A|CH2 V"),
    "Rigol, with times": (table("X,CH1,CH2,|Second,Ampere,Volt,", "{t},{i},{v},"), "CH1 Ampere|CH2 Volt"),
    "start beside the first row": (
        table("X,CH1,Start,Increment", "{n},{i}").replace("\n1,", ",-0.02,0.00025\n1,", 1),
        "CH1",
    ),
    "Tektronix TDS": (beside(TDS.format("CH1", "A"), "~{t:.9f},  {i},"), "CH1 A"),
    "Tektronix TDS, two pasted together": (
        "\n".join(
            map(
                "".join,
                zip(
                    beside(TDS.format("CH1", "A"), "~{t},{i},,").split("\n"),
                    beside(TDS.format("CH2", "V"), "~{t},{v},").split("\n"),
                    strict=True,
                ),
            )
        ),
        "CH1 A|CH2 V",
    ),
    "Tektronix DPO": (
        beside(
            '"Record Length",500,"Points",|"Sample Interval",2.5e-4,s,|"",,,|"Horizontal Offset",-0.02,s,', "~{t},{i}"
        ),
        "A1",
    ),
    "Tektronix MDO": (
        table(
            "Model,MDO3024|Firmware Version,1.26||Horizontal Units,s,|Sample Interval,0.00025,|Record Length,500,|"
            "Vertical Units,A,V|Vertical Scale,5,20|,,|Label,,|TIME,CH1,CH2",
            "{t},{i},{v}",
        ),
        "CH1 A|CH2 V",
    ),
    "Tektronix MSO": (
        table(
            "Model,MSO54||Channel,CH1,,Channel,CH2|Sample Interval,2.5e-4,,Sample Interval,2.5e-4|"
            "Vertical Units,A,,Vertical Units,V||TIME,CH1,,TIME,CH2",
            "{t},{i},,{t},{v}",
        ),
        "CH1 A|CH2 V",
    ),
    "Siglent": (
        table(
            "Record Length,Analog:500|Sample Interval,CH1:2.5E-04 CH2:2.5E-04|Vertical Units,CH1:A,CH2:V|"
            "Horizontal Units,s|Model Number,SDS|Source,CH1,CH2|Second,Value,Value",
            "{t},{i},{v}",
        ),
        "CH1 A|CH2 V",
    ),
    "Siglent, one channel": (
        table("Record Length,Analog:500|Vertical Units,A,|Model,SDS|Source,CH1|Second,Value", "{t},{i}"),
        "CH1 A",
    ),
    "Siglent, no source": (
        table("Record Length,Analog:500|Sample Rate,4000.0|Horizontal Scale, 0.01|Second,Ampere", "{t},{i}"),
        "A1 Ampere",
    ),
    "Siglent, beside": (
        beside(
            "Record Length,500,,|Sample Interval,CH1:0.00025,,|Vertical Unit,CH1:A CH2:V,,|Model Number,SDS,,",
            "~{t},{i},{v}",
            above=["~Source,CH1,CH2", "~Second,Ampere,Volt"],
        ),
        "CH1 Ampere|CH2 Volt",
    ),
    "settings on the right": (
        beside(",,Sample rate,4000|,,Start time,-0.02|,,Operator,JK", "{i},{v}~", "", above=["Ia,Va~"]),
        "Ia|Va",
    ),
    "Keysight": (table("x-axis,1,2|second,Ampere,Volt", "{t:+E},{i:+E},{v:+E}"), "1 Ampere|2 Volt"),
    "Keysight Infiniium": (
        table(
            "Revision:,0|Start:,0|Points:,500|XInc:,2.5E-04|XOrg:,-2E-02|XUnits:,second|YUnits:,Ampere|Frame:,DSO|Data:,",
            "{i}",
        ),
        "A1 Ampere",
    ),
    "Rohde & Schwarz": (table("in s,C1 in A,C2 in V", "{t},{i},{v}"), "C1 A|C2 V"),
    "start and increment between spaces": (table("X CH1 Start Increment|Sequence A -0.02 2.5e-4", "{n} {i}"), "CH1 A"),
    "start and increment in one row": (table("Start,-0.02,Increment,0.00025|Ia,Va", "{i},{v}"), "Ia|Va"),
    "Yokogawa, words last": (table(YOKOGAWA + '|"Mode","Normal","Normal"', "{t},{i},{v}"), "CH1 A|CH2 V"),
    "units above the heading": (table("ms,A,V|Time,Ia,Va", "{ms},{i},{v}"), "Ia A|Va V"),
    "row numbers after the times": (table("Time,Point,Ia", "{t},{m},{i}"), "Ia"),
    "Tektronix TDS, a footer": (beside(TDS.format("CH1", "A"), "~{t},{i},") + "End\n", "CH1 A"),
    "Yokogawa, a footer": (table(YOKOGAWA, ",{i},{v}") + "End\n", "CH1 A|CH2 V"),
    "Rigol, with notes": (table("X,CH1,Note,Start,Increment|Sequence,A,free text,-0.02,2.5e-4", "{n},{i},ok"), "CH1 A"),
    "LeCroy": (
        table(
            "LECROY,1,Waveform|Segments,1,SegmentSize,500|Segment,TrigTime,TimeSinceSegment1|"
            "#1,04-Mar-2021 10:20:30,0|Time,Ampl",
            "{t},{i}",
        ),
        "Ampl",
    ),
    "GW Instek": (
        table(
            "Memory Length,500,|Source,CH1,|Vertical Units,A,|Vertical Scale,5.0,|Sampling Period,2.5E-04,|"
            "Time,04-Mar-21 10:20:30,|Mode,Detail,|Waveform Data,",
            "{t},{i},",
        ),
        "CH1 A",
    ),
    "Yokogawa": (table(YOKOGAWA + "|", "{t},{i},{v}"), "CH1 A|CH2 V"),
    "Yokogawa, no times": (table(YOKOGAWA + "|", ",{i},{v}"), "CH1 A|CH2 V"),
    "Yokogawa, no first column": (table(YOKOGAWA, "{i},{v}"), "CH1 A|CH2 V"),
    "Yokogawa, numbers last": (table(YOKOGAWA + '|"DisplayPointNo.",1,1', ",{i},{v}"), "CH1 A|CH2 V"),
    "Yokogawa, continental": (
        table(YOKOGAWA, ",{i},{v}").replace(",", ";").replace(".", ","),
        "CH1 A|CH2 V",
    ),
    "Hioki": (
        table(
            '"COMMENT",""|"DATE","03-04-2021"|"NUM_SIGS",3|"INTERVAL",2.5E-04|"HORZ_UNITS","S"|'
            '"VERT_UNITS","S","A","V"|"SIGNAL","TIME","ACH 1","ACH 2"|"DATA"',
            "{t:+E},{i:+E},{v:+E}",
        ),
        "ACH 1 A|ACH 2 V",
    ),
    "PicoScope": (table("Time,Channel A,Channel B|(ms),(A),(V)|", "{ms},{i},{v}"), "Channel A A|Channel B V"),
    "LabVIEW": (table(LABVIEW, "{t}\t{i}\t{v}"), "Ia Amps|Va Volts"),
    "LabVIEW, no times": (table(LABVIEW, "\t{i}\t{v}"), "Ia Amps|Va Volts"),
    "LabVIEW, times for each": (table("X_Value\tIa\tX_Value\tVa\tComment", "{t}\t{i}\t{t}\t{v}"), "Ia|Va"),
    "comments": (table("# Sample rate: 4 kHz|# t0 = -20 ms|Ia,Va", "{i},{v}"), "Ia|Va"),
    "settings in one line": (table("dt=250us t0=-0.02|Ia Va", "{i} {v}"), "Ia|Va"),
    "units in the keys": (
        table("Sample interval (ms);0,25|Start time [ms];-20|Ia;Va", "{i};{v}").replace(".", ","),
        "Ia|Va",
    ),
    "a unit after the value": (table("Interval,250,us|X0,-20,ms", "{i},{v}"), "A1|A2"),
    "a long preamble": (table("|".join(f"Remark {n},none" for n in range(600)) + "|t,Ia", "{t},{i}"), "Ia"),
    "MATLAB": (table("Time,Ia,Va", "{t} sec,{i},{v}"), "Ia|Va"),
    "units in every cell": (table("Time;Ia;Va", "{ms:g} ms;{i} kA;{v}V").replace(".", ","), "Ia kA|Va V"),
    "changing prefixes": (
        table("Time,Ia", "{ms:g}ms,{i}")
        .replace("\n0.25ms", "\n250us")
        .replace("\n0ms", "\n0")
        .replace("100ms", "0.1s"),
        "Ia",
    ),
    "SPICE suffixes": (table("time,Ia", "{ms:g}m,{i}").replace("\n0.25m", "\n250u"), "Ia"),
    "PowerFactory": (
        table('All calculations;Line 1;Bus 2|"b:tnow in s";"m:I:bus1:A in kA";"m:U:A in kV"', "{t};{i};{v}"),
        "Line 1 m:I:bus1:A kA|Bus 2 m:U:A kV",
    ),
    "merged cells above": (table(",Bay 1,Bay 2|t,L1,L1|s,A,V", "{t},{i},{v}"), "Bay 1 L1 A|Bay 2 L1 V"),
    "a title as wide as the heading": (table("Station,Harbour,Bay 1|t,Ia,Va", "{t},{i},{v}"), "Ia|Va"),
    "LTspice": (table("time\tI(Va)\tV(a)", "{t}\t{i}\t{v}"), "I(Va)|V(a)"),
    "ngspice": (table("", " {t:e} {i:e} {t:e} {v:e}"), "A1|A2"),
    "ATP": (table("Step Time BUSA BUSB", " {n} {t} {i} {v}"), "BUSA|BUSB"),
    "PLECS": (table('"Time / s","Am1:Measured current"', "{t},{i}"), "Am1:Measured current"),
    "X and Y": (table("Ia X,Ia Y,Va X,Va Y", "{t},{i},{t},{v}"), "Ia Y|Va Y"),
    "times on the right": (table("Ia,time,Va,time", "{i},{t},{v},{t}"), "Ia|Va"),
    "times in two units": (table("time_s,time_ms,Ia", "{t},{ms},{i}"), "Ia"),
    "times named after channels": (table("t1,Ia,Va time,Va", "{t},{i},{t},{v}"), "Ia|Va"),
    "newest first": ("time,Ia\n" + "\n".join(rows("{t},{i}")[::-1]), "Ia"),
}
FROM_ZERO = {
    "Owon": (
        table("Channel\t  :,CH1|Period\t  :,T=20ms|Time interval\t  :,250.00uS||index,CH1(A)", "{m},{i}", start=0),
        "CH1 A",
    ),
    "a rate with thousands": (table("Sample rate: 4,000 Hz|Ia,Va", "{i},{v}", start=0), "Ia|Va"),
    "a rate above bare numbers": (table("Sample Rate,4000", "{i},{v}", start=0), "A1|A2"),
    "pandas durations": (table(",Ia", "0 days 00:00:0{t:.6f},{i}", start=0), "Ia"),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_exports(load, form):
    text, labels = EXPORTS[form]
    assert_signals(load(text), labels)


@pytest.mark.parametrize("form", FROM_ZERO)
def test_exports_that_start_at_zero(load, form):
    text, labels = FROM_ZERO[form]
    assert_signals(load(text), labels, start=0)


def test_settings_longer_than_the_data(load):
    assert_signals(load(table(YOKOGAWA, ",{i},{v}", count=6)), "CH1 A|CH2 V", count=6)


def test_a_rate_that_is_given_beats_the_stated_one(load):
    record = load(table("Rate,1000|Ia", "{i}", start=0), rate=RATE)
    assert_signals(record, "Ia", start=0)
    assert codes(record) == {"stated-rate"}


def test_counts_do_not_get_the_stated_unit(load):
    text = "Vertical Units,A,\nVertical Scale,5.0,\nSampling Period,2.5E-04,\nWaveform Data,\n" + "25,\n-3,\n" * 50
    record = load(text)
    assert (record.channels[0].unit, "raw-counts" in codes(record)) == ("", True)


@pytest.mark.parametrize("heading", ["X,Ia", ",Ia", "Point,Ia", "i,Ia", "Time,Ia", "Time (s),Ia"])
@pytest.mark.parametrize("number", ["{n}", "{m}", "{m}.0"])
def test_row_numbers_give_way_to_the_rate(load, heading, number):
    assert_signals(load(table(heading, number + ",{i}", start=0), rate=RATE), "Ia", start=0)


def test_row_numbers_show_lost_rows(load):
    lines = rows("{m},{i}", start=0)
    record = load("\n".join(["n,Ia", *lines[:450], *lines[460:]]), rate=RATE)
    np.testing.assert_allclose(record.channels[0].samples, current(record.time_s), atol=1e-4)
    assert codes(record) == {"rows-lost"}


def test_one_damaged_time_does_not_make_a_signal_of_the_times(load):
    record = load(table("", "{t},{i}", start=0).replace("\n0.01,", "\n-0.01,"), rate=RATE)
    assert_signals(record, "A1", start=0)


def test_a_waveform_that_begins_by_rising_is_not_time(load):
    text = table("", "{i},{v}", start=-0.01, count=4000, rate=100_000)
    record = load(text, rate=100_000)
    np.testing.assert_allclose(record.channels[0].samples, current(record.time_s - 0.01), atol=1e-4)


@pytest.mark.parametrize("heading", ["TIME,CH1", ""])
@pytest.mark.parametrize(
    ("spelling", "rate", "start", "count"),
    [
        ("{t:.2e}", 10_000, -0.2, 4000),
        ("{t:.3g}", 4800, 0, 6000),
        ("{t:.4g}", 3840, 0, 5000),
        ("{t:.5g}", 15_360, -0.125, 5000),
        ("{t:.3g}", 1000, -1.237, 2500),
        ("{t:.3g}", 3333.33333333, -0.1, 4000),
        ("{t:.3f}", 10_000, -0.0203, 1000),
    ],
)
def test_rounded_times(load, heading, spelling, rate, start, count):
    record = load(table(heading, spelling + ",{i}", start=start, count=count, rate=rate))
    assert_signals(record, "CH1" if heading else "A1", start, count, rate)


def test_rounded_times_with_dust_for_zero(load):
    text = table("t,Ia", "{t:.2e},{i}", start=-1.5, count=3000, rate=1000).replace("\n0.00e+00", "\n4.00e-15")
    assert_signals(load(text), "Ia", -1.5, 3000, 1000)


@pytest.mark.parametrize("lost", [slice(50, 51), slice(1500, 1530)])
def test_rounding_does_not_hide_lost_rows(load, lost):
    lines = rows("{t:.3g},{i}", start=0, count=2000)
    del lines[lost]
    record = load("\n".join(["t,Ia", *lines]))
    assert record.rates == ()
    assert record.time_s[-1] == pytest.approx(0.5, abs=1e-3)


def test_a_solvers_own_steps_are_kept(load):
    times = [float(f"{t:.4g}") for t in np.cumsum(np.random.default_rng(1).uniform(1e-4, 5e-4, 600))]
    np.testing.assert_array_equal(load("".join(f"{t},{current(t)}\n" for t in times)).time_s, times)


@pytest.mark.parametrize("heading", ["time,Ia,time,Va", "t1,Ia,t2,Va", "Time (s),Ia,Time.1,Va"])
@pytest.mark.parametrize(("start", "count", "rate"), [(0, 500, 2000), (0.0001, 300, 4000), (-0.01, 200, 1920)])
def test_each_channel_goes_by_its_own_times(load, heading, start, count, rate):
    second = rows("{t},{v}", start, count, rate) + [","] * (COUNT - count)
    text = "\n".join([heading, *map(",".join, zip(rows("{t},{i}", 0), second, strict=True))])
    assert_signals(load(text, channels=["Ia"]), "Ia", start=0)
    alone = load(text, channels=["Va"])
    np.testing.assert_allclose(alone.time_s, start + np.arange(count) / rate, atol=1e-9)
    both = load(text)
    assert "own-times" in codes(both)
    spans = (0, (COUNT - 1) / RATE), (start, start + (count - 1) / rate)
    for channel, wave, (first, last) in zip(both.channels, (current, voltage), spans, strict=True):
        inside = (both.time_s > first - 1e-9) & (both.time_s < last + 1e-9)
        np.testing.assert_allclose(channel.samples, np.where(inside, wave(both.time_s), np.nan), atol=5e-3)
        assert np.ptp(both.time_s[inside]) > last - first - 2 / RATE


def test_channels_with_intervals_of_their_own(load):
    lines = map(",".join, zip(rows(",{i}", 0), rows("{v}", 0, rate=2000), strict=True))
    text = "\n".join(["TraceName,Ia,Va", "HResolution,2.5e-4,5e-4", *lines])
    assert [load(text, channels=[name]).rates for name in ("Ia", "Va")] == [((4000, 500),), ((2000, 500),)]


def test_a_timer_is_a_channel_and_not_time(load):
    record = load(table("time_s,Trip time,Ia", "{t},{n},{i}"))
    assert [channel.name for channel in record.channels] == ["Trip time", "Ia"]


@pytest.mark.parametrize("mark", ["-∞", "∞", "-Infinity", "+OVER", "OL", "Over range", "1.#INF", ">14", "*******"])
def test_over_range_marks_are_missing_samples(load, mark):
    lines = rows("{t},{i}")
    marked = [0, 1, 77, 450, 499]
    for n in marked:
        lines[n] = f"{lines[n].split(',')[0]},{mark}"
    record = load("\n".join(["Time,Channel A", "(s),(A)", *lines]))
    assert np.flatnonzero(np.isnan(record.channels[0].samples)).tolist() == marked
    assert (len(record.time_s), codes(record)) == (COUNT, {"over-range", "missing-samples"})


@pytest.mark.parametrize("second_rate", [4000, 3000])
def test_stepped_runs_become_channels(load, second_rate):
    first, second = rows("{t}\t{i}"), rows("{t}\t{v}", count=300, rate=second_rate)
    labels = "Step Information: R=1  (Run: 1/2)", "Step Information: R=2K  (Run: 2/2)"
    text = "\n".join(["time\tI(L1)", labels[0], *first, labels[1], *second])
    record = load(text)
    assert [channel.name for channel in record.channels] == ["I(L1) R=1", "I(L1) R=2K"]
    np.testing.assert_allclose(record.channels[1].samples[:300], voltage(record.time_s[:300]), atol=1e-3)
    assert_signals(load(text, channels=["*R=1"]), "I(L1) R=1")
    assert load(text, channels=["2"]).rates == ((second_rate, 300),)


def inf(names):
    return "".join(
        f'PGB({n}) Output  Desc="{name}"  Group="G{n}"  Max=2.0  Min=-2.0  Units="{unit}"\n'
        for n, (name, unit) in enumerate(names, 1)
    )


@pytest.mark.parametrize("title", ["", "Line fault study"])
@pytest.mark.parametrize(("name", "before"), [("case_01.out", 0), ("case_02.out", 10), ("case.out", 0)])
def test_pscad_names_come_from_the_inf(load, tmp_path, title, name, before):
    (tmp_path / "case.inf").write_text(inf([("x", "")] * before + [("Ia", "kA"), ("Va", "kV")]))
    record = load(table(title, "  {t:.8E}   {i:.8E}   {v:.8E}  "), name)
    assert_signals(record, "Ia kA|Va kV")
    assert not codes(record)


def test_pscad_namesakes_keep_their_groups(load, tmp_path):
    (tmp_path / "case.inf").write_text(inf([("Ia", "kA"), ("Ia", "kA")]))
    assert_signals(load(table("", "{t} {i} {v}"), "case_01.out"), "G1 Ia kA|G2 Ia kA")


def test_an_inf_of_another_run_is_not_used(load, tmp_path):
    (tmp_path / "case.inf").write_text(inf([("Va", "kV")] * 3))
    record = load(table("", "{t} {i} {v}"), "case_01.out")
    assert_signals(record, "A1|A2")
    assert "inf-mismatch" in codes(record)


def test_fortran_drops_the_e_of_a_tiny_number(load):
    assert load("t Ia\n0 1.5\n0.001 0.12345678-100\n0.002 2.5\n").channels[0].samples.tolist() == [1.5, 0, 2.5]
