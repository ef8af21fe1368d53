"""Whether each breaker interrupted when it was told to."""

from collections.abc import Iterator

from relaycli.circuits.circuit import PHASES
from relaycli.incident.concern import Concern
from relaycli.incident.duty import FASTEST_RECLOSE_S, faulted_poles, faults, reclosings_onto_fault, returns, stops_s
from relaycli.incident.scene import Bay, Scene, Shot
from relaycli.report.wording import lapse, listed

_FAILED = 1.5  # times the expected breaker time; breaker-failure timers are set from about there
_POLES_APART_CYCLES = 1.25  # sound poles part together, and an offset current has a zero in every cycle
_ARCING_CYCLES = 0.9  # the longest from a sound breaker's first pole to its last
_AFTER_CONTACT_CYCLES = 1.6  # an auxiliary contact may change as the arcing starts
_MODERN_BREAKER_CYCLES = 3.25  # rated at two or three
_FILTER_CYCLES = 1.25  # that a relay's filter rings on for
_QUICKEST_CYCLES = 1.0  # a current that stops sooner after the trip was stopped elsewhere


def concerns(scene: Scene) -> Iterator[Concern]:
    if untested := _never_opened(scene):
        yield untested
    for bay in scene.bays[2 if untested else 0 :]:
        far = next((each for each in scene.ends if each is not bay), None) if bay in scene.ends else None
        for shot in faults(bay):
            found = _failure(scene, bay, shot) or _restrike(bay, shot) or _slowness(scene, bay, shot, far)
            yield from filter(None, [found])


def _after_trip_s(scene: Scene, bay: Bay, shot: Shot) -> float | None:
    """How long the fault's current flowed on; None unless the trip was surely for this circuit's breaker."""
    event, digest = shot.event, shot.member.digest
    is_own = (scene.in_zone and bay in scene.ends) or event.direction != "reverse" or not shot.sight.terminal.label
    if event.trip_s is None or not is_own or event.character in ("intermittent", "transient"):
        return None
    return event.seen_s[1] - event.trip_s - digest.is_filtered * _FILTER_CYCLES / digest.nominal_hz


def _never_opened(scene: Scene) -> Concern | None:
    """Two breakers do not fail together with all their poles. A test set that plays a fault into relays looks so."""
    mains = [bay.main for bay in scene.ends]
    if len(mains) < 2 or any(each.event.trip_s is None or stops_s(each) or each.event.end_s for each in mains):
        return None
    lasted_s = min(each.event.seen_s[1] - (each.event.trip_s or 0) for each in mains)
    if lasted_s < scene.ends[0].terminal.expected.breaker_s or any(each.sight.breaker_failure for each in mains):
        return None
    return Concern(
        "not-interrupted",
        False,
        f"Both ends tripped, but no pole had interrupted at either when the records end, {lapse(lasted_s)} later. "
        "This looks like a test without breakers; if it was not, both breakers failed.",
    )


def _failure(scene: Scene, bay: Bay, shot: Shot) -> Concern | None:
    event, signal, flowed_s = shot.event, shot.sight.breaker_failure, _after_trip_s(scene, bay, shot)
    operated = f"breaker-failure protection ({signal.channel}) operated" if signal else ""
    if signal and (event.trip_s is None or flowed_s is None or signal.time_s - event.trip_s < _cycles(shot, 1)):
        return Concern("breaker-failure", True, f"At {bay.name}, {operated}. Cannot tell which breaker failed.")
    if flowed_s is None or event.trip_s is None or not (signal or flowed_s > _FAILED * bay.terminal.expected.breaker_s):
        return None
    if signal and signal.time_s > event.seen_s[1] + _cycles(shot, 1):
        return Concern("breaker-failure", True, f"At {bay.name}, {operated} after the fault current here had stopped.")
    late, stopped = _last_poles(shot), stops_s(shot)
    sound = [
        each for each in stopped if each not in late and stopped[each] < event.trip_s + flowed_s - _cycles(shot, 2)
    ]
    lasted = lapse(event.seen_s[1] - event.trip_s)
    ending = (
        f"for {lasted} after the trip" if event.end_s is not None else f"to the record's end, {lasted} after the trip"
    )
    said = f"Breaker failure at {bay.name}: {_poles(late)} carried fault current {ending}"
    if sound:
        sound_s = max(stopped[each] for each in sound) - event.trip_s
        said += f", while the current in {listed(sound)} stopped after {lapse(sound_s)}" * (sound_s > 0)
    if signal:
        said += f". The {operated} {lapse(signal.time_s - event.trip_s)} after the trip"
    return Concern("breaker-failure", True, f"{said}.")


def _restrike(bay: Bay, shot: Shot) -> Concern | None:
    """A pause before the trip, or in a fault that nothing tripped for, is the fault's own arc."""
    event = shot.event
    moved_s = [each.time_s for each in event.operations if each.kind in ("trip", "opened")]
    faulted = [each for each in event.poles if each.phase in event.phases]
    for pole in faulted if moved_s and event.character != "intermittent" else ():
        for stop_s, strike_s in pole.restrikes_s:
            is_after = stop_s > moved_s[0] + _cycles(shot, _QUICKEST_CYCLES) * (event.trip_s is not None)
            if is_after and strike_s - stop_s < FASTEST_RECLOSE_S:
                return _struck(bay, [PHASES[pole.phase]], strike_s - stop_s)
    earlier = [each for each in faults(bay) if each.start_s < shot.start_s]
    for again, pause_s in set(returns(bay)) - set(reclosings_onto_fault(bay)):
        if again is shot and earlier[-1].is_tripped:
            return _struck(bay, faulted_poles(shot), pause_s)
    return None


def _struck(bay: Bay, poles: list[str], pause_s: float) -> Concern:
    said = (
        f"Restrike at {bay.name}: {_poles(poles)} interrupted the current, and conducted again {lapse(pause_s)} later."
    )
    return Concern("restrike", True, said)


def _slowness(scene: Scene, bay: Bay, shot: Shot, far: Bay | None) -> Concern | None:
    event, flowed_s, expected_s = shot.event, _after_trip_s(scene, bay, shot), bay.terminal.expected.breaker_s
    late = _last_poles(shot)
    if flowed_s is None and bay in scene.ends and event.trip_s is not None and event.end_s is None:
        flowed_s = event.seen_s[1] - event.trip_s  # whichever breaker the trip was for, it had not cleared the fault
    if (last_s := _last_arc_s(shot)) is not None and (first := _first_opening(shot, late, last_s, far)):
        said = f"{_poles(late)} interrupted {lapse(last_s - first[1])} after {first[0]}"
        return Concern("slow-pole", False, f"Slow pole at {bay.name}: {said}.")
    if flowed_s is None or flowed_s <= expected_s:
        return _slower_than(bay, shot, far) if far and scene.in_zone and shot is bay.main else None
    if event.end_s is None:
        said = f"Fault current still flowed at {bay.name} when its record ends, {lapse(flowed_s)} after the trip."
        return Concern("not-interrupted", False, f"{said} Cannot tell whether the breaker was slow or failed.")
    said = f"{_poles(late)} carried fault current for {lapse(flowed_s)} after the trip"
    return Concern("slow-pole", False, f"Slow breaker at {bay.name}: {said}, against {lapse(expected_s)} expected.")


def _slower_than(bay: Bay, shot: Shot, far: Bay) -> Concern | None:
    """Where the far end stops the healthy phases' load, the faulted pole has only that breaker to be held against."""
    here_s, there_s = (_breaker_time_s(each) for each in (shot, far.main))
    if here_s is None or there_s is None or bay.terminal.expected.is_breaker_known:
        return None
    if here_s < max(there_s + _cycles(shot, _POLES_APART_CYCLES), _cycles(shot, _MODERN_BREAKER_CYCLES)):
        return None
    said = f"At {bay.name}, {_poles(_last_poles(shot))} interrupted {lapse(here_s)} after the trip"
    doubt = "Cannot tell a slow pole from a slower type of breaker."
    return Concern("slow-pole", False, f"{said}, where the breaker at {far.name} took {lapse(there_s)}. {doubt}")


def _breaker_time_s(shot: Shot) -> float | None:
    event, last_s = shot.event, _last_arc_s(shot)
    if last_s is None or event.trip_s is None or (event.spread_s or 0) > event.trip_s:
        return None
    # Of several trips, any may be the one that opened it.
    trips_s = [each.time_s for each in event.operations if each.kind == "trip" and each.time_s < last_s]
    is_one_trip = all(abs(each - event.trip_s) < _cycles(shot, _QUICKEST_CYCLES) for each in trips_s)
    return last_s - event.trip_s if is_one_trip and last_s - event.trip_s > _cycles(shot, _QUICKEST_CYCLES) else None


def _last_arc_s(shot: Shot) -> float | None:
    """When the last faulted pole interrupted; None unless each was timed, and none struck again."""
    event, stopped = shot.event, stops_s(shot)
    if not event.interrupted or shot.member.digest.is_filtered or any(each.restrikes_s for each in event.poles):
        return None
    times_s = [stopped[each] for each in faulted_poles(shot) if each in stopped]
    return min(max(times_s), event.seen_s[1]) if times_s and len(times_s) == len(event.phases) else None


def _first_opening(shot: Shot, late: list[str], end_s: float, far: Bay | None) -> tuple[str, float] | None:
    """What shows that the breaker had opened well before its last pole interrupted, and when."""
    event, stopped = shot.event, stops_s(shot)
    faulted = faulted_poles(shot)
    trips_s = [each.time_s for each in event.operations if each.kind == "trip"]
    since_s = -float("inf") if event.trip_s is None else event.trip_s + _cycles(shot, _QUICKEST_CYCLES)
    early = {
        pole: time_s
        for pole, time_s in stopped.items()
        if since_s < time_s < end_s - _cycles(shot, _POLES_APART_CYCLES)
        and pole not in late
        and (pole in faulted or _is_own_doing(shot, time_s, far))
    }
    opened = next((each for each in event.operations if each.kind == "opened"), None)
    if early:
        first = _poles(sorted(early)), max(early.values())
    elif opened and since_s < opened.time_s < end_s - _cycles(shot, _AFTER_CONTACT_CYCLES):
        first = f"{opened.channel} showed the breaker open", opened.time_s
    else:
        return None
    # One pole may be tripped first, and the others once the fault spreads.
    is_second_trip = event.spread_s is not None and event.spread_s > (event.trip_s or event.spread_s - 1)
    return None if is_second_trip or any(first[1] < each < end_s - _cycles(shot, 1) for each in trips_s) else first


def _is_own_doing(shot: Shot, time_s: float, far: Bay | None) -> bool:
    """A healthy phase's load also stops when the far end opens, which only the far end's record can rule out."""
    if far is None:
        return False
    theirs = far.main
    if theirs.event.event != "fault" or theirs.event.end_s is None:
        return not theirs.is_tripped
    firsts_s = [pause[0] for each in theirs.event.poles for pause in each.restrikes_s]
    firsts_s += [stop_s for pole, stop_s in stops_s(theirs).items() if pole in faulted_poles(theirs)]
    first_s = min([*firsts_s, theirs.event.end_s]) + theirs.member.shift_s
    return time_s + shot.member.shift_s < first_s - _cycles(shot, _ARCING_CYCLES)


def _last_poles(shot: Shot) -> list[str]:
    """The faulted ones that carried current to the end."""
    stopped, limit_s = stops_s(shot), shot.event.seen_s[1] - _cycles(shot, 0.75)
    return [each for each in faulted_poles(shot) if stopped.get(each, limit_s) >= limit_s] or faulted_poles(shot)


def _poles(names: list[str]) -> str:
    return f"pole{'s' * (len(names) > 1)} {listed(names)}" if names else "it"


def _cycles(shot: Shot, count: float) -> float:
    return count / shot.member.digest.nominal_hz
