"""The named cases and the random ones."""

import json
import math
import runpy
from pathlib import Path

import comtrade
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from relaycli.simulation import CASES, simulate
from relaycli.simulation.random_fault import random_scenario


def fundamental_error(simulation, stage):
    """TVE of a stage's stated phasor against a least-squares fit to the ideal channel."""
    t, ideal = simulation.record.time_s, simulation.record.channels[-1].samples
    inside = (t > stage.start_s + 0.5 / stage.frequency_hz) & (t < stage.end_s)
    t, scenario = t[inside], simulation.scenario
    turning = math.tau * stage.frequency_hz * t
    waves = [f(order * turning) for order in (1, 3, 5, 7) for f in (np.cos, np.sin)]
    taus_ms = [scenario.tau_ms, scenario.second_tau_ms, scenario.evolve_tau_ms or 1e9, scenario.droop_ms or 1e9]
    decays = [np.exp((t[0] - t) * 1e3 / tau_ms) for tau_ms in taus_ms]
    cosine, sine = np.linalg.lstsq(np.column_stack(waves + decays), ideal[inside])[0][:2]
    return abs(complex(cosine, -sine) / math.sqrt(2) / (stage.rms * np.exp(1j * stage.angle_rad)) - 1)


@pytest.mark.parametrize("seed", range(30))
def test_the_stated_truth_is_that_of_the_ideal_channel(seed):
    simulation = simulate("random", seed=seed, ringing_pct=0)
    assert max(fundamental_error(simulation, stage) for stage in simulation.stages["IA"]) < 1e-4


def test_random_faults_span_the_conditions():
    scenarios = [random_scenario(seed) for seed in range(300)]
    assert {s.core for s in scenarios} == {"two-slope", "power-law", "preisach"}
    per_cycle, drives = [s.rate / s.frequency for s in scenarios], [s.drive for s in scenarios]
    assert (min(per_cycle), max(per_cycle)) == (16, 200)
    assert min(drives) < 0.02 and max(drives) > 2
    for setting in ("evolve_amps", "droop_ms", "burden_mh", "remanence", "load_amps", "after_cycles"):
        assert 0.1 < np.mean([bool(getattr(s, setting)) for s in scenarios]) < 0.9, setting


def test_a_random_bench_reads_back_with_its_truth(tmp_path):
    runpy.run_path(Path(__file__).with_name("write_random_bench.py"))["write_bench"](tmp_path, [11])
    [entry], simulation = json.loads((tmp_path / "truth.json").read_text()), simulate("random", seed=11)
    written = comtrade.load(str(tmp_path / f"{entry['name']}.cfg"))
    assert list(written.analog[0]) == pytest.approx(simulation.record.channels[0].samples, abs=entry["scale"])
    assert entry["stages"][0]["rms"] == simulation.stages["IA"][0].rms


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith(("kang", "ajaei"))])
def test_the_ct_saturates_in_each_fault_of_kang_and_ajaei(name):
    simulation = simulate(name)
    lost = abs(simulation.exciting["IA"]).max() / simulation.stages["IA"][-1].rms
    assert lost < 0.05 if name == "ajaei-harmonics" else lost > 0.5


def test_nams_worst_case_is_saturated_for_82_percent_of_a_cycle():
    saturated = simulate("nam-000deg-p80", rate=24_000).flux["IA"] > 1
    start, end = np.flatnonzero(np.diff(saturated))[:2]
    assert (end - start) / 400 == pytest.approx(0.82, abs=0.06)


def test_ajaeis_ac_case_saturates_twice_a_cycle_and_the_slight_one_once():
    ac, slight = (simulate(name).exciting["IA"][-160:] for name in ("ajaei-ac", "ajaei-slight"))
    assert ac.max() == pytest.approx(-ac.min(), rel=0.01)
    assert slight.max() > 1 > 0.1 > -slight.min()


def test_kangs_spikes():
    added = simulate("kang-spikes").record.channels[0].samples - simulate("kang-11.6mh").record.channels[0].samples
    assert {n: added[n] for n in np.flatnonzero(added)} == pytest.approx({253: -0.8, 277: 0.7})


@pytest.mark.parametrize("cycles", [0.5, 2, 5])
def test_ohs_signal(cycles):
    turns = np.arange(960) / 96
    waves = [size * np.sin(math.tau * order * turns) for order, size in ((1, 1), (2, 0.1), (3, 0.1), (5, 0.1))]
    expected = np.exp(-turns / cycles) + sum(waves)
    assert simulate(f"oh-{cycles}cycles").record.channels[0].samples == pytest.approx(expected, abs=1e-9)


def test_gopalans_signal():
    t = np.arange(1000) / 5000
    expected = 0.5 * np.exp(-t / 0.5) + 0.7 * np.exp(-t / 0.7) + np.sin(100 * math.pi * t)
    for order, above, below in ((3, 2, 3), (5, 13, 5), (7, 9, 3), (9, 11, 4), (11, 11, 6)):
        expected += above * np.sin(100 * math.pi * order * t) + below * np.sin(100 * math.pi / order * t)
    assert simulate("gopalan-signal").record.channels[0].samples == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("phase", "faulted"), [(0, True), (1, True), (2, False)])
def test_the_two_machine_case_follows_the_networks_equations(phase, faulted):
    def slopes(t, currents):
        generator, line, source = currents
        turning = 100 * math.pi * t - phase * math.tau / 3
        near = 0 if faulted and t > 0.038 else 15 * (generator - line)
        far = 1.8 * (line + source)
        return [
            (7967 * math.sqrt(2) * math.sin(turning + 3.14) - near - 1.02 * generator) / 0.105,
            (near - far - 0.91 * line) / 0.0052,
            (7961.7 * math.sqrt(2) * math.sin(turning + 2.5) - far - source) / 0.1,
        ]

    record = simulate("gopalan-two-machine").record
    expected = solve_ivp(slopes, (-0.6, 0.102), [0, 0, 0], "LSODA", record.time_s, rtol=1e-7).y[0]
    assert record.channels[phase].samples == pytest.approx(expected, abs=0.5)
