"""A station's CTs, CVT and clock."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from relaycli import simulate
from relaycli.simulation.instruments import Instruments
from relaycli.simulation.transformer import wye_currents

OMEGA = math.tau * 60


def test_cts_on_a_shared_lead_agree_with_lsoda():
    cts = [Instruments(knee_volts=200, burden_ohms=1.5, burden_mh=0.5, remanence=left) for left in (0.5, -0.3, 0)]
    knee, rest = cts[0].knee_flux, np.array([ct.remanence * ct.knee_flux for ct in cts])
    sizes, angles = np.array([100, 90, 4]), np.array([0.2, 2.6, 1])

    def ideal(t):
        return sizes * (np.cos(angles) * math.exp(-t / 0.04) - np.cos(OMEGA * t + angles))

    def slopes(t, state):
        flux, amps = state[:3], state[3:]
        beyond = np.sign(flux) * (abs(flux) - knee).clip(0)
        exciting = (flux - rest - beyond) * math.sqrt(2) * 0.1 / knee + beyond / 2e-3
        volts = (ideal(t) - amps - exciting) * 1e5
        return np.r_[volts, (volts - 1.5 * amps - 1.2 * amps.sum()) / 0.5e-3]

    t = np.arange(1600) / 24_000
    expected = solve_ivp(slopes, (0, t[-1]), np.r_[rest, 0, 0, 0], "LSODA", t, rtol=1e-7, atol=1e-9).y[3:]
    primary = np.array([ideal(each) for each in t]).T
    shared, apart = (wye_currents(cts, ohms, primary, 1 / 24_000)[0] for ohms in (1.2, 0))
    assert np.std(shared - expected) < 0.002 * np.std(expected)
    assert np.std(apart - expected) > 0.1 * np.std(expected)


@pytest.mark.parametrize("core", ["two-slope", "power-law", "preisach"])
@pytest.mark.parametrize("return_ohms", [0.25, 1, 10])
def test_three_hard_saturated_cts_do_not_ring(core, return_ohms):
    ideal = 200 * np.sin(np.outer([1, 1.1, 0.9], np.arange(800) * math.tau / 400)) * [[1], [-1], [0.5]]
    cts = [Instruments(core=core, knee_volts=10, burden_ohms=1, saturated_mh=1e-4)] * 3
    currents, _ = wye_currents(cts, return_ohms, ideal, 1 / 24_000)
    assert abs(currents).max() < abs(ideal).sum(axis=0).max()
    assert np.percentile(abs(np.diff(currents, 2)), 80) < 0.2


def test_the_stated_core_is_the_one_that_saturates():
    settings = {"knee_volts_b": 60, "remanence_b": -0.4, "return_ohms": 1, "side": "secondary", "cutoff_hz": 0}
    near = simulate("line", type="BG", load_amps=0, rate=24_000, **settings).near
    core, (_, amps, _, residual) = near.cores["IB"], (channel.samples for channel in near.record.channels[:4])
    volts = 4 * amps + residual
    flux = core.remanence + (np.cumsum(volts) - volts / 2) / 24_000 / core.knee_flux
    assert near.flux["IB"] == pytest.approx(flux, abs=0.01)
    assert abs(near.exciting["IB"][abs(flux) < 0.98]).max() < 0.25
    assert core.lost > 0.3 > 0.01 > near.cores["IA"].lost


def test_a_cvt_follows_its_circuit():
    settings = {"core": "ideal", "cutoff_hz": 0, "at": 0, "fault_ohms": 0, "start_ms": 50}
    true, seen = (simulate("line", cvt_pct=percent, **settings).record for percent in (0, 20))
    t, primary, secondary = true.time_s, true.channels[4].samples, seen.channels[4].samples
    peak = abs(primary[t < 0.05]).max()
    assert secondary[t < 0.05] == pytest.approx(primary[t < 0.05], abs=1e-4 * peak)

    def slopes(angle, state):
        """In per unit, once the primary has collapsed: the capacitors, the reactor and the burden's inductance."""
        charge, amps, magnetising = state
        return [0.2 * amps, (-charge - (amps - magnetising)) / 0.2, 0.2 * (amps - magnetising)]

    inside = (t > 0.05) & (t < 0.11)
    _, amps, magnetising = solve_ivp(
        slopes, (0, 24), [-0.2, -0.2, -0.2], t_eval=OMEGA * (t[inside] - 0.05), rtol=1e-8
    ).y
    assert secondary[inside] / peak == pytest.approx(amps - magnetising, abs=5e-4)
    assert abs(secondary[inside]).max() > 0.1 * peak


@pytest.mark.parametrize("seed", range(8))
def test_the_stated_phasors_are_those_of_the_records(seed):
    made = simulate("random-line", seed=seed, source_harmonics=(), noise_pct=0, far_set={"noise_pct": 0})
    hz = made.scenario.true_hz
    for end in made.ends:
        t, voltage = end.record.time_s, end.record.channels[-1]
        largest = max(end.ideal.channels, key=lambda channel: abs(end.spans[1].phasors[channel.name]))
        for span, channel, settling in ((end.spans[0], voltage, 0), (end.spans[1], largest, 0.7)):
            inside = (t > span.start_s + settling / hz) & (t < span.end_s - 1e-3)
            turning = math.tau * hz * t[inside]
            basis = np.c_[np.cos(turning), -np.sin(turning), np.vander(turning / turning[-1], 5)]
            real, imaginary = np.linalg.lstsq(basis, channel.samples[inside])[0][:2] / math.sqrt(2)
            assert complex(real, imaginary) == pytest.approx(span.phasors[channel.name], rel=2e-3)


def test_each_end_has_its_own_recorder():
    far_set = {"rate": 1000, "names": "IL1", "side": "secondary", "start_ms": 90, "clock_ms": 250, "residual": "no"}
    near, far = simulate("line", where="far-bus", cutoff_hz=400, far_set=far_set).ends
    assert [channel.name for channel in far.record.channels] == ["IL1", "IL2", "IL3", "UL1", "UL2", "UL3"]
    assert (near.record.rates[0][0], far.record.rates[0][0]) == (3840, 1000)
    assert (far.record.started - near.record.started).total_seconds() == pytest.approx(0.25 - 0.03)
    later = np.interp(far.record.time_s - 0.03, near.record.time_s, near.ideal.channels[0].samples)
    assert -400 * far.ideal.channels[0].samples[31:] == pytest.approx(later[31:], abs=0.005 * abs(later).max())
