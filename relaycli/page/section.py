"""All that the page shows of one incident, as plain text and numbers."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from relaycli.circuits.circuit import PHASES
from relaycli.incident.account import event_name, reaches
from relaycli.incident.duty import duty, faulted_poles, reclosings_onto_fault, stops_s
from relaycli.incident.grouping import Member
from relaycli.incident.links import split_error
from relaycli.incident.result import Incident
from relaycli.incident.scene import Bay, Shot, place_name
from relaycli.page.figure import MOST_BAYS, Figure
from relaycli.page.sequence import Entry, clock_text, sequence
from relaycli.report.wording import lapse, listed

_BEFORE_CYCLES, _AFTER_CYCLES, _MOST_CYCLES = 2, 2.5, 60  # of a view
_MOST_VIEWS = 4
_SAME_CLOCK_S = 0.002


@dataclass(frozen=True)
class Section:
    incident: Incident
    when: str
    line: dict[str, Any] | None
    duties: list[dict[str, str]]
    sequence: list[Entry]
    all_changes: list[Entry]
    figure: dict[str, Any] | None
    notes: list[str]
    records: list[tuple[str, str]]


def section(incident: Incident, figure: Figure | None) -> Section:
    scene, changes = incident.scene, figure.changes if figure else []
    telling = [each for each in changes if each.is_telling]
    is_drawn = figure is not None and not figure.error
    shots = [(bay, each) for bay in scene.bays for each in bay.shots if each.event.event == "fault" or each.is_tripped]
    has_acted = any(shot.is_tripped or stops_s(shot) for _, shot in shots)
    return Section(
        incident,
        _when(incident),
        _line(incident),
        [_duty(bay, shot) for bay, shot in sorted(shots, key=lambda each: round(each[1].start_s, 1))] * has_acted,
        sequence(incident, telling),
        sequence(incident, changes) if len(changes) > len(telling) else [],
        figure.data | _axis(incident) if figure and is_drawn else None,
        list(_notes(incident, figure)),
        [(each.digest.path, _remark(incident, each)) for each in scene.members],
    )


def day(incident: Incident) -> str:
    return (incident.date_time or "no date")[:10]


def time_of_day(incident: Incident) -> str:
    return clock_text(incident, incident.start_s)


def distance(incident: Incident) -> str:
    if incident.located is None or incident.distance is None:
        return ""
    name, reach = reaches(incident.scene, incident.located)[0]
    return f"{reach} from {name}"


def _when(incident: Incident) -> str:
    if incident.date_time is None:
        return "The record gives no date or time."
    return f"{day(incident)} {time_of_day(incident)}, by the clock at {_lead_name(incident)}."


def _lead_name(incident: Incident) -> str:
    lead = incident.scene.members[0]
    return next((bay.name for bay in incident.scene.bays if bay.main.member is lead), place_name(lead.digest))


def _line(incident: Incident) -> dict[str, Any] | None:
    if incident.located is None or incident.distance is None or incident.distance_uncertainty is None:
        return None
    length, middle, bound = (
        incident.located.location.line.length or 100,
        incident.distance,
        incident.distance_uncertainty,
    )
    low, high = (100 * min(max(each / length, 0), 1) for each in (middle - bound, middle + bound))
    return dict(left_pct=round(low, 2), width_pct=round(high - low, 2), ends=reaches(incident.scene, incident.located))


def _duty(bay: Bay, shot: Shot) -> dict[str, str]:
    done, event, stopped = duty(bay, shot), shot.event, stops_s(shot)
    is_reclose = any(shot is each for each, _ in reclosings_onto_fault(bay))

    def after(time_s: float) -> str:
        return "over " * (event.start_s is None) + lapse(max(time_s - event.seen_s[0], 0))

    def pole(name: str) -> str:
        if name in stopped:
            return after(stopped[name])
        if event.end_s is None and name in faulted_poles(shot):
            return "still flowing"
        return "flowed on" if any(PHASES[each.phase] == name for each in event.poles) else "cannot tell"

    untripped = "none" if shot.sight.terminal.has_trip_channel else "not recorded"
    elements = listed([f"{each.meaning} ({each.channel})" for each in shot.sight.elements])
    return {
        "Where": bay.name,
        "Event": event_name(event) + f", shot {done.shot}" * is_reclose,
        "Trip": untripped if event.trip_s is None else after(event.trip_s),
        "Element": elements or ("cannot tell" if shot.is_tripped else ""),
        **{f"{name} stopped": pole(name) for name in PHASES},
    }


def _axis(incident: Incident) -> dict[str, Any]:
    """The stretches that the buttons go to, in milliseconds from the start."""
    cycle_s, views = 1 / incident.scene.members[0].digest.nominal_hz, list[list[float]]()
    shots = [shot for bay in incident.scene.bays[:MOST_BAYS] for shot in bay.shots]
    for shot in sorted(shots, key=lambda each: each.start_s):
        lasts_s = [shot.event.seen_s[1], shot.event.trip_s or 0, *stops_s(shot).values()]
        end_s = max(max(lasts_s) + shot.member.shift_s + _AFTER_CYCLES * cycle_s, shot.start_s + 6 * cycle_s)
        start_s = shot.start_s - _BEFORE_CYCLES * cycle_s
        if views and start_s < views[-1][1]:
            views[-1][1] = max(views[-1][1], end_s)
        else:
            views.append([start_s, end_s])
    views.sort(key=lambda each: not each[0] <= incident.start_s <= each[1])
    named = [
        ("Event" if not place else f"At {each[0] + _BEFORE_CYCLES * cycle_s - incident.start_s:+.2f} s", each)
        for place, each in enumerate(views[:_MOST_VIEWS])
    ]
    whole = [min(each[0] for each in views), max(each[1] for each in views)]
    if any(reclosings_onto_fault(bay) for bay in incident.scene.bays):
        named.insert(0 if whole[1] - whole[0] < _MOST_CYCLES * cycle_s else 1, ("Every shot", whole))
    clock = incident.clock(incident.start_s)
    return dict(
        views=[dict(name=name, range=[(each - incident.start_s) * 1e3 for each in span]) for name, span in named],
        clock=clock and (clock.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds() * 1e3,
        axis=f"ms from {time_of_day(incident) or 'the start'}",
    )


def _notes(incident: Incident, figure: Figure | None) -> Iterator[str]:
    if figure is None:
        yield "Waveforms are drawn for the most urgent incidents only."
    elif figure.error:
        yield f"No waveforms: {figure.error}."
    else:
        yield from figure.notes
        if undrawn := [bay.name for bay in incident.scene.bays[MOST_BAYS:]]:
            yield f"Not drawn: {listed(undrawn, 6)}."


def _remark(incident: Incident, member: Member) -> str:
    if member.copy_of:
        return f"a copy of {member.copy_of}."
    bay = next((each for each in incident.scene.bays if any(s.member is member for s in each.shots)), None)
    name = bay.name if bay else f"{place_name(member.digest)}, whose circuit another record tells"
    parts = [name.removesuffix(f" ({os.path.basename(member.digest.path)})")]
    parts += ["filtered by the relay"] * member.digest.is_filtered
    if member.clock_error_s is not None:
        zones_s, rest_s = split_error(member.clock_error_s)
        if zones_s:
            parts.append(f"its clock is set {abs(zones_s) / 3600:g} h {'ahead' if zones_s > 0 else 'behind'}")
        if abs(rest_s) > _SAME_CLOCK_S:
            parts.append(f"by the waveforms, its clock was {lapse(abs(rest_s))} {'fast' if rest_s > 0 else 'slow'}")
    return "; ".join(parts) + "."
