import shlex
from pathlib import Path

import comtrade
import numpy as np
import pytest

from relaycli.formats import read
from relaycli.simulation import CASES, simulate

SAMPLES = Path(__file__).parents[2] / "samples"


def test_csv_goes_to_standard_output_and_the_truth_to_standard_error(relaycli):
    result = relaycli("simulate", "--fault-amps", 12_000, "--harmonics", "3:2", "--harmonics", "5:1:90")
    header, *rows = result.stdout.splitlines()
    expected = simulate(fault_amps=12_000, harmonics=[(3, 2), (5, 1, 90)]).record
    assert header == "time_s,IA,IA_IDEAL"
    assert np.loadtxt(rows, delimiter=",")[:, 1] == pytest.approx(expected.channels[0].samples, abs=0.01)
    assert result.stderr.startswith("IA: 12000 A RMS from 50.0 to ")
    assert relaycli("simulate", "-q").stderr == ""


def test_comtrade_opens_in_another_reader(relaycli, tmp_path):
    assert relaycli("simulate", "--phases", "ABC", "--no-ideal", "--bits", 16, "-o", tmp_path / "x.cfg").exit_code == 0
    written = comtrade.load(str(tmp_path / "x.cfg"))
    assert written.analog_channel_ids == ["IA", "IB", "IC"]
    assert list(written.analog[2]) == pytest.approx(simulate(phases="ABC").record.channels[2].samples, abs=2)
    assert written.hdr.startswith("relaycli simulate --phases ABC --bits 16")


def test_both_ends_open_in_another_reader_and_the_header_makes_them_again(relaycli, tmp_path):
    near, far = tmp_path / "near.cfg", tmp_path / "far.cfg"
    words = ["line", "--type", "CAG", "--z1", "3+40j", "--far-set", "names=IL1", "--far-set", "ct-primary=600"]
    result = relaycli("simulate", *words, "--data-format", "ascii", "-o", near, "--far-output", far)
    assert result.stderr.startswith("CAG fault 24 km from the near end") and "Far end: " in result.stderr
    written = comtrade.load(str(far))
    assert (written.ft, written.status_channel_ids) == ("ASCII", ["TRIP", "52A"])
    assert written.analog_channel_ids[::7] == ["IL1", "IL1_IDEAL"]
    amps = abs(simulate("line", type="CAG", z1=3 + 40j).far.spans[1].phasors["IA"])
    assert f"IL1: {amps:.0f} A RMS" in written.hdr and "Near end" not in written.hdr
    again = shlex.split(written.hdr.splitlines()[0])[1:]
    assert relaycli(*again).stdout == relaycli("simulate", *words).stdout


def test_a_zero_overrides_the_case(relaycli):
    overridden = relaycli("simulate", "nam-045deg-p80", "--remanence", 0).stdout
    assert overridden == relaycli("simulate", "nam-045deg-p00").stdout


@pytest.mark.parametrize(
    "case",
    [["random", "--seed", 3], ["kang-spikes"], ["gopalan-signal"], ["random-line", "--seed", 4], ["random-inrush"]],
)
def test_show_spells_out_the_same_record(relaycli, case):
    words = shlex.split(relaycli("simulate", *case, "--show").stdout.replace("\\\n", ""))
    assert relaycli(*words[1:]).stdout == relaycli("simulate", *case).stdout


def test_lists_every_case(relaycli):
    assert [line.split()[0] for line in relaycli("simulate", "--list").stdout.splitlines()][: len(CASES) + 2] == [
        *CASES,
        "random",
        "line",
    ]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["kang-spike"], "kang-spikes"),
        (["--rate", "nan"], "--rate"),
        (["--spikes", "3"], "SAMPLE:AMPS"),
        (["--type", "AG"], "name one of these: line"),
        (["inrush", "--at", 0.5], "--at is for another case"),
        (["line", "--fault-amps", 100], "the network decides"),
        (["line", "--z1", "32@"], "32.5@84"),
        (["line", "--z0", "nan"], "32.5@84"),
        (["line", "--evolves-to", "BC"], "AG cannot spread into BC"),
        (["line", "--where", "far-bus", "--reclose", "successful"], "stay closed"),
        (["line", "--kv", 11], "lower --load-amps"),
        (["inrush", "--kv", 0.4], "lower --source-z1"),
        (["line", "--far-set", "rate"], "NAME=VALUE"),
        (["line", "--far-set", "kv=3"], "cannot set 'kv'"),
        (["line", "--far-set", "rate=100"], "with --far-set, --rate"),
        (["line", "--far-end", "load", "--far-output", "x.cfg"], "needs a far end"),
        (["line", "-o", "x.cfg", "--far-output", "./x.cfg"], "a name of its own"),
        (["line", "--data-format", "ascii"], "for COMTRADE"),
    ],
)
def test_wrong_usage(relaycli, words, said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = relaycli("simulate", *words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert said in result.stderr


def test_the_samples_are_what_their_commands_make(relaycli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (SAMPLES / "README.md").read_text("utf-8").replace("\\\n", "")
    commands = [shlex.split(line) for line in text.splitlines() if line.startswith("relaycli simulate")]
    for words in commands:
        assert relaycli(*words[1:]).exit_code == 0
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in SAMPLES.iterdir()} - {"README.md"}
    for path in tmp_path.glob("*.c??"):
        made, kept = read(path), read(SAMPLES / path.name)
        assert made.header == kept.header
        for ours, theirs in zip(made.channels, kept.channels, strict=True):
            slack = max(1e-4 * abs(theirs.samples).max(), 1.01 * (theirs.resolution or 0))
            assert ours.samples == pytest.approx(theirs.samples, abs=slack)
        assert [list(channel.states) for channel in made.status] == [list(channel.states) for channel in kept.status]


def test_saturation_delays_an_element_in_the_line_sample_as_its_readme_says(relaycli, tmp_path):
    words = shlex.split(read(SAMPLES / "line-fault.cfg").header.splitlines()[0])
    relaycli(*words[1:], "-o", tmp_path / "x.cfg")
    record = read(tmp_path / "x.cfg")
    age_ms, taps = record.time_s * 1e3 - 66, np.exp(2j * np.pi * np.arange(64) / 64) * np.sqrt(2) / 64
    measured, ideal = (abs(np.convolve(record.channels[n].samples, taps))[: len(age_ms)] for n in (0, 7))
    assert [age_ms[amps > 6000][0] for amps in (measured, ideal)] == pytest.approx([41, 8], abs=0.5)
    assert np.interp(1e3 / 60, age_ms, measured) == pytest.approx(8150 / 2, rel=0.05)
