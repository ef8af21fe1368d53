"""Earth faults against the zero-sequence circuit."""

import math

import numpy as np
import pytest

from relaycli import simulate

VOLTS = 20e3 / math.sqrt(3)
OMEGA = math.tau * 60
BARE = {"core": "ideal", "cutoff_hz": 0, "load_amps": 0, "residual_voltage": "yes"}
SHORT = {"z1": "0.1@55", "z0": "0.3@60", "source_z1": "0.1@86"}
ADMITTANCES = {  # of the star point, in amperes at full displacement
    "isolated": 0,
    "compensated": 60 * (0.03 - 1.05j),
    "resistance": 300,
}
NETWORK = 60 * (0.01 + OMEGA * 10e-6 + 1j)


def phasor(record, name):
    """Over the last cycle."""
    return math.sqrt(2) * np.mean((record[name].samples * np.exp(-1j * OMEGA * record.time_s))[-64:])


@pytest.mark.parametrize("earthing", ADMITTANCES)
@pytest.mark.parametrize("seen_from", ["faulted", "healthy"])
def test_a_sustained_fault_is_that_of_the_zero_sequence_circuit(earthing, seen_from):
    event = simulate("earth-fault", earthing=earthing, seen_from=seen_from, fault_ohms=100, cycles=15, **BARE, **SHORT)
    whole = (NETWORK + ADMITTANCES[earthing]) / VOLTS
    displacement = -1e3 * event.near.spans[0].phasors["VA"] / (1 + 100 * whole)
    admittance = 0.2 * NETWORK / VOLTS - whole * (seen_from == "faulted")
    assert phasor(event.record, "VN") * 1e3 / 3 == pytest.approx(displacement, rel=0.01)
    assert phasor(event.record, "IN") == pytest.approx(displacement * admittance, rel=0.01)
    assert event.truth()["direction"] == {"faulted": "forward", "healthy": "reverse"}[seen_from]


def test_the_sound_phases_charge_through_the_source():
    record = simulate("earth-fault", **BARE | SHORT | {"source_z1": "3@89"}, fault_ohms=0, rate=24000, cycles=6).record
    ringing = (record["IN"].samples[:-400] - record["IN"].samples[400:])[record.time_s[:-400] > 0.061]
    hz = np.fft.rfftfreq(48000, 1 / 24000)[abs(np.fft.rfft(ringing, 48000)).argmax()]
    to_earth = 60 / 3 / VOLTS / OMEGA
    between = (to_earth / 0.65 - to_earth) / 3
    assert hz == pytest.approx(1 / math.tau / math.sqrt(1.5 * 3 / OMEGA * 2 * (to_earth + between)), rel=0.03)


def test_a_compensated_network_rings_down_at_its_own_frequency():
    event = simulate("earth-fault", earthing="compensated", character="transient", detuning_pct=21, **BARE, **SHORT)
    late = event.record.time_s > 0.1
    time_s, volts = event.record.time_s[late], event.record["VN"].samples[late]
    peaks = np.flatnonzero((volts[1:-1] > volts[:-2]) & (volts[1:-1] > volts[2:])) + 1
    assert 1 / np.diff(time_s[peaks]).mean() == pytest.approx(66, rel=0.005)
    decay = -np.polyfit(time_s[peaks], np.log(volts[peaks]), 1)[0]
    assert decay == pytest.approx(OMEGA * (0.03 + 0.01 + 1.21 * OMEGA * 10e-6) / 2, rel=0.03)
    assert (event.truth()["character"], event.truth()["strikes"]) == ("transient", 1)


def test_it_restrikes_when_the_voltage_has_recovered():
    event = simulate("earth-fault", earthing="compensated", character="intermittent", strikes=3, rate=24000, **BARE)
    record, strikes = event.record, event.near.strikes
    assert len(strikes) == event.truth()["strikes"] == 3
    for (_, out_s), (on_s, _) in zip(strikes, strikes[1:], strict=False):
        held = abs(record["VA"].samples[(record.time_s > out_s + 0.005) & (record.time_s < on_s)])
        assert held[-1] * 1e3 / VOLTS / math.sqrt(2) == pytest.approx(0.8, rel=0.16)
        assert held[-1] > 0.98 * held.max()


def test_a_gap_that_holds_is_told_as_transient():
    truth = simulate("earth-fault", character="intermittent", restrike_pu=3, cycles=5).truth()
    assert (truth["character"], truth["strikes"]) == ("transient", 1)


def test_a_trip_ends_it_and_the_residual_can_stand_alone():
    event = simulate("earth-fault", earthing="resistance", trip_cycles=4, cycles=8, phase_currents="no", core="ideal")
    record = event.record
    assert [channel.name for channel in record.channels] == ["IN", "VA", "VB", "VC"]
    assert record.time_s[abs(record["IN"].samples) > 5][-1] == pytest.approx(event.truth()["end_s"], abs=0.004)
