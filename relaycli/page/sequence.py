"""An incident's merged sequence of events, on the leading record's clock."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import groupby
from typing import NamedTuple

from relaycli.circuits.circuit import PHASES
from relaycli.incident.account import capital, event_name
from relaycli.incident.duty import reclosings_onto_fault, restored_s, stops_s
from relaycli.incident.result import Incident
from relaycli.incident.scene import Bay, Shot
from relaycli.page.figure import Change
from relaycli.report.sentences import type_text
from relaycli.report.wording import listed, quantity

_MOST_CHANGES = 400


class Entry(NamedTuple):
    clock: str
    after: str  # milliseconds from the incident's start
    where: str
    what: str
    is_signal: bool


def sequence(incident: Incident, changes: Sequence[Change]) -> list[Entry]:
    """What the currents show, with these changes of status channels. Those of one instant share a line."""
    moments = [
        (time_s, bay.name, what, False) for bay in incident.scene.bays for time_s, what in _moments(bay, incident)
    ]
    shown = {(each.bay, each.channel) for each in changes}
    moments += [each for bay in incident.scene.bays for each in _trips(bay, shown)]
    ordered = sorted(changes, key=lambda each: (each.time_s, each.bay, each.is_on))
    for (time_s, bay, is_on), together in groupby(ordered[:_MOST_CHANGES], lambda e: (e.time_s, e.bay, e.is_on)):
        names = ", ".join(_named(each) for each in together)
        moments.append((time_s, bay, f"{names} {'on' if is_on else 'off'}", True))
    if left := ordered[_MOST_CHANGES:]:
        moments.append((left[0].time_s, "", f"And {len(left):,} later changes", True))
    return [
        Entry(
            clock_text(incident, time_s), f"{round((time_s - incident.start_s) * 1e3, 1) + 0:.1f}", where, what, signal
        )
        for time_s, where, what, signal in sorted(moments, key=lambda each: (round(each[0], 4), each[3]))
    ]


def clock_text(incident: Incident, time_s: float) -> str:
    """To the nearest millisecond; empty if the record has no clock."""
    clock = incident.clock(time_s)
    return (clock + timedelta(microseconds=500)).time().isoformat("milliseconds") if clock else ""


def _named(change: Change) -> str:
    return f"{change.channel} ({change.meaning})" if change.meaning else change.channel


def _trips(bay: Bay, shown: set[tuple[str, str]]) -> Iterator[tuple[float, str, str, bool]]:
    """Those of a record whose status channels are not listed."""
    for shot in bay.shots:
        if shot.event.trip_s is not None and (bay.name, shot.event.trip_channel) not in shown:
            yield shot.event.trip_s + shot.member.shift_s, bay.name, f"{shot.event.trip_channel} on", True


def _moments(bay: Bay, incident: Incident) -> Iterator[tuple[float, str]]:
    reclosed = {shot for shot, _ in reclosings_onto_fault(bay)}
    is_inside = bool(incident.in_zone) and bay in incident.scene.ends
    for shot in bay.shots:
        yield shot.start_s, _beginning(shot, shot in reclosed, is_inside)
        yield from ((time_s + shot.member.shift_s, what) for time_s, what in _course(shot))
    if (closed_s := restored_s(bay)) is not None and all(abs(each.start_s - closed_s) > 1e-3 for each in bay.shots):
        yield closed_s, "Current comes back"


def _beginning(shot: Shot, is_reclose: bool, is_inside: bool) -> str:
    event = shot.event
    name = f"Closed onto the {event_name(event)}" if is_reclose else capital(event_name(event))
    size = quantity(event.current, event.unit) if event.current and event.event != "inrush" else ""
    name += " already under way" * (event.start_s is None)
    return ", ".join(filter(None, [name, "" if is_inside else event.direction, size, event.remark]))


def _course(shot: Shot) -> Iterator[tuple[float, str]]:
    event, stopped = shot.event, stops_s(shot)
    if event.spread_s is not None and event.final_type not in (None, event.type):
        yield event.spread_s, f"It becomes {type_text(event.final_type or '')}"
    for pole in event.poles:
        for stop_s, strike_s in pole.restrikes_s[:2]:
            yield from ((stop_s, f"Phase {PHASES[pole.phase]} pauses"), (strike_s, "It conducts again"))
    for time_s, poles in groupby(sorted(stopped, key=stopped.__getitem__), lambda each: round(stopped[each], 4)):
        names = list(poles)
        yield time_s, f"Current stops in phase{'s' * (len(names) > 1)} {listed(names)}"
    if event.end_s is None:
        yield event.seen_s[1], "Still going when the record ends"
    elif event.end_s > event.seen_s[0] and not (event.interrupted and stopped):
        yield event.end_s, f"End of the {event_name(event) if event.event != 'fault' else 'fault'}"
