import shutil

import pytest

from relaycli.cli.group import COMMANDS
from relaycli.methods import channel as channel_module


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("estimate x.cfg --rate 0", "--rate"),
        ("estimate x.cfg --rate 1e12", "--rate"),
        ("estimate x.cfg --frequency nan", "--frequency"),
        ("estimate x.cfg --rated -5", "--rated"),
        ("estimate x.cfg --start inf", "--start"),
        ("estimate x.cfg --start 2 --end 1", "after --end"),
        ("estimate x.cfg --every 0", "--every"),
        ("estimate x.cfg --harmonic -1", "harmonic"),
        ("estimate x.cfg --harmonic 3 -m hybrid", "fundamental only"),
        ("estimate x.cfg --at nan", "not a time"),
        ("estimate x.cfg --at trigger5", "not a time"),
        ("estimate x.cfg --at 1 --every 2", "--at picks"),
        ("estimate x.cfg --reference 0", "positive"),
        ("estimate x.cfg --reference inf", "positive"),
        ("estimate x.cfg --sequence IA,IB", "three channels"),
        ("estimate x.cfg --columns colour", "fundamental"),
        ("estimate x.cfg --encoding rot13", "text encoding"),
        ("estimate x.cfg -m fft", "'dft'"),
        ("estimate x.cfg -m hybrid -d nad", "goes with -m dft"),
        ("estimate x.cfg -m dft --set window=-1", "no setting"),
        ("estimate x.cfg -o y.cfg", "not COMTRADE"),
        ("estimate x.cfg --plot y.jpg", ".png"),
        ("estimate x.cfg y.cfg --plot y.png", "one record"),
        ("estimate x.cfg --plot y.png -o ./y.png", "both name"),
        ("estimate x.cfg --output=", "empty"),
        ("estimate - -", "only once"),
        ("estimate", "INPUT"),
        ("detect-sat x.cfg -d none", "flux"),
        ("restore x.cfg", "--output-dir"),
        ("restore x.cfg -o a.csv --output-dir b", "either"),
        ("restore x.cfg y.cfg -o a.csv", "one record"),
        ("restore x.cfg -o a.csv --format comtrade", ".cfg"),
        ("estimat x.cfg", "'estimate'"),
    ],
)
def test_wrong_usage_is_one_line_before_any_file_is_touched(relaycli, tmp_path, monkeypatch, words, said):
    monkeypatch.chdir(tmp_path)
    result = relaycli(*words.split())
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert said in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_and_can_be_quiet(relaycli, name):
    assert "-q, --quiet" in relaycli(name, "--help").stdout


def test_a_bad_input_is_reported_and_the_others_are_done(relaycli, samples):
    result = relaycli("estimate", "absent.cfg", samples / "clean.cff", "-m", "dft", "--at", 0.1, "-q")
    assert result.exit_code == 1
    assert result.stderr == "relaycli: error: absent.cfg: no such file\n"
    assert result.stdout.count("clean.cff") == 3


def test_an_earlier_output_survives_a_run_that_does_nothing(relaycli, tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    assert relaycli("estimate", "absent.cfg", "-o", tmp_path / "out.csv").exit_code == 1
    assert (tmp_path / "out.csv").read_text() == "earlier"


@pytest.mark.parametrize("command", ["estimate", "detect-sat", "compare", "restore"])
def test_no_part_of_an_input_is_overwritten(relaycli, samples, tmp_path, command):
    copy = shutil.copy(samples / "saturated.csv", tmp_path)
    result = relaycli(command, copy, "-o", copy)
    assert result.exit_code == 1
    assert (tmp_path / "saturated.csv").read_bytes() == (samples / "saturated.csv").read_bytes()


def test_a_bug_on_one_input_costs_only_that_input(relaycli, samples, monkeypatch):
    estimate_channel = channel_module.estimate_channel

    def buggy(signal, chain, **options):
        return estimate_channel(signal, chain, **options) if signal.nominal_hz == 50 else 1 / 0

    monkeypatch.setattr(channel_module, "estimate_channel", buggy)
    monkeypatch.delenv("RELAYCLI_DEBUG")
    inputs = samples / "saturated.cfg", samples / "clean.cff"
    result = relaycli("estimate", *inputs, "-m", "dft", "--at", 0.1, "-q", "-j", 1)  # a worker would not see the bug
    assert result.exit_code == 1
    assert "saturated.cfg: a bug in relaycli (ZeroDivisionError" in result.stderr
    assert result.stdout.count("clean.cff") == 3
