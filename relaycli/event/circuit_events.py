"""The events of one fitted circuit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from numpy.linalg import norm

from relaycli.circuits import names
from relaycli.circuits.circuit import Circuit
from relaycli.circuits.cycles import CyclePhasors
from relaycli.event.earth_fault import with_earth_faults
from relaycli.event.fitted import FittedCircuit
from relaycli.event.grid import grids
from relaycli.event.measure import measure
from relaycli.event.reclosing import with_shots, with_trips
from relaycli.event.result import Event
from relaycli.event.span import MAIN
from relaycli.event.status import trips
from relaycli.event.timeline import Timeline


def find_events(
    fitted: FittedCircuit,
    circuits: Sequence[Circuit],
    cycles: CyclePhasors,
    beside: Callable[[], Sequence[Event]] | None,
) -> list[Event]:
    """`circuits` are all of the record's. `beside` gives the events of its three-phase ones, for a lone current."""
    record, circuit, trend = fitted.record, fitted.circuit, fitted.trend

    def saturates(start_s: float, end_s: float) -> bool:
        flags = (fitted.fit.channels[channel].phasors.saturation for channel in circuit.phase_currents)
        return any(each and each.polarity[trend.waves.rows(start_s, end_s)].any() for each in flags)

    spans = with_earth_faults(
        trend, list(grids(trend.waves)), Timeline(trend, saturates, _has_twin(circuit, circuits, cycles)).spans()
    )
    found = [measure(span, record, trend, fitted.fit, fitted.side) for span in spans]
    if found and beside:
        found = _borne_out(found, beside(), circuit)
    found = with_shots(with_trips(found, trips(record, circuit, circuits)), float(record.time_s[-1]))
    if record.filtered:  # its filter rings on after the breaker has opened
        found = [replace(event, breaker_time_s=None) for event in found]
    return [replace(event, findings=fitted.findings + event.findings) for event in found]


def _has_twin(circuit: Circuit, circuits: Sequence[Circuit], cycles: CyclePhasors) -> bool:
    """Whether a second set of CTs carries the same current, as at the two ends of a machine's winding."""
    phasors = cycles.phasors
    for other in (each for each in circuits if each is not circuit and not each.is_lone and not each.computed):
        pairs = [(phasors(a), phasors(b)) for a, b in zip(circuit.currents, other.currents, strict=True) if a and b]
        apart = [min(norm(a - b), norm(a + b)) / (norm(a) or 1) for a, b in pairs]
        if apart and min(apart) < 0.25 and 0.001 < max(apart) < 0.7:  # alike, but for saturation, and no copy
            return True
    return False


def _borne_out(events: Sequence[Event], others: Sequence[Event], circuit: Circuit) -> list[Event]:
    """Beside whole circuits, a lone current is a neutral, a field or a spare. It has no story that they do not tell."""
    kept = []
    for event in events:
        kinds = [other.event for other in others if other.overlaps(*event.seen_s) and other.event in MAIN]
        began = [other.event for other in others if abs(other.seen_s[0] - event.seen_s[0]) < 0.05]
        is_phase = not names.is_neutral(circuit.phase_currents[0])
        if (event.event in kinds and event.event in began) or (
            is_phase and not kinds and event.event == "fault" and event.side
        ):
            kept.append(event)
        elif event.event in MAIN and not kinds:
            stages = {c: tuple(replace(stage, kind="disturbance") for stage in own) for c, own in event.stages.items()}
            kept.append(replace(event, event="disturbance", stages=stages, interrupted=False, second_harmonic_pct=None))
    return kept
