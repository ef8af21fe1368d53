"""SEL compressed event reports, built here line by line."""

import gzip
from datetime import datetime

import numpy as np
import pytest

from relaycli import estimate
from relaycli.errors import RelayError
from relaycli.formats import read, select, write
from relaycli.formats.writing import losses
from relaycli.simulation import simulate

SETTINGS = """
RID   =FEEDER 1, "NORTH"              TID   =HARBOUR
CTR   = 120      CTRN  = 10       PTR   = 180.00   PTRS  = 60.00
Z1MAG = 2.14     Z1ANG = 68.86
"""
LABELS = ["IA", "IB", "IN", "VA(kV)", "VS(kV)", "VDC", "FREQ"]
BITS = "TRIP * 52A 51P OUT101 * * * IN101"


def summed(text):
    return f'{text},"{sum(f"{text},".encode("latin-1")) % 0x10000:04X}"'


def line(*fields):
    return summed(",".join(f'"{field}"' if isinstance(field, str) else repr(field) for field in fields))


class Report:
    """100 A at 30 degrees, 50 A at -90, 2 A, and 7.2 kV at 0, at 59.9 Hz. It trips two cycles after the trigger."""

    def __init__(self, folder, per_cycle=4, labels=LABELS, ia=None, settings=SETTINGS, **summary):
        self.path, count = folder / "x.cev", 10 * per_cycle if ia is None else len(ia)
        turns = np.arange(count) / per_cycle
        sizes = [(100, 30), (50, -90), (2, 0), (7.2, 0), (7.2, 0)]
        self.printed = np.round([rms * np.cos(2 * np.pi * turns + np.radians(angle)) for rms, angle in sizes], 2)
        self.printed[0] = self.printed[0] if ia is None else np.round(ia / np.sqrt(2))
        self.tripped = turns >= 6
        summary = {"FREQ": 59.9, "SAM/CYC_A": per_cycle, "SAM/CYC_D": 4, "NUM_OF_CYC": count / per_cycle} | summary
        self.lines = [
            line("FID"),
            line("FID=SEL-351-R1"),
            line("MONTH", "DAY", "YEAR", "HOUR", "MIN", "SEC", "MSEC"),
            line(3, 4, 2021, 0, 0, 0, 50),
            line(*summary, "EVENT", "TARGETS"),
            line(*summary.values(), "AG T", "INST, 50"),
            line(*labels, "TRIG", BITS),
        ]
        for n, values in enumerate(self.printed.T.tolist()):
            mark = {4 * per_cycle: ">", 5 * per_cycle: "*"}.get(n, " ")
            bits = "" if n % (per_cycle // 4) else "9880" if self.tripped[n] else "6080"
            self.lines.append(line(*values, 125, 59.9, mark, bits))
        self.ending = [line("SETTINGS"), line(settings.replace("\n", "\r\n"))]

    def content(self):
        return "".join(f"{text}\r\n" for text in [*self.lines, *self.ending]).encode("latin-1")

    def read(self, content=None, **options):
        self.path.write_bytes(content or self.content())
        return read(self.path, **options)

    def assert_read(self, record, findings=()):
        np.testing.assert_allclose([c.samples for c in record.channels[:5]], np.sqrt(2) * self.printed, atol=1e-9)
        assert sorted(finding.code for finding in record.findings) == sorted(["filtered", *findings])


@pytest.fixture
def report(tmp_path):
    return lambda *args, **options: Report(tmp_path, *args, **options)


@pytest.mark.parametrize("per_cycle", [4, 16])
def test_every_part_of_a_report(report, per_cycle):
    made = report(per_cycle)
    record = made.read()
    made.assert_read(record)
    assert (record.station, record.device, record.nominal_hz, record.filtered) == (
        "HARBOUR",
        'FEEDER 1, "NORTH"',
        60,
        1,
    )
    np.testing.assert_allclose(record.time_s, np.arange(10 * per_cycle) / per_cycle / 59.9)
    assert record.trigger_s == pytest.approx(4 / 59.9)
    assert record.started == datetime(2021, 3, 3, 23, 59, 59, 983_222)
    assert [(c.name, c.unit, c.primary, c.side) for c in record.channels] == [
        *(("IA", "A", 120, "primary"), ("IB", "A", 120, "primary"), ("IN", "A", 10, "primary")),
        *(("VA", "kV", 180, "primary"), ("VS", "kV", 60, "primary"), ("VDC", "", None, None), ("FREQ", "", None, None)),
    ]
    assert [channel.samples[0] for channel in record.channels[5:]] == [125, 59.9]
    assert [channel.name for channel in record.status] == ["TRIP", "52A", "51P", "OUT101", "IN101"]
    on = made.tripped
    np.testing.assert_array_equal([channel.states for channel in record.status], [on, ~on, on, on, on | ~on])
    assert "EVENT: AG T\n" in record.header and "\nZ1MAG = 2.14     Z1ANG = 68.86\n" in record.header
    assert np.nanmedian(estimate(record, "IA", method="dft").magnitude) == pytest.approx(100, rel=0.005)


def test_choosing_channels_and_a_side(report):
    record = report().read(currents=True, side="secondary", status=False)
    assert [channel.name for channel in record.channels] == ["IA", "IB", "IN"] and not record.status
    assert record.channels[1].samples.max() == pytest.approx(50 * np.sqrt(2) / 120)


@pytest.mark.parametrize(
    ("labels", "summary", "settings", "described"),
    [
        (
            ["IA(A)", "IBX(A)", "IAL", "VA(kV)", "VAZ(kV)"],
            {"PRIM_VAL": "YES", "CTR_IA": 1.0, "PTR_VA": 1.0},
            "CTRW := 800  CTRX := 400  PTRY := 2000.0  PTRZ := 50",
            [
                ("A", 800, "primary"),
                ("A", 400, "primary"),
                ("pu", None, None),
                ("kV", 2000, "primary"),
                ("kV", 50, "primary"),
            ],
        ),
        (
            ["IA(A)", "IB(A)", "IN(A)", "VAB(V)", "VS(V)"],
            {"PRIM_VAL": "NO", "CTR_IA": 160.0, "CTR_IN": 20.0, "PTR_VAB": 35.0},
            "CTR1 := 150",
            [
                *(("A", ratio, "secondary") for ratio in (160, 150, 20)),
                ("V", 35, "secondary"),
                ("V", None, "secondary"),
            ],
        ),
        (
            ["IAW1", "IAW2", "IN1", "IBW3", "ICW1"],
            {},
            "CTR1 = 30  CTR2 = 70",
            [("A", n, None) for n in (30, 70, None, None, 30)],
        ),
    ],
    ids=["terminals by letter", "ratios in the summary", "windings by number"],
)
def test_units_ratios_and_sides_of_other_relays(report, labels, summary, settings, described):
    made = report(labels=[*labels, "VDC(V)", "FREQ(Hz)"], settings=settings, **summary)
    record = made.read()
    made.assert_read(record)
    assert [(channel.unit, channel.primary, channel.side) for channel in record.channels[:5]] == described
    assert record.channels[5].samples[0] == 125


@pytest.mark.parametrize(
    "change",
    [
        lambda content: content.replace(b"\r\n", b"\n"),
        lambda content: content.replace(b"\r\n", b"\r"),
        lambda content: content.replace(b"\r\n", b"\r\n\r\n", 20) + b"\x1a" * 50,
        lambda content: b"=>>CEV 1\r\n\x02" + content + b"\x03\r\n=>>",
        lambda content: content.partition(b'"SETTINGS"')[0] + b"\x03\r\n=>",
        lambda content: content.decode().encode("utf-16"),
        lambda content: content.replace(
            line(*LABELS, "TRIG", BITS).encode(), line(*LABELS, "TRIG", BITS.replace(" 51P", "\r\n51P")).encode()
        ),
        gzip.compress,
    ],
    ids=["LF", "CR", "padded", "terminal capture", "no settings", "UTF-16", "folded labels", "gzip"],
)
def test_other_copies_read_the_same(report, change):
    made = report()
    record = made.read(change(made.content()))
    made.assert_read(record)
    assert len(record.status) == 5


def test_the_mark_of_the_largest_current_may_hide_the_trigger(report):
    made = report()
    made.lines[7 + 16] = summed(made.lines[7 + 16][:-7].replace(">", " "))
    assert made.read().trigger_s == pytest.approx(5 / 59.9)


def test_bits_that_do_not_match_their_names_are_left_out(report):
    made = report()
    made.lines[6] = line(*LABELS, "TRIG", "TRIP 52A")
    made.assert_read(record := made.read(), ["status-unread"])
    assert not record.status


def test_a_frequency_that_was_not_measured_does_not_set_the_rate(report):
    assert report(FREQ=15.0, NFREQ=60).read().rates == ((240, 40),)


def test_a_filtered_report_off_its_frequency_is_still_filtered(report):
    assert report(16, ia=9000 * np.cos(2 * np.pi * np.arange(960) / 16 * 1.01)).read().filtered


def test_a_report_is_known_by_its_content(report, tmp_path):
    made = report()
    made.path = tmp_path / "C4_10042.TXT"
    made.assert_read(made.read())


@pytest.mark.parametrize(("old", "new"), [("86.6", "96.6"), ("86.6,", ""), (',"6080"', ',"E080"')])
def test_a_row_that_fails_its_checksum_is_missing(report, old, new):
    made = report()
    made.lines[7 + 8] = made.lines[7 + 8].replace(old, new)
    made.printed[:, 8] = np.nan
    record = made.read()
    made.assert_read(record, ["checksum", "missing-samples"])
    assert record.findings[0].where == "line 16" and not record.status[0].states[8]


@pytest.mark.parametrize(("old", "new"), [(b"HARBOUR", b"XXXXXXX"), (b"AG T", b"BG T"), (b"OUT101", b"OUT102")])
def test_text_that_fails_its_checksum_is_pointed_out(report, old, new):
    made = report()
    made.assert_read(made.read(made.content().replace(old, new)), ["checksum"])


def test_an_edited_report_is_read_unchecked(report):
    made = report()
    made.assert_read(made.read(made.content().replace(b",125,", b",124,")), ["checksum"])


def test_a_report_that_is_cut_short(report):
    made = report()
    content = "\r\n".join(made.lines[:-3]).encode()
    made.printed = made.printed[:, :-3]
    made.assert_read(made.read(content + b"\r\n-50.0,50"), ["fewer-rows", "stray-bytes"])


def test_marks_for_no_value_and_a_second_report(report):
    made = report()
    made.lines[7] = summed(made.lines[7][:-7].replace("86.6,0.0", "$$$$,-99999"))
    made.printed[:2, 0] = np.nan
    made.assert_read(made.read(made.content() * 2), ["missing-samples", "more-reports"])


def test_what_is_no_whole_report_is_refused(report):
    made = report()
    for lines, cause in [
        (["FEEDER 1   Date: 03/04/21", "  IA  IB  IC", "  10  20  30"], "not a compressed event report"),
        (made.lines[:6], "no line of channel names"),
        (made.lines[:7], "no samples"),
        ([*made.lines[:10], made.lines[10] + made.lines[11], *made.lines[12:]], "line 11 has 18 fields"),
    ]:
        with pytest.raises(RelayError, match=cause):
            made.read("\r\n".join(lines).encode())


@pytest.mark.parametrize("per_cycle", [16, 32])
@pytest.mark.parametrize(
    "fault", [{"angle_deg": 0}, {"angle_deg": 90}, {"angle_deg": 0, "fault_amps": 40_000}], ids=str
)
def test_the_samples_tell_a_raw_report_from_a_filtered_one(report, per_cycle, fault):
    raw = simulate(rate=60 * per_cycle, load_amps=400, noise_pct=0.05, **fault).record.channels[0].samples
    cosine = np.convolve(raw, np.cos(2 * np.pi * np.arange(per_cycle) / per_cycle) * 2 / per_cycle, "valid")
    assert report(per_cycle, ia=cosine).read(channels=["VA"]).filtered
    record = report(per_cycle, ia=raw).read(channels=["VA"])
    assert (record.filtered, record.findings) == (False, ())


def test_a_copy_in_comtrade_stays_filtered(report, tmp_path):
    made = report()
    for name in ("y.cfg", "y.cff"):
        write(made.read(), tmp_path / name)
        copy = read(tmp_path / name)
        assert copy.filtered and "Z1MAG" in copy.header and [each.code for each in copy.findings] == ["filtered"]
    assert [finding.code for finding in losses(copy, "y.csv")] == ["units-lost", "filtered-lost"]


@pytest.mark.parametrize(
    "name", ["line-220kv-ag-sel411l-87l-b/B", "line-500kv-cag-patrol-sel421-a/A", "line-500kv-cag-patrol-sel421-b/B"]
)
def test_load_phasors_agree_with_the_relays_own_comtrade_record(shared_records, name):
    report, raw = (read(shared_records / "field" / f"{name}.{kind}") for kind in ("CEV", "CFG"))
    hz = report.rates[0][0] / 8

    def load(record, pattern):
        before = (record.time_s > record.trigger_s - 0.16) & (record.time_s < record.trigger_s - 0.06)
        turns = 2 * np.pi * hz * record.time_s[before]
        samples = sum(channel.samples[before] for channel in select(record, [pattern]))
        return complex(*np.linalg.lstsq(np.c_[np.cos(turns), -np.sin(turns), turns * 0 + 1], samples)[0][:2])

    # The line's current is the sum of its two breakers', where the relay combines them.
    currents = "[WX]" if "COMB" in report.header else "W"
    pairs = [(f"{kind}{phase}", ending) for kind, ending in (("V", "Y"), ("I", currents)) for phase in "ABC"]
    ratios = np.array([load(report, channel) / load(raw, channel + ending) for channel, ending in pairs])
    assert abs(ratios) == pytest.approx(1, abs=0.01)
    assert np.ptp(np.angle(ratios / ratios[0], deg=True)) < 1
    assert abs((report.started - raw.started).total_seconds()) < 0.003
    assert [finding.code for finding in report.findings if finding.code != "encoding"] == ["filtered"]
    trips = [next(c for c in each.status if c.name == "TRIP").states.argmax() for each in (report, raw)]
    assert report.time_s[trips[0]] - report.trigger_s == pytest.approx(raw.time_s[trips[1]] - raw.trigger_s, abs=0.003)


@pytest.mark.parametrize("hz", [59.3, 57.0])
@pytest.mark.parametrize("method", ["dft", "flux-fit"])
def test_four_samples_a_cycle_under_nominal_frequency(report, hz, method):
    made = report(FREQ=hz)
    record = made.read()
    made.assert_read(record, ["frequency-tracked"])
    np.testing.assert_allclose(record.time_s, np.arange(40) / 4 / hz)
    np.testing.assert_allclose(estimate(record, "IA", method=method).magnitude[8:], 100, rtol=1e-3)
