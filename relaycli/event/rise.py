"""A balanced rise of current, or any rise on a lone channel: a fault, a motor starting, or only load."""

from functools import cached_property
from typing import Literal

import numpy as np

from relaycli.event.clearing import Clearing, FaultInProgress
from relaycli.event.step import HEAVY_RISE, LEAST_DIP, LEAST_RISE, Step

_DEEPEST_STARTING_DIP = 0.38  # below this a motor would stall, and its contactor drop out
_LONGEST_FAULT_S = 0.9  # for a current from rest; protection clears a fault on closing at once
MOST_STARTING_PER_RATED = 9
_RUNNING = 0.5  # of the starting current
_FROM_REST = 0.03


class Rise:
    def __init__(self, step: Step, place: int, has_twin: bool) -> None:
        self._step, self._course, self._place, self._has_twin = step, step.course, place, has_twin
        self.remark = ""

    @cached_property
    def clearing(self) -> Clearing:
        return FaultInProgress(self._step).follow(self._place)

    @property
    def end(self) -> tuple[int, float | None]:
        """The first state after it, and when it ended."""
        if self.kind == "switch-on":
            return self._place + 1, self._course.began_s[self._place]
        if self._run_up is not None:
            return self._run_up, self._course.states[self._run_up].middle_s
        return self.clearing.after, self.clearing.end_s

    @cached_property
    def kind(self) -> Literal["fault", "motor-start", "switch-on", "disturbance"] | None:
        step, course = self._step, self._course
        if step.dip > _DEEPEST_STARTING_DIP:
            return "fault" if step.rise > 1.2 or (step.rise > 0.6 and step.size > step.before.largest) else None
        if step.rise < LEAST_RISE and not (step.dip > LEAST_DIP and step.size > step.before.largest and step.rise > 1):
            return None
        if self.clearing.final_type not in (None, "ABC"):
            return "fault"
        if self._place > 1 and step.after.largest < LEAST_RISE * course.states[0].largest < 3 * course.rated:
            return None  # the load that it had before
        if self._grows:
            return None
        if self._run_up is not None and self._is_inductive:
            return "motor-start"
        if step.before.largest < max(course.floor, _FROM_REST * step.after.largest) and not self._was_loaded:
            return self._from_rest()
        return self._on_load()

    def _from_rest(self) -> Literal["fault", "motor-start", "switch-on", "disturbance"]:
        step, course = self._step, self._course
        per_rated = step.after.largest / course.rated
        if not self._is_inductive or (per_rated < 1 and step.dip < 0.03 and (course.is_rated or self._lasts)):
            return "switch-on"
        if (course.is_rated or course.is_lone) and per_rated > MOST_STARTING_PER_RATED:
            return "fault"
        if course.is_lone and not self._lasts:
            return "fault"
        if not course.is_lone and (self._lasts or self._has_twin) and self._is_level:
            return "motor-start"
        self.remark = "a heavy current from rest, as of a motor starting or of closing onto a fault"
        return "disturbance"

    def _on_load(self) -> Literal["fault", "motor-start", "disturbance"] | None:
        step, course = self._step, self._course
        after = self.clearing.after  # a breaker ends a fault at an instant; motors that gather speed let go slowly
        is_cleared = self.clearing.end_s is not None and self._seconds < 5
        fades = is_cleared and after < len(course.states) and not any(course.began_s[after - 1 : after + 2])
        if not self._is_inductive or (
            course.is_rated and step.after.largest < 0.5 * course.rated and step.dip < LEAST_DIP
        ):
            return None
        is_too_heavy = step.after.largest > MOST_STARTING_PER_RATED * course.rated and (
            course.is_rated or course.is_lone
        )
        if fades:
            is_fault = is_too_heavy
        elif is_cleared and step.voltages is None:
            is_fault = step.rise > HEAVY_RISE
        elif is_cleared:
            is_fault = step.dip > 0.06 or (step.rise > 3 and step.dip > 0.015)
        elif course.is_lone:
            is_fault = step.rise > HEAVY_RISE and (is_too_heavy or not self._lasts)
        else:  # the record ends too soon to tell by what becomes of it
            is_brief = self._seconds < _LONGEST_FAULT_S / 2
            is_sharp = step.rise > 4 if step.voltages is None else step.rise > 8 and step.dip > 0.015
            is_fault = is_too_heavy or (step.dip > 0.25 and not self._lasts) or (is_sharp and is_brief)
        if is_fault or step.rise < HEAVY_RISE:
            return "fault" if is_fault else None
        is_heavy = step.after.largest > course.rated or step.dip > 0.02
        if not course.is_lone and not is_cleared and self._lasts and self._is_level and is_heavy:
            return "motor-start"
        self.remark = "a heavy current, as of a motor starting or of a distant fault"
        return "disturbance"

    @property
    def _grows(self) -> bool:
        """A short circuit or a locked rotor draws its full current at once; a swing builds up."""
        course, place = self._course, self._place
        sizes = [state.largest for state in course.states[place : place + 4]]
        is_one_span = not any(course.began_s[place + 1 : place + 4])
        return len(sizes) == 4 and is_one_span and bool(np.all(np.diff(sizes) > 0.12 * np.array(sizes[:-1])))

    @property
    def _was_loaded(self) -> bool:
        """Even a light load says that the breaker was closed already."""
        before = self._step.before
        return before.largest > max(self._course.least_current, 2 * before.misfit.max())

    @property
    def _seconds(self) -> float:
        states = self._course.states
        return states[self.clearing.after - 1].end_s - states[self._place].start_s

    @property
    def _lasts(self) -> bool:
        return self._seconds > _LONGEST_FAULT_S

    @property
    def _is_level(self) -> bool:
        """A motor draws much the same until it nears full speed; a shorted generator's current falls at once."""
        early = self._course.states[self._place : self.clearing.after][:8]
        return 0.6 * early[0].largest < early[-1].largest < 1.3 * early[0].largest

    @property
    def _is_inductive(self) -> bool:
        """By the power factor of the new current; with no voltages, nothing says that it is not."""
        step = self._step
        if step.voltages is None or step.after.voltages is None or step.dip > 0.05:
            return True
        power = np.vdot(step.currents, step.after.voltages)
        return bool(abs(power.real) < 0.75 * abs(power))

    @cached_property
    def _run_up(self) -> int | None:
        """The state at which the current, having held, has fallen by itself to a running motor's."""
        course, load = self._course, self._step.before.largest
        extra = np.array([state.largest - load for state in course.states[self._place :]])
        fallen = np.flatnonzero(extra < _RUNNING * np.median(extra[:3]))
        if not len(fallen) or (at := int(fallen[0])) < 6 or extra[at // 2] < 0.7 * np.median(extra[:3]):
            return None
        # A breaker takes the current away within a cycle.
        around = extra[at - 3 : at + 3]
        is_smooth = abs(np.diff(around)).max() < 0.3 * extra[:at].max() and not course.follows_gap(self._place + at)
        settles = extra[at:][:50].min() < 0.4 * extra[:3].max() or at + 10 > len(extra)
        is_level = extra[:at].max() < 1.4 * np.median(extra[:3])
        held = course.states[self._place + at // 2]
        is_clean = held.misfit.max() < 0.3 * held.largest
        return self._place + at if is_smooth and settles and is_level and is_clean else None
