"""Three-phase events drawn at random: first the network, then instruments sized to what flows in it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from relaycli.simulation.dice import Dice
from relaycli.simulation.random_fault import HIGHEST_LOAD_FLUX, random_ct
from relaycli.simulation.three_phase.run import fine_grid, terminals
from relaycli.simulation.three_phase.scenarios import EVENTS, NAMES, TYPES, Feeder, ThreePhase
from relaycli.simulation.three_phase.station import largest_peak
from relaycli.simulation.three_phase.terminal import Terminal

CT_PRIMARIES = (50, 100, 200, 400, 600, 800, 1200, 2000, 3000, 4000)
LONG_LINE_KM = 60.0  # from here on the capacitance is modelled
SPREADS = {"AG": ("ABG", "CAG"), "BG": ("ABG", "BCG"), "CG": ("BCG", "CAG")}

Values = dict[str, Any]


def random_event(case: str, seed: int) -> ThreePhase:
    """The same case and seed always give the same event."""
    dice = Dice(seed * len(EVENTS) + list(EVENTS).index(case))
    common = {
        "frequency": dice.one_of(50.0, 60.0),
        "off_nominal_hz": dice.between(-0.15, 0.15),
        "rotation": "ACB" if dice.chance(0.08) else "ABC",
        "angle_deg": dice.between(-180, 180),
        "source_harmonics": dice.harmonics(1.0)[1:] if dice.chance(0.5) else (),
    }
    scenario = EVENTS[case](seed=seed, **_rounded(common | _DRAWS[case](dice)))
    near, *far = (_rounded(_station(dice, scenario, end)) for end in terminals(scenario, fine_grid(scenario)))
    if far:
        near["far_set"] = far[0] | _rounded({"clock_ms": dice.between(-500, 500) if dice.chance(0.5) else 0.0})
    return replace(scenario, **near)


def _rounded(value: Any) -> Any:
    """To four figures, so that the command in the header can be read."""
    if isinstance(value, dict):
        return {name: _rounded(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return tuple(map(_rounded, value))
    return float(f"{value:.4g}") if isinstance(value, float) else value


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


_DRAWS: dict[str, Callable[[Dice], Values]] = {
    "line": _fault,
    "swing": _swing,
    "inrush": _inrush,
    "motor-start": _motor,
    "switch-on": _switching,
    "switch-off": _switching,
}


def _station(dice: Dice, scenario: ThreePhase, terminal: Terminal) -> Values:
    hz, amps = scenario.frequency, largest_peak(terminal) / math.sqrt(2)
    load = scenario.load_amps + (scenario.plant_amps if isinstance(scenario, Feeder) else 0)
    primary = float(next((size for size in CT_PRIMARIES if size >= max(load, amps / 14)), CT_PRIMARIES[-1]))
    rated = dice.one_of(1.0, 5.0)
    # A CT is chosen for faults, so a current near its rating asks little of it, though the DC part may.
    sized_for = max(amps, (3 if scenario.case in ("line", "swing") else 10) * primary)
    drive = dice.in_ratio(0.04, 0.12) if dice.chance(0.25) else dice.in_ratio(0.2, 1.8)
    drive = min(drive, 0.3) if scenario.case == "swing" else drive
    ct = random_ct(dice, hz, dice.in_ratio(4, 18) / rated, sized_for * rated / primary, drive)
    knee, ohms, lead_share = ct["knee_volts"], ct["burden_ohms"], dice.between(0.1, 0.45)
    most_left = min(0.7, HIGHEST_LOAD_FLUX - 1.1 * drive * load / sized_for)
    rate = float(dice.one_of(1000, 2000, 4000) if dice.chance(0.4) else hz * dice.one_of(16, 20, 32, 32, 40, 80))
    peak = float(abs(terminal.waves[:3]).max())
    return ct | {
        "ct_primary": primary,
        "ct_secondary": rated,
        "burden_ohms": ohms * (1 - lead_share),
        "return_ohms": ohms * lead_share,
        "knee_volts_b": knee * dice.between(0.92, 1.08),
        "knee_volts_c": knee * dice.between(0.92, 1.08),
        **{f"remanence{p}": dice.between(-1, 1) * most_left if dice.chance(0.7) else 0.0 for p in ("", "_b", "_c")},
        "cvt_pct": dice.between(8, 35) if scenario.kv > 60 and dice.chance(0.45) else 0.0,
        "start_ms": dice.between(2.5, 5.5) * 1e3 / hz,
        "rate": rate,
        "cutoff_hz": rate * dice.between(0.3, 0.45),
        "filter_order": dice.one_of(2, 2, 2, 3),
        "noise_pct": dice.in_ratio(0.015, 0.12),
        "offset_pct": dice.between(-0.03, 0.03),
        "bits": 16,
        "full_scale_amps": peak * dice.between(0.6, 0.9)
        if dice.chance(0.08) and amps > 3 * primary
        else 2 * peak + primary,
        "side": dice.one_of("primary", "secondary"),
        "names": dice.one_of(*NAMES),
        "residual": "yes" if dice.chance(0.6) else "no",
        "status": dice.one_of("all", "trip"),
    }
