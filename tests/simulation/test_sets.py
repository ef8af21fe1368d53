"""Sets of records and their index."""

import csv

import pytest

from relaycli import read, simulate
from relaycli.batch.simulated_set import simulate_set


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def index():
    with open("set/index.csv", newline="") as stream:
        return list(csv.DictReader(stream))


def test_a_grid_has_every_combination(relaycli):
    words = ["--grid", "remanence=0,0.8", "--grid", "harmonics=3:2,5:1:90", "--fault-amps", 9000, "--format", "csv"]
    assert relaycli("simulate", *words, "--output-dir", "set", "-j", 1).exit_code == 0
    rows = index()
    assert [(float(row["remanence"]), row["harmonics"]) for row in rows] == [
        (0, "3:2:0"),
        (0, "5:1:90"),
        (0.8, "3:2:0"),
        (0.8, "5:1:90"),
    ]
    alone = simulate(remanence=0.8, harmonics=[(3, 2)], fault_amps=9000).record
    assert read(f"set/{rows[2]['record']}")["IA"].samples == pytest.approx(alone["IA"].samples, abs=0.01)
    assert float(rows[2]["rms"]) == pytest.approx(9000, rel=0.001)


def test_two_processes_write_both_ends_of_each_seed():
    made = simulate_set("random-protection", "set", count=2, seed=7, jobs=2)
    assert [(row["seed"], row["station"]) for row in index()] == [
        ("7", "near"),
        ("7", "far"),
        ("8", "near"),
        ("8", "far"),
    ]
    event, row = simulate("random-protection", seed=8), made.rows[3]
    assert event.truth(event.far).items() <= row.items() and row["rate"] == event.far.station.rate
    assert read(f"set/{row['record']}").started == event.far.record.started


def test_a_combination_that_cannot_be_is_named_and_the_rest_are_made(relaycli):
    result = relaycli("simulate", "--grid", "rate=100,4000", "--output-dir", "set", "-j", 1)
    assert result.exit_code == 1 and "fault-0001 was not made: --rate" in result.stderr
    assert [row["record"] for row in index()] == ["", "fault-0002.cfg"]


def test_a_scan_of_the_folder_passes_over_the_index(relaycli):
    simulate_set("quiet", "set", cycles=5)
    result = relaycli("scan", "set", "-j", 1)
    assert result.exit_code == 0 and "index" not in result.stdout + result.stderr


def test_a_set_is_written_again_but_not_over_another(relaycli):
    codes = [relaycli("simulate", "random", "--count", n, "--output-dir", "set", "-j", 1).exit_code for n in (2, 2, 1)]
    assert codes == [0, 0, 2] and len(index()) == 2


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--grid", "rate=1000", "--grid", "rate=2000"], "given twice"),
        (["--grid", "rate=1000", "--rate", 2000], "both alone and in --grid"),
        (["line", "--grid", "far-set=rate=1000", "--far-set", "rate=2000"], "both alone and in --grid"),
        (["--grid", "rat=1000"], "the nearest is rate"),
        (["--grid", "rate=1000,"], "--grid"),
        (["line", "--count", 3], "something to draw"),
        (["-o", "x.cfg"], "leave out -o"),
    ],
)
def test_wrong_usage_writes_nothing(relaycli, tmp_path, words, said):
    result = relaycli("simulate", *words, "--output-dir", "set")
    assert result.exit_code == 2 and said in result.stderr and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "words", [["--rate", 1000, "--rate=2000"], ["--far-set", "rate=1000", "--far-set", "rate=2000"]]
)
def test_an_option_given_twice_is_not_dropped_in_silence(relaycli, words):
    result = relaycli("simulate", "line", *words, "--show", "-q")
    assert result.stderr.count("given twice") == 1 and "2000" in result.stdout
