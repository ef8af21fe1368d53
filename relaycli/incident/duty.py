"""What one relay and its breaker did about one event."""

from dataclasses import dataclass
from typing import Literal

from relaycli.circuits.circuit import PHASES
from relaycli.incident.scene import Bay, Scene, Shot
from relaycli.tabular import OneRow, brief

State = Literal["open", "closed"]

FASTEST_RECLOSE_S = 0.15  # a shorter pause is an arc that struck again


@dataclass(frozen=True)
class Duty(OneRow):
    """Times are in seconds from the start of the event as this end saw it. None is what the record does not tell.

    >>> duty = relaycli.incidents("samples/line-fault.cfg")[0].duties[0]
    >>> duty.station, round(duty.trip_s, 2), round(duty.pole_a_s, 2)
    ('near', 0.04, 0.08)
    """

    station: str
    event: str
    shot: int
    trip_s: float | None
    trip_channel: str | None
    element: str | None
    pole_a_s: float | None
    pole_b_s: float | None
    pole_c_s: float | None
    state_at_end: State | None

    COLUMNS = (
        *("station", "event", "shot", "trip_s", "trip_channel", "element"),
        *("pole_a_s", "pole_b_s", "pole_c_s", "state_at_end"),
    )
    __repr__ = brief("station", "event", "trip_s", "element")


def duty(bay: Bay, shot: Shot) -> Duty:
    event, start_s = shot.event, shot.event.start_s
    stopped = stops_s(shot)

    def since(time_s: float | None) -> float | None:
        return None if time_s is None or start_s is None else time_s - start_s

    element = " and ".join(each.meaning for each in shot.sight.elements) or None
    number = 1 + sum(each.start_s <= shot.start_s for each, _ in reclosings_onto_fault(bay))
    a, b, c = (since(stopped.get(phase)) for phase in PHASES)
    return Duty(
        bay.name, event.event, number, since(event.trip_s), event.trip_channel, element, a, b, c, last_state(bay)
    )


def stops_s(shot: Shot) -> dict[str, float]:
    """When each pole's current stopped, on its own record's `time_s`."""
    return {PHASES[each.phase]: each.stopped_s for each in shot.event.poles if each.stopped_s is not None}


def faulted_poles(shot: Shot) -> list[str]:
    return [PHASES[each] for each in shot.event.phases]


def faults(bay: Bay) -> list[Shot]:
    return [each for each in bay.shots if each.event.event == "fault"]


def returns(bay: Bay) -> list[tuple[Shot, float]]:
    """Each fault that came back on poles that had stopped carrying it, with the pause before it."""
    found = []
    for earlier, later in zip(faults(bay), faults(bay)[1:], strict=False):
        is_same_record = earlier.member is later.member
        is_back = (later.event.shot or 1) > 1 if is_same_record else any(later.sight.terminal.dead_at_first)
        if is_back and earlier.event.interrupted:
            found.append((later, later.start_s - earlier.end_s))
    return found


def reclosings_onto_fault(bay: Bay) -> list[tuple[Shot, float]]:
    return [(shot, pause_s) for shot, pause_s in returns(bay) if pause_s >= FASTEST_RECLOSE_S]


def restored_s(bay: Bay) -> float | None:
    """When load or charging current came back after the last fault, on the leading record's `time_s`."""
    if not (own := faults(bay)) or not (last := own[-1]).event.interrupted:
        return None
    if last.event.dead_time_s is not None:
        return last.end_s + last.event.dead_time_s
    closings = (each for each in bay.shots if each.event.event in ("switch-on", "inrush", "motor-start"))
    return next((each.start_s for each in closings if each.start_s > last.end_s), None)


def last_shot(bay: Bay) -> Shot:
    return max(bay.shots, key=lambda each: each.member.digest.span_s[1] + each.member.shift_s)


def last_state(bay: Bay) -> State | None:
    """Of the circuit when its last record ends. One that carried nothing before may be closed and carry nothing."""
    terminal = last_shot(bay).sight.terminal
    if not any(terminal.dead_at_last):
        return None if faults(bay) and faults(bay)[-1].event.end_s is None else "closed"
    moves = [
        move.kind
        for each in bay.shots
        for move in each.event.operations
        if move.kind == "opened" or (move.kind == "closed" and move.time_s > each.event.seen_s[1] + FASTEST_RECLOSE_S)
    ]
    if restored_s(bay) is not None or moves[-1:] == ["closed"]:
        return None
    return "open" if "opened" in moves or any(each.is_tripped or _has_broken(each) for each in bay.shots) else None


def cleared_after_s(scene: Scene) -> float | None:
    """From the fault's start until no end fed it."""
    fed = [bay.main for bay in scene.ends if bay.main.event.event == "fault"]
    if not fed or any(each.event.start_s is None or each.event.end_s is None for each in fed):
        return None
    return max(each.end_s - each.start_s for each in fed)


def _has_broken(shot: Shot) -> bool:
    return shot.event.interrupted and shot.event.direction != "reverse"
