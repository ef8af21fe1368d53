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


def test_a_zero_overrides_the_case(relaycli):
    overridden = relaycli("simulate", "nam-045deg-p80", "--remanence", 0).stdout
    assert overridden == relaycli("simulate", "nam-045deg-p00").stdout


@pytest.mark.parametrize("case", [["random", "--seed", 3], ["kang-spikes"], ["gopalan-signal"]])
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
    [(["kang-spike"], "kang-spikes"), (["--rate", "nan"], "--rate"), (["--spikes", "3"], "SAMPLE:AMPS")],
)
def test_wrong_usage(relaycli, words, said):
    result = relaycli("simulate", *words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert said in result.stderr


def test_the_samples_are_what_their_commands_make(relaycli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (SAMPLES / "README.md").read_text("utf-8").replace("\\\n", "")
    commands = [shlex.split(line) for line in text.splitlines() if line.startswith("relaycli simulate")]
    for words in commands:
        assert relaycli(*words[1:]).exit_code == 0
        for made, kept in zip(read(words[-1]).channels, read(SAMPLES / words[-1]).channels, strict=True):
            assert made.samples == pytest.approx(kept.samples, abs=1e-4 * abs(kept.samples).max())
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in SAMPLES.iterdir()} - {"README.md"}
