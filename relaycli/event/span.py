"""An event as the waveforms alone show it, and how several changes come to count as one."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from relaycli.event import thresholds as limit
from relaycli.event.evidence import Evidence
from relaycli.event.pattern import Direction
from relaycli.event.trend import Trend
from relaycli.event.waves import State

Kind = Literal["fault", "inrush", "motor-start", "swing", "switch-on", "switch-off", "disturbance"]
Character = Literal["sustained", "intermittent", "transient"]
MAIN = ("fault", "inrush", "motor-start", "swing")


@dataclass(frozen=True, eq=False)
class EventSpan:
    """It holds a trend's states from `first` up to `after`. An end that the record does not show is None."""

    kind: Kind
    start_s: float | None
    end_s: float | None
    first: int
    after: int
    before: State
    phases: frozenset[int] = frozenset()
    type: str | None = None
    final_type: str | None = None
    direction: Direction | None = None
    spread_s: float | None = None
    interrupted: bool = False
    second_harmonic: float | None = None
    remark: str = ""
    may_be_fault: bool = False  # a disturbance whose current is heavy enough
    is_slight: bool = False  # a disturbance that leaves the current as it was
    is_continuation: bool = False  # of a fault, after a gap in the samples
    character: Character | None = None  # of an earth fault that moves the star point
    strikes: int | None = None
    evidence: tuple[Evidence, ...] = ()

    def seen_s(self, trend: Trend) -> tuple[float, float]:
        """Its start and end, as far as the samples go."""
        return (
            trend.waves.unbroken(trend.states[self.first].start_s, -1) if self.start_s is None else self.start_s,
            trend.waves.unbroken(trend.states[self.after - 1].end_s, 2) if self.end_s is None else self.end_s,
        )


def merged(last: EventSpan, new: EventSpan, cycle_s: float) -> list[EventSpan]:
    """What two in a row come to. One event often begins weakly, has its poles open in turn, or rings on."""
    since = np.inf if last.end_s is None or new.start_s is None else (new.start_s - last.end_s) / cycle_s
    is_brief = last.after - last.first <= (limit.SETTLING_STATES if last.may_be_fault else limit.SAME_EVENT_CYCLES)
    is_prelude = last.kind in ("disturbance", "switch-on") and is_brief
    if is_prelude and new.kind in MAIN and (last.first >= new.first or since < limit.SETTLING_STATES):
        return [new]
    if (
        last.kind == new.kind == "fault"
        and last.interrupted
        and since < limit.RESTRIKE_CYCLES
        and new.phases <= last.phases
    ):
        return [replace(last, end_s=new.end_s, after=new.after, interrupted=new.interrupted)]
    if since < limit.AFTERMATH_CYCLES:
        is_other_poles = new.kind == "switch-off" and last.interrupted
        if is_other_poles or (
            new.kind == "disturbance"
            and (last.interrupted or last.kind in ("fault", "switch-on", "switch-off"))
            and not new.may_be_fault
        ):
            return [last]
    if last.kind == new.kind == "disturbance" and last.after > new.first and not new.may_be_fault:
        return [last]
    is_step = new.kind == "disturbance" and new.after == new.first + 1
    return [last] if is_step and since < limit.SAME_EVENT_CYCLES else [last, new]
