"""An event in an engineer's sentences. Each says only what the record shows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from relaycli.analysis.assessment import plain_error_pct
from relaycli.analysis.caveats import shows_saturation
from relaycli.analysis.channel import Analysis
from relaycli.analysis.scores import BAND_PCT
from relaycli.circuits.circuit import PHASES, Circuit
from relaycli.circuits.names import LETTERS, sets_by_name
from relaycli.circuits.scale import scale_of
from relaycli.event.differential import recorded_differential
from relaycli.event.incidents import Incident
from relaycli.event.result import Event
from relaycli.event.stage import Fault
from relaycli.event.status import trips
from relaycli.event.study import Study
from relaycli.formats import is_current
from relaycli.record import Channel
from relaycli.report.wording import UNBROKEN, figure, instant, lapse, listed, percent, quantity, uncertainty

Addition = Callable[[Incident], Sequence[str]]  # further sentences, such as where the fault was

_NAMES = {"inrush": "Transformer inrush", "motor-start": "Motor start", "swing": "Power swing"}
_MOST_NAMED = 4
_UNSTEADY = 1.5  # the most of a stage's current over its least


@dataclass(frozen=True)
class Paragraph:
    headline: str
    sentences: tuple[str, ...]
    figures: tuple[str, ...]


class Storyteller:
    def __init__(self, study: Study, additions: Sequence[Addition] = ()) -> None:
        self._study, self._additions = study, additions
        whole = [each for each in study.circuits if not each.is_lone and study.has_events(each)]
        sizes = [max(map(study.glance.size, each.phase_currents)) for each in whole]
        in_use = [
            each for each, size in zip(whole, sizes, strict=True) if size >= 0.02 * max(sizes) or study.events_of(each)
        ]
        self._names_circuits = len(in_use) > 1
        self._names_voltages = _has_several_buses(study)

    def paragraph(self, incident: Incident) -> Paragraph:
        event = incident.lead
        is_told_in_full = incident.is_main or event.may_be_fault
        sentences = [_spread(event), self._ending(event), _poles(event), _reclosing(event)]
        sentences += self._transformers(incident, is_told_in_full)
        sentences += [sentence for addition in self._additions for sentence in addition(incident)]
        figures = [_figures(event, self._names_voltages), self._differential(event), _elsewhere(incident)]
        figures = figures if is_told_in_full else figures[2:] * event.event.startswith("switch")
        return Paragraph(self.headline(incident), tuple(filter(None, sentences)), tuple(filter(None, figures)))

    def uneventful(self, circuits: Sequence[Circuit]) -> Iterator[str]:
        """For a record in which nothing happened."""
        live = [each for each in circuits if self._study.has_events(each)]
        levels = [(each, level) for each in live if (level := self._level(each))]
        if len(self._study.record.time_s) < 2 or np.ptp(self._study.record.time_s) * self._study.nominal_hz < 2:
            yield "The record is too short to show an event."
        elif not circuits:
            yield "The record holds no current to tell an event from."
        elif any(not self._study.course(each).states for each in live):
            yield "Too many samples are missing to tell an event."
        elif not levels:
            yield "No event found: no current at the system's frequency stands above the noise."
        else:
            flows = [f"{each.name} carries {level}" for each, level in levels[:_MOST_NAMED]]
            more = f", and {len(levels) - _MOST_NAMED} more carry load" if len(levels) > _MOST_NAMED else ""
            yield f"No event found. {'; '.join(flows)}{more}."

    def stray_trip(self, circuits: Sequence[Circuit], events: Sequence[Event]) -> str:
        """A trip that follows no event is itself worth knowing of."""
        study = self._study
        found = [trip for circuit in circuits for trip in trips(study.record, circuit, study.circuits)]
        first = min(found, key=lambda trip: trip.time_s, default=None)
        if first is None or any(event.trip_s is not None for event in events):
            return ""
        return f"{first.channel} asserted at {instant(first.time_s)}."

    def _level(self, circuit: Circuit) -> str:
        course = self._study.course(circuit)
        sizes = [state.largest for state in course.states]
        if not sizes or np.median(sizes) < 0.7 * course.floor:
            return ""
        unit = scale_of(circuit.phase_currents[0], self._study.side).unit
        low, high = np.percentile(sizes, [2, 98])
        return (
            quantity(np.median(sizes), unit) if low > 0.9 * high else f"{quantity(low, unit)} to {quantity(high, unit)}"
        )

    def headline(self, incident: Incident) -> str:
        event = incident.lead
        is_named = self._names_circuits or event.channels.is_lone and len(self._study.record.channels) > 1
        where = f" on {event.circuit}" if is_named else ""
        when = (
            f"at {instant(event.start_s)}" if event.start_s is not None else f"under way at {instant(event.seen_s[0])}"
        )
        if event.event in ("switch-on", "switch-off"):
            return _switching(event, where, when)
        if event.event == "disturbance":
            return f"Disturbance{where} {when}: {_disturbance(event)}."
        if event.event == "fault":
            name = f"{type_text(event.type)} fault" if event.type else "Fault"
            name = (
                f"Reclosed onto {'an' if name[0] == 'A' else 'a'} {name.replace('Fault', 'fault')}"
                if (event.shot or 1) > 1
                else name
            )
            return f"{', '.join(filter(None, [f'{name}{where} {when}', event.direction, _fault_current(event)]))}."
        return f"{', '.join(filter(None, [f'{_NAMES[event.event]}{where} {when}', _size(event)]))}."

    def _ending(self, event: Event) -> str:
        start_s, end_s = event.seen_s
        since = "after" if event.start_s is not None else "at"
        trip = end = ""
        if event.trip_s is not None:
            name = "" if (event.trip_channel or "").casefold() == "trip" else f" ({event.trip_channel})"
            trip = f"trip{name} " + (
                f"at {instant(event.trip_s)}" if event.relay_time_s is None else f"after {lapse(event.relay_time_s)}"
            )
        if event.end_s is None:
            is_last = end_s >= self._study.record.time_s[-1]
            limit = "record ends" if is_last else "samples break off"
            end = f"still going after {lapse(end_s - start_s)}, when the {limit}"
        elif end_s > start_s and (event.event != "disturbance" or event.remark):
            verb = "cleared" if event.event == "fault" else "died away" if event.event == "inrush" else "over"
            verb = "cut off" if event.event != "fault" and event.interrupted else verb
            end = f"{verb} {since} {lapse(end_s - start_s) if event.start_s is not None else instant(end_s)}"
        in_order = [end, trip] if event.end_s is not None and (event.trip_s or 0) > end_s else [trip, end]
        return _sentence(", ".join(filter(None, in_order)))

    def _transformers(self, incident: Incident, in_full: bool) -> Iterator[str]:
        """What the CTs and the recorder did to the currents."""
        stages = [(c, stage) for event in incident.events for c, own in event.stages.items() for stage in own]
        saturated = _firsts((c, stage) for c, stage in stages if stage.saturated)
        if saturated:
            yield self._saturation(incident, saturated)
        if clipped := [channel.name for channel in _firsts((c, stage) for c, stage in stages if stage.clipped)]:
            yield f"The recorder clipped {listed(clipped, _MOST_NAMED)}."
        if not in_full:
            return
        doubts = _firsts((c, stage) for c, stage in stages if stage.doubt and c in incident.lead.channels.currents)
        if doubts and incident.lead.event != "inrush":
            first = next(iter(doubts.values()))
            yield f"No reliable answer for {listed([c.name for c in doubts])} {first.span}: {first.doubt}."
        unjudged = [e.circuit for e in incident.events if e.saturated is None and e.stages and not e.channels.computed]
        if self._study.record.filtered:
            yield "A filtered report cannot show CT saturation."
        elif not shows_saturation(self._study.record):
            yield "Too few samples a cycle to tell whether a CT saturated."
        elif unjudged and not saturated:
            where = f" on {listed(unjudged, _MOST_NAMED)}" if incident.others else ""
            yield f"CT saturation could not be judged{where}."
        elif not saturated and not incident.lead.channels.computed:
            yield "No CT saturation was found." if incident.lead.event == "inrush" else "No CT saturated."

    def _saturation(self, incident: Incident, saturated: dict[Channel, Fault]) -> str:
        start_s = incident.lead.start_s
        times_s = [
            stage.start_s + stage.time_to_saturate_s
            for stage in saturated.values()
            if stage.time_to_saturate_s is not None
        ]
        is_one = len(saturated) == 1
        text = f"The {'CT' if is_one else 'CTs'} of {listed([c.name for c in saturated], _MOST_NAMED + 2)} saturated"
        if start_s is not None and len(times_s) == len(saturated):
            text += f"{'' if is_one else ', the first'} after {lapse(max(min(times_s) - start_s, 0))}"
        errors = [
            (error, channel)
            for event in incident.events
            for channel, own in event.stages.items()
            for stage in own
            if stage.saturated
            and event.event not in ("inrush", "swing")
            and (event.event != "fault" or event.channels.currents.index(channel) in event.phases)
            if (error := plain_error_pct(Analysis(self._study.record, channel, study=self._study), stage)) is not None
            if error < -max(BAND_PCT, 1.5 * stage.uncertainty_pct)
        ]
        if not errors:
            return f"{text}."
        error, channel = min(errors, key=lambda pair: pair[0])
        return f"{text}; a plain DFT reads {'it' if is_one else channel.name} up to {percent(-error)} low."

    def _differential(self, event: Event) -> str:
        if not (found := recorded_differential(self._study, *event.seen_s)):
            return ""
        channel, largest = found
        scale = scale_of(channel, self._study.side)
        unit = scale.unit if scale.unit == "A" else ""
        return f"The recorded differential current reached {quantity(largest * scale.factor, unit)} ({channel.name})."


def _has_several_buses(study: Study) -> bool:
    glance = study.glance
    live = [c for c in study.record.channels if not is_current(c) and glance.alternates(c) and not glance.is_level(c)]
    sets = [each for each in sets_by_name(live, LETTERS) if all(each)]
    return sum(min(sizes := [glance.size(c) for c in each if c]) > max(sizes) / 2 for each in set(sets)) > 1


def type_text(fault_type: str) -> str:
    return "-".join(fault_type)


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}." if text else ""


def _firsts(pairs: Iterator[tuple[Channel, Fault]]) -> dict[Channel, Fault]:
    found: dict[Channel, Fault] = {}
    for channel, stage in pairs:
        found.setdefault(channel, stage)
    return found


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


def _poles(event: Event) -> str:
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


def _spread(event: Event) -> str:
    if event.final_type in (None, event.type) or event.spread_s is None or not event.final_type:
        return ""
    return f"It became {type_text(event.final_type)} after {lapse(event.spread_s - event.seen_s[0])}."


def _reclosing(event: Event) -> str:
    if event.dead_time_s is None:
        return ""
    outcome = {"successful": "Reclosed successfully", "failed": "Reclosed onto the fault", None: "Reclosed"}[
        event.reclose
    ]
    return f"{outcome} after a dead time of {lapse(event.dead_time_s)}."


def _figures(event: Event, names_voltages: bool) -> str:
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
    if first and first.x_over_r and first.dc_tau_s:
        parts.append(
            f"DC time constant {figure(first.dc_tau_s * 1e3, 2)}{UNBROKEN}ms (X/R{UNBROKEN}{figure(first.x_over_r, 2)})"
        )
    if event.lowest_voltage_pct is not None:
        name = "voltage" if all(event.channels.voltages) else "line voltage"
        name += f" ({event.channels.voltage_channels[0].name})" if names_voltages else ""
        is_held = event.lowest_voltage_pct > 97.5
        parts.append(f"{name} steady" if is_held else f"{name} down to {percent(event.lowest_voltage_pct)}")
    if event.breaker_time_s:
        parts.append(f"breaker time {lapse(event.breaker_time_s)}")
    return _sentence(", ".join(parts))


def _elsewhere(incident: Incident) -> str:
    seen = [e for e in incident.others if e.event == incident.lead.event and not e.channels.is_lone]
    names = [
        f"{e.circuit} ({', '.join(filter(None, [e.direction, quantity(e.current, e.unit)]))})"
        if e.current
        else e.circuit
        for e in seen
    ]
    return f"Also seen on {listed(names, _MOST_NAMED)}." if names else ""
