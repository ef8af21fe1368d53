"""Rankings over many records, against figures worked out by hand."""

import csv
import io
import json

import numpy as np
import pytest

import relaycli as api
from relaycli.methods.scoring.overall import method_standings
from relaycli.methods.scoring.scores import Score
from relaycli.methods.scoring.trials import Trial


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    folder = tmp_path_factory.mktemp("set")
    for angle in (0, 60, 90):
        api.write(api.simulate(angle_deg=angle, cycles=4, noise_pct=0.02).record, folder / f"{angle}.cff")
    return sorted(folder.iterdir())


def chopped():
    """Ten cycles of 40 samples. In each of three, eight samples round the crest are lost."""
    true = 100 * np.sin(2 * np.pi * np.arange(400) / 40)
    lost = np.isin(np.arange(400), [start + n for start in (166, 206, 246) for n in range(8)])
    channels = api.Channel("I", np.where(lost, 0, true), "A"), api.Channel("TRUE", -true, "A")
    return api.Record("chopped", np.arange(400) / 2000, channels, nominal_hz=50)


def test_median_and_tail_count_a_fault_that_never_settled():
    def trial(name, *settled_ms, causal=True):
        scores = tuple(Score(ms and ms / 1e3, -(ms or 99), None, None, None) for ms in settled_ms)
        return Trial(name, "none", False, causal, 2e-6, scores)

    trials = [trial("a", *range(1, 20)), trial("a", None), trial("b", 5, 6, None), trial("c", 1, causal=False)]
    b, a, c = method_standings([*trials, trial("c", 1)])
    assert (a.rank, a.settled_pct, a.convergence_median_ms, a.convergence_p95_ms) == (2, 95, 10.5, 19)
    assert (b.rank, b.convergence_median_ms, b.convergence_p95_ms, b.magnitude_error_p95_pct) == (1, 6, None, 99)
    assert (c.rank, c.causal, c.us_per_sample) == (1, False, 2)


def test_the_overall_figures_are_those_of_the_rows_for_each_fault(relaycli, paths):
    words = ("compare", *paths, "-q", "-j", 1, "--reference", "IA_IDEAL", "-m", "flux-fit", "-m", "dft", "-m", "meet")
    each = list(csv.DictReader(io.StringIO(relaycli(*words).stdout)))
    overall = list(map(json.loads, relaycli(*words, "--overall", "--format", "jsonl").stdout.splitlines()))
    assert [(r["rank"], r["method"], r["causal"]) for r in overall] == [
        (1, "meet", 1),
        (2, "dft", 1),
        (1, "flux-fit", 0),
    ]
    for row in overall:
        errors = [float(own["tve_pct"]) for own in each if own["method"] == row["method"]]
        assert (row["faults"], row["us_per_sample"] > 0) == (3, True)
        assert [row["tve_median_pct"], row["tve_p95_pct"]] == pytest.approx([np.median(errors), max(errors)], rel=1e-4)


def test_every_way_of_looking_ahead_is_found_out(paths):
    def dft(samples, rate_hz, nominal_hz):
        turned = samples * np.exp(-2j * np.pi * np.arange(len(samples)) / 64)
        return np.fft.ifft(np.fft.fft(turned, 4096) * np.fft.fft(np.ones(64), 4096))[: len(samples)] * np.sqrt(2) / 64

    def demeaned(samples, *rates):
        return dft(samples - samples.mean(), *rates)

    def backfilled(samples, *rates):
        return np.full(len(samples), dft(samples, *rates)[-100])

    def silent(samples, *rates):
        return np.full(len(samples), np.nan)

    rows = api.rank_methods(paths[:2], methods=[demeaned, silent, backfilled, dft], reference="IA_IDEAL").rows
    assert [row.method for row in rows if row.causal] == ["your dft", "silent"]
    assert (rows[1].faults, rows[1].settled_pct, rows[1].tve_median_pct) == (2, 0, None)


def test_recall_precision_and_delay_of_known_flags():
    def late(samples, rate_hz, nominal_hz):
        """Two samples late, so with two false flags after; and blind to the last interval."""
        return np.isin(np.arange(len(samples)), [*range(168, 176), *range(208, 216)])

    def early(samples, rate_hz, nominal_hz):
        return np.r_[abs(np.diff(samples)) > 50, False]

    first, second = api.rank_detectors(chopped(), detectors=[early, late], reference="TRUE").rows
    assert (first.detector, first.causal, second.causal) == ("late", True, False)
    assert (first.recall_pct, first.precision_pct, first.f1_pct, first.false_flags) == (50, 75, 60, 4)
    assert (first.intervals, first.found_pct, first.delay_median_ms) == (3, pytest.approx(200 / 3), 1)


@pytest.mark.parametrize("words", ["--overall -m dft -m flux-fit", "--detectors -d nad -d flux"])
def test_a_bad_record_is_reported_and_the_rest_are_ranked_and_drawn(relaycli, paths, tmp_path, words):
    plot = tmp_path / "ranks.svg"
    result = relaycli(
        "compare", *paths[:2], "no.cfg", *words.split(), "--reference", "IA_IDEAL", "--plot", plot, "-j", 2
    )
    assert (result.exit_code, len(result.stdout.splitlines())) == (1, 3)
    assert "no.cfg: no such file" in result.stderr and "in 2 records, against channel IA_IDEAL" in result.stderr
    assert "(not causal)" in plot.read_text("utf-8")


@pytest.mark.parametrize(
    "words", ["--detectors", "--detectors --reference 5", "--detectors --reference I -m dft", "--overall --end 1"]
)
def test_a_ranking_that_makes_no_sense_is_refused(relaycli, paths, words):
    assert relaycli("compare", paths[0], *words.split()).exit_code == 2


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("estimate -m les --method dft", "-m/--method is given twice; only the last, dft, counts"),
        ("estimate -m mimic --set tau-cycles=5 --set=tau_cycles=9", "--set tau-cycles is given twice"),
        ("compare -m dft -d nad -d running-sum", "-d/--detector is given twice; only the last, running-sum, counts"),
        ("info --frequency 50 --frequency=55 --frequency 60", "--frequency is given 3 times; only the last, 60,"),
        ("estimate -m dft -c IA -c IA_IDEAL -q", None),
    ],
)
def test_an_option_given_twice_is_warned_of(relaycli, paths, words, said):
    result = relaycli(*words.split(), paths[0], "-q")
    assert result.exit_code == 0
    assert said in result.stderr if said else result.stderr == ""
