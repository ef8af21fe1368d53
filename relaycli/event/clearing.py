"""Following a fault until its current stops or returns to load."""

from dataclasses import dataclass

import numpy as np

from relaycli.event.course import Course
from relaycli.event.step import Step
from relaycli.event.waves import State, sequence_sizes

_SAME_FAULT_CYCLES = 10  # no breaker opens and recloses within a gap this short


@dataclass(frozen=True)
class Clearing:
    """`after` is the first state past the fault. `end_s` is None if the record does not show the end."""

    after: int
    end_s: float | None
    interrupted: bool  # the faulted phases carry nothing afterwards
    type: str | None
    final_type: str | None
    phases: frozenset[int]
    spread_s: float | None  # when a further phase joined


class FaultInProgress:
    """What is known of a fault so far, as its states come in order."""

    def __init__(self, onset: Step) -> None:
        self._course, self._onset = onset.course, onset
        self.phases, self.type = onset.phases, onset.fault_type
        self.spread_s: float | None = None
        self._last = onset.after
        self.peak, self._departure = 0.0, 0.0
        self._has_open_pole = False

    def follow(self, first: int) -> Clearing:
        course = self._course
        self._settle_type(first)
        self._first_type = self.type
        for place in range(first, len(course.states)):
            state = course.states[place]
            if place > first and state.start_s - self._last.end_s > _SAME_FAULT_CYCLES * course.cycle_s:
                return self._clearing(place, None)
            if place > first and self._is_over(state, is_sudden=course.began_s[place] is not None):
                return self._clearing(place, None if course.follows_gap(place) else self._last_current_s(state))
            if place > first:
                self._look_for_spread(place)
            self.peak = max(self.peak, state.largest)
            self._departure = max(self._departure, course.departure(state))
            self._last = state
        return self._clearing(len(course.states), self._stop_near_the_end_s())

    def _settle_type(self, first: int) -> None:
        """The first cycle rings, which can hide the type or feign ground. The next two, unchanged, outvote it."""
        course, later = self._course, []
        for place in range(first + 1, min(first + 3, len(course.states))):
            if course.began_s[place] is not None or course.states[place].largest < 0.5 * self._onset.after.largest:
                break
            later.append(Step(course, self._onset.before, course.states[place]))
        if len({step.fault_type for step in later}) == 1 and later[0].fault_type:
            is_same = later[0].phases == self.phases or self.type is None
            if is_same and (len(later) == 2 or self.type is None):
                self.phases, self.type = later[0].phases, later[0].fault_type

    def _clearing(self, after: int, end_s: float | None) -> Clearing:
        settling = self._course.states[after : after + 2]  # the last pole may open within the first
        interrupted = end_s is not None and any(map(self._has_stopped, settling))
        return Clearing(after, end_s, interrupted, self._first_type, self.type, self.phases, self.spread_s)

    def _size(self, state: State) -> float:
        """A collapsed wave has little fundamental left, but still its peaks."""
        return float(np.maximum(abs(state.currents), 0.7 * state.swing - self._course.floor)[self._watched].max())

    @property
    def _watched(self) -> list[int]:
        """The faulted phases that have a CT."""
        currents = self._course.waves.circuit.currents
        return [phase for phase in self.phases if currents[phase]] or list(self.phases)

    def _has_stopped(self, state: State) -> bool:
        load = self._onset.before.largest
        least = max(2 * self._course.floor, 0.015 * self.peak, 0.25 * min(load, 0.4 * self.peak))
        return bool(abs(state.currents[self._watched]).max() < least and self._size(state) < 0.2 * self.peak)

    def _is_over(self, state: State, is_sudden: bool) -> bool:
        course, load, size = self._course, self._onset.before.largest, self._size(state)
        if state.largest > max(0.6 * self.peak, 2.5 * load) and size < 0.3 * state.largest:
            return False  # it has moved to another phase
        if self._has_stopped(state) or size < 0.06 * self.peak:
            return True
        is_small = size < load + (0.3 if is_sudden else 0.08) * (self.peak - load) or size < 1.2 * load
        if course.is_lone:
            return is_small and (size < 2 * load or size < 0.12 * self.peak)
        zero, greater, lesser = sequence_sizes(state.currents)
        is_balanced = max(zero, lesser) < 0.25 * greater or max(zero, lesser) < 0.04 * self.peak
        departure = course.departure(state)
        if self._departure < 0.06:
            return is_small and (size < 1.5 * load or (is_balanced and size < 3 * load))
        # Motors that fed the fault draw heavily as they gather speed again, and hold the voltage down.
        if is_balanced and self._has_recovered(state) and (self.type != "ABC" or self._onset.direction == "reverse"):
            return True
        return is_small and departure < (0.5 if is_balanced else 0.2) * self._departure

    def _has_recovered(self, state: State) -> bool:
        """Whether the voltages are balanced again and well above the fault's; when it spreads they fall."""
        if state.voltages is None:
            return False
        _, greater, lesser = sequence_sizes(state.voltages)
        lowest, in_fault = (self._course.lowest_voltage(each) or 0 for each in (state, self._last))
        return lesser < 0.06 * greater and 1 - lowest < min(0.35, 0.6 * (1 - in_fault))

    def _look_for_spread(self, place: int) -> None:
        """A further phase must join in the pattern while the fault holds its strength, and before any pole opens."""
        course, state = self._course, self._course.states[place]
        self._has_open_pole |= bool(np.any(course.dead(state, self.peak / 4)[list(self.phases)]))
        if self._has_open_pole or course.is_lone or not self._holds(state):
            return
        step = Step(course, _in_step(self._onset.before, state, course), state)
        if step.fault_type in (None, self.type) or not step.phases >= self.phases:
            return
        reaches_ground = course.began_s[place] is not None and step.fault_type == f"{self.type}G"
        if reaches_ground or self._have_joined(list(step.phases - self.phases), state):
            self.phases, self.type = step.phases, step.fault_type
            self.spread_s = self.spread_s or course.began_s[place] or state.start_s

    def _holds(self, state: State) -> bool:
        """By its current; or, where a motor feeds it, by a voltage that falls while the current is still clean."""
        lowest, before = (self._course.lowest_voltage(each) or 0 for each in (state, self._last))
        return state.largest > 0.8 * self._last.largest or (
            lowest < before and state.misfit.max() < 0.2 * state.largest
        )

    def _have_joined(self, phases: list[int], state: State) -> bool:
        first = self._onset.after
        draws = abs(state.currents[phases]) > np.maximum(1.5 * abs(first.currents[phases]), 0.3 * state.largest)
        if not phases or state.voltages is None or first.voltages is None:
            return bool(phases and draws.all())
        fall = (abs(first.voltages[phases]) - abs(state.voltages[phases])) / self._course.nominal_voltage
        return bool(np.all(fall > (0.2 * self._onset.dip if draws.all() else 0.2)))

    def _last_current_s(self, after: State) -> float:
        """Back from the settled wave, the last sample at which a faulted phase is well off it."""
        waves, cycle_s = self._course.waves, self._course.cycle_s
        rows = waves.rows(after.start_s - 2 * cycle_s, after.end_s)
        time_s, samples = waves.time_s[rows], np.nan_to_num(waves.currents(rows)[list(self.phases)])
        angle, cycles = 2 * np.pi * waves.hz * time_s, (time_s - after.end_s) * waves.hz
        shapes = np.array([np.cos(angle), np.sin(angle), cycles**0, cycles])
        settled = time_s >= after.end_s - 0.9 * cycle_s
        left = samples - np.linalg.lstsq(shapes.T[settled], samples.T[settled])[0].T @ shapes
        # The slope shows the last of a sinusoid best, and the slow tail of a discharging core least.
        lag = max(round(np.count_nonzero(settled) / 12), 1)
        slopes = abs(left[:, lag:] - left[:, :-lag]).max(axis=0)
        moving = np.flatnonzero(slopes > 0.25 * slopes.max())
        last_s = float(time_s[moving[-1] + (lag + 1) // 2]) if len(moving) else after.start_s
        # With one loop the current stops at one instant, and what follows a change is only ringing.
        back = 0.5 if self.type and len(self.type) == 2 else 0.1
        changes_s = self._course.changes_s
        is_near = (changes_s > last_s - back * cycle_s) & (changes_s < last_s + 0.6 * cycle_s)
        near_s = changes_s[is_near & (changes_s > self._onset.after.start_s) & (changes_s <= after.start_s)]
        return float(near_s[0]) if len(near_s) else last_s

    def _stop_near_the_end_s(self) -> float | None:
        """A record can end too soon after the clearing to hold a state, yet show half a cycle with no current."""
        waves = self._course.waves
        rows = waves.rows(self._last.start_s, np.inf)
        time_s, samples = waves.time_s[rows], waves.currents(rows)[list(self.phases)]
        moving = np.flatnonzero(~(abs(samples - samples[:, -1:]).max(axis=0) < 0.06 * self.peak))
        is_seen = len(moving) and time_s[-1] - time_s[moving[-1]] > 0.5 * waves.cycle_s
        return float(time_s[moving[-1] + 1]) if is_seen else None


def _in_step(before: State, state: State, course: Course) -> State:
    """The earlier state, turned to follow the system's drift once a fault has lasted."""
    if before.voltages is None or state.voltages is None or state.middle_s - before.middle_s < 10 * course.cycle_s:
        return before
    return before.turned(float(np.angle(np.vdot(before.voltages, state.voltages))))
