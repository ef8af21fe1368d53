"""Three-phase events drawn at random: first the network, then instruments sized to what flows in it."""

import math
from dataclasses import replace
from typing import Any

from relaycli.simulation.dice import Dice
from relaycli.simulation.random_fault import HIGHEST_LOAD_FLUX, random_ct
from relaycli.simulation.three_phase.catalogue import EVENTS
from relaycli.simulation.three_phase.mishaps import INPUTS, KINDS
from relaycli.simulation.three_phase.random_networks import DRAWS, Values
from relaycli.simulation.three_phase.run import fine_grid, terminals
from relaycli.simulation.three_phase.scenarios import NAMES, Feeder, ThreePhase
from relaycli.simulation.three_phase.station import largest_peak
from relaycli.simulation.three_phase.terminal import Terminal

CT_PRIMARIES = (50, 100, 200, 400, 600, 800, 1200, 2000, 3000, 4000)
# These share one stream, by their places here, so the list cannot change. Any other case has a stream of its own.
FIRST_CASES = ("line", "inrush", "motor-start", "swing", "switch-on", "switch-off")
PROTECTION = "protection"  # the case line, drawn for a verdict on its protection
LINE_RATING_AMPS = 600.0  # sizes the CTs of a line that carries no load


def random_event(case: str, seed: int, given: Values | None = None) -> ThreePhase:
    """The same case and seed always give the same event. The later cases suit their draws to what is `given`."""
    dice = Dice(seed * len(FIRST_CASES) + FIRST_CASES.index(case)) if case in FIRST_CASES else Dice(seed, case, given)
    common = {
        "frequency": dice.one_of(50.0, 60.0),
        "off_nominal_hz": dice.between(-0.15, 0.15),
        "rotation": "ACB" if dice.chance(0.08) else "ABC",
        "angle_deg": dice.between(-180, 180),
        "source_harmonics": dice.harmonics(1.0)[1:] if dice.chance(0.5) else (),
    }
    scenario = EVENTS["line" if case == PROTECTION else case](seed=seed, **_rounded(common | DRAWS[case](dice)))
    near, *far = (_rounded(_station(dice, scenario, end)) for end in terminals(scenario, fine_grid(scenario)))
    if far:
        near["far_set"] = far[0] | _rounded({"clock_ms": dice.between(-500, 500) if dice.chance(0.5) else 0.0})
    if case == PROTECTION:
        zone_hours = dice.one_of(0.0, 0.0, 1.0, 2.0, -5.0, 5.5, 10.0)
        near |= _clock_and_contacts(dice, zone_hours)
        near["far_set"] |= _clock_and_contacts(dice, zone_hours)
    return replace(scenario, **near | _rounded(_recorder(dice, scenario, near["rate"])))


def _rounded(value: Any) -> Any:
    """To four figures, so that the command in the header can be read."""
    if isinstance(value, dict):
        return {name: _rounded(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return tuple(map(_rounded, value))
    return float(f"{value:.4g}") if isinstance(value, float) else value


def _station(dice: Dice, scenario: ThreePhase, terminal: Terminal) -> Values:
    hz, amps = scenario.frequency, largest_peak(terminal) / math.sqrt(2)
    load = scenario.load_amps + (scenario.plant_amps if isinstance(scenario, Feeder) else 0)
    load = load or LINE_RATING_AMPS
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


def _clock_and_contacts(dice: Dice, zone_hours: float) -> Values:
    """Most clocks keep the site's time; some keep UTC, or were left on summer time."""
    values = {
        "clock_ms": dice.one_of(-1, 1) * dice.in_ratio(2, 120_000) if dice.chance(0.4) else 0.0,
        "zone_hours": dice.one_of(*[zone_hours] * 6, 0.0, zone_hours + 1),
        "time_code": "yes" if dice.chance(0.3) else "no",
        "status": "all" if dice.chance(0.8) else "trip",
        "vts": "line" if dice.chance(0.4) else "bus",
    }
    return dict(_rounded(values))


def _recorder(dice: Dice, scenario: ThreePhase, rate: float) -> Values:
    """What a case asks of its recorder beyond the usual."""
    if scenario.case == "fast-segment":
        fast = {"fast_ms": dice.between(-20, 40), "fast_cycles": dice.between(2, 8)}
        return fast | {"fast_rate": rate * dice.one_of(2, 4, 5, 8)}
    if scenario.case == "earth-fault":
        rate = scenario.frequency * dice.one_of(20, 32, 32, 64, 80, 128)
        has_phases = dice.chance(0.9)
        return {
            "rate": rate,
            "cutoff_hz": rate * dice.between(0.3, 0.45),
            "residual": "no" if has_phases and dice.chance(0.2) else "yes",
            "phase_currents": "yes" if has_phases else "no",
            "residual_voltage": dice.one_of("yes", "no"),
        }
    return {}


def random_mishap(scenario: ThreePhase) -> Values:
    """The settings for a mishap of the kind that the scenario's `mishap` names, at the near end."""
    s, dice = scenario, Dice(scenario.seed, "mishap")
    has_phases = s.phase_currents == "yes"
    kind = s.mishap
    if kind == "any":
        kind = dice.one_of(*(each for each in KINDS if has_phases or each not in ("swapped", "rolled")))
    channel = dice.one_of(*INPUTS[:3] * has_phases, *INPUTS[4:7])
    cycle_ms = 1e3 / s.frequency
    first_ms, last_ms = -s.inception_ms, min(s.length_s * 1e3, 4 * cycle_ms - min(s.inception_ms, 0))
    at_ms = first_ms + (last_ms - first_ms) * dice.between(0.2, 0.9)
    lapse = {"mishap_ms": at_ms, "mishap_cycles": dice.in_ratio(0.3, 3)}
    where = {"mishap_at": dice.one_of("input", "transformer")}
    choices: dict[str | None, Values] = {
        "reversed": where | {"reversed": channel},
        "swapped": {"swapped": dice.one_of("AB", "BC", "CA")},
        "rolled": {"rolled": dice.one_of("BCA", "CAB")},
        "ratio": where | {"ratio": channel, "ratio_factor": dice.one_of(0.2, 0.5, 0.577, 0.75, 1.25, 1.732, 2.0, 5.0)},
        "dead": where | {"dead": channel, "mishap_ms": dice.one_of(None, at_ms)},
        "frozen": lapse | {"frozen": dice.one_of("all", "all", channel)},
        "missing": lapse | {"missing": dice.one_of("all", "all", channel)},
        "other-bus": {
            "other_bus_deg": dice.one_of(0, 30, -30, 150) + dice.between(-8, 8),
            "other_bus_pct": dice.between(0, 15),
        },
        "neutral": {"residual": "yes", "foreign_neutral_pct": dice.in_ratio(3, 30)},
        "late": {"late_ms": dice.between(0.2, 1.2) * cycle_ms},
    }
    return _rounded(choices[kind]) | {"mishap": None}
