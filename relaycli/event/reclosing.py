"""Events of one circuit set in sequence: trips, dead times, and what came of reclosing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relaycli.event import thresholds as limit
from relaycli.event.result import Event
from relaycli.event.span import MAIN
from relaycli.event.status import Operation, likeliest_trips
from relaycli.methods.stage import Fault
from relaycli.record import Channel


def with_operations(events: Sequence[Event], operations: Sequence[Operation]) -> list[Event]:
    """Each operation goes to the one event that it is most likely to answer, if there is any."""
    owners = {each: _owner(events, each) for each in operations}
    return [_operated(event, [each for each in operations if owners[each] is event]) for event in events]


def _owner(events: Sequence[Event], operation: Operation) -> Event | None:
    def answers(event: Event) -> bool:
        start_s, end_s = event.seen_s
        is_caused = event.event == "switch-off" or (operation.kind != "trip" and event.event != "fault")
        is_late = event.event == "switch-off" and operation.kind == "trip"
        first_s = start_s - limit.TRIP_LEAD_S * is_caused - limit.SAME_TRIP_S * (operation.kind == "closed")
        return first_s <= operation.time_s <= end_s + limit.LATEST_TRIP_S * (not is_late)

    def fitness(event: Event) -> tuple[bool, int, float]:
        is_way = operation.kind == "closed" and abs(operation.time_s - event.seen_s[0]) < limit.TRIP_LEAD_S
        rank = 2 if event.event in MAIN else event.event != "disturbance" or event.may_be_fault
        return is_way and event.event != "disturbance", rank, event.seen_s[0]

    return max(filter(answers, events), key=fitness, default=None)


def _operated(event: Event, own: Sequence[Operation]) -> Event:
    start_s, end_s = event.seen_s
    stops_s = [pole.stopped_s for pole in event.poles if pole.stopped_s is not None]
    event = replace(event, operations=tuple(own))
    if not (trips := likeliest_trips(own, min(stops_s, default=end_s))):
        return event
    trip, is_opened = trips[0], event.interrupted or event.event == "switch-off"
    is_one_trip = trips[-1].time_s - trip.time_s <= limit.SAME_TRIP_S
    is_timed = is_opened and is_one_trip and not event.late_poles and end_s - trip.time_s > limit.QUICKEST_BREAKER_S
    return replace(
        event,
        trip_s=trip.time_s,
        trip_channel=trip.channel,
        relay_time_s=trip.time_s - start_s if event.start_s is not None and trip.time_s >= start_s else None,
        breaker_time_s=end_s - trip.time_s if is_timed else None,
    )


def with_shots(events: Sequence[Event], last_s: float) -> list[Event]:
    """`last_s` is the end of the record."""
    found, open_at = list(events), None
    for place, event in enumerate(events):
        fault = found[open_at] if open_at is not None else None
        dead_time_s = event.seen_s[0] - fault.seen_s[1] if fault else np.inf
        closes = (
            event.event in ("fault", "inrush", "motor-start", "switch-on") and dead_time_s < limit.LONGEST_DEAD_TIME_S
        )
        if event.event == "fault":
            is_reclose = closes and fault is not None and bool(set(event.phases) & set(fault.phases))
            found[place] = replace(event, shot=(fault.shot or 1) + 1 if fault and is_reclose else 1)
            if fault and open_at is not None and is_reclose:
                found[open_at] = replace(fault, reclose="failed", dead_time_s=dead_time_s)
                found[place] = replace(found[place], stages=_as_reclosing(event))
            # An unloaded line that fed a fault behind it also goes dead, with its breaker closed.
            has_opened = event.interrupted and (event.direction != "reverse" or event.trip_s is not None)
            open_at = place if has_opened else None
        elif fault and open_at is not None and closes:
            strikes = any(
                later.event == "fault" and later.seen_s[0] < event.seen_s[0] + limit.HOLDS_S for later in events[place:]
            )
            if not strikes:
                outcome = "successful" if last_s - event.seen_s[0] > limit.HOLDS_S else None
                found[open_at], open_at = replace(fault, reclose=outcome, dead_time_s=dead_time_s), None
    return found


def _as_reclosing(event: Event) -> dict[Channel, tuple[Fault, ...]]:
    return {channel: (replace(own[0], onset="reclosing"), *own[1:]) for channel, own in event.stages.items()}
