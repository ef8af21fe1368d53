"""An event in an engineer's sentences. Each says only what the record shows, and is empty if that is nothing."""

import numpy as np

from relaycli.circuits.circuit import PHASES
from relaycli.circuits.scale import scale_of
from relaycli.event.groups import EventGroup
from relaycli.event.result import Event
from relaycli.methods.stage import Fault
from relaycli.report.wording import UNBROKEN, count, figure, instant, lapse, listed, percent, quantity, uncertainty

MOST_NAMED = 4
_NAMES = {"inrush": "Transformer inrush", "motor-start": "Motor start", "swing": "Power swing"}
_UNSTEADY = 1.5  # the most of a stage's current over its least


def headline(event: Event, circuit: str) -> str:
    """`circuit` is the name to give, if the record has several."""
    where = f" on {circuit}" if circuit else ""
    when = f"{'under way ' * (event.start_s is None)}at {instant(event.seen_s[0])}"
    if event.event in ("switch-on", "switch-off"):
        return _switching(event, where, when)
    if event.event == "disturbance":
        return f"Disturbance{where} {when}: {_disturbance(event)}."
    if event.event != "fault":
        return _sentence(f"{_NAMES[event.event]}{where} {when}", _size(event))
    name = f"{type_text(event.type)} fault" if event.type else "fault"
    if event.character:
        return _earth_fault(event, where, when)
    if (event.shot or 1) > 1:
        name = f"reclosed onto {'an' if name[0] == 'A' else 'a'} {name}"
    return _sentence(f"{name}{where} {when}", event.direction or "", _fault_current(event))


def _earth_fault(event: Event, where: str, when: str) -> str:
    name = " ".join(filter(None, [event.character, event.type and type_text(event.type), "earth fault"]))
    size = count(event.strikes, "strike") if event.character == "intermittent" and event.strikes else ""
    return _sentence(f"{name}{where} {when}", event.direction or "", size)


def ending(event: Event, record_end_s: float) -> str:
    """The trip and the end, in the order in which they came."""
    start_s, end_s = event.seen_s
    trip = end = ""
    if event.trip_s is not None:
        name = "" if (event.trip_channel or "").casefold() == "trip" else f" ({event.trip_channel})"
        when = f"at {instant(event.trip_s)}" if event.relay_time_s is None else f"after {lapse(event.relay_time_s)}"
        trip = f"trip{name} {when}"
    if event.end_s is None:
        limit = "record ends" if end_s >= record_end_s else "samples break off"
        end = f"still going after {lapse(end_s - start_s)}, when the {limit}"
    elif end_s > start_s and (event.event != "disturbance" or event.remark):
        gone = "cut off" if event.interrupted else "died away" if event.event == "inrush" else "over"
        when = f"at {instant(end_s)}" if event.start_s is None else f"after {lapse(end_s - start_s)}"
        end = f"{'cleared' if event.event == 'fault' else gone} {when}"
    return _sentence(end, trip) if event.end_s is not None and (event.trip_s or 0) > end_s else _sentence(trip, end)


def type_text(fault_type: str) -> str:
    return "-".join(fault_type)


def _sentence(*clauses: str) -> str:
    text = ", ".join(filter(None, clauses))
    return f"{text[0].upper()}{text[1:]}." if text else ""


def _amperes(event: Event) -> str:
    if event.current is None:
        return ""
    bound = "" if event.uncertainty_pct is None else f" {uncertainty(event.uncertainty_pct)}"
    return f"{quantity(event.current, event.unit)}{bound}"


def _fault_current(event: Event) -> str:
    """Where the current changed level, the figure is that of its heaviest stage. One that wanders has no bound."""
    spans = [stage.rms_span for stage in event.stages.get(event.worst, ()) if stage.rms_span] if event.worst else []
    if event.current is not None and any(high > _UNSTEADY * low for low, high in spans):
        return f"about {quantity(event.current, event.unit)}"
    has_levels = any(len(own) > 1 for own in event.stages.values()) or event.spread_s is not None
    return f"{'up to ' * has_levels}{_amperes(event)}" if event.current is not None else _unknown(event)


def _unknown(event: Event) -> str:
    return "true current unknown" + (f" ({quantity(event.measured, event.unit)} as recorded)" if event.measured else "")


def poles(event: Event) -> str:
    return f"Only pole {PHASES[event.phases[0]]} opened." if event.one_pole else ""


def _size(event: Event) -> str:
    if event.event == "swing":
        return f"up to {_amperes(event)}" if event.current else ""
    if event.event == "motor-start":
        return _amperes(event)
    peak = f"peak {quantity(event.peak, event.unit)}" if event.peak else ""
    second = f"second harmonic {percent(event.second_harmonic_pct)}" if event.second_harmonic_pct else ""
    return ", ".join(filter(None, [peak, second]))


def _switching(event: Event, where: str, when: str) -> str:
    """Some phases alone may be a pole, a fuse or a broken conductor; the record does not tell which."""
    size = quantity(event.current, event.unit) if event.current else "current"
    if len(event.phases) in (0, 3) or event.channels.is_lone:
        return (
            f"{where.removeprefix(' on ') or 'Circuit'} switched {event.event.removeprefix('switch-')} {when}: {size}."
        )
    phases = f"Phase{'s' * (len(event.phases) > 1)} {listed([PHASES[each] for each in event.phases])}"
    return f"{phases}{where} {'began' if event.event == 'switch-on' else 'ceased'} to carry {size} {when}."


def _disturbance(event: Event) -> str:
    if event.remark:
        dip = event.lowest_voltage_pct if "dipped" in event.remark else None
        return event.remark + (
            f" (down to {percent(dip)})" if dip else f" ({_amperes(event)})" if event.current else ""
        )
    if event.load is None or event.current is None:
        return "the current changed"
    if abs(event.current - event.load) < 0.15 * max(event.current, event.load):
        return f"the current shifted, staying near {quantity(event.current, event.unit)}"
    return f"the current went from {quantity(event.load, event.unit)} to {quantity(event.current, event.unit)}"


def spread(event: Event) -> str:
    if event.final_type in (None, event.type) or event.spread_s is None or not event.final_type:
        return ""
    return f"It became {type_text(event.final_type)} after {lapse(event.spread_s - event.seen_s[0])}."


def reclosing(event: Event) -> str:
    if event.dead_time_s is None:
        return ""
    outcome = {"successful": "Reclosed successfully", "failed": "Reclosed onto the fault", None: "Reclosed"}[
        event.reclose
    ]
    return f"{outcome} after a dead time of {lapse(event.dead_time_s)}."


def figures(event: Event, names_voltages: bool) -> str:
    main = max(
        (event.stages.get(event.worst) if event.worst else None) or (),
        key=lambda each: np.nan_to_num(each.rms),
        default=None,
    )
    first = event.stages[event.worst][0] if event.worst in event.stages and event.worst else None
    factor = scale_of(event.worst, event.side).factor if event.worst else 1.0
    parts = []
    if main and main.rms_span and event.current and event.event not in ("inrush", "swing"):
        parts.append(
            "not steady, from {} to {}".format(*(quantity(each * factor, event.unit) for each in main.rms_span))
        )
    if event.peak and event.event != "inrush":
        parts.append(f"peak {quantity(event.peak, event.unit)}")
    if event.residual_current:
        parts.append(f"residual {quantity(event.residual_current, event.unit)}")
    parts.append(offset(first) if first else "")
    if event.lowest_voltage_pct is not None:
        name = "voltage" if all(event.channels.voltages) else "line voltage"
        name += f" ({event.channels.voltage_channels[0].name})" if names_voltages else ""
        is_held = event.lowest_voltage_pct > 97.5
        parts.append(f"{name} steady" if is_held else f"{name} down to {percent(event.lowest_voltage_pct)}")
    if event.breaker_time_s:
        parts.append(f"breaker time {lapse(event.breaker_time_s)}")
    return _sentence(*parts)


def offset(stage: Fault) -> str:
    if not (stage.x_over_r and stage.dc_tau_s):
        return ""
    return f"DC time constant {figure(stage.dc_tau_s * 1e3, 2)}{UNBROKEN}ms (X/R{UNBROKEN}{figure(stage.x_over_r, 2)})"


def elsewhere(group: EventGroup) -> str:
    seen = [e for e in group.others if e.event == group.lead.event and not e.channels.is_lone]
    names = [
        f"{e.circuit} ({', '.join(filter(None, [e.direction, quantity(e.current, e.unit)]))})"
        if e.current
        else e.circuit
        for e in seen
    ]
    return f"Also seen on {listed(names, MOST_NAMED)}." if names else ""
