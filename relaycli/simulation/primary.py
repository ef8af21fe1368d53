"""The current in the primary conductor: load, fault, evolution and clearing."""

import math
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.scenario import Scenario
from relaycli.simulation.settings import Harmonic

PHASE_LAG_DEG = {"A": 0.0, "B": 120.0, "C": 240.0}


@dataclass(frozen=True)
class TrueStage:
    """A stage of a fault. Its fundamental is `sqrt(2) rms cos(2 pi frequency_hz t + angle_rad)`, t from time 0."""

    start_s: float
    end_s: float
    rms: float
    angle_rad: float
    frequency_hz: float


@dataclass(frozen=True)
class _Onset:
    """A sudden change to another fault current, which lags the voltage as its time constant dictates."""

    start_s: float
    rms: float
    voltage_rad: float  # of a sine, at the onset
    tau_s: float


def lag_rad(tau_s: float, frequency_hz: float) -> float:
    """How far the current of an R-L circuit with this time constant lags its voltage."""
    return math.atan(math.tau * frequency_hz * tau_s)


def primary_current(scenario: Scenario, phase: str, time_s: Floats, last_s: float) -> tuple[Floats, list[TrueStage]]:
    """One phase's current in primary amperes, and its fault's stages. One that is not cleared ends at `last_s`."""
    omega = math.tau * scenario.true_hz
    voltage_rad = math.radians(scenario.angle_deg - PHASE_LAG_DEG[phase])
    load_rad = omega * (time_s - scenario.start_ms / 1e3) + voltage_rad - math.radians(scenario.load_lag_deg)
    current = _steady(scenario.load_amps, load_rad, scenario.load_harmonics)
    if phase not in scenario.faulted:
        return current, []

    onsets = _onsets(scenario, voltage_rad)
    for onset in onsets:
        later = time_s >= onset.start_s
        before = float(np.interp(onset.start_s, time_s, current))
        current[later] = _fault(scenario, onset, before, time_s[later] - onset.start_s)
    cleared_s = _clearing_time(scenario, time_s, current)
    current[time_s >= cleared_s] = 0.0

    ends_s = [onset.start_s for onset in onsets[1:]] + [min(cleared_s, last_s)]
    stages = []
    for onset, end_s in zip(onsets, ends_s, strict=True):
        angle = onset.voltage_rad - lag_rad(onset.tau_s, scenario.true_hz) - omega * onset.start_s - math.pi / 2
        stages.append(TrueStage(onset.start_s, end_s, onset.rms, angle, scenario.true_hz))
    return current, stages


def _onsets(scenario: Scenario, voltage_rad: float) -> list[_Onset]:
    first = _Onset(scenario.start_ms / 1e3, scenario.fault_amps, voltage_rad, scenario.tau_ms / 1e3)
    if scenario.evolve_amps is None:
        return [first]
    wait_s = scenario.evolve_cycles / scenario.frequency
    turned = voltage_rad + math.tau * scenario.true_hz * wait_s + math.radians(scenario.evolve_shift_deg)
    tau_s = (scenario.evolve_tau_ms or scenario.tau_ms) / 1e3
    return [first, _Onset(first.start_s + wait_s, scenario.evolve_amps, turned, tau_s)]


def _steady(rms: float, phase_rad: Floats, harmonics: tuple[Harmonic, ...]) -> Floats:
    wave = np.sin(phase_rad)
    for order, percent, angle_deg in harmonics:
        wave += percent / 100 * np.sin(order * phase_rad + math.radians(angle_deg))
    return math.sqrt(2) * rms * wave


def _fault(scenario: Scenario, onset: _Onset, before: float, age_s: Floats) -> Floats:
    peak = math.sqrt(2) * onset.rms
    first_rad = onset.voltage_rad - lag_rad(onset.tau_s, scenario.true_hz)
    alternating = _steady(onset.rms, first_rad + math.tau * scenario.true_hz * age_s, scenario.harmonics)
    if scenario.dc_pct is None:
        offset = before - _steady(onset.rms, np.array([first_rad]), scenario.harmonics)[0]
    else:
        offset = peak * scenario.dc_pct / 100
    share = scenario.second_dc_share
    decay = (1 - share) * np.exp(-age_s / onset.tau_s) + share * np.exp(-age_s * 1e3 / scenario.second_tau_ms)
    ringing = np.sin(math.tau * scenario.ringing_hz * age_s) * np.exp(-age_s * 1e3 / scenario.ringing_tau_ms)
    return alternating + offset * decay + peak * scenario.ringing_pct / 100 * ringing


def _clearing_time(scenario: Scenario, time_s: Floats, current: Floats) -> float:
    """The first current zero after the breaker's contacts part; infinite if the record holds none."""
    parting_s = scenario.start_ms / 1e3 + scenario.cycles / scenario.frequency
    zeros = np.flatnonzero((time_s[:-1] >= parting_s) & (np.signbit(current[:-1]) != np.signbit(current[1:])))
    if scenario.after_cycles == 0 or not len(zeros):
        return math.inf
    n = zeros[0]
    return float(time_s[n] + (time_s[n + 1] - time_s[n]) * current[n] / (current[n] - current[n + 1]))
