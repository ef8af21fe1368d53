"""The random three-phase events, and the folder that is written of them."""

import json
import runpy
from pathlib import Path

import comtrade
import numpy as np
import pytest

from relaycli import simulate
from relaycli.simulation import scenario_of
from relaycli.simulation.three_phase.scenarios import TYPES

write_events = runpy.run_path(Path(__file__).with_name("write_random_events.py"))["write_events"]


def written(folder, count, **options):
    write_events(folder, count, 3, **options)
    return json.loads((folder / "truth.json").read_text())


def test_random_faults_span_the_conditions():
    scenarios = [scenario_of("random-line", {"seed": seed}) for seed in range(100)]
    assert {s.type for s in scenarios} == set(TYPES)
    assert {s.where for s in scenarios} == {"line", "near-bus", "far-bus"}
    assert {s.reclose for s in scenarios} == {"no", "onto-fault"}
    for setting in ("evolves_to", "is_radial", "nf_per_km", "cvt_pct", "untransposed_pct", "remanence"):
        assert 0 < np.mean([bool(getattr(s, setting)) for s in scenarios]) < 0.9, setting


def test_a_folder_reads_back_in_another_reader_with_its_truth(tmp_path):
    for entry in written(tmp_path, 2):
        for told, end in zip(entry["ends"], simulate(entry["case"], seed=entry["seed"]).ends, strict=True):
            for folder, record in ((tmp_path, end.record), (tmp_path / "ideal", end.ideal)):
                read, samples = comtrade.load(str(folder / f"{told['record']}.cfg")), record.channels[1].samples
                assert read.analog_channel_ids[:3] == told["currents"]
                assert list(read.analog[1]) == pytest.approx(samples, abs=1e-4 * abs(samples).max())
            assert told["start"] < told["steady_until"] <= told["cleared"][0] <= told["cleared"][1] < read.time[-1]


def test_the_other_events_and_schemes_are_labelled(tmp_path):
    assert [entry["event"] for entry in written(tmp_path, 3, others=True)] == ["inrush", "motor-start", "swing"]
    assert "single-pole" in {entry["trip"] for entry in written(tmp_path, 4, all_schemes=True)}


def test_the_truth_has_the_keys_of_the_shared_events(tmp_path, shared_records):
    [ours], theirs = written(tmp_path, 1), json.loads((shared_records / "events" / "truth.json").read_text())[0]
    assert set(theirs) <= set(ours) and set(theirs["ends"][0]) <= set(ours["ends"][0])
