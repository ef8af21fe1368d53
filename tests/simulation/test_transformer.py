import json
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from relaycli.formats import read
from relaycli.simulation import simulate
from relaycli.simulation.cores import PowerLawCore

OMEGA = math.tau * 60
BARE = {"side": "secondary", "cutoff_hz": 0, "after_cycles": 0, "start_ms": 0}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_agrees_with_the_records_that_ngspice_solved(shared_records):
    names = [case["name"] for case in json.loads((shared_records / "bench/truth.json").read_text())]
    lines = [name for name in names if name.startswith("line-")]
    assert len(lines) == 20
    for name in lines:
        theirs = read(shared_records / f"bench/{name}.cfg")
        ours = simulate(name.replace("line", "nam")).record
        for mine, other in zip(ours.channels, theirs.channels, strict=True):
            assert rms(mine.samples - other.samples) < 0.005 * rms(other.samples), name


def two_slope(flux):
    return flux * 0.1 * math.sqrt(2) / 1.5 + np.sign(flux) * np.maximum(abs(flux) - 1.5, 0) / 2e-3


def power_law(flux):
    return 10 / rms(np.sin(np.linspace(0, math.pi, 1000, endpoint=False)) ** 20) * np.sign(flux) * (flux / 1.5) ** 20


@pytest.mark.parametrize(("core", "curve"), [("two-slope", two_slope), ("power-law", power_law)])
def test_agrees_with_a_general_solver_behind_an_inductive_burden(core, curve):
    ohms, henries, siemens, lag = 4.0, 8e-3, 1e-3, math.atan(OMEGA * 0.02)
    knee_volts = 1.5 * OMEGA / math.sqrt(2)
    record = simulate(core=core, knee_volts=knee_volts, burden_mh=8, eddy_siemens=siemens, cycles=3, **BARE).record

    def slopes(t, state):
        flux, current = state
        ideal = 75 * math.sqrt(2) * (math.sin(OMEGA * t - lag) + math.sin(lag) * math.exp(-t / 0.02))
        volts = (ideal - current - curve(flux)) / siemens
        return [volts, (volts - ohms * current) / henries]

    expected = solve_ivp(slopes, (0, 0.05), [0, 0], "LSODA", record.time_s, rtol=1e-7, atol=1e-9).y[1]
    measured, ideal = (channel.samples for channel in record.channels)
    assert rms(measured - expected) < 0.002 * rms(expected)
    assert rms(measured - ideal) > 0.3 * rms(ideal)


@pytest.mark.parametrize("remanence", [-0.6, 0, 0.6])
def test_time_to_saturate_follows_the_flux_that_the_burden_asks_for(remanence):
    simulation = simulate(remanence=remanence, rate=24_000, **BARE)
    t, lag = simulation.record.time_s, math.atan(OMEGA * 0.02)
    charge = (math.cos(lag) - np.cos(OMEGA * t - lag)) / OMEGA + math.sin(lag) * 0.02 * (1 - np.exp(-t / 0.02))
    expected = remanence + 75 * 4 * OMEGA / 400 * charge
    assert np.argmax(simulation.flux["IA"] > 1) == pytest.approx(np.argmax(expected > 1), abs=1)


def test_the_power_law_draws_ten_amperes_at_the_saturation_voltage():
    core = PowerLawCore(knee_flux=2.0, rms_amps=10, exponent=22, remanence=0)
    currents = [core.settle(1e-8, flux) for flux in 2 * np.sin(np.linspace(0, math.tau, 400, endpoint=False))]
    assert rms(currents) == pytest.approx(10, rel=1e-3)


@pytest.mark.parametrize("core", ["two-slope", "power-law", "preisach"])
def test_remanence_lasts_under_load_until_the_fault(core):
    flux = simulate(core=core, remanence=0.7, load_amps=1000, start_ms=500, cycles=1).flux["IA"]
    assert flux[1856:1920].mean() == pytest.approx(0.7, abs=0.02)


def test_an_ideal_core_changes_nothing():
    measured, ideal = simulate(core="ideal").record.channels
    assert measured.samples == pytest.approx(ideal.samples)
