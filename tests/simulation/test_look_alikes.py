"""What looks like a fault on this circuit and is not, against closed forms."""

import cmath
import math

import numpy as np
import pytest

from relaycli import read, simulate, write

PEAK = 300 * math.sqrt(2)
OHMS = 11e3 / math.sqrt(3) / 300
SOURCE = cmath.rect(0.5, math.radians(85))
OMEGA = math.tau * 60


def made(case, **settings):
    """Time from the event, the currents and the voltages."""
    record = simulate(case, core="ideal", cutoff_hz=0, start_ms=50, **settings).record
    waves = np.array([channel.samples for channel in record.channels])
    return record.time_s - 0.05, waves[:3], waves[4:]


def size(waves):
    return np.sqrt(2 * np.mean(waves**2, axis=0))


def test_a_reactor_keeps_its_offset():
    age_s, amps, _ = made("energise-reactor", angle_deg=0, scatter_ms=0, cycles=10)
    ohms = SOURCE + cmath.rect(OHMS, math.atan(200))
    lag, age_s = cmath.phase(ohms), age_s.clip(0)
    wave = np.sin(OMEGA * age_s - lag) + math.sin(lag) * np.exp(-age_s * OMEGA * ohms.real / ohms.imag)
    assert amps[0] == pytest.approx(PEAK * OHMS / abs(ohms) * wave, abs=0.5)


@pytest.mark.parametrize("star", ["grounded", "ungrounded"])
def test_a_bank_rings_with_the_source(star):
    age_s, amps, _ = made(
        "energise-capacitor", angle_deg=90, scatter_ms=0, reactor_pct=0, star=star, rate=24000, cycles=3
    )
    order = math.sqrt(OHMS / SOURCE.imag)
    decay = (SOURCE.real + OHMS * OMEGA * 10e-6) * OMEGA / 2 / SOURCE.imag
    turn = OMEGA * age_s.clip(0)
    wave = (order * np.sin(order * turn) * np.exp(-decay * age_s) - np.sin(turn)) / (1 - order**-2)
    assert amps[0] == pytest.approx(PEAK * wave, abs=0.02 * PEAK * order)


@pytest.mark.parametrize("vts", ["bus", "line"])
def test_an_open_line_draws_its_charging_current(vts):
    age_s, amps, volts = made("energise-line", vts=vts, cycles=10)
    assert size(amps)[-1] == pytest.approx(230e3 * math.sqrt(2 / 3) * OMEGA * 9e-9 * 80, rel=0.01)
    assert size(volts)[age_s < -0.001] == pytest.approx(230 * math.sqrt(2 / 3) * (vts == "bus"), abs=0.1)


def test_a_feeder_draws_the_inrush_of_its_transformers_and_then_its_load():
    alike = {"angle_deg": 0, "winding": "delta", "cycles": 3}
    _, amps, _ = made("energise-feeder", scatter_ms=0, pickup_pct=0, charging_pct=0.5, **alike)
    assert abs(amps).max() == pytest.approx(abs(made("inrush", **alike)[1]).max(), rel=0.03)
    _, amps, _ = made("energise-feeder", knee_pu=2, residual_flux=0, winding_pu=0.1, scatter_ms=0, cycles=12)
    load = 1 / (SOURCE / OHMS + 1 / (cmath.rect(0.3, math.radians(-25)) + 0.03j - 0.004j))
    assert abs(np.fft.rfft(amps[0, -64:])[1]) / 32 == pytest.approx(PEAK * abs(load), rel=0.03)


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
def test_a_motor_feeds_a_fault_and_then_speeds_up(rotation):
    age_s, amps, volts = made("motor-fault", retained_pct=0, source_z1="0.001@85", rotation=rotation)
    before = size(amps)[age_s < 0]
    assert before == pytest.approx(before[0], rel=0.005)
    # Stator and rotor fluxes of about 1 stand opposed after half a cycle, across a sixth of the rated impedance.
    assert size(amps)[age_s < 0.02].max() / PEAK == pytest.approx(6 * (0.86 + 0.74), rel=0.08)
    assert size(amps)[(age_s > 0.15) & (age_s < 0.2)].mean() > 3 * before[0]
    assert size(amps)[-1] == pytest.approx(before[0], rel=0.03)
    assert size(volts)[(age_s > 0.001) & (age_s < 0.099)].max() < 0.01


def test_the_bus_rings_down_through_the_core():
    age_s, amps, volts = made("ring-down", iron_loss_pct=0, cycles=4, rate=24000)
    # All of the capacitance's energy goes into the core: its first slope, its rounded knee and its second slope.
    left = 0.08 - 0.004 * 1.33**2 - (0.025 * math.pi) ** 2 / 3 / 0.25
    assert abs(amps).max() / PEAK == pytest.approx(math.sqrt(left / 0.25) + 0.004 * 1.33, rel=0.01)
    age_s, amps, volts = made("ring-down")
    assert abs(amps[:, age_s > 0.3]).max() < 0.01 * PEAK and abs(volts[:, -64:]).max() < 0.5


def test_a_faster_segment_holds_the_same_wave_in_a_file(tmp_path):
    write(simulate("fast-segment", core="ideal", cutoff_hz=0).record, tmp_path / "x.cfg")
    record = read(tmp_path / "x.cfg")
    assert [rate for rate, _ in record.rates] == [960, 7680, 960]
    wave = 200 * math.sqrt(2) * np.sin(OMEGA * (record.time_s - 0.06) - math.radians(15))
    assert record["IA"].samples == pytest.approx(wave, abs=0.1)
