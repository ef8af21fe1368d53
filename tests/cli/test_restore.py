import re
import shutil
from dataclasses import replace

import comtrade
import numpy as np
import pytest

import relaycli as api
from relaycli.record import StatusChannel


def test_the_restored_current_is_the_ideal_one(table, samples):
    before, after = table("convert", samples / "saturated.csv"), table("restore", samples / "saturated.csv", "-o", "-")
    assert list(after[0]) == ["time_s", "IA", "IA_IDEAL"]
    assert np.std(after("IA") - before("IA_IDEAL")) < 0.03 * np.std(before("IA") - before("IA_IDEAL"))
    assert after[:180] == before[:180]
    assert np.array_equal(after("IA_IDEAL"), before("IA_IDEAL"))


def test_comtrade_keeps_all_that_was_not_restored(relaycli, samples, tmp_path):
    record = api.read(samples / "saturated.cfg")
    api.write(replace(record, status=(StatusChannel("TRIP", record.time_s > 0.07),)), tmp_path / "in.cfg")
    assert relaycli("restore", tmp_path / "in.cfg", "-c", "IB", "-o", tmp_path / "out.cfg").exit_code == 0
    before, after = (comtrade.load(str(tmp_path / name)) for name in ("in.cfg", "out.cfg"))
    assert after.analog[0] == pytest.approx(before.analog[0])
    assert np.abs(np.subtract(after.analog[1], before.analog[1])).max() > 30_000
    assert (after.time, after.status, after.trigger_timestamp) == (before.time, before.status, before.trigger_timestamp)
    assert after.cfg.analog_channels[1].primary == 2000
    assert after.hdr.strip().startswith(before.hdr.strip())
    named, bound = after.hdr.strip().splitlines()[-2:]
    assert named == f"Channels restored by relaycli {api.__version__}: IB"
    assert re.fullmatch(r"IB: restored from 0.05\d+ to 0.1\d+ s, with its phasor uncertain by \d\.\d %", bound)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [({"rate": 360}, "too few samples a cycle"), ({"full_scale_amps": 6000, "bits": 16}, "no reliable answer")],
)
def test_what_could_not_be_restored_is_not_called_sound(summary, tmp_path, settings, reason):
    api.write(api.simulate(load_amps=800, noise_pct=0.02, **settings).record, tmp_path / "in.cfg")
    said = summary("restore", tmp_path / "in.cfg", "-c", "IA", "-o", tmp_path / "out.cfg")
    assert said.endswith("IA could not be restored in full.")
    assert re.search(f"IA: .*left as measured.*{reason}", (tmp_path / "out.hdr").read_text())


@pytest.mark.parametrize("command", ["convert", "restore"])
def test_skew_that_a_table_cannot_hold_is_warned_of(relaycli, samples, tmp_path, command):
    record = api.read(samples / "clean.cff", channels="IB")
    api.write(replace(record, channels=(replace(record.channels[0], skew_s=1e-4),)), tmp_path / "in.cfg")
    words = (command, tmp_path / "in.cfg", "-q", "-o")
    assert "IB: a table cannot hold skew" in relaycli(*words, tmp_path / "out.csv").stderr
    assert relaycli(*words, tmp_path / "out.cff").stderr == ""


def test_a_folder_gets_a_file_for_each_good_input(relaycli, samples, tmp_path):
    result = relaycli(
        "restore", samples / "clean.cff", "absent.cfg", samples / "evolving.cfg", "--output-dir", tmp_path / "new"
    )
    assert result.exit_code == 1
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == ["clean.csv", "evolving.csv"]
    assert "nothing needed restoring" in result.stderr
    assert "with IA restored" in result.stderr


def test_two_inputs_for_one_output_are_refused_before_any_is_written(relaycli, samples, tmp_path):
    inputs = [samples / name for name in ("clean.cff", "saturated.cfg", "saturated.csv")]
    result = relaycli("restore", *inputs, "--output-dir", tmp_path / "new")
    assert result.exit_code == 1
    assert "saturated.csv: two inputs" in result.stderr
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_overwritten(relaycli, samples, tmp_path):
    copy = shutil.copy(samples / "saturated.csv", tmp_path)
    assert relaycli("restore", copy, "--output-dir", tmp_path).exit_code == 1
    assert (tmp_path / "saturated.csv").read_bytes() == (samples / "saturated.csv").read_bytes()
