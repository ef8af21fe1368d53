"""Events of one circuit set in sequence: trips, dead times, and what came of reclosing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relaycli.event.result import Event
from relaycli.event.status import Trip, first_trip
from relaycli.methods.stage import Fault
from relaycli.record import Channel

_LONGEST_DEAD_TIME_S = 180.0
_QUICKEST_BREAKER_S = 0.016  # any sooner, and something else opened it
_HOLDS_S = 0.1  # a reclose is called successful once the record shows this much of it


def with_trips(events: Sequence[Event], trips: Sequence[Trip]) -> list[Event]:
    found: list[Event] = []
    for place, event in enumerate(events):
        start_s, end_s = event.seen_s
        next_s = next((later.seen_s[0] for later in events[place + 1 :] if later.event == "fault"), np.inf)
        may_trip = event.event in ("fault", "inrush", "motor-start", "swing") or end_s > start_s
        trip = first_trip(trips, start_s, end_s, next_s) if may_trip else None
        if event.event == "switch-off":
            used_s = [earlier.trip_s for earlier in found]
            trip = first_trip([each for each in trips if each.time_s <= end_s], start_s - 0.2, end_s, np.inf)
            trip = None if trip and any(each is not None and each >= start_s - 0.2 for each in used_s) else trip
        if trip:
            is_opened = event.interrupted or event.event == "switch-off"
            event = replace(
                event,
                trip_s=trip.time_s,
                trip_channel=trip.channel,
                relay_time_s=trip.time_s - start_s if event.start_s is not None and trip.time_s >= start_s else None,
                breaker_time_s=end_s - trip.time_s if is_opened and end_s - trip.time_s > _QUICKEST_BREAKER_S else None,
            )
        found.append(event)
    return found


def with_shots(events: Sequence[Event], last_s: float) -> list[Event]:
    """`last_s` is the end of the record."""
    found, open_at = list(events), None
    for place, event in enumerate(events):
        fault = found[open_at] if open_at is not None else None
        dead_time_s = event.seen_s[0] - fault.seen_s[1] if fault else np.inf
        closes = event.event in ("fault", "inrush", "motor-start", "switch-on") and dead_time_s < _LONGEST_DEAD_TIME_S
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
                later.event == "fault" and later.seen_s[0] < event.seen_s[0] + _HOLDS_S for later in events[place:]
            )
            if not strikes:
                outcome = "successful" if last_s - event.seen_s[0] > _HOLDS_S else None
                found[open_at], open_at = replace(fault, reclose=outcome, dead_time_s=dead_time_s), None
    return found


def _as_reclosing(event: Event) -> dict[Channel, tuple[Fault, ...]]:
    return {channel: (replace(own[0], onset="reclosing"), *own[1:]) for channel, own in event.stages.items()}
