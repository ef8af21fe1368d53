"""A balanced rise of current, or any rise on a lone channel: a fault, a motor starting, or only load."""

from functools import cached_property
from typing import Literal

import numpy as np

from relaycli.dsp.noise import is_dead
from relaycli.event.clearing import Clearing, FaultInProgress
from relaycli.event.superimposed import HEAVY_RISE, LEAST_DIP, LEAST_RISE, Superimposed

_DEEPEST_STARTING_DIP = 0.38  # below this a motor would stall, and its contactor drop out
_LONGEST_FAULT_S = 0.9  # for a current from rest; protection clears a fault on closing at once
MOST_STARTING_PER_RATED = 9
_RUNNING = 0.5  # of the starting current
_FROM_REST = 0.03


class Rise:
    def __init__(self, change: Superimposed, place: int, has_twin: bool) -> None:
        self._change, self._trend, self._place, self._has_twin = change, change.trend, place, has_twin
        self.remark = ""

    @cached_property
    def clearing(self) -> Clearing:
        return FaultInProgress(self._change).follow(self._place)

    @property
    def end(self) -> tuple[int, float | None]:
        """The first state after it, and when it ended."""
        if self.kind == "switch-on":
            return self._place + 1, self._trend.began_s[self._place]
        if self._run_up is not None:
            return self._run_up, self._trend.states[self._run_up].middle_s
        return self.clearing.after, self.clearing.end_s

    @cached_property
    def kind(self) -> Literal["fault", "motor-start", "switch-on", "disturbance"] | None:
        change, trend = self._change, self._trend
        if change.dip > _DEEPEST_STARTING_DIP:
            return "fault" if change.rise > 1.2 or (change.rise > 0.6 and change.size > change.before.largest) else None
        if change.rise < LEAST_RISE and not (
            change.dip > LEAST_DIP and change.size > change.before.largest and change.rise > 1
        ):
            return None
        if self.clearing.final_type not in (None, "ABC"):
            return "fault"
        if self._place > 1 and change.after.largest < LEAST_RISE * trend.states[0].largest < 3 * trend.rated:
            return None  # the load that it had before
        if self._grows:
            return None
        if self._run_up is not None and self._is_inductive:
            return "motor-start"
        is_idle = is_dead(abs(change.before.currents), trend.floor, change.after.largest, _FROM_REST)
        if is_idle.all() and not self._was_loaded:
            return self._from_rest()
        return self._on_load()

    def _from_rest(self) -> Literal["fault", "motor-start", "switch-on", "disturbance"]:
        change, trend = self._change, self._trend
        per_rated = change.after.largest / trend.rated
        if not self._is_inductive or (per_rated < 1 and change.dip < 0.03 and (trend.is_rated or self._lasts)):
            return "switch-on"
        if (trend.is_rated or trend.is_lone) and per_rated > MOST_STARTING_PER_RATED:
            return "fault"
        if trend.is_lone and not self._lasts:
            return "fault"
        if not trend.is_lone and (self._lasts or self._has_twin) and self._is_level:
            return "motor-start"
        self.remark = "a heavy current from rest, as of a motor starting or of closing onto a fault"
        return "disturbance"

    def _on_load(self) -> Literal["fault", "motor-start", "disturbance"] | None:
        change, trend = self._change, self._trend
        after = self.clearing.after  # a breaker ends a fault at an instant; motors that gather speed let go slowly
        is_cleared = self.clearing.end_s is not None and self._seconds < 5
        fades = is_cleared and after < len(trend.states) and not any(trend.began_s[after - 1 : after + 2])
        if not self._is_inductive or (
            trend.is_rated and change.after.largest < 0.5 * trend.rated and change.dip < LEAST_DIP
        ):
            return None
        is_too_heavy = change.after.largest > MOST_STARTING_PER_RATED * trend.rated and (
            trend.is_rated or trend.is_lone
        )
        if fades:
            is_fault = is_too_heavy
        elif is_cleared and change.voltages is None:
            is_fault = change.rise > HEAVY_RISE
        elif is_cleared:
            is_fault = change.dip > 0.06 or (change.rise > 3 and change.dip > 0.015)
        elif trend.is_lone:
            is_fault = change.rise > HEAVY_RISE and (is_too_heavy or not self._lasts)
        else:  # the record ends too soon to tell by what becomes of it
            is_brief = self._seconds < _LONGEST_FAULT_S / 2
            is_sharp = change.rise > 4 if change.voltages is None else change.rise > 8 and change.dip > 0.015
            is_fault = is_too_heavy or (change.dip > 0.25 and not self._lasts) or (is_sharp and is_brief)
        if is_fault or change.rise < HEAVY_RISE:
            return "fault" if is_fault else None
        is_heavy = change.after.largest > trend.rated or change.dip > 0.02
        if not trend.is_lone and not is_cleared and self._lasts and self._is_level and is_heavy:
            return "motor-start"
        self.remark = "a heavy current, as of a motor starting or of a distant fault"
        return "disturbance"

    @property
    def _grows(self) -> bool:
        """A short circuit or a locked rotor draws its full current at once; a swing builds up."""
        trend, place = self._trend, self._place
        sizes = [state.largest for state in trend.states[place : place + 4]]
        is_one_span = not any(trend.began_s[place + 1 : place + 4])
        return len(sizes) == 4 and is_one_span and bool(np.all(np.diff(sizes) > 0.12 * np.array(sizes[:-1])))

    @property
    def _was_loaded(self) -> bool:
        """Even a light load says that the breaker was closed already."""
        before = self._change.before
        return before.largest > max(self._trend.least_current, 2 * before.misfit.max())

    @property
    def _seconds(self) -> float:
        states = self._trend.states
        return states[self.clearing.after - 1].end_s - states[self._place].start_s

    @property
    def _lasts(self) -> bool:
        return self._seconds > _LONGEST_FAULT_S

    @property
    def _is_level(self) -> bool:
        """A motor draws much the same until it nears full speed; a shorted generator's current falls at once."""
        early = self._trend.states[self._place : self.clearing.after][:8]
        return 0.6 * early[0].largest < early[-1].largest < 1.3 * early[0].largest

    @property
    def _is_inductive(self) -> bool:
        """By the power factor of the new current; with no voltages, nothing says that it is not."""
        change = self._change
        if change.voltages is None or change.after.voltages is None or change.dip > 0.05:
            return True
        power = np.vdot(change.currents, change.after.voltages)
        return bool(abs(power.real) < 0.75 * abs(power))

    @cached_property
    def _run_up(self) -> int | None:
        """The state at which the current, having held, has fallen by itself to a running motor's."""
        trend, load = self._trend, self._change.before.largest
        extra = np.array([state.largest - load for state in trend.states[self._place :]])
        fallen = np.flatnonzero(extra < _RUNNING * np.median(extra[:3]))
        if not len(fallen) or (at := int(fallen[0])) < 6 or extra[at // 2] < 0.7 * np.median(extra[:3]):
            return None
        # A breaker takes the current away within a cycle.
        around = extra[at - 3 : at + 3]
        is_smooth = abs(np.diff(around)).max() < 0.3 * extra[:at].max() and not trend.follows_gap(self._place + at)
        settles = extra[at:][:50].min() < 0.4 * extra[:3].max() or at + 10 > len(extra)
        is_level = extra[:at].max() < 1.4 * np.median(extra[:3])
        held = trend.states[self._place + at // 2]
        is_clean = held.misfit.max() < 0.3 * held.largest
        return self._place + at if is_smooth and settles and is_level and is_clean else None
