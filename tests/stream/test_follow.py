"""`--follow` gives the rows of the whole file, soon, and in memory that does not grow."""

import csv
import gc
import io
import runpy
import sys
import tracemalloc
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import relaycli as api
from relaycli.methods.detectors import DETECTOR_NAMES
from relaycli.methods.estimators import ESTIMATOR_NAMES

GIVEN = "--frequency 60 --rated 1000 -q"
MINE = """\
import numpy as np

def smooth(samples, rate_hz, nominal_hz):
    turned = samples * np.exp(-2j * np.pi * nominal_hz / rate_hz * np.arange(len(samples)))
    return np.convolve(turned, np.exp(-np.arange(len(samples)) * nominal_hz / rate_hz))[: len(samples)]

def kinks(samples, rate_hz, nominal_hz):
    return np.r_[0, 0, abs(np.diff(samples, 2))] > 0.05 * np.maximum.accumulate(abs(samples))

def peeks(samples, rate_hz, nominal_hz):
    return np.roll(samples, -1) + 0j

def peeks_at_huge(samples, rate_hz, nominal_hz):
    return samples + 1j * samples.max() * (samples.max() > 1e6)
"""


class Pipe(io.RawIOBase):
    """Gives some bytes at each read, as a writer that is slower than the reader does."""

    def __init__(self, pieces):
        self._pieces, self._rest = iter(pieces), b""

    def readable(self):
        return True

    def read(self, count=-1):
        self._rest = self._rest or (next(self._pieces, b"") if count else b"")
        given, self._rest = self._rest[:count], self._rest[count:]
        return given

    read1 = read


def dribbled(data, most=3000):
    cuts = np.cumsum(np.random.default_rng(len(data)).integers(1, most, 4 * len(data) // most + 9))
    return Pipe(data[start:stop] for start, stop in zip([0, *cuts], cuts, strict=False) if start < len(data))


@cache
def faults(rate, calm_cycles=3):
    """A fault that saturates, load, and a smaller one."""
    settings = {"rate": rate, "load_amps": 400, "noise_pct": 0.01, "cycles": 4}
    first = api.simulate(after_cycles=calm_cycles, **settings).record["IA"].samples
    return np.r_[first, 0.2 * api.simulate(angle_deg=30, **settings).record["IA"].samples]


def as_csv(time_s, time_format="%.9f", **columns):
    text = io.BytesIO()
    table, formats = np.column_stack([time_s, *columns.values()]), [time_format, *["%.3f"] * len(columns)]
    np.savetxt(text, table, formats, ",", header=",".join(["time_s", *columns]), comments="")
    return text.getvalue()


def plain(rate, calm_cycles=3):
    samples = faults(rate, calm_cycles)
    return as_csv(np.arange(len(samples)) / rate, IA=samples)


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())


@pytest.fixture
def same(relaycli):
    def check(data, words, *, given=GIVEN, whole_words="", most=3000, share=2e-6):
        command, *rest = f"{words} {given}".split()
        whole = relaycli(command, "-", *rest, *whole_words.split(), stdin=data)
        live = relaycli(command, "-", "--follow", *rest, stdin=dribbled(data, most))
        assert live.exit_code == whole.exit_code != 2, live.stderr
        ours, theirs = (list(csv.DictReader(io.StringIO(each.stdout))) for each in (live, whole))
        order = {name: place for place, name in enumerate(dict.fromkeys(row["channel"] for row in theirs))}
        ours.sort(key=lambda row: order[row["channel"]])
        assert [row["channel"] for row in ours] == [row["channel"] for row in theirs] != []
        for name in theirs[0].keys() - {"record", "channel", "unit", "angle_deg"}:
            own, other = (column(rows, name) for rows in (ours, theirs))
            slack = 1e-8 if name.endswith("_s") and name != "dc_tau_s" else share * np.nanmax(abs(other), initial=0)
            np.testing.assert_allclose(own, other, rtol=0, atol=slack, err_msg=name)
        return live

    def column(rows, name):
        values = np.array([float(row[name] or "nan") for row in rows])
        return values * np.exp(1j * np.radians(column(rows, "angle_deg"))) if name == "magnitude" else values

    return check


@pytest.mark.parametrize("rate", [1920, 2000])
@pytest.mark.parametrize("method", [*ESTIMATOR_NAMES[1:], "mine.py:smooth"])
def test_every_causal_estimator(same, method, rate):
    same(plain(rate, 40 if method in ("hybrid", "meet", "mine.py:smooth") else 3), f"estimate -m {method}")


@pytest.mark.parametrize("detector", [*DETECTOR_NAMES[1:], "mine.py:kinks"])
def test_every_causal_detector(same, detector):
    same(plain(2400, 3 if "flux" in detector else 40), f"detect-sat -d {detector} --check")


def test_the_defaults_are_the_tracker(same):
    same(plain(960), "estimate", whole_words="-m flux-track")
    same(plain(960), "detect-sat --samples", whole_words="-d flux-track")


@pytest.mark.parametrize("rate", [1920, 2000])
@pytest.mark.parametrize("words", ["estimate -m cosine -d third-difference", "detect-sat --samples -d nad"])
def test_missing_samples_and_absent_rows(same, words, rate):
    one, other = faults(rate).copy(), -faults(rate)
    one[[70, 73, 130, 131, 400]] = other[[72, 300]] = np.nan
    kept = np.delete(np.arange(len(one)), [200, *range(450, 480)])
    live = same(as_csv(kept / rate, IA=one[kept], IB=other[kept]), words, most=200)
    assert "IA: samples are missing at" in live.stderr and "time jumps" in live.stderr


@pytest.mark.parametrize(
    ("time_s", "time_format", "share"),
    [
        (np.r_[np.arange(300) / 3840, 299 / 3840 + np.arange(1, 300) / 1000], "%.9f", 2e-6),
        (np.cumsum(1 + 0.03 * np.sin(np.arange(600) / 20)) / 2000, "%.9f", 2e-6),
        (np.r_[np.arange(300) / 3000, 0.1 + np.arange(9) / 60, 0.25 + np.arange(300) / 3000], "%.9f", 2e-6),
        (np.arange(1100) / 4096, "%.9f", 2e-6),
        (np.arange(600) / 4800, "%.6f", 1e-5),
        (1.7e9 + np.arange(600) / 1920, "%.6f", 2e-4),
    ],
    ids=["two rates", "uneven", "slow between", "fractional", "rounded", "since 1970"],
)
def test_real_clocks(same, time_s, time_format, share):
    samples = 1000 * np.cos(2 * np.pi * 60 * (time_s - time_s[0])) * np.where(np.arange(len(time_s)) > 250, 9, 1)
    same(as_csv(time_s, time_format, IA=samples), "estimate -m dft -d nad", most=400, share=share)


@pytest.mark.parametrize(
    "words",
    [
        "--sequence IA,IB,IC -c IB --every 7 --start 0.05 --end 0.2 --angle-ref VA",
        "--harmonic 3 --angle-ref IA --columns measured,fundamental,frequency_hz,dc_offset",
    ],
)
def test_the_options_of_estimate_with_a_frequency_from_the_waveform(same, words):
    time_s = np.arange(1000) / 1600
    waves = {
        name: (100 + n) * np.cos(2 * np.pi * 50.3 * time_s - 2.1 * n) + 9 * np.cos(2 * np.pi * 150 * time_s)
        for n, name in enumerate(["IA [A]", "IB [A]", "IC [A]", "VA [V]"])
    }
    assert "50 Hz was taken" in same(as_csv(time_s, **waves), f"estimate -m partial-sum {words}", given="-q").stderr


@pytest.mark.parametrize(
    ("head", "line", "encoding", "given"),
    [
        ("Bay 3\r\nZeit [ms];Strom [A]\r\n", lambda n, x: f"{n / 2:.1f};{x:.2f}\r\n".replace(".", ","), "utf-16", ""),
        ("", lambda n, x: f"{x:.2f} {-x:.2f}\n", "ascii", "--rate 2000"),
        ("smpCnt,IA\n", lambda n, x: f"{(n + 1900) % 2000},{x:.2f}\n" * (n != 300), "ascii", "--rate 2000"),
    ],
    ids=["spreadsheet", "bare", "counted"],
)
def test_other_tables(same, head, line, encoding, given):
    text = head + "".join(line(n, x) for n, x in enumerate(faults(2000)))
    same(text.encode(encoding), f"estimate -m mimic {given}")


@pytest.mark.parametrize("container", ["pcap", "pcapng"])
def test_a_capture_of_two_streams_with_frames_lost_and_late(same, container):
    made = runpy.run_path(str(Path(__file__).parents[1] / "formats" / "test_sampled_values.py"))
    one, other = made["stream"](1400), made["stream"](1400, per_frame=2, name=b"MU2")
    del one[1200]
    packets = sorted([*one, *other])
    packets[-90], packets[-80] = packets[-80], packets[-90]
    live = same(getattr(made["built"], container)(packets), "estimate -m dft -c *IA --every 3", given="-q", most=20_000)
    assert "never came" in live.stderr and "MU2 IA" in live.stdout


def test_rows_leave_within_a_cycle(relaycli):
    lines, written = plain(1920).splitlines(keepends=True), []

    def feed():
        for line in lines[:200]:
            written.append(sys.stdout.buffer.getvalue().count(b"\n"))
            yield line

    assert relaycli("estimate", "-", "--follow", "-m", "hybrid", *GIVEN.split(), stdin=Pipe(feed())).exit_code == 0
    assert written[33:] == list(range(33, 200))  # from the first cycle on, each before the next sample is asked for


@pytest.mark.parametrize("words", ["estimate -m dft -d nad --columns frequency_hz", "detect-sat"])
def test_memory_is_flat(relaycli, words):
    used, second = [], np.arange(960) / 960

    def feed():
        for start_s in range(20):
            text = as_csv(start_s + second, IA=500 * np.cos(2 * np.pi * 60 * second))
            if start_s in (5, 19):
                gc.collect()
                used.append(tracemalloc.get_traced_memory()[0])
            if start_s == 2:
                tracemalloc.start()
            yield text.partition(b"\n")[2] if start_s else text

    command, *rest = f"{words} - --follow -o rows.csv {GIVEN}".split()
    try:
        assert relaycli(command, *rest, stdin=Pipe(feed())).exit_code == 0
    finally:
        tracemalloc.stop()
    assert 0 < used[1] < used[0] + 14 * 960 * 8 / 4  # one column of those seconds would be four times as much


def test_a_damaged_row_ends_the_run_after_the_rows_before_it(relaycli):
    lines = plain(1920).splitlines(keepends=True)
    lines[100:100], lines[301] = [b"reconnected\n"], b"0.15,oops\n"
    result = relaycli("estimate", "-", "--follow", "-m", "dft", *GIVEN.split(), stdin=dribbled(b"".join(lines)))
    assert (result.exit_code, result.stdout.count("\n")) == (1, 300)
    assert "line 101: it holds no data" in result.stderr and "error: -: line 302" in result.stderr


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("- -m flux-fit", 2, "flux-fit needs the whole record"),
        ("x.csv", 2, "give - as the only input"),
        ("- --at 0.1", 2, "in place of --at"),
        ("- -m mine.py:peeks", 1, "mine.py:peeks changes its answers as later samples come"),
        ("- -m hybrid --frequency 400", 1, "too low a rate for hybrid"),
        ("- -c IX", 1, "no analog channel matches 'IX'"),
    ],
)
def test_refusals_write_nothing(relaycli, words, status, said):
    result = relaycli("estimate", "--follow", "--rated", 1000, *words.split(), stdin=plain(1920))
    assert (result.exit_code, result.stdout) == (status, "") and said in result.stderr


def test_a_method_that_looks_ahead_only_now_and_then_is_caught_at_it(relaycli):
    data = as_csv(np.arange(600) / 1920, IA=np.arange(600.0) % 32 * np.where(np.arange(600) > 400, 1e6, 1))
    result = relaycli("estimate", "-", "--follow", "-m", "mine.py:peeks_at_huge", *GIVEN.split(), stdin=dribbled(data))
    assert result.exit_code == 1 and "not causal" in result.stderr and result.stdout
