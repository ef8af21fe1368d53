"""An incident in a protection engineer's sentences."""

import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from relaycli.event.result import Event
from relaycli.incident.duty import cleared_after_s, faults, last_shot, last_state, restored_s
from relaycli.incident.links import split_error
from relaycli.incident.scene import Bay, Scene, Shot, place_name
from relaycli.report.sentences import type_text
from relaycli.report.wording import UNBROKEN, lapse, listed, percent, quantity

if TYPE_CHECKING:
    from relaycli.protection.location_result import Location

_NAMES = {"inrush": "transformer inrush", "motor-start": "motor start", "swing": "power swing"}
_NAMES |= {"switch-on": "switching on", "switch-off": "switching off"}
_NEITHER = "neither end tripped"
_MOST_NAMED = 4
_LOCATE_ONLY = re.compile("--(?:far|voltages|currents|vt-ratio)")  # advice that only `locate` can follow
_MOST_SECONDARY_A = 250.0  # fifty times a 5 A CT's rating
_DIP_PCT = 97.5
_DRIFTED_S = 1.1
_HOLDS_S = 0.1  # of load after a reclose, to call it successful


class Distance(NamedTuple):
    """A location, and the bay that it counts from."""

    location: "Location"
    origin: Bay


def event_name(event: Event) -> str:
    if event.event != "fault":
        return _NAMES.get(event.event, event.event)
    kind = f"{event.character} earth fault" if event.character else "fault"
    if event.character and event.type:
        return f"{kind} on phase {event.type[0]}"
    return f"{type_text(event.type)} {kind}" if event.type else kind


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def headline(scene: Scene, event: Event | None) -> str:
    if event is None:
        digest = scene.members[0].digest
        return "Record not analysed" if digest.error else f"No event at {place_name(digest)}"
    what, names = capital(event_name(event)), [bay.name for bay in scene.ends]
    if scene.in_zone is not None:
        return f"{what} {'on' if scene.in_zone else 'outside'} the line from {names[0]} to {names[1]}"
    is_here = event.event != "fault" or (event.interrupted and (event.direction != "reverse" or bool(event.trip_s)))
    return f"{what} {'at' if is_here else 'seen from'} {listed(names)}"


def outcome(scene: Scene, event: Event | None) -> str:
    """Who tripped and how fast; the reason of an incident with no concern."""
    if event is None:
        return "No event shows in the currents."
    tripped = [bay for bay in scene.bays if bay.main.is_tripped]
    trips = listed([_trip(bay.main, bay.name) for bay in tripped], _MOST_NAMED)
    if event.event != "fault":
        what = capital(scene.bays[0].main.sight.told.removesuffix(".") or event_name(event))
        return f"{what}; {trips or _no_trips(scene)}."
    after_s, mains = cleared_after_s(scene), [bay.main.event for bay in scene.ends if bay.main.event.event == "fault"]
    if any(each.end_s is None for each in mains):
        said = "The fault was still on when the record ends"
    elif after_s is None:
        said = f"The record begins in the fault, which went on for {lapse(event.seen_s[1] - event.seen_s[0])} more"
    elif scene.in_zone is False or all(each.direction == "reverse" for each in mains) and not scene.in_zone:
        said = f"Cleared{' elsewhere' * (not tripped)} in {lapse(after_s)}"
    elif any(each.interrupted for each in mains) or any(last_state(bay) == "open" for bay in scene.ends):
        said = f"Cleared in {lapse(after_s)}"
    else:
        said = f"Over in {lapse(after_s)}, with no interruption here"
    silent = [bay.name for bay in scene.ends if tripped and not bay.main.is_tripped and scene.in_zone]
    rest = f"; no trip is recorded at {listed(silent)}" if silent else ""
    rest += ", as is right for a through fault" * (
        scene.in_zone is False and _no_trips(scene) == _NEITHER and not trips
    )
    return " ".join([f"{said}; {trips or _no_trips(scene)}{rest}.", *_afterwards(scene)])


def paragraphs(scene: Scene, event: Event | None, distance: Distance | None, with_outcome: bool) -> Iterator[str]:
    if event is None:
        return
    is_fault = event.event == "fault"
    first = [_currents(scene, event), _zone(scene, distance) if is_fault or scene.in_zone is not None else ""]
    first += _drifted(scene)
    second = [outcome(scene, event) * with_outcome, _saturation(scene)]
    third = _where(scene, distance) if is_fault and scene.in_zone is not False else []
    yield from filter(None, (" ".join(filter(None, each)) for each in (first, second, third)))


def reaches(scene: Scene, distance: Distance) -> list[tuple[str, str]]:
    """Each end's name and the fault's distance from it as a range, rounded outwards."""
    location, length = distance.location, distance.location.line.length or 100.0
    assert location.distance is not None and location.uncertainty is not None
    decimals = min(max(-math.floor(math.log10(max(location.uncertainty, 1e-6) / 3)), 0), 3)
    others = (bay.name for bay in scene.ends if bay is not distance.origin)
    other = next(others, location.line.far_station or "the far end")
    found = []
    for name, middle in ((distance.origin.name, location.distance), (other, length - location.distance)):
        low = max(math.floor((middle - location.uncertainty) * 10**decimals) / 10**decimals, 0)
        high = min(math.ceil((middle + location.uncertainty) * 10**decimals) / 10**decimals, length)
        unit = f"%{UNBROKEN}of the line" if location.unit == "%" else location.unit
        found.append((name, f"{low:.{decimals}f} to {high:.{decimals}f}{UNBROKEN}{unit}"))
    return found


def _trip(shot: Shot, name: str) -> str:
    elements = listed([each.meaning for each in shot.sight.elements])
    after = "" if shot.event.relay_time_s is None else f" after {lapse(shot.event.relay_time_s)}"
    return f"{name} tripped{after}{f' on {elements}' if elements else ''}"


def _no_trips(scene: Scene) -> str:
    if all(bay.terminal.has_trip_channel for bay in scene.ends):
        return _NEITHER if scene.zone else "no trip"
    mains = [bay.main.event for bay in scene.ends]
    if any(each.event == "fault" and each.interrupted and each.direction != "reverse" for each in mains):
        return "no trip signal is recorded, so cannot tell which relay acted"
    return "no trip signal is recorded"


def _currents(scene: Scene, event: Event) -> str:
    def at(bay: Bay) -> str:
        return f" at {bay.name}" * (len(scene.bays) > 1)

    sized = [bay for bay in scene.bays if _size(bay.main.event) and not (bay.main.sight.told and len(scene.bays) < 2)]
    sizes = [_size(bay.main.event) + " as recorded" * _may_be_secondary(bay) + at(bay) for bay in sized]
    clauses = [f"the current was {listed(sizes, _MOST_NAMED)}"] * bool(sizes)
    dips = [(pct, at(bay)) for bay in scene.bays if (pct := bay.main.event.lowest_voltage_pct) is not None]
    if dips and min(dips)[0] < _DIP_PCT:
        clauses.append(f"the voltage{min(dips)[1]} fell to {percent(min(dips)[0])}")
    said = [capital("; ".join(clauses))]
    if event.final_type not in (None, event.type) and event.spread_s is not None:
        said.append(f"The fault became {type_text(event.final_type or '')}")
    if any(map(_may_be_secondary, sized)):
        said.append("With no CT ratio in the file, amperes as recorded may be secondary")
    return " ".join(f"{each}." for each in said if each)


def _may_be_secondary(bay: Bay) -> bool:
    return not bay.terminal.is_primary and (bay.main.event.current or 0) < _MOST_SECONDARY_A


def _size(event: Event) -> str:
    if event.event == "inrush" and event.peak:
        return f"{quantity(event.peak, event.unit)} peak"
    return quantity(event.current, event.unit) if event.current else ""


def _zone(scene: Scene, distance: Distance | None) -> str:
    if scene.zone is None:
        event = scene.bays[0].main.event
        if distance and distance.location.on_line is not None:
            return ""
        way = {"forward": "ahead of", "reverse": "behind"}.get(event.direction or "")
        if event.start_s is None or (distance and distance.location.line.series_capacitor):
            way = None  # a capacitor can turn the current round, and a record with no load cannot check it
        where = f" at {scene.bays[0].name}" * (len(scene.bays) > 1)
        said = [f"The fault lay {way} the CTs{where}, if they count current into the circuit."] * bool(way)
        said += ["With no record of a far end, cannot tell whether it was in the zone."] * (way != "behind")
        return " ".join(said)
    if scene.in_zone is None:
        return "The two ends carry one load, but their currents cannot tell whether the fault was between them."
    if not scene.in_zone:
        return "What went in at one end came out at the other, so it was a through fault."
    taken = " They are taken for one line's ends because both opened, though their loads do not show it."
    return "The two ends' currents do not cancel, so the fault was in the zone." + taken * (scene.zone.basis != "load")


def _drifted(scene: Scene) -> Iterator[str]:
    for bay in scene.ends:
        if abs(error_s := split_error(bay.main.member.clock_error_s or 0)[1]) > _DRIFTED_S:
            wrong = f"{lapse(abs(error_s))} {'fast' if error_s > 0 else 'slow'}"
            yield f"The record of {bay.name} belongs here by its load and waveforms alone; its clock is {wrong}."


def _afterwards(scene: Scene) -> Iterator[str]:
    """Whether the line stayed out, as far as the records go."""
    opened = [bay for bay in scene.ends if last_state(bay) == "open" and faults(bay)]
    for bay in (each for each in scene.ends if each not in opened):
        if (closed_s := restored_s(bay)) is not None:
            held = last_state(bay) == "closed" and _end_s(bay) - closed_s > _HOLDS_S
            ending = "and stayed in" if held else "but its record cannot tell whether that held"
            yield f"Current came back at {bay.name} after {lapse(closed_s - faults(bay)[-1].end_s)}, {ending}."
    if opened:
        after_s = min(_end_s(bay) - faults(bay)[-1].end_s for bay in opened)
        poles = [all(last_shot(bay).sight.terminal.dead_at_last) for bay in opened]
        what = "The circuit" if any(poles) or not any(bay.main.event.one_pole for bay in opened) else "One pole"
        where = "both ends" if len(opened) > 1 else opened[0].name
        records = "the records end" if len(opened) > 1 else "its record ends"
        yield f"{what} was still out at {where} when {records}, {lapse(after_s)} later."


def _end_s(bay: Bay) -> float:
    member = last_shot(bay).member
    return member.digest.span_s[1] + member.shift_s


def _saturation(scene: Scene) -> str:
    own = {bay.name: list(dict.fromkeys(name for s in bay.shots for name in s.sight.saturated)) for bay in scene.bays}
    said = [f"{listed(names, _MOST_NAMED)} at {name}" for name, names in own.items() if names]
    several = sum(map(len, own.values())) > 1
    restored = "the figures here are of the restored current"
    return f"The CT{'s' * several} of {listed(said, _MOST_NAMED)} saturated; {restored}." if said else ""


def _where(scene: Scene, distance: Distance | None) -> list[str]:
    if distance is None:
        has_data = any(bay.terminal.has_line_data for bay in scene.ends)
        return ["No distance: the line's impedance is not known."] * (bool(scene.in_zone) and not has_data)
    location, name = distance.location, distance.origin.name
    clauses = "; ".join(each for each in location.remark.split("; ") if not _LOCATE_ONLY.search(each))
    remark = f"{capital(clauses)}." if clauses else ""
    if location.on_line is False:
        if scene.in_zone:
            return ["No distance: the line data put the fault off the line, which the two currents deny."]
        side = {"behind": f"behind {name}", "beyond": "beyond the line's far end"}.get(location.place or "")
        return [f"From {name} alone, it measures as {side or 'off the line'}."]
    if location.distance is None or location.uncertainty is None:
        return [f"No distance: {clauses or 'the records cannot place it'}."]
    ranges = " and ".join(f"{reach} from {end}" for end, reach in reaches(scene, distance))
    basis = "both ends' records" if location.ends == 2 else f"the record of {name} alone"
    beyond = "It may have been beyond the far end." if location.on_line is None and not scene.in_zone else ""
    towers = [f"tower {each}" if each else "the line's end" for each in location.towers(location.uncertainty)]
    patrol = f"That is between {towers[0]} and {towers[1]}." * bool(location.line.route.towers)
    return [f"The fault was {ranges} (95{UNBROKEN}% confidence, by {basis}).", patrol, beyond, remark]
