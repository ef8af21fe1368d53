import json

import numpy as np
import pytest

UNBALANCED = {"IA [A]": {1: (100, 10)}, "IB [A]": {1: (40, -100)}, "IC [A]": {1: (70, 150)}, "VA [V]": {1: (63, 40)}}


def test_a_row_for_each_sample_of_each_current(table, steady):
    path = steady(UNBALANCED)
    rows = table("estimate", path, "-m", "dft")
    assert list(rows[0]) == ["record", "channel", "time_s", "magnitude", "angle_deg", "saturated", "uncertainty_pct"]
    assert [row["channel"] for row in rows] == ["IA"] * 400 + ["IB"] * 400 + ["IC"] * 400
    assert {row["record"] for row in rows} == {str(path)}
    phase = rows.of("IB")
    assert phase("time_s") == pytest.approx(np.arange(400) / 1600)
    assert np.isnan(phase("magnitude")[:31]).all()
    assert phase("magnitude")[31:] == pytest.approx(40)
    assert phase("angle_deg")[31:] == pytest.approx(-100)
    assert {row["saturated"] + row["uncertainty_pct"] for row in rows} == {""}


def test_the_default_method_recovers_a_saturated_fault(table, samples):
    rows = table("estimate", samples / "saturated.cfg", "-c", "IA", "--start", 0.062, "--end", 0.118)
    assert rows("magnitude") == pytest.approx(30_000, rel=0.02)
    assert set(rows("saturated")) == {0, 1}
    assert (rows("uncertainty_pct") > 0).all()


def test_json_lines_by_extension(relaycli, steady, tmp_path):
    relaycli("estimate", steady(UNBALANCED), "-m", "dft", "-c", "VA", "-q", "-o", tmp_path / "out.jsonl")
    first, *_, last = map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines())
    assert first["magnitude"] is None
    assert last["magnitude"] == pytest.approx(63)


def test_start_end_and_every_pick_rows_without_changing_them(table, samples):
    words = ("estimate", samples / "saturated.cfg", "-m", "hybrid", "-c", "IB")
    whole = table(*words)
    assert (
        table(*words, "--start", whole[200]["time_s"], "--end", whole[298]["time_s"], "--every", 7) == whole[200:299:7]
    )


def test_every_keeps_its_stride_from_block_to_block(table, steady, monkeypatch):
    monkeypatch.setattr("relaycli.cli.tabulate._BLOCK", 50)
    rows = table("estimate", steady({"IA": {1: (1, 0)}}, count=1000), "-m", "dft", "--every", 3)
    assert rows("time_s") == pytest.approx(np.arange(0, 1000, 3) / 1600)


@pytest.mark.parametrize(
    ("instant", "time_s"),
    [
        ("0.1", 0.1),
        ("100.4ms", 0.1),
        ("0.1006s", 0.101),
        ("trigger", 0.08),
        ("trigger-20ms", 0.06),
        ("Trigger+0.03", 0.11),
    ],
)
def test_at_gives_the_nearest_row(table, samples, instant, time_s):
    rows = table("estimate", samples / "clean.cff", "-m", "dft", "--at", instant)
    assert rows("time_s") == pytest.approx([time_s] * 3)


@pytest.mark.parametrize(("instant", "said"), [("9", "outside"), ("trigger", "no trigger")])
def test_at_refuses_an_instant_that_the_record_lacks(relaycli, steady, instant, said):
    result = relaycli("estimate", steady(UNBALANCED), "--at", instant)
    assert (result.exit_code, result.stdout) == (1, "")
    assert said in result.stderr


def test_angles_from_a_channel_that_is_not_written(table, steady):
    rows = table("estimate", steady(UNBALANCED), "--angle-ref", "va", "--at", 0.1)
    assert rows("angle_deg") == pytest.approx([-30, -140, 110], abs=0.05)
    assert rows("magnitude") == pytest.approx([100, 40, 70], rel=1e-3)


def test_a_dead_angle_reference_gives_no_angle_but_keeps_the_magnitude(table, steady):
    path = steady({"IA": {1: (5, 20)}, "VA": {1: (0, 0)}})
    (row,) = table("estimate", path, "-m", "dft", "-c", "IA", "--angle-ref", "VA", "--at", 0.1)
    assert (float(row["magnitude"]), row["angle_deg"]) == (pytest.approx(5), "")


def test_sequence_components_add_up_to_the_phases(table, steady):
    rows = table("estimate", steady(UNBALANCED), "-m", "dft", "--sequence", "IA,IB,IC", "--at", 0.1)
    assert [row["channel"] for row in rows] == ["zero", "positive", "negative"]
    zero, positive, negative = rows("magnitude") * np.exp(1j * np.radians(rows("angle_deg")))
    a = np.exp(2j * np.pi / 3)
    assert zero + positive + negative == pytest.approx(100 * np.exp(1j * np.radians(10)))
    assert zero + a**2 * positive + a * negative == pytest.approx(40 * np.exp(1j * np.radians(-100)))
    assert zero + a * positive + a**2 * negative == pytest.approx(70 * np.exp(1j * np.radians(150)))


def test_saturation_makes_no_false_sequence_current(table, samples):
    words = ("estimate", samples / "saturated.cfg", "--sequence", "IA,IB,IC", "--at", 0.085)
    zero, positive, negative = table(*words)("magnitude")
    assert positive == pytest.approx(30_000, rel=0.02)
    assert max(zero, negative) < 500 < min(table(*words, "-m", "dft")("magnitude"))


@pytest.mark.parametrize(("phases", "said"), [("IA,IB,VA", "one unit"), ("IA,IB,1", "twice"), ("I?,IB,IC", "several")])
def test_sequence_refuses_what_is_not_three_phases(relaycli, steady, phases, said):
    result = relaycli("estimate", steady(UNBALANCED), "--sequence", phases)
    assert result.exit_code == 1
    assert said in result.stderr


@pytest.mark.parametrize("method", ["dft", "flux-fit"])
def test_a_harmonic_with_its_angle_from_a_fundamental(table, steady, method):
    path = steady({"IA [A]": {1: (100, 0), 5: (4, 70)}, "VA [V]": {1: (63, 10)}})
    rows = table("estimate", path, "-m", method, "--harmonic", 5, "--angle-ref", "VA", "--at", 0.1)
    assert rows("magnitude") == pytest.approx([4], rel=0.01)
    assert rows("angle_deg") == pytest.approx([20], abs=0.5)


@pytest.mark.parametrize("method", ["dft", "flux-fit"])
def test_optional_columns_off_nominal(table, steady, method):
    path = steady({"IA [kA]": {1: (2, 30)}}, hz=50.4)
    columns = "unit,measured,fundamental,frequency_hz"
    rows = table("estimate", path, "-m", method, "--frequency", 50, "--columns", columns, "--start", 0.05, "--end", 0.2)
    assert list(rows[0])[7:] == columns.split(",")
    assert rows[0]["unit"] == "kA"
    assert rows("fundamental") == pytest.approx(rows("measured"), abs=0.1)
    assert rows("frequency_hz") == pytest.approx(50.4, abs=0.02)


def test_the_dc_offset_column_follows_the_true_decay(table, samples):
    words = ("estimate", samples / "saturated.csv", "--start", 0.07, "--end", 0.14, "--columns")
    ideal = table(*words, "measured", "-c", "IA_IDEAL")("measured")
    rows = table(*words, "fundamental,dc_offset,dc_tau_s", "-c", "IA")
    assert rows("fundamental") + rows("dc_offset") == pytest.approx(ideal, abs=0.03 * ideal.max())
    assert rows("dc_tau_s") == pytest.approx(0.04, rel=0.15)


def test_a_column_that_the_method_lacks_is_empty_with_a_warning(relaycli, samples):
    result = relaycli("estimate", samples / "clean.cff", "-m", "dft", "--columns", "dc_offset", "--at", 0.1, "-q")
    assert all(line.endswith(",") for line in result.stdout.splitlines()[1:])
    assert result.stderr.count("dft gives no dc_offset") == 1


def test_an_assumed_rating_is_mentioned_only_where_it_matters(relaycli, samples):
    words = ("estimate", samples / "saturated.csv", "-m", "dft", "-q")
    assert "--rated" not in relaycli(*words).stderr
    assert relaycli(*words, "-d", "third-difference").stderr.count("--rated") == 1
    assert "--rated" not in relaycli(*words, "-d", "third-difference", "--rated", 5).stderr
