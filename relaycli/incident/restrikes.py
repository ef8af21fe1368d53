"""Restrikes that only a trip makes plain. Events look for no pause where a CT saturated, as its collapse is like one.

After a trip, one pause in a restored current that had none before is the breaker's.
"""

import math
from dataclasses import replace

from relaycli.dsp.runs import runs
from relaycli.event.poles import Pole
from relaycli.event.result import Event
from relaycli.event.waves import Waves

_STILL, _STRUCK = 0.12, 0.4  # of the fault's AC peak
_PAUSE_CYCLES = 0.3  # a fully offset wave lies that low for 0.16 of a cycle
_UNBROKEN_CYCLES = 1.5


def with_restrikes(event: Event, waves: Waves) -> Event:
    if event.event != "fault" or event.trip_s is None or event.character:
        return event
    return replace(event, poles=tuple(_examined(each, event, waves) for each in event.poles))


def _examined(pole: Pole, event: Event, waves: Waves) -> Pole:
    if pole.restrikes_s or pole.stopped_s is None or pole.phase not in event.phases:
        return pole
    rows, peak = waves.rows(event.seen_s[0], pole.stopped_s), math.sqrt(2) * (event.current or event.measured or 0)
    time_s, sizes = waves.time_s[rows], abs(waves.currents(rows)[pole.phase])
    pauses = [
        (float(time_s[first]), float(time_s[after - 1]))
        for first, after in runs(sizes < _STILL * peak)
        if time_s[after - 1] - time_s[first] > _PAUSE_CYCLES * waves.cycle_s
        and sizes[after:].max(initial=0) > _STRUCK * peak
    ]
    since_s = max(event.trip_s or 0, event.seen_s[0] + _UNBROKEN_CYCLES * waves.cycle_s)
    return replace(pole, restrikes_s=tuple(pauses)) if len(pauses) == 1 and pauses[0][0] > since_s else pole
