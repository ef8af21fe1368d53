"""Inputs that once made the fuzzer fail, and the seeds from which it starts."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

targets = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("targets.py"))))


@pytest.mark.parametrize("name", targets.TARGETS)
def test_every_seed_is_read(name):
    target, seeds = targets.TARGETS[name]
    assert all(target(seed) is not None for seed in seeds)


def test_a_lone_plus_sign_is_not_a_missing_sample():
    assert targets.fuzz_ascii(b"\0" + targets.ASCII_ROWS.replace(b",636,", b",+,")) is None


@pytest.mark.parametrize("size", ["1e26", "1e-42"])
def test_extreme_floats_are_not_taken_for_integers_when_read_back(size):
    record = targets.fuzz_csv(f"\0t,IA\n0,{size}\n0.001,{size}\n0.002,0\n".encode())
    assert not np.nanmax(record.channels[0].samples) > 1


def test_large_integers_are_not_taken_for_floats_when_read_back():
    rows = np.resize(np.array([0x46FFFF26, 0x46464646, -0x2D2D2D2E, -0x2D2D2D2E, 0], "<i4"), 45)
    content = b"".join(pair.tobytes() + bytes(2) for pair in rows[:44].reshape(-1, 2))
    record = targets.fuzz_binary(b"\xff" + content)
    assert record.channels[0].samples[0] == pytest.approx(0x46FFFF26 / 100)


def test_large_integers_of_many_sizes_survive_being_written():
    counts = np.random.default_rng(0).integers(0x30000000, 0x50000000, (24, 2)) | np.array([0, 1 << 31])
    content = b"".join(pair.tobytes() + bytes(2) for pair in counts.astype("<u4"))
    cfg = targets.configuration("BINARY32", ending="EASY= 1")
    record = targets.load("x.cff", targets.combined(cfg, content), targets.REQUESTS[0])
    assert record.channels[0].samples == pytest.approx(counts[:, 0] / 100)
    targets.assert_survives_writing(record)


def test_a_capture_of_one_frame_is_refused():
    assert targets.fuzz_capture(b"\0" + targets.built.pcap(targets.packets(1, b"")[:1])) is None


def test_an_interpolated_stream_is_not_rounded_to_its_counts_when_written():
    record = targets.fuzz_capture(b"\x83" + b"\0\0\0\0\0\x09" * 90)
    assert "own-times" in [finding.code for finding in record.findings]


@pytest.mark.parametrize("first", [[0, 1e-312], np.arange(9) * 1e-41])
def test_times_that_all_but_stand_still_are_refused(first):
    rows = targets.MATRIX.copy()
    rows[: len(first), 0] = first
    assert targets.TARGETS["numpy"][0](targets.saved(np.save, rows)) is None


def test_times_that_span_more_than_can_be_written_are_refused():
    rows = np.c_[[-9e10, 0, 1, 9e10], [1, 2, 3, 4]]
    assert targets.TARGETS["pl4"][0](b"\0" + targets.built.pl4([(9, b"BUSA", b"")], rows, 1)) is None
