"""An event in an engineer's sentences. Each says only what the record shows, and is empty if that is nothing."""

from collections.abc import Sequence

import numpy as np

from relaycli.circuits.circuit import PHASES
from relaycli.circuits.scale import scale_of
from relaycli.event.evidence import Evidence
from relaycli.event.groups import EventGroup
from relaycli.event.poles import Pole
from relaycli.event.result import Event
from relaycli.event.status import Operation
from relaycli.methods.stage import Fault
from relaycli.report.wording import UNBROKEN, count, figure, instant, lapse, listed, percent, quantity, uncertainty

MOST_NAMED = 4
_NAMES = {"inrush": "Transformer inrush", "motor-start": "Motor start", "swing": "Power swing"}
_UNSTEADY = 1.5  # the most of a stage's current over its least
_SURGE = 2.0  # a peak over the RMS load
_UNMOVED = 0.05  # of a current
_STEADY_PCT, _DIPPED_PCT, _APART_PCT = 97.5, 80.0, 5.0  # of the healthy voltage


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
    if event.character == "sustained" and event.residual_current:
        is_heavy = event.residual_current > (event.current or 0) / 2
        size = _fault_current(event) if is_heavy else f"residual current {quantity(event.residual_current, event.unit)}"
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
    elif event.character == "transient":
        end = "it went out by itself"
    elif end_s > start_s and (event.event != "disturbance" or event.remark):
        when = f"at {instant(end_s)}" if event.start_s is None else f"after {lapse(end_s - start_s)}"
        end = f"{_gone(event)} {when}"
    return _sentence(end, trip) if event.end_s is not None and (event.trip_s or 0) > end_s else _sentence(trip, end)


def _gone(event: Event) -> str:
    if event.event != "fault":
        return "cut off" if event.interrupted else "died away" if event.event == "inrush" else "over"
    if event.character and not event.interrupted:
        return "last strike" if event.character == "intermittent" else "over"
    return "cleared elsewhere" if event.flowed_on else "cleared"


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
    is_most = has_levels and not spans  # a level that is not steady passes its own figure
    return f"{'up to ' * is_most}{_amperes(event)}" if event.current is not None else _unknown(event)


def _unknown(event: Event) -> str:
    return "true current unknown" + (f" ({quantity(event.measured, event.unit)} as recorded)" if event.measured else "")


def poles(event: Event) -> str:
    """Only where they did not all open together."""
    said = [f"Only pole {PHASES[event.phases[0]]} opened."] if event.one_pole else []
    if late := event.late_poles:
        early = [each for each in event.poles if each not in late]
        first_s, last_s = max(each.stopped_s or 0 for each in early), max(each.stopped_s or np.inf for each in late)
        trips = [each for each in event.operations if each.kind == "trip" and first_s < each.time_s < last_s]
        until = "on" if np.isinf(last_s) else f"until {instant(last_s)}"
        cause = f", after {trips[-1].channel} at {instant(trips[-1].time_s)}" if trips else ""
        stopped = f"The current stopped in {_phases(early)} at {instant(first_s)}"
        said.append(f"{stopped}; in {_phases(late)} it flowed {until}{cause}.")
    for pole in event.poles:
        if pole.restrikes_s:
            (stopped_s, struck_s), times = pole.restrikes_s[0], len(pole.restrikes_s)
            name = "" if event.channels.is_lone else f" in {PHASES[pole.phase]}"
            more = f", {times} times in all" * (times > 1)
            again = f"struck again at {instant(struck_s)}{more}"
            said.append(f"The current{name} stopped at {instant(stopped_s)} and {again}.")
    return " ".join(said)


def _phases(among: Sequence[Pole]) -> str:
    return listed([PHASES[each.phase] for each in among])


def regaining(event: Event) -> str:
    if event.regaining is None:
        return ""
    return f"It then drew up to {quantity(event.regaining, event.unit)}, as motors do while they speed up again."


def operations(group: EventGroup) -> str:
    """Those that the paragraph has not told: further trips, and the breaker's position."""
    lead, every = group.lead, dict.fromkeys(each for event in group.events for each in event.operations)
    rest = [each for each in every if (each.channel, each.time_s) != (lead.trip_channel, lead.trip_s)]
    return _operations(sorted(rest, key=lambda each: each.time_s), "further trip" if lead.trip_channel else "trip")


def strays(among: Sequence[Operation]) -> str:
    said = _operations(among)
    return f"With no event in the waveforms: {said[0].lower()}{said[1:]}"


def _operations(among: Sequence[Operation], trip: str = "trip") -> str:
    titles = {"trip": trip, "opened": "breaker open", "closed": "breaker closed", "moved": "breaker moved"}
    said = []
    for kind, title in titles.items():
        together: dict[str, list[str]] = {}
        for each in (each for each in among if each.kind == kind):
            together.setdefault(instant(each.time_s), []).append(" ".join(each.channel.split()))
        own = [f"at {when} ({listed(names, 2)})" for when, names in together.items()]
        said += [_sentence(f"{title}{'s' * (kind == 'trip' and len(own) > 1)} {listed(own, MOST_NAMED)}")] * bool(own)
    return " ".join(said)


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
    size = quantity(event.current, event.unit) if event.current else ""
    if event.remark:
        return f"Supply lost{where} {when}: {event.remark}."
    if len(event.phases) in (0, 3) or event.channels.is_lone:
        name, way = where.removeprefix(" on ") or "Circuit", event.event.removeprefix("switch-")
        return f"{name} switched {way} {when}{f': {size}' if size else ''}."
    phases = f"Phase{'s' * (len(event.phases) > 1)} {listed([PHASES[each] for each in event.phases])}"
    return f"{phases}{where} {'began' if event.event == 'switch-on' else 'ceased'} to carry {size or 'current'} {when}."


def _disturbance(event: Event) -> str:
    if event.remark and event.start_s is None and event.load is not None and event.current:
        return f"{event.remark} between {quantity(event.load, event.unit)} and {quantity(event.current, event.unit)}"
    if event.remark:
        dip = event.lowest_voltage_pct if "dipped" in event.remark else None
        size = f"down to {percent(dip)}" if dip else _amperes(event)
        if not size and "currents" in event.remark and (peak := event.peak or 0) > _SURGE * (event.load or 0):
            size = f"peak {quantity(peak, event.unit)}"
        return event.remark + f" ({size})" * bool(size)
    if event.load is None or event.current is None:
        return "the current changed"
    if abs(event.current - event.load) < _UNMOVED * max(event.current, event.load):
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
    if event.residual_current and (not event.character or event.residual_current > (event.current or 0) / 2):
        parts.append(f"residual {quantity(event.residual_current, event.unit)}")
    parts += [offset(first) if first else "", _voltage(event, names_voltages)]
    if event.breaker_time_s:
        parts.append(f"breaker time {lapse(event.breaker_time_s)}")
    return _sentence(*parts)


def _voltage(event: Event, is_named: bool) -> str:
    if (lowest := event.lowest_voltage_pct) is None:
        return ""
    name = "voltage" if all(event.channels.voltages) else "line voltage"
    bus = f" ({event.channels.voltage_label})" if is_named else ""
    if lowest > _STEADY_PCT:
        return f"{name}{bus} steady"
    least, most = min(event.voltages_pct, default=lowest), max(event.voltages_pct, default=100)
    if most > _DIPPED_PCT or least > lowest + _APART_PCT:
        return f"{name}{bus} down to {percent(lowest)}"
    spread = percent(lowest) if most - lowest < _APART_PCT else f"between {percent(lowest)} and {percent(most)}"
    return f"all three {name}s{bus} down to {spread}"


def offset(stage: Fault) -> str:
    if not (stage.x_over_r and stage.dc_tau_s):
        return ""
    return f"DC time constant {figure(stage.dc_tau_s * 1e3, 2)}{UNBROKEN}ms (X/R{UNBROKEN}{figure(stage.x_over_r, 2)})"


def elsewhere(group: EventGroup) -> str:
    """Labels hold commas, so semicolons part them."""
    others = [each for each in group.others if not each.channels.is_lone]
    seen = [
        f"{e.channels.label} ({', '.join(filter(None, [e.direction, quantity(e.current, e.unit)]))})"
        if e.current
        else e.channels.label
        for e in others
        if e.event == group.lead.event and e.circuit != group.lead.circuit
    ]
    switched = [
        f"{e.channels.label} switched {e.event.removeprefix('switch-')} at {instant(e.seen_s[0])}"
        for e in others
        if e.event in ("switch-on", "switch-off")
        and e.event != group.lead.event
        and e.channels is not group.lead.channels
    ]
    return " ".join([f"Also seen on {_parted(seen)}."] * bool(seen) + [f"{_parted(switched)}."] * bool(switched))


def _parted(parts: Sequence[str]) -> str:
    more = [f"and {len(parts) - MOST_NAMED + 1} more"] if len(parts) > MOST_NAMED else parts[MOST_NAMED - 1 :]
    return "; ".join([*parts[: MOST_NAMED - 1], *more])


def evidence(each: Evidence) -> str:
    if each.value is None:
        return f"{each.what}: {'yes' if each.holds else 'no'}"
    value = _measure(each.value, each.unit)
    if each.threshold is None:
        return f"{each.what}: {value}"
    return f"{each.what}: {value}, {'over' if each.holds else 'not over'} {_measure(each.threshold, each.unit)}"


def _measure(value: float, unit: str) -> str:
    return f"{value:.3g}{UNBROKEN * (unit not in ('', '°'))}{unit}" if abs(value) < 1e3 else quantity(value, unit)
