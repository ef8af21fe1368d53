import numpy as np
import pytest

import relaycli as api


@pytest.mark.parametrize("detector", ["flux", "third-difference"])
def test_intervals_and_samples_tell_the_same(table, samples, detector):
    words = ("detect-sat", samples / "saturated.cfg", "-c", "IB", "-d", detector)
    intervals, flags = table(*words), table(*words, "--samples")
    assert list(intervals[0]) == ["record", "channel", "start_s", "end_s", "polarity"]
    assert list(flags[0]) == ["record", "channel", "time_s", "saturated"]
    time_s = flags("time_s")[:, None]
    inside = ((time_s >= intervals("start_s")) & (time_s <= intervals("end_s"))).any(axis=1)
    assert np.array_equal(flags("saturated"), inside)
    assert intervals[0]["polarity"] == "-1"  # the offset of phase B is negative


def test_check_looks_only_between_start_and_end(relaycli, samples):
    words = ("detect-sat", samples / "saturated.cfg", "-c", "IA", "-q")
    assert relaycli(*words).exit_code == 0
    assert relaycli(*words, "--check").exit_code == 3
    assert relaycli(*words, "--check", "--end", 0.05).exit_code == 0


def test_a_clean_record_gives_the_header_alone(relaycli, samples):
    result = relaycli("detect-sat", samples / "clean.cff", "--check", "-q")
    assert (result.exit_code, result.stdout, result.stderr) == (0, "record,channel,start_s,end_s,polarity\n", "")


def test_a_bad_input_outranks_saturation(relaycli, samples):
    assert relaycli("detect-sat", samples / "saturated.csv", "absent.cfg", "--check", "-q").exit_code == 1


def test_clipping_is_reported_as_clipping(relaycli, tmp_path):
    record = api.simulate(core="ideal", load_amps=800, full_scale_amps=45_000, bits=16, noise_pct=0.02).record
    api.write(record, tmp_path / "clipped.cfg")
    words = ("detect-sat", tmp_path / "clipped.cfg", "-c", "IA", "--check")
    quiet = relaycli(*words, "-q")
    assert quiet.exit_code == 0
    assert "IA: the recorder clipped" in quiet.stderr
    assert "The recorder clipped" in " ".join(relaycli(*words).stderr.split())


def test_check_does_not_pass_a_record_too_slow_to_show_saturation(relaycli, tmp_path):
    api.write(api.simulate(rate=360, load_amps=800).record, tmp_path / "slow.cfg")
    result = relaycli("detect-sat", tmp_path / "slow.cfg", "--check", "-q")
    assert result.exit_code == 1
    assert "cannot tell whether the CT of IA saturated: too few samples a cycle" in result.stderr


def test_a_current_with_no_unit_is_not_dropped_beside_one_that_has_it(table, steady):
    signals = {name: {1: (5, 0)} for name in ("IA [A]", "IB", "VA", "counter")}
    assert {row["channel"] for row in table("detect-sat", steady(signals), "--samples")} == {"IA", "IB"}
