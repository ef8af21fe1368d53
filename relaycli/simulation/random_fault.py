"""Faults drawn at random over the conditions that protection engineers meet, for testing on cases not tuned to."""

import math
from typing import Any

from relaycli.simulation.dice import Dice
from relaycli.simulation.scenario import Scenario

SAMPLES_PER_CYCLE = (16, 20, 24, 32, 48, 64, 80, 96, 128)
FIXED_RATES = (1000, 2000, 4000, 5000, 8000, 10_000)  # not locked to the system, so often a fraction a cycle
HIGHEST_LOAD_FLUX = 0.9  # remanence included: the load alone must not saturate the CT

Settings = dict[str, Any]


def random_scenario(seed: int) -> Scenario:
    """The same seed always gives the same fault."""
    dice = Dice(seed)
    frequency, rated = dice.one_of(50.0, 60.0), dice.one_of(1.0, 5.0, 5.0)
    multiple = dice.in_ratio(3, 35)
    drive = dice.in_ratio(0.01, 0.04) if dice.chance(0.15) else dice.in_ratio(0.15, 2.5)
    remanence = 0.0 if dice.chance(0.4) else dice.between(-0.75, 0.75)
    heaviest_load = min(0.8, (HIGHEST_LOAD_FLUX - abs(remanence)) * multiple / drive)
    ct_primary = 400 * rated
    return Scenario(
        frequency=frequency,
        off_nominal_hz=dice.between(-1, 1) * (1.0 if dice.chance(0.15) else 0.1),
        ct_primary=ct_primary,
        ct_secondary=rated,
        remanence=remanence,
        load_amps=0.0 if dice.chance(0.18) else ct_primary * dice.between(0, heaviest_load),
        load_lag_deg=dice.between(-180, 180),
        load_harmonics=dice.harmonics(2.0) if dice.chance(0.25) else (),
        side="secondary",
        seed=seed,
        **_fault(dice, frequency, multiple * ct_primary),
        **random_ct(dice, frequency, dice.in_ratio(20, 100) / rated**2, multiple * rated, drive),
        **_recorder(dice, frequency),
    )


def _fault(dice: Dice, frequency: float, amps: float) -> Settings:
    settings = {
        "fault_amps": amps,
        "start_ms": dice.between(2.5, 4) * 1e3 / frequency,
        "angle_deg": dice.between(-180, 180),
        "cycles": dice.between(2.5, 10),
        "after_cycles": 0.0 if dice.chance(0.15) else 2.75,
        "tau_ms": dice.in_ratio(10, 150),
        "second_dc_share": dice.between(0.1, 0.4) if dice.chance(0.4) else 0.0,
        "second_tau_ms": dice.in_ratio(5, 40),
        "harmonics": dice.harmonics(1.2),
        "ringing_pct": dice.between(0, 5),
        "ringing_hz": dice.between(300, 1200),
        "ringing_tau_ms": dice.between(2, 8),
    }
    if not dice.chance(0.15):
        return settings
    wait = dice.between(2.5, 4)
    return settings | {
        "fault_amps": amps * dice.between(0.35, 0.6),
        "cycles": wait + dice.between(2.5, 10),
        "evolve_amps": amps,
        "evolve_cycles": wait,
        "evolve_shift_deg": dice.between(-180, 180),
        "evolve_tau_ms": dice.in_ratio(10, 150),
    }


def random_ct(dice: Dice, frequency: float, ohms: float, secondary_amps: float, drive: float) -> Settings:
    """A CT in which `secondary_amps` alone ask for `drive` times the flux of the knee."""
    power_factor = 1.0 if dice.chance(0.6) else dice.between(0.6, 1)
    mh_per_ohm = 1e3 / (math.tau * frequency)
    core = dice.one_of("two-slope", "power-law", "preisach")
    # A power law has no knee of its own; it is sized by a current at which it is well into its bend.
    exciting_share = dice.in_ratio(0.005, 0.05) if core == "power-law" else dice.in_ratio(0.001, 0.006)
    return {
        "core": core,
        "burden_ohms": ohms * power_factor,
        "burden_mh": ohms * math.sqrt(1 - power_factor**2) * mh_per_ohm,
        "knee_volts": secondary_amps * ohms / drive,
        "exciting_amps": exciting_share * secondary_amps,
        "saturated_mh": ohms * dice.in_ratio(0.04, 1.2) * mh_per_ohm,
        "exponent": dice.between(11, 30),
        "eddy_siemens": dice.in_ratio(0.001, 0.01) / ohms,
    }


def _recorder(dice: Dice, frequency: float) -> Settings:
    rate = float(dice.one_of(*FIXED_RATES)) if dice.chance(0.33) else dice.one_of(*SAMPLES_PER_CYCLE) * frequency
    return {
        "rate": rate,
        "cutoff_hz": rate * dice.between(0.25, 0.45),
        "filter_order": dice.one_of(1, 2, 2, 2, 3),
        "droop_ms": dice.in_ratio(200, 2000) if dice.chance(0.35) else 0.0,
        "noise_pct": dice.in_ratio(0.02, 0.2),
        "offset_pct": dice.between(-0.1, 0.1),
    }
