"""The events of one fitted circuit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from numpy.linalg import norm

from relaycli.circuits import names
from relaycli.circuits.circuit import Circuit
from relaycli.circuits.cycles import CyclePhasors
from relaycli.event import thresholds as limit
from relaycli.event.earth_fault import with_earth_faults
from relaycli.event.fitted import FittedCircuit
from relaycli.event.grid import grids
from relaycli.event.measure import measure
from relaycli.event.reclosing import with_operations, with_shots
from relaycli.event.residual import with_own_voltages
from relaycli.event.result import Event
from relaycli.event.run_down import with_run_downs
from relaycli.event.span import MAIN
from relaycli.event.status import operations
from relaycli.event.timeline import Timeline
from relaycli.event.untold import with_the_rest


def find_events(
    fitted: FittedCircuit,
    circuits: Sequence[Circuit],
    cycles: CyclePhasors,
    beside: Callable[[], Sequence[Event]] | None,
) -> list[Event]:
    """`circuits` are all of the record's. `beside` gives the events of its three-phase ones, for a lone current."""
    if beside is None:
        fitted = with_own_voltages(fitted, cycles)
    record, circuit, trend = fitted.record, fitted.circuit, fitted.trend

    def saturates(start_s: float, end_s: float) -> bool:
        flags = (fitted.fit.channels[channel].phasors.saturation for channel in circuit.phase_currents)
        return any(each and each.polarity[trend.waves.rows(start_s, end_s)].any() for each in flags)

    even = list(grids(trend.waves))
    spans = Timeline(trend, saturates, _has_twin(circuit, circuits, cycles)).spans()
    if spans or not _is_spare(circuit, circuits, cycles):
        spans = with_the_rest(trend, even, with_run_downs(trend, even, with_earth_faults(trend, even, spans)))
    if circuit.is_lone and (circuit.voltage_channels or names.is_neutral(circuit.phase_currents[0])):
        spans = [
            replace(each, kind="disturbance") if each.kind.startswith("switch") and not each.remark else each
            for each in spans
        ]
    found = [measure(span, spans[place + 1 :], fitted) for place, span in enumerate(spans)]
    if found and beside:
        found = _borne_out(found, beside(), circuit, limit.TOGETHER_CYCLES * trend.cycle_s)
    found = with_shots(with_operations(found, operations(record, circuit, circuits)), float(record.time_s[-1]))
    if record.filtered:  # its filter rings on after the breaker has opened
        found = [replace(event, breaker_time_s=None) for event in found]
    return [replace(event, findings=fitted.findings) for event in found]


def _is_spare(circuit: Circuit, circuits: Sequence[Circuit], cycles: CyclePhasors) -> bool:
    """Whether it carries next to nothing beside another circuit, which will tell what their voltages did."""
    own = max(map(cycles.size, circuit.phase_currents))
    sharing = (each for each in circuits if each.is_own and each.voltage_label == circuit.voltage_label != "")
    return any(own < limit.STOPPED * cycles.size(each.phase_currents[0]) for each in sharing)


def _has_twin(circuit: Circuit, circuits: Sequence[Circuit], cycles: CyclePhasors) -> bool:
    """Whether a second set of CTs carries the same current, as at the two ends of a machine's winding."""
    phasors, (copy, best, saturated) = cycles.phasors, limit.TWIN_APART
    for other in (each for each in circuits if each is not circuit and not each.is_lone and not each.computed):
        pairs = [(phasors(a), phasors(b)) for a, b in zip(circuit.currents, other.currents, strict=True) if a and b]
        apart = [min(norm(a - b), norm(a + b)) / (norm(a) or 1) for a, b in pairs]
        if apart and min(apart) < best and copy < max(apart) < saturated:
            return True
    return False


def _borne_out(events: Sequence[Event], others: Sequence[Event], circuit: Circuit, slack_s: float) -> list[Event]:
    """Beside whole circuits, a lone current is a neutral, a field or a spare. It has no story that they do not tell."""
    kept = []
    for event in events:
        kinds = [other.event for other in others if other.overlaps(*event.seen_s) and other.event in MAIN]
        began = [other.event for other in others if abs(other.seen_s[0] - event.seen_s[0]) < slack_s]
        is_phase = not names.is_neutral(circuit.phase_currents[0])
        if (event.event in kinds and event.event in began) or (
            is_phase and not kinds and event.event == "fault" and event.side
        ):
            kept.append(event)
        elif event.event in MAIN and not kinds:
            stages = {c: tuple(replace(stage, kind="disturbance") for stage in own) for c, own in event.stages.items()}
            kept.append(replace(event, event="disturbance", stages=stages, interrupted=False, second_harmonic_pct=None))
        elif not others:
            kept.append(event)
    return kept
