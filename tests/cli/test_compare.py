from dataclasses import replace

import numpy as np
import pytest

import relaycli as api
from relaycli.methods.estimators import ESTIMATOR_NAMES
from relaycli.methods.scoring.scores import Reference, score

TIME_S = np.arange(100) / 1000  # five cycles of 50 Hz


def scored(estimate, **options):
    return score(
        TIME_S, np.asarray(estimate, complex), Reference(0.0, slice(0, 100), np.full(100, 10 + 0j), **options), 50
    )


def test_figures_of_an_exponential_approach():
    result = scored(10 * (1 - np.exp(-TIME_S / 0.012)))
    assert result.convergence_s == pytest.approx(0.012 * np.log(20), abs=1e-3)
    assert result.magnitude_error_pct == pytest.approx(-100 * np.exp(-0.03 / 0.012))
    assert result.overshoot_pct == 0


def test_an_angle_error_shows_in_the_vector_error_alone():
    estimate = np.full(100, 10 * np.exp(1j * np.pi / 3))
    assert (scored(estimate).convergence_s, scored(estimate).tve_pct) == (0, pytest.approx(100))
    assert scored(estimate, has_angle=False).tve_pct is None


def test_convergence_waits_for_the_last_excursion_or_gap():
    estimate = np.full(100, 10.0)
    estimate[[40, 70]] = 12, np.nan
    assert scored(estimate).convergence_s == pytest.approx(0.071)
    assert scored(estimate).overshoot_pct == pytest.approx(20)
    estimate[-5] = 9
    assert scored(estimate).convergence_s is None


def test_all_methods_are_ranked_against_a_true_channel(table, samples):
    rows = table("compare", samples / "saturated.csv", "--reference", "IA_IDEAL", "--rated", 5)
    assert {row["channel"] for row in rows} == {"IA"}
    assert sorted(row["method"] for row in rows) == sorted(ESTIMATOR_NAMES)
    assert list(rows("rank")) == [*range(1, len(rows)), 1]
    settled = np.nan_to_num(rows("convergence_ms"), nan=1e9)
    assert (np.diff(settled[:-1]) >= 0).all()
    assert [row["method"] for row in rows if row["causal"] == "0"] == ["flux-fit"] == [rows[-1]["method"]]


def test_the_error_is_that_of_the_rows_against_the_simulators_truth(table, tmp_path):
    simulation = api.simulate(load_amps=500, noise_pct=0.02)
    api.write(simulation.record, tmp_path / "x.cfg")
    true = max(simulation.stages["IA"], key=lambda stage: stage.rms)
    rows = table("estimate", tmp_path / "x.cfg", "-c", "IA", "-m", "dft", "--start", 0.075, "--end", true.end_s - 0.002)
    worst = 100 * (rows("magnitude").min() / true.rms - 1)
    for reference in ([], ["--reference", "IA_IDEAL"], ["--reference", true.rms]):
        scores = table("compare", tmp_path / "x.cfg", "-c", "IA", "-m", "dft", *reference)
        assert scores("magnitude_error_pct") == pytest.approx([worst], abs=1)


def test_the_fit_is_not_scored_against_itself(table, samples):
    fit, plain = table("compare", samples / "saturated.cfg", "-c", "IA", "-m", "dft", "-m", "flux-fit")
    assert [fit[name] for name in ("method", "rank", "convergence_ms", "tve_pct")] == ["flux-fit", "", "", ""]
    assert float(fit["uncertainty_pct"]) > 0
    assert (plain["rank"], plain["reference"], plain["uncertainty_pct"]) == ("1", "flux-fit", "")


def test_a_reversed_reference_is_turned_round(table, summary, steady):
    words = ("compare", steady({"I1": {1: (5, 30)}, "I2": {1: (5, -150)}}), "--reference", "I2", "-m", "dft")
    assert table(*words)("tve_pct") == pytest.approx([0], abs=0.1)
    assert "reversed for I1" in summary(*words)


def test_a_reference_in_another_unit_is_refused(relaycli, steady):
    result = relaycli("compare", steady({"I1 [A]": {1: (5, 0)}, "I2 [kA]": {1: (0.005, 0)}}), "--reference", "I2")
    assert result.exit_code == 1
    assert "is in kA" in result.stderr


def test_methods_that_need_a_higher_rate_are_left_out(relaycli, steady):
    result = relaycli("compare", steady({"IA": {1: (5, 0)}}, rate=200, count=60), "--frequency", 50, "-q")
    assert result.exit_code == 0
    assert ",dft," in result.stdout
    assert ",hybrid," not in result.stdout
    assert "too low for" in result.stderr


def test_a_reference_on_the_other_side_of_its_ct_needs_a_side(relaycli, table, samples, tmp_path):
    record = api.read(samples / "clean.cff", channels="IB")
    [primary] = record.channels
    samples = primary.samples * primary.secondary / primary.primary
    secondary = replace(primary, name="I2", samples=samples, side="secondary", resolution=None, limits=None)
    api.write(replace(record, channels=(primary, secondary)), tmp_path / "x.cff")
    words = ("compare", tmp_path / "x.cff", "--reference", "I2", "-m", "dft")
    assert "give --side" in relaycli(*words).stderr
    assert table(*words, "--side", "primary")("tve_pct") == pytest.approx([0], abs=1)


def test_a_fundamental_buried_in_harmonics_is_scored_against_a_known_value(table, summary, tmp_path):
    api.write(api.simulate("gopalan-signal").record, tmp_path / "x.cff")
    rows = table("compare", tmp_path / "x.cff", "-c", "IA", "-m", "dft", "-m", "known-tau", "--reference", 0.5**0.5)
    assert [row["method"] for row in rows] == ["known-tau", "dft"]
    assert "also takes an RMS value" in summary("compare", tmp_path / "x.cff", "-m", "dft", "--reference", "IA_IDEAL")
