"""Whether each relay tripped when it should have, only then, and in time."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from relaycli.incident.concern import Concern
from relaycli.incident.duty import stops_s
from relaycli.incident.scene import Bay, Scene, place_name
from relaycli.report.wording import lapse

if TYPE_CHECKING:
    from relaycli.protection.location_result import Location

_BACKUP_S = 0.25  # no zone 2 or graded stage is set faster
_MAIN_CLEARING_S = 0.12  # a fault that is cut off by then was cut off by a main protection, whichever one
_LONG_FAULT_S = 1.0  # somebody else's fault is worth a look from here
_LEAST_INFEED = 0.05  # of the other end's current; less may be a motor running down, or the load
_DOING = {"inrush": "transformer inrush", "motor-start": "a motor start", "swing": "a power swing"}


def concerns(scene: Scene, location: "Location | None") -> Iterator[Concern]:
    if not scene.bays:
        digest = scene.members[0].digest
        if trip := digest.stray_trip:
            said = f"{trip.channel} asserted at {place_name(digest)}, but the record shows no event. Cannot tell why."
            yield Concern("unexplained-trip", False, said)
        return
    if not any(bay.main.event.event == "fault" for bay in scene.bays):
        yield from filter(None, map(_trip_with_no_fault, scene.bays))
        if (lead := scene.bays[0]).main.event.may_be_fault and scene.in_zone is not False:
            said = f"Cannot tell whether {lead.name} saw a fault: {lead.main.sight.told or 'a heavy current.'}"
            yield Concern("possible-fault", False, said)
    is_located = scene.zone is None and location is not None and location.on_line is True
    for bay in scene.bays:
        is_end = bay in scene.ends
        if is_end and scene.in_zone is False:
            found = _through_trip(bay)
        elif is_end and (scene.in_zone or is_located):
            found = _no_trip(scene, bay) or _slow(bay, is_own=True)
        else:
            is_own = bay.main.event.direction != "reverse" and (bay.main.is_tripped or bay.main.event.interrupted)
            found = _reverse_trip(bay) or (_slow(bay, is_own=is_own) if is_own or bay is scene.bays[0] else None)
        yield from filter(None, [found or (_earth_fault(bay) if bay is scene.bays[0] else None)])


def _no_trip(scene: Scene, bay: Bay) -> Concern | None:
    shot, event, expected_s = bay.main, bay.main.event, bay.terminal.expected.clearing_s
    most = max(each.main.event.current or 0 for each in scene.ends)
    size = event.current or most
    feeds = event.event == "fault" and size >= _LEAST_INFEED * most and (event.direction != "reverse" or size == most)
    if not feeds or event.character or not bay.terminal.has_trip_channel or shot.is_tripped:
        return None
    lasted_s, where = shot.end_s - shot.start_s, "on the line" if scene.zone else "that measures as on its line"
    said = f"No trip at {bay.name} for a fault {where}"
    if event.end_s is None:
        said += f": it was still feeding it after {lapse(lasted_s)}, when the record ends"
        if lasted_s > expected_s:
            return Concern("no-trip", True, f"{said}.")
        return Concern("no-trip", False, f"{said}. Cannot tell whether it tripped later.")
    has_opened = any(each.kind == "opened" for each in event.operations)
    if has_opened or (event.interrupted and lasted_s < _MAIN_CLEARING_S):
        cause = "its breaker opened" if has_opened else "the current was cut off"
        return Concern("no-trip", False, f"{said} shows in its record, though {cause} after {lapse(lasted_s)}.")
    if event.interrupted or lasted_s > expected_s:
        return Concern(
            "no-trip", True, f"{said}: it fed the fault for {lapse(lasted_s)}, until something else cleared it."
        )
    return Concern("no-trip", False, f"{said}, which went out by itself after {lapse(lasted_s)}.")


def _through_trip(bay: Bay) -> Concern | None:
    shot, event = bay.main, bay.main.event
    if event.trip_s is None or (bay.terminal.label and not stops_s(shot)):  # the trip may be another circuit's
        return None
    after_s, elements = event.trip_s - event.seen_s[0], [each.meaning for each in shot.sight.elements]
    on = f" on {' and '.join(elements)}" if elements else ""
    said = f"{bay.name} tripped{on} after {lapse(max(after_s, 0))} for a fault outside the line"
    if {"transfer trip", "breaker failure"} & set(elements):
        return Concern("through-trip", False, f"{said}. Check what sent that trip.")
    if after_s > _BACKUP_S and event.direction != "reverse":
        return Concern("through-trip", False, f"{said}, as a backup would. Find out why nothing nearer cleared it.")
    cause = " A CT there saturated, which may be the cause." * bool(shot.sight.saturated)
    return Concern("through-trip", True, f"Trip for a through fault: {said}.{cause}")


def _reverse_trip(bay: Bay) -> Concern | None:
    event = bay.main.event
    if event.event != "fault" or event.direction != "reverse" or event.trip_s is None or not event.interrupted:
        return None
    if event.start_s is None:  # with no load before it, nothing shows which way the CTs count
        return None
    said = f"{bay.name} tripped for a fault behind it, if its CTs count current into the circuit."
    return Concern("unexplained-trip", False, f"{said} Cannot tell from one end whether that was right.")


def _trip_with_no_fault(bay: Bay) -> Concern | None:
    if (shot := next((each for each in bay.shots if each.is_tripped), None)) is None or shot.event.may_be_fault:
        return None
    during = f"during {_DOING[shot.event.event]}" if shot.event.event in _DOING else "with no fault in its record"
    return Concern("unexplained-trip", False, f"{bay.name} tripped ({shot.event.trip_channel}) {during}.")


def _slow(bay: Bay, *, is_own: bool) -> Concern | None:
    """One whose breaker took too long is the breaker's concern."""
    event, expected = bay.main.event, bay.terminal.expected
    lasted_s = event.seen_s[1] - event.seen_s[0]
    if event.event != "fault" or event.character or lasted_s <= max(expected.clearing_s, _LONG_FAULT_S * (not is_own)):
        return None
    if event.trip_s is not None and event.seen_s[1] - event.trip_s > expected.breaker_s:
        return None
    if event.end_s is None:
        said = f"The fault was still there after {lapse(lasted_s)}, when the record of {bay.name} ends."
        return Concern("slow-clearing", False, f"{said} Cannot tell when it was cleared.")
    trip = "" if event.relay_time_s is None else f"; the trip came after {lapse(event.relay_time_s)}"
    lasted = f"{'at least ' * (event.start_s is None)}{lapse(lasted_s)}"
    said = f"the fault lasted {lasted} at {bay.name}, against {lapse(expected.clearing_s)} expected{trip}"
    return Concern("slow-clearing", False, f"Slow clearing: {said}.")


def _earth_fault(bay: Bay) -> Concern | None:
    """Where the earthing limits the current, a fault may be left on, but has to be found."""
    event = bay.main.event
    if event.character not in ("sustained", "intermittent") or event.interrupted:
        return None
    lasted = lapse(event.seen_s[1] - event.seen_s[0])
    ending = f"was still there after {lasted}, when the record ends" if event.end_s is None else f"lasted {lasted}"
    kind = "An intermittent" if event.character == "intermittent" else "A sustained"
    return Concern("earth-fault", False, f"{kind} earth fault, seen at {bay.name}, {ending}.")
