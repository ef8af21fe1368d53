"""The events of several circuits, gathered into one for each thing that happened."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from relaycli.event import thresholds as limit
from relaycli.event.result import Event
from relaycli.event.span import MAIN

_RANKS = {"fault": 5, "inrush": 4, "motor-start": 4, "swing": 3, "switch-off": 2, "switch-on": 2, "disturbance": 1}


@dataclass(frozen=True)
class EventGroup:
    """`lead` is the event on the circuit that tells it best; `others` are the rest that saw it."""

    lead: Event
    others: tuple[Event, ...]

    @property
    def events(self) -> tuple[Event, ...]:
        return (self.lead, *self.others)

    @property
    def weight(self) -> float:
        """Its largest current, as an RMS value."""
        lead = self.lead
        return max(lead.current or 0, lead.measured or 0) or (lead.peak or 0) / math.sqrt(2)

    @property
    def is_main(self) -> bool:
        return self.lead.event in MAIN


def group_events(events: Sequence[Event], nominal_hz: float) -> list[EventGroup]:
    """In order of time. The closing that ends a dead time is part of its fault's story, and has none of its own."""
    slack_s = limit.TOGETHER_CYCLES / nominal_hz
    reclosings_s = [
        each.seen_s[1] + each.dead_time_s for each in events if each.dead_time_s and each.reclose != "failed"
    ]
    groups: list[list[Event]] = []
    for event in sorted(events, key=_precedence, reverse=True):
        if event.event not in MAIN and any(abs(event.seen_s[0] - at_s) < slack_s for at_s in reclosings_s):
            continue
        home = next((group for group in groups if _is_part_of(event, group[0], slack_s)), None)
        if home is None:
            groups.append([event])
        else:
            home.append(event)
    return sorted((_led(group) for group in groups), key=lambda each: each.lead.seen_s[0])


def most_telling(found: Sequence[EventGroup]) -> list[EventGroup]:
    """All of them if they are few; else the heaviest of the main ones, and the first of the rest, switching first."""
    main = sorted((each for each in found if each.is_main), key=lambda each: -each.weight)[: limit.MOST_MAIN]
    minor = sorted((each for each in found if not each.is_main), key=lambda each: each.lead.event == "disturbance")[
        : limit.MOST_MINOR
    ]
    return [each for each in found if each in main or each in minor]


def _precedence(event: Event) -> tuple[float, ...]:
    """The faulted circuit is the one that was tripped, or else the one that carried most."""
    is_whole, is_primary = not event.channels.is_lone, event.side == "primary"
    is_tripped = event.interrupted and event.direction != "reverse"
    size = event.current or event.measured or 0
    return (_RANKS[event.event], is_whole, is_tripped, not event.channels.computed, is_primary, size)


def _led(group: Sequence[Event]) -> EventGroup:
    """Of circuits that carry much the same, as two sets of CTs or a line's two ends do, the file's first leads."""
    *rank, size = _precedence(group[0])
    alike = [
        each
        for each in group
        if list(_precedence(each)[:-1]) == rank and _precedence(each)[-1] >= limit.ALIKE_CURRENTS * size
    ]
    lead = min(alike, key=lambda each: (each.channels.phase_currents[0].number, each.seen_s[0]))
    # A line between two breakers has their sum, IA, beside IAW and IAX.
    lines = (
        each
        for each in group
        if each.event == lead.event and re.fullmatch(f"{re.escape(each.circuit)}[A-Z]", lead.circuit)
    )
    lead = next((each for each in lines if not each.channels.is_lone), lead)
    return EventGroup(lead, tuple(each for each in group if each is not lead))


def _is_part_of(event: Event, lead: Event, slack_s: float) -> bool:
    start_s, end_s = lead.seen_s
    if event.remark and event.circuit == lead.circuit and event.seen_s[0] < start_s:
        return False
    if event.event == "switch-off" and event.circuit == lead.circuit and lead.event != "switch-off":
        return False
    if event.event not in MAIN:
        is_during = (
            lead.event in ("fault", "swing")
            and event.event == "disturbance"
            and event.overlaps(start_s, end_s + slack_s)
        )
        return is_during or min(abs(event.seen_s[0] - start_s), abs(event.seen_s[0] - end_s)) < slack_s
    if event.circuit == lead.circuit or (event.event == "swing") != (lead.event == "swing"):
        return False
    return event.overlaps(start_s, end_s) and (event.event == lead.event or abs(event.seen_s[0] - start_s) < slack_s)
