"""The network and the event of each three-phase case, drawn at random."""

import math
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from relaycli.simulation.dice import Dice
from relaycli.simulation.three_phase.scenarios import FAILURES, TYPES

LONG_LINE_KM = 60.0  # from here on the capacitance is modelled
SPREADS = {"AG": ("ABG", "CAG"), "BG": ("ABG", "BCG"), "CG": ("BCG", "CAG")}

Values = dict[str, Any]


def _line(dice: Dice, is_radial: bool = False) -> Values:
    kv = dice.one_of(13.8, 20.0, 33.0) if is_radial else dice.one_of(69.0, 110.0, 132.0, 230.0, 400.0)
    km = dice.in_ratio(4, 25) if is_radial else dice.in_ratio(10, min(250, kv))
    ohms, angle = km * dice.between(0.32, 0.5), dice.between(50, 72) if is_radial else dice.between(74, 87)
    volts = kv * 1e3 / math.sqrt(3)
    values = {
        "kv": kv,
        "length_km": km,
        "z1": (ohms, angle),
        "z0": (ohms * dice.between(2.4, 3.6), angle + dice.between(-10, 2)),
        "nf_per_km": dice.between(8.5, 12) if km > LONG_LINE_KM else 0.0,
        "untransposed_pct": dice.between(1, 4) if dice.chance(0.33) else 0.0,
    }
    for end in ("source", "far"):
        source, source_deg = volts / dice.in_ratio(2500, 30_000), dice.between(80, 88.5)
        values[f"{end}_z1"] = (source, source_deg)
        values[f"{end}_z0"] = (source * dice.in_ratio(0.6, 2.5), source_deg - dice.between(0, 5))
    if is_radial:
        amps = min(dice.between(20, 250), 0.08 * volts / ohms)
        return values | {"far_end": "load", "load_amps": amps, "load_lag_deg": dice.between(12, 35)}
    amps = min(dice.between(20, 700), 0.35 * volts / (ohms + values["source_z1"][0] + values["far_z1"][0]))
    return values | {"load_amps": amps, "load_lag_deg": dice.between(-20, 20) + dice.one_of(0, 180)}


def _fault(dice: Dice) -> Values:
    is_radial = dice.chance(0.22)
    values = _line(dice, is_radial)
    kind = dice.one_of(*TYPES, *TYPES[:3] * 2, "ABC")
    where = "line" if is_radial or dice.chance(0.75) else dice.one_of("near-bus", "near-bus", "far-bus")
    cycles = dice.between(2.6, 7)
    values |= {
        "type": kind,
        "where": where,
        "at": dice.between(0.01, 0.15) if dice.chance(0.15) else dice.between(0.02, 0.95),
        "fault_ohms": dice.in_ratio(0.005, 0.75),
        "ground_ohms": 0.01 if dice.chance(0.3) else dice.in_ratio(0.2, 5 if is_radial else 16),
        "breaker_cycles": dice.between(1.2, 2),
        "after_cycles": dice.between(3.2, 3.8),
    }
    if kind in SPREADS and dice.chance(0.16):
        values |= {"evolves_to": dice.one_of(*SPREADS[kind]), "evolve_cycles": dice.between(2.6, 4)}
        cycles += values["evolve_cycles"]
    elif where == "line" and not is_radial and dice.chance(0.17):
        values |= {"reclose": "onto-fault", "dead_cycles": dice.between(10, 17)}
    return values | {"cycles": cycles, "far_cycles": max(cycles + dice.between(-0.5, 1.5), 2.6)}


def _protection(dice: Dice) -> Values:
    """A line with two ends, whose protection is sound or fails in one way."""
    failure = dice.setting("failure", *["none"] * 5, "breaker-failure", *FAILURES)
    is_sound = failure == "none"
    is_through = failure == "through-trip" or (is_sound and dice.chance(0.25))
    kind = dice.setting("type", *TYPES[:3] * 2, *(TYPES[6:9] if failure in ("slow-pole", "restrike") else TYPES))
    reclose = (
        dice.setting("reclose", "no", "no", "successful", "onto-fault", "onto-fault")
        if is_sound and not is_through
        else "no"
    )
    is_one_pole = "G" in kind and (failure != "breaker-failure" or dice.chance(0.5))
    cycles, end = dice.between(2.6, 5), dice.one_of("near", "far")
    return _line(dice) | {
        "type": kind,
        "where": dice.one_of("near-bus", "far-bus") if is_through else "line",
        "at": dice.between(0.03, 0.97),
        "fault_ohms": dice.in_ratio(0.005, 0.75),
        "ground_ohms": dice.in_ratio(0.1, 12),
        "cycles": cycles,
        "far_cycles": max(cycles + dice.between(-0.5, 1.5), 2.6),
        "breaker_cycles": dice.between(1.2, 2),
        "after_cycles": dice.between(4, 8),
        "trip": "single-pole" if is_sound and not is_through and reclose != "no" and dice.chance(0.3) else "three-pole",
        "reclose": reclose,
        "dead_cycles": dice.between(12, 25),
        "failure": failure,
        "failing_end": "both" if failure == "no-trip" and dice.chance(0.4) else end,
        "failing_poles": dice.one_of(*kind[:-1]) if is_one_pole else "ABC",
        "backup_cycles": dice.between(15, 25) if failure == "no-trip" else dice.between(7, 13),
        "stuck": dice.one_of("mechanism", "arc"),
        "bf_contact": dice.one_of("yes", "no"),
        "slow_cycles": dice.between(1.5, 3),
        "restrike_cycles": dice.between(0.35, 1.1),
        "date": (datetime(2020, 1, 1) + timedelta(days=dice.between(0, 1826))).isoformat(timespec="milliseconds"),
    }


def _swing(dice: Dice) -> Values:
    hz = dice.in_ratio(0.6, 3)
    reach = None if dice.chance(0.5) else dice.between(30, 100)
    return _line(dice) | {"swing_hz": hz, "swing_deg": reach, "cycles": dice.between(70, 130) / hz}


def _feeder(dice: Dice, *voltages_kv: float) -> Values:
    kv, amps = dice.one_of(*voltages_kv), dice.in_ratio(40, 600)
    return {
        "kv": kv,
        "plant_amps": amps,
        "source_z1": (dice.in_ratio(0.005, 0.05) * kv * 1e3 / math.sqrt(3) / amps, dice.between(75, 88)),
        "load_amps": amps * dice.between(0.2, 1.2) if dice.chance(0.3) else 0.0,
        "load_lag_deg": dice.between(10, 35),
    }


def _inrush(dice: Dice) -> Values:
    first = dice.between(-0.75, 0.75)
    return _feeder(dice, 10.0, 33.0, 110.0, 230.0) | {
        "winding": dice.one_of("wye", "delta"),
        "residual_flux": first,
        "residual_flux_b": -first * dice.between(0, 1),
        "knee_pu": dice.between(1.12, 1.3),
        "air_core_pu": dice.in_ratio(0.12, 0.4),
        "winding_pu": dice.in_ratio(0.002, 0.015),
        "cycles": dice.between(15, 50),
    }


def _motor(dice: Dice) -> Values:
    values = {
        "locked_rotor": dice.between(4.5, 7.5),
        "run_up_s": dice.in_ratio(0.5, 6),
        "cycles": dice.between(30, 100),
    }
    return _feeder(dice, 0.4, 4.16, 6.3, 11.0) | values


def _switching(dice: Dice) -> Values:
    return _feeder(dice, 0.4, 11.0, 33.0, 110.0) | {"plant_lag_deg": dice.between(5, 40), "cycles": dice.between(6, 15)}


def _earth_fault(dice: Dice) -> Values:
    earthing = dice.setting("earthing", "isolated", "compensated", "resistance")
    character = dice.setting("character", "sustained", "intermittent", "transient")
    kv, phase, km = dice.one_of(6.3, 10.0, 20.0, 33.0), "ABC".index(dice.setting("phase", *"ABC")), dice.in_ratio(2, 20)
    rotation = "ACB" if dice.chance(0.08) else "ABC"
    ohms, angle, volts = km * dice.between(0.2, 0.45), dice.between(40, 65), kv * 1e3 / math.sqrt(3)
    is_sustained, is_tuned = character == "sustained", earthing == "compensated"
    # Insulation gives way near a peak of its own phase's voltage.
    angle_deg = dice.between(55, 110) + dice.one_of(0, -180) + 120 * phase * (1 if rotation == "ABC" else -1)
    cycles = dice.between(25, 50) if character == "intermittent" else dice.between(12, 30)
    return {
        "kv": kv,
        "rotation": rotation,
        "angle_deg": (angle_deg + 180) % 360 - 180,
        "phase": "ABC"[phase],
        "earthing": earthing,
        "character": character,
        "seen_from": dice.one_of("faulted", "healthy"),
        "source_z1": (volts / dice.in_ratio(4000, 20_000), dice.between(80, 88)),
        "z1": (ohms, angle),
        "z0": (ohms * dice.between(2.5, 4), angle + dice.between(-10, 10)),
        "at": dice.between(0.05, 0.95),
        "load_amps": min(dice.between(10, 250), 0.05 * volts / ohms),
        "load_lag_deg": dice.between(10, 35),
        "capacitive_amps": dice.in_ratio(30, 300) if is_tuned else dice.in_ratio(8, 100),
        "feeder_share": dice.between(0.05, 0.45),
        "detuning_pct": dice.between(-10, 15),
        "damping_pct": dice.in_ratio(1.5, 8),
        "leakage_pct": dice.in_ratio(0.5, 3),
        "asymmetry_pct": dice.between(0, 0.25 if is_tuned else 1),
        "resistor_amps": dice.in_ratio(50, 1000),
        "fault_ohms": dice.in_ratio(50, 2000) if is_sustained and dice.chance(0.3) else dice.in_ratio(0.5, 20),
        "strikes": dice.one_of(*range(3, 13)),
        "restrike_pu": dice.between(0.5, 0.85),
        "arc_cycles": dice.in_ratio(0.02, 0.1) if dice.chance(0.7) else dice.between(0.1, 0.45),
        "trip_cycles": cycles * dice.between(0.4, 0.7)
        if is_sustained and dice.chance(0.1 if is_tuned else 0.5)
        else None,
        "cycles": cycles,
    }


def _closing(dice: Dice) -> Values:
    return {"vts": dice.one_of("bus", "line"), "scatter_ms": dice.between(0, 4), "cycles": dice.between(10, 30)}


def _energised_feeder(dice: Dice) -> Values:
    return (
        _inrush(dice)
        | _feeder(dice, 6.3, 10.0, 20.0, 33.0)
        | _closing(dice)
        | {
            "winding": "delta",
            "load_amps": 0.0,
            "pickup_pct": dice.between(5, 80) if dice.chance(0.7) else 0.0,
            "charging_pct": dice.in_ratio(0.5, 8),
        }
    )


def _energised_line(dice: Dice) -> Values:
    return _line(dice) | _closing(dice) | {"load_amps": 0.0, "load_lag_deg": 15.0, "nf_per_km": dice.between(8.5, 12)}


def _capacitor(dice: Dice) -> Values:
    values = {"star": dice.one_of("grounded", "ungrounded"), "reactor_pct": dice.one_of(0.2, 1.0, 5.67, 7.0)}
    return _feeder(dice, 6.3, 11.0, 33.0, 110.0) | _closing(dice) | values | {"load_amps": 0.0}


def _reactor(dice: Dice) -> Values:
    values = {"star": dice.one_of("grounded", "ungrounded"), "x_over_r": dice.in_ratio(60, 500), "load_amps": 0.0}
    return _feeder(dice, 33.0, 110.0, 230.0, 400.0) | _closing(dice) | values


def _motor_fault(dice: Dice) -> Values:
    return _motor(dice) | {
        "load_amps": 0.0,
        "run_up_s": dice.in_ratio(0.7, 4),
        "dip_type": dice.one_of("ABC", "ABC", "ABC", "AB", "BC", "CA"),
        "retained_pct": dice.between(5, 65),
        "dip_cycles": dice.between(3.5, 12),
    }


def _ring_down(dice: Dice) -> Values:
    return _feeder(dice, 6.3, 10.0, 33.0, 110.0) | {
        "knee_pu": dice.between(1.12, 1.3),
        "air_core_pu": dice.in_ratio(0.12, 0.4),
        "charging_pct": dice.in_ratio(2, 20),
        "iron_loss_pct": dice.in_ratio(0.1, 0.6),
        "cycles": dice.between(15, 40),
    }


def _quiet(dice: Dice) -> Values:
    values = _feeder(dice, 0.4, 11.0, 33.0, 110.0)
    return values | {"load_amps": values["plant_amps"] * dice.between(0.2, 1), "cycles": dice.between(12, 30)}


DRAWS: dict[str, Callable[[Dice], Values]] = {
    "line": _fault,
    "protection": _protection,
    "swing": _swing,
    "inrush": _inrush,
    "motor-start": _motor,
    "switch-on": _switching,
    "switch-off": _switching,
    "earth-fault": _earth_fault,
    "energise-feeder": _energised_feeder,
    "energise-line": _energised_line,
    "energise-capacitor": _capacitor,
    "energise-reactor": _reactor,
    "motor-fault": _motor_fault,
    "ring-down": _ring_down,
    "quiet": _quiet,
    "fast-segment": _quiet,
}
