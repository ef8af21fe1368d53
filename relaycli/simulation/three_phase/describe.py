"""What is true of a three-phase event, in words."""

import cmath
import math

import numpy as np

from relaycli.simulation.describe import SATURATED_SHARE
from relaycli.simulation.three_phase.earth_fault import EarthFault
from relaycli.simulation.three_phase.motor_fault import MotorFault
from relaycli.simulation.three_phase.scenarios import Feeder, Line, LineFault, Swing, ThreePhase
from relaycli.simulation.three_phase.truth import End, SimulatedEvent


def story(event: SimulatedEvent) -> list[str]:
    """What holds for every end."""
    s = event.scenario
    lines = [_what(event)]
    if isinstance(s, Line):
        kind = "Radial feeder" if s.is_radial and isinstance(s, LineFault) else "Line"
        lines.append(f"{kind}: {s.kv:g} kV, {s.length_km:g} km, Z1 {s.z1} and Z0 {s.z0} primary ohms.")
    if isinstance(s, LineFault) and s.failure != "none":
        lines.append(_failure(s))
    if s.date != type(s).date:
        lines.append(f"Inception: {s.date.replace('T', ' ')} UTC.")
    return lines


def end_truth(event: SimulatedEvent, end: End) -> list[str]:
    """Its times, then a line for each phase."""
    times = [f"starts at {_ms(end.start_s)}"]
    times += [f"trip at {_ms(time_s)}" for time_s in end.trips_s[:1]]
    times += [f"restrike at {_ms(end.restrike_s)}"] if end.restrike_s else []
    times += [f"backup's contacts part at {_ms(end.backup_s)}"] if end.backup_s else []
    if end.cleared_s:
        first, last = _ms(end.cleared_s[0]), _ms(end.cleared_s[-1])
        times.append(f"current broken at {last}" if first == last else f"current broken from {first} to {last}")
    times += [f"reclosed at {_ms(end.reclosed_s)}"] if end.reclosed_s else []
    times += [f"trip at {_ms(time_s)}" for time_s in end.trips_s[1:]]
    title = "Far end" if end is event.far else "Near end" if isinstance(event.scenario, Line) else "Event"
    lines = [f"{title}: {', '.join(times)}."] * (event.kind != "none")
    if isinstance(event.scenario, EarthFault):
        burns = (f"{_ms(on_s)} to {'the end' if off_s is None else _ms(off_s)}" for on_s, off_s in end.strikes)
        lines.append(f"  It burns from {', '.join(burns)}.")
    return [*lines, *(_phase(event, end, place) for place in range(3)), *_recording(end)]


def _recording(end: End) -> list[str]:
    s, lines = end.station, []
    for defect in end.defects:
        since = "" if defect.start_s is None else f", from {_ms(defect.start_s)}"
        until = "" if defect.end_s is None else f" to {_ms(defect.end_s)}"
        lines.append(f"  Defect of {', '.join(defect.channels)}: {defect.detail}{since}{until}.")
    lines += ["  The VTs are on the line's side of the breaker."] * (s.vts == "line")
    lines += [f"  The record starts {_ms(-end.start_s)} after the event."] * (s.late_ms is not None)
    if s.zone_hours or s.date != type(s).date:
        lines.append(f"  The clock keeps UTC{s.zone_hours:+g} h, with an error of {s.clock_ms:+g} ms.")
    if s.fast_rate:
        lines.append(f"  Sampling: {', then '.join(f'{count} at {rate:g} Hz' for rate, count in s.rates)}.")
    return lines


def _what(event: SimulatedEvent) -> str:
    s = event.scenario
    if isinstance(s, EarthFault):
        truth = event.truth()
        earthing = {
            "isolated": "an isolated network",
            "compensated": f"a compensated network, detuned by {s.detuning_pct:+g} %,",
            "resistance": f"a network earthed through {s.resistor_amps:g} A of resistance,",
        }[s.earthing]
        return (
            f"{s.phase}G fault, {truth['character']}, {truth['strikes']} strike{'s' * (truth['strikes'] > 1)} through "
            f"{s.fault_ohms:g} ohms, on {earthing} with {s.capacitive_amps:g} A of capacitive current at {s.kv:g} kV; "
            f"seen from a {s.seen_from} feeder, so {truth['direction']}."
        )
    if isinstance(s, MotorFault):
        return (
            f"{s.dip_type} fault upstream, so reverse, leaves {s.retained_pct:g} % of the voltage for "
            f"{_ms(s.dip_cycles / s.frequency)}. A motor rated {s.plant_amps:g} A feeds it, then speeds up again."
        )
    return _fault(s) if isinstance(s, LineFault) else _other(s)


def _fault(s: LineFault) -> str:
    place = f"{s.at * s.length_km:.4g} km from the near end"
    words = f"{s.type} fault {place if s.where == 'line' else 'on the ' + s.where.replace('-', ' ')}"
    words += f", through {s.fault_ohms:g} ohms a phase"
    words += f" and {s.ground_ohms:g} to ground" if "G" in s.type + s.final_type else ""
    words += f"; {s.evolves_to} after {_ms(s.evolve_cycles / s.frequency)}" if s.evolves_to else ""
    return words + {"no": ".", "successful": "; reclosed successfully.", "onto-fault": "; reclosed onto it."}[s.reclose]


def _failure(s: LineFault) -> str:
    place = "both ends" if s.failing_end == "both" else f"the {s.failing_end} end"
    poles = "every pole" if s.bad_poles == "ABC" else f"pole {s.bad_poles}"
    return {
        "breaker-failure": f"Breaker failure at {place}: {poles} stays in until a backup clears the bus.",
        "slow-pole": f"Slow pole at {place}: {poles} parts {_ms(s.slow_cycles / s.frequency)} late.",
        "restrike": f"Restrike at {place}: {poles} conducts again after {_ms(s.restrike_cycles / s.frequency)}.",
        "no-trip": f"No trip at {place} for a fault in zone: a backup clears the bus.",
        "through-trip": f"Trip for a through fault at {place}.",
    }[s.failure]


def _other(s: ThreePhase) -> str:
    if isinstance(s, Swing):
        motion = f"swings {s.swing_deg:g} degrees each way" if s.swing_deg else "slips poles"
        return f"No fault: the far source {motion} at {s.swing_hz:g} Hz."
    rating = f"; it is rated {s.plant_amps:g} A at {s.kv:g} kV" if isinstance(s, Feeder) else ""
    return f"No fault: {s.about[0].lower()}{s.about[1:]}{rating}."


def _phase(event: SimulatedEvent, end: End, place: int) -> str:
    name, s = end.currents[place], event.scenario
    core, ideal = end.cores[name], end.ideal.channels[place].samples
    if isinstance(s, LineFault):
        stages = end.spans[1 : 3 if s.evolves_to else 2]
        current = ", then ".join(_phasor(span.phasors[name]) for span in stages)
    else:
        current = f"peak {_amps(abs(ideal).max())}"
    error = "CT error stays under 10 %"
    if core.lost > SATURATED_SHARE:
        lost = abs(end.exciting[name])
        first_s = end.record.time_s[np.argmax(lost > lost.max() * SATURATED_SHARE / core.lost)]
        error = f"CT error passes 10 % at {_ms(first_s)}"
    iron = f" (knee {core.knee_flux:.3g} V s, remanence {100 * core.remanence:.0f} %)"
    return f"  {name}: {current}; {error}{'' if end.station.core == 'ideal' else iron}"


def _phasor(phasor: complex) -> str:
    return f"{_amps(abs(phasor))} RMS at {math.degrees(cmath.phase(phasor)):.1f} deg"


def _amps(amps: float) -> str:
    return f"{float(f'{round(amps, 3):.4g}'):g} A"


def _ms(time_s: float) -> str:
    return f"{time_s * 1e3:.1f} ms"
