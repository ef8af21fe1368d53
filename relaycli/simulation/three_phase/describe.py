"""What is true of a three-phase event, in words."""

import cmath
import math

import numpy as np

from relaycli.simulation.describe import SATURATED_SHARE
from relaycli.simulation.three_phase.scenarios import Feeder, Line, LineFault, Swing, ThreePhase
from relaycli.simulation.three_phase.truth import End, SimulatedEvent


def story(event: SimulatedEvent) -> list[str]:
    """What holds for every end."""
    s = event.scenario
    lines = [_fault(s) if isinstance(s, LineFault) else _other(s)]
    if isinstance(s, Line):
        kind = "Radial feeder" if s.is_radial else "Line"
        lines.append(f"{kind}: {s.kv:g} kV, {s.length_km:g} km, Z1 {s.z1} and Z0 {s.z0} primary ohms.")
    return lines


def end_truth(event: SimulatedEvent, end: End) -> list[str]:
    """Its times, then a line for each phase."""
    times = [f"starts at {_ms(end.start_s)}"]
    times += [f"trip at {_ms(time_s)}" for time_s in end.trips_s[:1]]
    if end.cleared_s:
        first, last = _ms(end.cleared_s[0]), _ms(end.cleared_s[-1])
        times.append(f"current broken at {last}" if first == last else f"current broken from {first} to {last}")
    times += [f"reclosed at {_ms(end.reclosed_s)}"] if end.reclosed_s else []
    times += [f"trip at {_ms(time_s)}" for time_s in end.trips_s[1:]]
    title = "Far end" if end is event.far else "Near end" if isinstance(event.scenario, Line) else "Event"
    return [f"{title}: {', '.join(times)}.", *(_phase(event, end, place) for place in range(3))]


def _fault(s: LineFault) -> str:
    place = f"{s.at * s.length_km:.4g} km from the near end"
    words = f"{s.type} fault {place if s.where == 'line' else 'on the ' + s.where.replace('-', ' ')}"
    words += f", through {s.fault_ohms:g} ohms a phase"
    words += f" and {s.ground_ohms:g} to ground" if "G" in s.type + s.final_type else ""
    words += f"; {s.evolves_to} after {_ms(s.evolve_cycles / s.frequency)}" if s.evolves_to else ""
    return words + {"no": ".", "successful": "; reclosed successfully.", "onto-fault": "; reclosed onto it."}[s.reclose]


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
