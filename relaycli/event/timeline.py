"""A circuit's course, cut into the things that happened to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from relaycli.event import inrush
from relaycli.event.clearing import FaultInProgress
from relaycli.event.course import Course
from relaycli.event.rise import Rise
from relaycli.event.step import Direction, Step
from relaycli.event.swing import swings
from relaycli.event.waves import State, sequence_sizes

Kind = Literal["fault", "inrush", "motor-start", "swing", "switch-on", "switch-off", "disturbance"]
MAIN = ("fault", "inrush", "motor-start", "swing")

CONTINUED = "it goes on after a gap in the samples"

_GROWING_CYCLES = 8  # a resistive fault may take this long to show itself
_AFTERMATH_CYCLES = 4
_BRIEF_CYCLES = 0.8
_ONE_DISTURBANCE_CYCLES = 10
_LEAST_STEP = 0.3
_LEAST_DIP = 0.1


@dataclass(frozen=True)
class Occurrence:
    """An event as the waveforms alone show it. It holds the states from `first` up to `after`."""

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
    is_residual: bool = False  # it shows only in the neutral or the star point


class Timeline:
    """`saturates(start_s, end_s)` is the fit's word; `has_twin` says that a second set of CTs carries this current."""

    def __init__(self, course: Course, saturates: Callable[[float, float], bool], has_twin: bool) -> None:
        self._course, self._saturates, self._has_twin = course, saturates, has_twin
        self._found: list[Occurrence] = []
        self._swings = list(swings(course))

    def occurrences(self) -> list[Occurrence]:
        place = 0
        while place < len(self._course.states):
            found = self._at(place)
            if found:
                self._add(found)
            place = max(found.after if found and found.kind in MAIN else 0, place + 1)
        return self._with_swings()

    def _at(self, place: int) -> Occurrence | None:
        course = self._course
        state, start_s = course.states[place], course.began_s[place]
        if course.follows_gap(place):
            return self._under_way(Step(course, course.at_rest(state), state), place)
        last = self._found[-1] if self._found and self._found[-1].after == place else None
        if last and last.kind == "inrush" and state.largest > 1.3 * course.states[place - 1].largest:
            step = Step(course, last.before, state)
            is_fault = step.is_unbalanced_fault or step.dip > 0.3
            return self._fault(step, place, last.end_s) if is_fault else self._minor(step, place, state.start_s)
        if last and last.kind == "fault":
            return None
        is_swinging = any(place in swing for swing in self._swings)
        if start_s is None:
            return None if is_swinging else self._grown(place)
        step = Step(course, course.carried(place - 1, state), state)
        if is_swinging and not (_is_one_sided(state) or step.dip > 0.3):
            return None
        return self._main(step, place, start_s) or self._minor(step, place, start_s)

    def _main(self, step: Step, place: int, start_s: float | None) -> Occurrence | None:
        course = self._course
        if second := inrush.second_harmonic(step, step.after.start_s if start_s is None else start_s):
            after, end_s = inrush.follow(course, place)
            is_cut = (
                end_s is not None
                and course.began_s[after] == end_s
                and course.states[after].largest < step.after.largest
            )
            return Occurrence(
                "inrush", start_s, end_s, place, after, step.before, second_harmonic=second, interrupted=is_cut
            )
        if step.is_unbalanced_fault or self._recloses_onto_the_fault(step):
            return self._fault(step, place, start_s)
        if not step.flows or step.is_unbalanced or step.opens_a_pole or (step.rise < 1.5 and step.dip < _LEAST_DIP):
            return None
        rise = Rise(step, place, self._has_twin)
        if rise.kind == "fault":
            return self._fault(step, place, start_s)
        if rise.kind is None:
            return None
        after, end_s = rise.end
        is_cut = rise.clearing.interrupted and after == rise.clearing.after
        return Occurrence(rise.kind, start_s, end_s, place, after, step.before, remark=rise.remark, interrupted=is_cut)

    def _recloses_onto_the_fault(self, step: Step) -> bool:
        last = next((each for each in reversed(self._found) if each.kind not in ("disturbance", "switch-off")), None)
        if last is None or last.kind != "fault" or not last.interrupted or not step.flows:
            return False
        least = max(0.5 * self._course.states[last.first].largest, 2.5 * last.before.largest)
        return step.after.largest > least and step.rise > 2.5

    def _fault(self, step: Step, place: int, start_s: float | None) -> Occurrence:
        end = FaultInProgress(step).follow(place)
        found = Occurrence("fault", start_s, end.end_s, place, end.after, step.before)
        is_brief = (
            start_s is not None and end.end_s is not None and end.end_s - start_s < _BRIEF_CYCLES * self._course.cycle_s
        )
        if is_brief and step.after.swing.max() < 3 * self._course.rated:
            return replace(found, kind="disturbance", remark="a burst of current that stopped by itself")
        found = replace(found, type=end.type, final_type=end.final_type, direction=step.direction)
        return replace(found, phases=end.phases, spread_s=end.spread_s, interrupted=end.interrupted)

    def _grown(self, place: int) -> Occurrence | None:
        """A fault that did not show in its first cycle, or that crept up with no sudden change at all."""
        course = self._course
        earliest = max(
            place - _GROWING_CYCLES,
            1,
            *(each.after + 1 for each in self._found[-1:] if each.phases or each.kind in MAIN),
        )
        began = next((k for k in range(place - 1, earliest - 1, -1) if course.began_s[k] is not None), None)
        reference = place - 4 if began is None else began - 1
        if reference < earliest - 1 or any(map(course.follows_gap, range(reference + 1, place))):
            return None
        state = course.states[place]
        if state.largest < 1.5 * course.states[reference].largest:
            return None
        step = Step(course, course.carried(reference, state), state)
        is_lone_fault = course.is_lone and began is not None and step.flows and Rise(step, place, False).kind == "fault"
        is_fault = is_lone_fault or (step.is_unbalanced_fault and _is_one_sided(state))
        if not is_fault or state.misfit.max() > 0.3 * step.size:
            return None
        if began is None:
            began = next(
                k for k in range(reference + 1, place + 1) if course.states[k].largest > 1.15 * step.before.largest
            )
        start_s = course.began_s[began] or course.states[began].start_s
        return replace(self._fault(step, place, start_s), first=began)

    def _under_way(self, step: Step, place: int) -> Occurrence | None:
        """With nothing before it to go by, a current must mark itself out from load."""
        course, state = self._course, step.after
        start_s = course.began_s[place]
        if start_s is not None and not place:
            return self._main(step, place, start_s)
        if not step.flows:
            return None
        last = self._found[-1] if self._found and self._found[-1].after == place else None
        if (
            last
            and last.kind == "fault"
            and last.end_s is None
            and state.largest > 0.7 * course.states[place - 1].largest
        ):
            return replace(self._fault(step, place, None), remark=CONTINUED)
        ahead = course.states[place : place + 25]
        if inrush.second_harmonic(step, state.start_s) and ahead[-1].misfit.max() < 0.7 * state.misfit.max():
            return self._main(step, place, None)
        elsewhere = course.states[:place] + course.states[place + 25 :]
        if sum(other.largest > 0.7 * state.largest for other in elsewhere) > len(elsewhere) / 2:
            return None
        is_cleared = state.largest > 2 * course.rated and ahead[-1].largest < 0.3 * state.largest
        decays = len(ahead) > 1 and abs(state.offset - ahead[:4][-1].offset).max() > 0.3 * state.largest
        is_sagging = (
            course.departure(state) > 0.15 and step.is_unbalanced_fault and (is_cleared or state.largest > course.rated)
        )
        grows = max(other.largest for other in ahead) > 2 * state.largest
        if grows or not (is_cleared or decays or is_sagging or self._saturates(state.start_s, ahead[:3][-1].end_s)):
            return None
        return self._fault(step, place, None)

    def _minor(self, step: Step, place: int, start_s: float) -> Occurrence | None:
        course, before, after = self._course, step.before, step.after
        larger = max(before.largest, after.largest)
        if larger < max(3 * course.floor, 0.3 * before.swing.max(), 0.3 * after.swing.max()):
            return None
        was_dead, is_dead = course.dead(before, larger), course.dead(after, larger)
        found = Occurrence("disturbance", start_s, start_s, place, place + 1, before)
        switched = frozenset(np.flatnonzero(is_dead != was_dead).tolist())
        if np.all(is_dead >= was_dead) and switched and (is_dead.all() or step.opens_a_pole):
            return replace(found, kind="switch-off", phases=switched)
        if switched and not is_dead.any():
            return replace(found, kind="switch-on", phases=switched)
        if step.dip > _LEAST_DIP and not step.was_unhealthy:
            return replace(found, remark="the voltage dipped, with no fault current here")
        return found if step.size > max(_LEAST_STEP * larger, 3 * course.floor) else None

    def _add(self, new: Occurrence) -> None:
        """One event often shows as several changes: it begins weakly, its poles open in turn, or it rings on."""
        if not self._found:
            self._found.append(new)
            return
        last = self._found[-1]
        is_known = last.end_s is not None and new.start_s is not None
        since = ((new.start_s or 0) - (last.end_s or 0)) / self._course.cycle_s if is_known else np.inf
        is_slight = new.kind == "disturbance" and new.after == new.first + 1
        if last.kind in ("disturbance", "switch-on") and new.kind in MAIN and (last.first >= new.first or since < 3):
            self._found[-1] = new
        elif last.kind == "inrush" and new.kind == "fault" and not since and last.after - last.first < 5:
            self._found[-1:] = [replace(last, kind="disturbance", remark="pulses of current, one a cycle"), new]
        elif (
            (last.kind == "fault" or last.interrupted)
            and new.kind in ("disturbance", "switch-off")
            and since < _AFTERMATH_CYCLES
        ):
            return
        elif is_slight and last.kind == "disturbance" and 0 < since < _ONE_DISTURBANCE_CYCLES:
            self._found[-1] = replace(last, end_s=new.end_s, after=new.after)
        elif not (is_slight and (since < _ONE_DISTURBANCE_CYCLES or last.after > new.first)):
            self._found.append(new)

    def _with_swings(self) -> list[Occurrence]:
        states, found = self._course.states, self._found
        for swing in self._swings:
            first = max(
                [swing.start, *(each.after for each in found if each.kind in MAIN and each.first <= swing.start + 1)]
            )
            if first < swing.stop - 10:
                start_s = states[first].start_s if first > 10 else None
                end_s = states[swing[-1]].end_s if swing.stop < len(states) else None
                found = [each for each in found if not (each.kind == "disturbance" and each.first in swing)]
                found.append(Occurrence("swing", start_s, end_s, first, swing.stop, states[first]))
        return sorted(found, key=lambda each: each.first)


def _is_one_sided(state: State) -> bool:
    if len(state.currents) == 1:
        return False
    zero, greater, lesser = sequence_sizes(state.currents)
    return max(zero, lesser) > 0.25 * greater
