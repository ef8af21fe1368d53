"""Following a fault until its current stops or returns to load."""

from dataclasses import dataclass, replace

import numpy as np

from relaycli.event.last_current import last_current_s, stop_near_the_end_s
from relaycli.event.superimposed import Superimposed
from relaycli.event.trend import Trend
from relaycli.event.waves import State, sequence_sizes

# Shares of the fault's largest current.
_STOPPED = 0.015
_GONE = 0.06
_BACK_AFTER_A_CHANGE, _BACK_GRADUALLY = 0.3, 0.08  # of its excess over load; a generator's current decays unaided
_FAINT_DEPARTURE = 0.06  # per unit: voltages that moved less cannot tell when the fault was over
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

    def __init__(self, onset: Superimposed) -> None:
        self._trend, self._onset = onset.trend, onset
        self.phases, self.type = onset.phases, onset.fault_type
        self.spread_s: float | None = None
        self._last = onset.after
        self.peak, self._departure = 0.0, 0.0
        self._has_open_pole = False

    def follow(self, first: int) -> Clearing:
        trend, since_s = self._trend, self._onset.after.start_s
        self._settle_type(first)
        self._first_type = self.type
        for place in range(first, len(trend.states)):
            state = trend.states[place]
            if place > first and state.start_s - self._last.end_s > _SAME_FAULT_CYCLES * trend.cycle_s:
                return self._clearing(place, None)
            if place > first and self._is_over(state, is_sudden=trend.began_s[place] is not None):
                rings = len(self.type or "") == 2 and not self._has_stopped(state)
                end_s = last_current_s(trend, list(self.phases), since_s, state, rings=rings)
                return self._clearing(place, None if trend.follows_gap(place) else end_s)
            if place > first:
                self._look_for_spread(place)
            self.peak = max(self.peak, state.largest)
            self._departure = max(self._departure, trend.departure(state))
            self._last = state
        stop_s = stop_near_the_end_s(trend.waves, list(self.phases), self._last.start_s, self.peak)
        return self._clearing(len(trend.states), stop_s)

    def _settle_type(self, first: int) -> None:
        """The first cycle rings, which can hide the type or feign ground. The next two, unchanged, outvote it."""
        trend, later = self._trend, []
        for place in range(first + 1, min(first + 3, len(trend.states))):
            if trend.began_s[place] is not None or trend.states[place].largest < 0.5 * self._onset.after.largest:
                break
            later.append(replace(self._onset, after=trend.states[place]))
        if len({change.fault_type for change in later}) == 1 and later[0].fault_type:
            is_same = later[0].phases == self.phases or self.type is None
            if is_same and (len(later) == 2 or self.type is None):
                self.phases, self.type = later[0].phases, later[0].fault_type

    def _clearing(self, after: int, end_s: float | None) -> Clearing:
        settling = self._trend.states[after : after + 3]  # the last pole may open within the first
        interrupted = end_s is not None and any(self._has_stopped(s) and not self._is_load(s) for s in settling)
        return Clearing(after, end_s, interrupted, self._first_type, self.type, self.phases, self.spread_s)

    def _is_load(self, state: State) -> bool:
        """A load that is tiny beside the fault still shows that the breaker stayed closed."""
        load, left = (abs(each.currents[self._watched]).max() for each in (self._onset.before, state))
        return bool(load > self._trend.floor and left > 0.6 * load)

    def _size(self, state: State) -> float:
        """A collapsed wave has little fundamental left, but still its peaks."""
        return float(np.maximum(abs(state.currents), 0.7 * state.swing - self._trend.floor)[self._watched].max())

    @property
    def _watched(self) -> list[int]:
        """The faulted phases that have a CT."""
        currents = self._trend.waves.circuit.currents
        return [phase for phase in self.phases if currents[phase]] or list(self.phases)

    def _has_stopped(self, state: State) -> bool:
        load = self._onset.before.largest
        least = max(2 * self._trend.floor, _STOPPED * self.peak, 0.25 * min(load, 0.4 * self.peak))
        return bool(abs(state.currents[self._watched]).max() < least and self._size(state) < 0.2 * self.peak)

    def _is_over(self, state: State, is_sudden: bool) -> bool:
        trend, load, size = self._trend, self._onset.before.largest, self._size(state)
        if state.largest > max(0.6 * self.peak, 2.5 * load) and size < 0.3 * state.largest:
            return False  # it has moved to another phase
        if self._has_stopped(state) or size < _GONE * self.peak:
            return True
        lowest, in_fault = (trend.lowest_voltage(each) or 0 for each in (state, self._last))
        if (
            is_sudden
            and self.type == "ABC"
            and self._onset.direction == "reverse"
            and in_fault
            and 1 - lowest < 0.6 * (1 - in_fault) > 0.1
        ):
            return True
        if is_sudden and abs(state.currents - self._onset.before.currents).max() < 0.1 * self._onset.size:
            return True
        back = _BACK_AFTER_A_CHANGE if is_sudden else _BACK_GRADUALLY
        is_small = size < load + back * (self.peak - load) or size < 1.2 * load
        if trend.is_lone:
            return is_small and (size < 2 * load or size < 0.12 * self.peak)
        is_balanced = state.unbalance < 0.25 or state.unbalance * state.largest < 0.04 * self.peak
        departure = trend.departure(state)
        if self._departure < _FAINT_DEPARTURE:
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
        lowest, in_fault = (self._trend.lowest_voltage(each) or 0 for each in (state, self._last))
        return lesser < 0.06 * greater and 1 - lowest < min(0.35, 0.6 * (1 - in_fault))

    def _look_for_spread(self, place: int) -> None:
        """A further phase must join in the pattern while the fault holds its strength, and before any pole opens."""
        trend, state = self._trend, self._trend.states[place]
        self._has_open_pole |= bool(np.any(trend.dead(state, self.peak / 4)[list(self.phases)]))
        if self._has_open_pole or self.type is None or not self._holds(state):
            return
        change = replace(self._onset, before=_in_step(self._onset.before, state, trend), after=state)
        if change.fault_type in (None, self.type) or not change.phases >= self.phases:
            return
        reaches_ground = trend.began_s[place] is not None and change.fault_type == f"{self.type}G"
        if reaches_ground or self._have_joined(list(change.phases - self.phases), state):
            self.phases, self.type = change.phases, change.fault_type
            self.spread_s = self.spread_s or trend.began_s[place] or state.start_s

    def _holds(self, state: State) -> bool:
        """By its current; or, where a motor feeds it, by a voltage that falls while the current is still clean."""
        lowest, before = (self._trend.lowest_voltage(each) or 0 for each in (state, self._last))
        return state.largest > 0.8 * self._last.largest or (
            lowest < before and state.misfit.max() < 0.2 * state.largest
        )

    def _have_joined(self, phases: list[int], state: State) -> bool:
        first = self._onset.after
        draws = abs(state.currents[phases]) > np.maximum(1.5 * abs(first.currents[phases]), 0.3 * state.largest)
        if not phases or state.voltages is None or first.voltages is None or not self._trend.nominal_voltage:
            return bool(phases and draws.all())
        fall = (abs(first.voltages[phases]) - abs(state.voltages[phases])) / self._trend.nominal_voltage
        return bool(np.all(fall > (0.2 * self._onset.dip if draws.all() else 0.2)))


def _in_step(before: State, state: State, trend: Trend) -> State:
    """The earlier state, turned to follow the system's drift once a fault has lasted."""
    if before.voltages is None or state.voltages is None or state.middle_s - before.middle_s < 10 * trend.cycle_s:
        return before
    return before.turned(float(np.angle(np.vdot(before.voltages, state.voltages))))
