"""Working out what is said of a record's events."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relaycli.arrays import Span
from relaycli.circuits.circuit import Circuit
from relaycli.circuits.names import LETTERS, sets_by_name
from relaycli.event.differential import recorded_differential
from relaycli.event.groups import EventGroup, group_events, most_telling
from relaycli.event.result import Event
from relaycli.event.status import operations
from relaycli.formats import is_current
from relaycli.methods.scoring.assessment import plain_error_pct, surely_off
from relaycli.protection.ct_margin import ct_margin
from relaycli.protection.line_source import LineSource
from relaycli.record import Channel
from relaycli.report.facts import EventFacts, Load, RecordFacts
from relaycli.study.cache import Cache
from relaycli.study.distances import location_of
from relaycli.study.faint_events import all_events

_IDLE = 0.02  # of the largest circuit's current


def record_facts(cache: Cache, circuits: Sequence[Circuit], span_s: Span, lines: LineSource) -> RecordFacts:
    events = all_events(cache, circuits)
    groups = groups_within(events, cache.nominal_hz, span_s)
    shown = [_with_protection(cache, event_facts(cache, group), lines) for group in most_telling(groups)]
    told = {each for event in events for each in event.operations}
    found = {each for circuit in circuits for each in operations(cache.record, circuit, cache.circuits)}
    stray = sorted(
        (each for each in found - told if span_s[0] <= each.time_s <= span_s[1]),
        key=lambda each: (each.time_s, each.channel),
    )
    return RecordFacts(
        *(cache.record, cache.side, circuits, span_s, shown, len(groups) - len(shown), bool(events)),
        *(_has_several_buses(cache), stray, () if groups else _loads(cache, circuits)),
    )


def groups_within(events: Sequence[Event], nominal_hz: float, span_s: Span) -> list[EventGroup]:
    return [each for each in group_events(events, nominal_hz) if each.lead.overlaps(*span_s)]


def event_facts(cache: Cache, group: EventGroup) -> EventFacts:
    lead = group.lead
    drawn = [lead, *(each for each in group.others if each.saturated and not each.channels.is_lone)]
    return EventFacts(
        group,
        circuit_name(cache, lead.channels),
        [cache.fitted(each.channels) for each in drawn],
        _dft_errors_pct(cache, group),
        recorded_differential(cache.record, cache.circuits, cache.nominal_hz, *lead.seen_s),
    )


def circuit_name(cache: Cache, circuit: Circuit) -> str:
    """Empty for the record's only circuit in use, unless its owner has named it."""
    if circuit.facts.name:
        return circuit.facts.name
    whole = [each for each in cache.circuits if not each.is_lone and cache.has_events(each)]
    sizes = [max(map(cache.cycles.size, each.phase_currents)) for each in whole]
    in_use = [each.currents for each, size in zip(whole, sizes, strict=True) if size >= _IDLE * max(sizes)]
    return "" if in_use == [circuit.currents] or len(cache.record.channels) == 1 else circuit.label


def _with_protection(cache: Cache, facts: EventFacts, lines: LineSource) -> EventFacts:
    events = facts.group.events
    margins = (ct_margin(cache.fitted(event.channels), event, channel) for event in events for channel in event.stages)
    return replace(
        facts,
        margins=list({margin.channel: margin for margin in margins if margin}.values()),
        location=next(filter(None, (location_of(cache, event, lines) for event in events)), None),
    )


def _dft_errors_pct(cache: Cache, group: EventGroup) -> dict[Channel, float]:
    """For each saturated CT whose true current is a sinusoid."""
    errors: dict[Channel, float] = {}
    for event in (each for each in group.events if each.event not in ("inrush", "swing")):
        for channel, own in event.stages.items():
            is_healthy = event.event == "fault" and event.channels.currents.index(channel) not in event.phases
            for stage in (each for each in own if each.saturated and not is_healthy):
                if (error := surely_off(plain_error_pct(cache.fitted_channel(channel), stage), stage) or 0) < 0:
                    errors[channel] = min(error, errors.get(channel, 0))
    return errors


def _loads(cache: Cache, circuits: Sequence[Circuit]) -> list[Load] | None:
    loads = []
    for circuit in filter(cache.has_events, circuits):
        trend = cache.fitted(circuit).trend
        if not trend.states:
            return None
        low, median, high = np.percentile([state.largest for state in trend.states], [2, 50, 98])
        loads += [Load(circuit, low, median, high)] if median >= 0.7 * trend.floor else []
    return loads


def _has_several_buses(cache: Cache) -> bool:
    cycles = cache.cycles
    live = [c for c in cache.record.channels if not is_current(c) and cycles.alternates(c) and not cycles.is_level(c)]
    sets = [each for each in sets_by_name(live, LETTERS) if all(each)]
    return sum(min(sizes := [cycles.size(c) for c in each if c]) > max(sizes) / 2 for each in set(sets)) > 1
