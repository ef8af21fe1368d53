"""Captures of sampled values, built frame by frame."""

import io
import os
import runpy
import shutil
import subprocess
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from relaycli import find_circuits
from relaycli.errors import RelayError
from relaycli.formats import read
from relaycli.formats.sv.decoder import Decoder

built = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("built.py"))))

NAMES = ["IA", "IB", "IC", "IN", "VA", "VB", "VC", "VN"]
COUNT = np.c_[[1e-3] * 4 + [1e-2] * 4]


def waves(time_s):
    """400 A and 64 kV at 50 Hz, growing by a hundredth a second so that no two samples are alike."""
    turns = 100 * np.pi * time_s - np.c_[[0, 2, 4, 0] * 2] * np.pi / 3
    return np.round(np.c_[[400, 400, 400, 0, 64e3, 64e3, 64e3, 0]] * 2**0.5 * np.cos(turns) * (1 + time_s / 100), 2)


def stream(count=1200, rate=4000, first=3000, per_frame=1, wrap=None, rows=slice(None), tags=b"", delay=0.001, **marks):
    numbers = first + np.arange(count)
    counts = np.rint(waves(numbers / rate) / COUNT).astype(int)[rows].T.tolist()
    asdus = [built.asdu(n % (wrap or rate), each, **marks) for n, each in zip(numbers.tolist(), counts, strict=True)]
    return [
        ((first + n + per_frame - 1) / rate + delay, built.frame(asdus[n : n + per_frame], tags))
        for n in range(0, count, per_frame)
    ]


@pytest.fixture
def load(tmp_path):
    def load(packets, container=built.pcap, **options):
        (tmp_path / "x.pcap").write_bytes(container(packets))
        return read(tmp_path / "x.pcap", **options)

    return load


def codes(record):
    return {finding.code for finding in record.findings} - {"frequency-absent", "missing-samples"}


def assert_true(record, start_s=0.75, lost=(), rows=slice(None)):
    expected = waves(start_s + record.time_s)[rows]
    expected[:, list(lost)] = np.nan
    np.testing.assert_allclose([channel.samples for channel in record.channels], expected, rtol=0, atol=0.011)


def cooked(packets):
    return built.pcap([(t, bytes(6) + each[6:12] + bytes(2) + each[12:]) for t, each in packets], link=113)


@pytest.mark.parametrize(
    ("container", "tags"),
    [
        (built.pcap, b""),
        (lambda packets: built.pcap(packets, ">", 10**9), built.VLAN),
        (built.pcapng, b"\x88\xa8\0\2" + built.VLAN),
        (lambda packets: built.pcapng(packets, ">"), built.VLAN + built.HSR),
        (cooked, b""),
    ],
)
def test_every_container_and_tag(load, container, tags):
    packets = stream(tags=tags)
    packets.insert(7, (packets[7][0], bytes(12) + b"\x88\xf7" + bytes(46)))
    record = load(packets, container)
    assert_true(record)
    assert [(c.name, c.unit) for c in record.channels] == list(zip(NAMES, "AAAAVVVV", strict=True))
    assert (record.rates, record.nominal_hz, record.findings) == (((4000, 1200),), 50, ())
    assert record.started == datetime(2023, 11, 14, 22, 13, 20, 750_000)


@pytest.mark.parametrize(("rate", "per_frame"), [(4800, 2), (12_800, 8), (14_400, 6), (15_360, 8)])
def test_the_rate_is_found_before_the_counter_wraps_though_frames_come_in_bursts(load, rate, per_frame):
    packets = [(time_s // 0.0156 * 0.0156, each) for time_s, each in stream(rate // 4, rate, 0, per_frame)]
    record = load(packets, dataset="I4U4")
    assert record.rates == ((rate, rate // 4),)
    assert_true(record, 0)


@pytest.mark.parametrize(("first", "wrap"), [(65_000, 65_536), (3000, 65_536), (0, 80)])
def test_a_counter_that_no_second_resets(load, first, wrap):
    record = load(stream(first=first, wrap=wrap, synchronised=False))
    assert record.rates == ((4000, 1200),) and not codes(record)
    assert_true(record, first / 4000)


def test_a_capture_with_no_times_needs_a_wrap_a_stated_rate_or_the_option(load):
    still = [(0, each) for _, each in stream()]
    assert_true(load(still))
    with pytest.raises(RelayError, match="MU01: neither the counter.*rate="):
        load(still[:400])
    assert_true(load(still[:400], rate=4000))
    stated = [(0, built.frame([built.asdu(n, [n], rate=6400)])) for n in range(20)]
    assert load(stated).rates == ((6400, 20),)


def test_lost_repeated_and_late_frames(load):
    packets = stream()
    order = [1, 0, *range(2, 100), *range(103, 200), 199, 202, 201, 200, *range(203, 300), *range(301, 400), 300]
    order += [*range(400, 995), *range(1005, 1200), *range(1100, 1200)]
    record = load([(0.751 + place / 4000, packets[n][1]) for place, n in enumerate(order)])
    assert_true(record, lost=[100, 101, 102, 300, *range(995, 1005)])
    said = {finding.code: finding.message.split()[0] for finding in record.findings}
    assert [said[f"frames-{kind}"] for kind in ("lost", "repeated", "late", "stray")] == ["14", "101", "3", "1"]


def test_a_silence_of_whole_seconds_shows_in_the_times(load):
    record = load(stream(1000) + stream(500, first=4000 + 3 * 4000))
    assert record.time_s[[999, 1000]].tolist() == [999 / 4000, 3.25]
    assert_true(record)


def test_a_counter_that_is_set_back_leaves_a_break(load):
    later = [(time_s + 0.125, each) for time_s, each in stream(400, first=500)]
    record = load(stream(1000, first=0, delay=0.001)[:500] + stream(500, first=500, rows=slice(None, None, -1)) + later)
    assert "counter-jump" in codes(record) and np.isnan(record["IA"].samples).nonzero()[0].tolist() == [1000]
    np.testing.assert_allclose(record["IA"].samples[1001:], waves(np.arange(500, 900) / 4000)[0], atol=0.011)


def test_a_counter_that_leaps_is_told_and_one_wrong_counter_is_left_out(load):
    packets = stream(1600, first=0)
    assert "counter-jump" in codes(load(packets[:900] + stream(100, first=1900, delay=-0.249)))
    packets[900] = packets[900][0], built.frame([built.asdu(1400, [7] * 8)])
    assert_true(record := load(packets), 0, lost=[900])
    assert "counter-jump" not in codes(record)


def test_quality_flags(load):
    packets = stream()
    for place, quality in ((10, [1]), (11, [2]), (20, [0, 0xB]), (30, [0, 0, 0x800]), (40, [0, 0, 0, 0x2000])):
        packets[place] = stream(1, first=3000 + place, quality=quality)[0]
    record = load(packets)
    assert [np.isnan(channel.samples).nonzero()[0].tolist() for channel in record.channels[:3]] == [[10, 11], [], []]
    marked = {(each.code, each.where) for each in record.findings if each.code != "missing-samples"}
    assert marked == {("quality-invalid", "IA"), ("quality-questionable", "IB"), ("quality-test", "IC")}


def test_streams_are_aligned_by_their_counters_and_are_circuits_of_their_own(load):
    packets = sorted(stream() + stream(1000, first=3100, name=b"MU02", delay=0.0027))
    record = load(packets)
    assert [circuit.name for circuit in find_circuits(record)] == ["MU01 IA", "MU02 IA"]
    np.testing.assert_array_equal(record["MU02 VB"].samples[100:1100], record["MU01 VB"].samples[100:1100])
    assert np.isnan(record["MU02 VB"].samples).sum() == 200 and not codes(record)
    assert_true(load(packets, channels="MU02*"))


def test_streams_at_two_rates_and_without_a_common_clock(load):
    record = load(sorted(stream() + stream(3840, 12_800, 9600, 8, name=b"PQ")))
    assert record.rates == ((12_800, 3840),)
    np.testing.assert_allclose(record["MU01 IA"].samples[9:-9], record["PQ IA"].samples[9:-9], atol=0.02)
    adrift = load(sorted(stream() + stream(first=100, name=b"MU02", delay=0.726, synchronised=False)))
    assert codes(adrift) == {"unsynchronised"} and len(adrift.time_s) == 1200


def test_a_dataset_that_is_not_known_has_no_units(load):
    packets = stream(600, 4800, 3600, 2, rows=[0, 1, 2, 4, 5, 6])
    unknown = load(packets)
    assert codes(unknown) == {"dataset"} and {channel.unit for channel in unknown.channels} == {""}
    for record in (
        load(packets, dataset="I3U3"),
        load(packets, dataset="IA,IB,IC,VA,VB,VC"),
        load(stream(600, 4800, 3600, 2, rows=[0, 1, 2, 4, 5, 6], name=b"F4800S2I3U3")),
    ):
        assert [channel.name for channel in record.channels] == ["IA", "IB", "IC", "VA", "VB", "VC"]
        assert_true(record, rows=[0, 1, 2, 4, 5, 6])
    likely = load(stream(600, 4800, 3600, 2))
    assert [(channel.name, channel.unit) for channel in likely.channels] == [(name, "") for name in NAMES]


def test_floats_are_not_read_as_counts(load):
    packets = [(n / 4000, built.frame([built.asdu(n, [1.5 + n] * 8, code="f")])) for n in range(99)]
    np.testing.assert_array_equal(load(packets)["IA"].samples, 1.5 + np.arange(99))


def test_damage_costs_only_the_frames_that_it_touches(load):
    packets = stream()
    packets[50] = packets[50][0], packets[50][1][:-9]
    record = load(packets, lambda packets: built.pcap(packets)[:-20])
    assert len(record.time_s) == 1199 and codes(record) == {"frames-damaged", "frames-lost", "stray-bytes"}
    assert_true(record, lost=[50])
    with pytest.raises(RelayError, match="no sampled values"):
        load([(0, bytes(60))])
    with pytest.raises(RelayError, match="no pcap or pcapng"):
        load([], lambda _: b"time,IA\n0,1\n" * 9)


@pytest.mark.parametrize("container", [built.pcap, built.pcapng])
def test_blocks_leave_as_their_frames_arrive(container):
    packets = stream(1600)
    content, start, given = container(packets), len(container([])), 0
    size = (len(content) - start) // len(packets)

    class Pipe(io.BytesIO):
        def read1(self, _):
            arrived = (self.tell() - start) // size
            assert arrived < 810 or given == arrived  # once the stream has been watched for 0.2 s
            return self.read(100)

    blocks = []
    for block in Decoder(Pipe(content)):
        blocks.append(block)
        given += block.values.shape[1]
    time_s = np.concatenate([block.time_s for block in blocks])
    np.testing.assert_array_equal(time_s, np.arange(1600) / 4000)
    np.testing.assert_allclose(np.hstack([block.values for block in blocks]), waves(0.75 + time_s), atol=0.011)


def test_commands_take_a_capture_from_a_pipe_and_scan_finds_it(relaycli, tmp_path):
    content = built.pcapng(stream())
    rows = relaycli("estimate", "-", "-c", "IA", "-m", "dft", "--at", 0.2, "-q", stdin=content).stdout.splitlines()
    assert float(rows[1].split(",")[3]) == pytest.approx(400 * 1.0094, rel=1e-3)
    (tmp_path / "x.pcapng").write_bytes(content)
    (tmp_path / "anything.mat").write_bytes(b"\0")
    result = relaycli("scan", tmp_path, "-j", 1)
    assert result.exit_code == 0 and "1 record" in result.stderr
    assert relaycli("info", "absent.pcap", "--dataset", "four").exit_code == 2


@pytest.mark.parametrize("name", ["sv-60hz.pcap", "sv-50hz.pcapng"])
def test_real_captures_agree_with_tshark(name):
    path = Path(os.environ.get("RELAYCLI_RECORDS", "absent"), "captures", name)
    if not (path.exists() and shutil.which("tshark")):
        pytest.skip("needs RELAYCLI_RECORDS and tshark")
    fields = "-n -Y sv -o sv.decode_data_as_phsmeas:TRUE -T fields -E separator=, -e sv.smpCnt -e sv.meas_value"
    output = subprocess.run(["tshark", "-r", path, *fields.split()], capture_output=True, check=True).stdout
    counters, *counts = np.loadtxt(io.BytesIO(output), delimiter=",").T
    record = read(path)
    np.testing.assert_array_equal(np.rint([channel.samples for channel in record.channels] / COUNT), counts)
    rate = record.rates[0][0]
    np.testing.assert_array_equal(np.rint(counters[0] + record.time_s * rate) % rate, counters)
