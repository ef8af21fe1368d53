"""One distance for a fault and the recloses onto it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relaycli.event.result import Event
from relaycli.protection.location_result import Location

_ELSEWHERE = "the shots of this fault give different distances, so they were not joined"


def shots_of(faults: Sequence[Event]) -> list[list[Event]]:
    """In order of time, each fault with its recloses."""
    found: list[list[Event]] = []
    for fault in faults:
        if (fault.shot or 1) == 1 or not found:
            found.append([])
        found[-1].append(fault)
    return found


def joined(shots: Sequence[Location]) -> list[Location]:
    """Shots share their line data and instruments, so together they are no surer than the best of them."""
    placed = [
        (each, each.distance, each.uncertainty) for each in shots if each.distance is not None and each.uncertainty
    ]
    if len(placed) < 2:
        return list(shots)
    best, best_at, least = min(placed, key=lambda each: each[2])
    if any(abs(at - best_at) > math.hypot(bound, least) for _, at, bound in placed):
        return [replace(each, remark="; ".join(filter(None, [each.remark, _ELSEWHERE]))) for each in shots]
    distance = float(np.average([at for _, at, _ in placed], weights=[bound**-4 for *_, bound in placed]))

    lead = min((each for each, *_ in placed), key=lambda each: (-each.ends, each is not best))

    def moved(shot: Location) -> Location:
        if shot.distance is None:
            return shot
        plain = None if shot.uncorrected_distance is None else shot.uncorrected_distance + distance - shot.distance
        return replace(
            shot,
            ends=lead.ends,
            on_line=lead.on_line,
            place=lead.place,
            distance=distance,
            uncertainty=least,
            uncorrected_distance=plain,
            remark=lead.remark,
            chief_error=best.chief_error,
            shots=len(placed),
        )

    return [moved(each) for each in shots]
