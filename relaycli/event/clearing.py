"""Following a fault until its current stops or returns to load."""

from dataclasses import dataclass, replace

import numpy as np

from relaycli.event import thresholds as limit
from relaycli.event.evidence import Evidence
from relaycli.event.last_current import last_current_s, stop_near_the_end_s
from relaycli.event.pattern import Direction, Pattern
from relaycli.event.superimposed import Superimposed
from relaycli.event.trend import Trend
from relaycli.event.waves import State, sequence_sizes


@dataclass(frozen=True)
class Clearing:
    """`after` is the first state past the fault. `end_s` is None if the record does not show the end."""

    after: int
    end_s: float | None
    interrupted: bool  # the faulted phases carry nothing afterwards
    type: str | None
    final_type: str | None
    direction: Direction | None
    phases: frozenset[int]
    spread_s: float | None  # when a further phase joined
    moves_star_point: bool
    evidence: tuple[Evidence, ...]  # for the type and the direction


class FaultInProgress:
    """What is known of a fault so far, as its states come in order."""

    def __init__(self, onset: Superimposed) -> None:
        self._trend, self._onset = onset.trend, onset
        self._first = self._now = Pattern(onset)
        self._direction, self._for_direction = self._first.direction, self._first.why_direction.evidence
        self._spread_s: float | None = None
        self._last = onset.after
        self._peak, self._departure = 0.0, 0.0
        self._has_open_pole = False

    def follow(self, first: int) -> Clearing:
        trend = self._trend
        self._first = self._now = self._settled(first)
        for place in range(first, len(trend.states)):
            state = trend.states[place]
            if place > first and state.start_s - self._last.end_s > limit.SAME_EVENT_CYCLES * trend.cycle_s:
                return self._clearing(place, None)
            if place > first and self._is_over(state, is_sudden=trend.began_s[place] is not None):
                return self._clearing(place, None if trend.follows_gap(place) else self._end_s(place))
            if place > first:
                self._look_for_spread(place)
            self._peak = max(self._peak, state.largest)
            self._departure = max(self._departure, trend.departure(state))
            self._last = state
        return self._clearing(
            len(trend.states), stop_near_the_end_s(trend.waves, self._rows, self._last.start_s, self._peak)
        )

    def _settled(self, first: int) -> Pattern:
        """The first cycle rings, which can hide the type or feign ground. The next two, unchanged, outvote it."""
        trend, own, later = self._trend, self._first, []
        for place in range(first + 1, min(first + limit.SETTLING_STATES, len(trend.states))):
            if trend.began_s[place] is not None or trend.states[place].largest < self._onset.after.largest / 2:
                break
            later.append(Pattern(replace(self._onset, after=trend.states[place])))
        agree = len({each.type for each in later}) == 1 and later[0].type
        return later[0] if agree and (own.type is None or (later[0].phases == own.phases and len(later) > 1)) else own

    def _end_s(self, place: int) -> float:
        trend, state = self._trend, self._trend.states[place]
        flows_on = not self._has_stopped(state)
        rings = flows_on and len(self._now.type or "") == 2
        end_s = last_current_s(trend, self._rows, self._onset.after.start_s, state, rings=rings)
        last = self._last
        only_rang = limit.ROUGH * last.largest < last.misfit.max() and last.largest < self._peak / 2
        began_s = (trend.began_s[place - 1] if only_rang else None) or trend.began_s[place]
        is_back = self._now.type == "ABC" if state.voltages is None else self._is_back(state)
        if flows_on and began_s is not None and is_back:  # what follows is the load's own transient
            return min(end_s, began_s + limit.POLES_APART_CYCLES * trend.cycle_s)
        return end_s

    def _clearing(self, after: int, end_s: float | None) -> Clearing:
        settling = self._trend.states[after : after + limit.SETTLING_STATES]  # the last pole may open within the first
        if end_s is not None and settling and self._is_back(settling[0]) and self._is_load(settling[0]):
            settling = []
        interrupted = end_s is not None and any(self._has_stopped(s) and not self._is_load(s) for s in settling)
        types, evidence = (self._first.type, self._now.type), self._first.why_type.evidence + self._for_direction
        return Clearing(
            after,
            end_s,
            interrupted,
            *types,
            self._direction,
            self._now.phases,
            self._spread_s,
            self._now.moves_star_point,
            evidence,
        )

    def _is_load(self, state: State) -> bool:
        """A load that is tiny beside the fault still shows that the breaker stayed closed."""
        load, left = (abs(each.currents[self._watched]).max() for each in (self._onset.before, state))
        return bool(load > self._trend.floor and left > limit.SAME_CURRENT * load)

    def _size(self, state: State) -> float:
        """A collapsed wave has little fundamental left, but still its peaks."""
        by_peaks = limit.SAME_CURRENT * state.swing - self._trend.floor
        return float(np.maximum(abs(state.currents), by_peaks)[self._watched].max())

    @property
    def _rows(self) -> list[int]:
        return [0] if self._trend.is_lone else list(self._now.phases)

    @property
    def _watched(self) -> list[int]:
        """The faulted phases that have a CT."""
        return [phase for phase in self._rows if self._trend.waves.circuit.currents[phase]] or self._rows

    def _has_stopped(self, state: State) -> bool:
        load = min(self._onset.before.largest, limit.CLEARED * self._peak)
        least = max(2 * self._trend.floor, limit.STOPPED * self._peak, limit.CLEARED * load)
        return bool(abs(state.currents[self._watched]).max() < least and self._size(state) < limit.CLEARED * self._peak)

    def _is_over(self, state: State, is_sudden: bool) -> bool:
        trend, peak, load, size = self._trend, self._peak, self._onset.before.largest, self._size(state)
        if (
            state.largest > max(limit.SAME_CURRENT * peak, limit.HEAVY_RISE * load)
            and size < limit.CLEARED * state.largest
        ):
            return False  # it has moved to another phase
        if self._has_stopped(state):
            return True
        if is_sudden and abs(state.currents - self._onset.before.currents).max() < limit.GONE * 2 * self._onset.size:
            return True
        back = limit.CLEARED if is_sudden else limit.BACK_GRADUALLY
        is_small = size < max(load + back * (peak - load), limit.NEAR_LOAD * load)
        if trend.is_lone:
            return is_small and size < max(2 * load, 2 * limit.GONE * peak)
        is_balanced = state.unbalance < limit.BALANCED or state.unbalance * state.largest < limit.NO_RESIDUAL * peak
        if self._departure < limit.SLIGHT_DIP:  # the voltages cannot tell
            return is_small and size < (limit.HEAVY_RISE if is_balanced else limit.LEAST_RISE) * load
        # Motors that fed the fault draw heavily as they gather speed again, and hold the voltage down.
        is_fed_from_here = self._direction == "reverse" and (is_balanced or self._now.type == "ABC")
        if (is_fed_from_here or (is_balanced and self._now.type != "ABC")) and self._is_back(state):
            return True
        return is_small and trend.departure(state) < (1 / 2 if is_balanced else limit.UNHEALTHY) * self._departure

    def _is_back(self, state: State) -> bool:
        """Whether the voltages are balanced again and well above the fault's; when it spreads they fall."""
        if state.voltages is None:
            return False
        _, greater, lesser = sequence_sizes(state.voltages)
        lowest, in_fault = (self._trend.lowest_voltage(each) or 0 for each in (state, self._last))
        is_higher = 1 - lowest < min(limit.DEEPEST_STARTING_DIP, limit.LEFT_OF_DIP * (1 - in_fault))
        return lesser < limit.HEALTHY_UNBALANCE * greater and is_higher and 1 - in_fault > limit.SLIGHT_DIP

    def _look_for_spread(self, place: int) -> None:
        """A further phase must join in the pattern while the fault holds its strength, and before any pole opens."""
        trend, state, now = self._trend, self._trend.states[place], self._now
        self._has_open_pole |= bool(np.any(trend.dead(state, limit.CLEARED * self._peak)[self._rows]))
        if self._has_open_pole or now.type in (None, "ABC") or not self._holds(state):
            return
        new = Pattern(replace(self._onset, before=_in_step(self._onset.before, state, trend), after=state))
        if new.type in (None, now.type) or not new.phases >= now.phases:
            return
        reaches_ground = trend.began_s[place] is not None and new.type == f"{now.type}G"
        if reaches_ground or self._have_joined(list(new.phases - now.phases), state):
            self._now, self._spread_s = new, self._spread_s or trend.began_s[place] or state.start_s

    def _holds(self, state: State) -> bool:
        """By its current; or, where a motor feeds it, by a voltage that falls while the current is still clean."""
        lowest, before = (self._trend.lowest_voltage(each) or 0 for each in (state, self._last))
        is_clean = state.misfit.max() < 2 * limit.CLEAN * state.largest
        # As a breaker opens every current falls, and so do the voltages of VTs on the line's side.
        is_cut = self._direction == "forward" and bool(np.all(abs(state.currents) < abs(self._last.currents)))
        return state.largest > limit.UNWEAKENED * self._last.largest or (lowest < before and is_clean and not is_cut)

    def _have_joined(self, phases: list[int], state: State) -> bool:
        first, nominal = self._onset.after, self._trend.nominal_voltage
        draws = not self._trend.is_lone and bool(
            np.all(
                abs(state.currents[phases])
                > np.maximum(limit.LEAST_RISE * abs(first.currents[phases]), limit.LIVE_PHASE * state.largest)
            )
        )
        if not phases or state.voltages is None or first.voltages is None or not nominal:
            return bool(phases) and draws
        fall = (abs(first.voltages[phases]) - abs(state.voltages[phases])) / nominal
        return bool(np.all(fall > limit.JOINING_DIP * (self._onset.dip if draws else 1)))


def _in_step(before: State, state: State, trend: Trend) -> State:
    """The earlier state, turned to follow the system's drift once a fault has lasted."""
    has_lasted = state.middle_s - before.middle_s > limit.SAME_EVENT_CYCLES * trend.cycle_s
    if before.voltages is None or state.voltages is None or not has_lasted:
        return before
    return before.turned(float(np.angle(np.vdot(before.voltages, state.voltages))))
