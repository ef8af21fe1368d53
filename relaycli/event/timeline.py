"""A circuit's phasor trend, cut into the things that happened to it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relaycli.event import inrush
from relaycli.event.clearing import FaultInProgress
from relaycli.event.rise import Rise
from relaycli.event.span import MAIN, EventSpan, merged
from relaycli.event.superimposed import DEEP_DIP, HEAVY_RISE, LEAST_DIP, LEAST_RISE, Superimposed
from relaycli.event.swing import swings
from relaycli.event.trend import Trend
from relaycli.event.under_way import UnderWay

_GROWING_CYCLES = 8  # a resistive fault may take this long to show itself
_BRIEF_CYCLES = 0.8
_LEAST_STEP = 0.3  # of the current, for a disturbance
_SAME_CURRENT = 0.7  # a share of an earlier current that is still that current
_AHEAD_CYCLES = 25  # in which a fault that was under way must show itself
_FEWEST_SWING_STATES = 10


class Timeline:
    """`saturates(start_s, end_s)` is the fit's word; `has_twin` says that a second set of CTs carries this current."""

    def __init__(self, trend: Trend, saturates: Callable[[float, float], bool], has_twin: bool) -> None:
        self._trend, self._saturates, self._has_twin = trend, saturates, has_twin
        self._found: list[EventSpan] = []
        self._swings = list(swings(trend))

    def spans(self) -> list[EventSpan]:
        place = 0
        while place < len(self._trend.states):
            if new := self._at(place):
                self._found[-1:] = merged(self._found[-1], new, self._trend.cycle_s) if self._found else [new]
            place = max(new.after if new and new.kind in MAIN else 0, place + 1)
        return self._with_swings()

    def _at(self, place: int) -> EventSpan | None:
        trend = self._trend
        state, start_s = trend.states[place], trend.began_s[place]
        last = self._found[-1] if self._found and self._found[-1].after == place else None
        if trend.follows_gap(place):
            if any(swing.start <= place + 10 < swing.stop for swing in self._swings):
                return None
            return self._under_way(UnderWay(trend, trend.at_rest(state), state), place, last)
        if last and last.kind == "inrush" and state.largest > inrush.REGROWN * trend.states[place - 1].largest:
            change = Superimposed(trend, last.before, state)
            is_fault = change.is_unbalanced_fault or change.dip > DEEP_DIP
            return self._fault(change, place, last.end_s) if is_fault else self._minor(change, place, state.start_s)
        if last and last.kind == "fault":
            return None
        is_swinging = any(place in swing for swing in self._swings)
        if start_s is None:
            return None if is_swinging else self._grown(place)
        change = Superimposed(trend, trend.carried(place - 1, state), state)
        if is_swinging and state.unbalance < 0.25 and change.dip < DEEP_DIP:
            return None
        return self._main(change, place, start_s) or self._minor(change, place, start_s)

    def _main(self, change: Superimposed, place: int, start_s: float | None) -> EventSpan | None:
        if second := inrush.second_harmonic(change, change.after.start_s if start_s is None else start_s):
            after, end_s, is_cut = inrush.follow(self._trend, place)
            found = EventSpan("inrush", start_s, end_s, place, after, change.before)
            return replace(found, second_harmonic=second, interrupted=is_cut)
        change = self._once_closed(change, place)
        if change.is_unbalanced_fault or self._recloses_onto_the_fault(change):
            return self._fault(change, place, start_s)
        is_slight = change.rise < LEAST_RISE and change.dip < LEAST_DIP
        if is_slight or not change.flows or change.is_unbalanced or change.opens_a_pole:
            return None
        rise = Rise(change, place, self._has_twin)
        if rise.kind in ("fault", None):
            return self._fault(change, place, start_s) if rise.kind else None
        after, end_s = rise.end
        is_cut = rise.clearing.interrupted and after == rise.clearing.after
        found = EventSpan(rise.kind, start_s, end_s, place, after, change.before, remark=rise.remark)
        return replace(found, interrupted=is_cut, may_be_fault=rise.kind == "disturbance")

    def _once_closed(self, change: Superimposed, place: int) -> Superimposed:
        """Poles that close in turn unbalance the first cycle. If the next is balanced, it is the one to judge by."""
        trend = self._trend
        if place + 1 == len(trend.states) or trend.began_s[place + 1] or change.dip > LEAST_DIP:
            return change
        later = Superimposed(trend, change.before, trend.states[place + 1])
        return later if change.is_unbalanced and later.size > change.size / 2 and not later.is_unbalanced else change

    def _recloses_onto_the_fault(self, change: Superimposed) -> bool:
        last = next((each for each in reversed(self._found) if each.kind not in ("disturbance", "switch-off")), None)
        if last is None or last.kind != "fault" or not last.interrupted or not change.flows:
            return False
        least = max(self._trend.states[last.first].largest / 2, HEAVY_RISE * last.before.largest)
        return change.after.largest > least and change.rise > HEAVY_RISE

    def _fault(self, change: Superimposed, place: int, start_s: float | None) -> EventSpan:
        trend, end = self._trend, FaultInProgress(change).follow(place)
        reach_s = trend.cycle_s / 4
        start_s, end_s = (
            None if at_s is None or trend.waves.lacks_samples(at_s - back * reach_s, at_s + reach_s) else at_s
            for at_s, back in ((start_s, 3), (end.end_s, 1))
        )
        found = EventSpan("fault", start_s, end_s, place, end.after, change.before)
        cycles = np.inf if start_s is None or end_s is None else (end_s - start_s) / trend.cycle_s
        if cycles < _BRIEF_CYCLES and change.after.swing.max() < 3 * trend.rated:  # a fuse lets more through
            return replace(
                found, kind="disturbance", remark="a burst of current that stopped by itself", may_be_fault=True
            )
        found = replace(found, type=end.type, final_type=end.final_type, direction=change.direction)
        found = replace(found, doubts_voltages=change.voltages_contradict)
        return replace(found, phases=end.phases, spread_s=end.spread_s, interrupted=end.interrupted)

    def _grown(self, place: int) -> EventSpan | None:
        """A fault that did not show in its first cycle, or that crept up with no sudden change at all."""
        trend, states = self._trend, self._trend.states
        taken = [each.after + 1 for each in self._found[-1:] if each.phases or each.kind in MAIN]
        earliest = max(place - _GROWING_CYCLES, 1, *taken)
        began = next((k for k in range(place - 1, earliest - 1, -1) if trend.began_s[k] is not None), None)
        reference = place - _GROWING_CYCLES // 2 if began is None else began - 1
        if reference < earliest - 1 or states[place].largest < LEAST_RISE * states[reference].largest:
            return None
        change = Superimposed(trend, trend.carried(reference, states[place]), states[place])
        if any(map(trend.follows_gap, range(reference + 1, place))) or change.after.misfit.max() > 0.3 * change.size:
            return None
        if trend.is_lone:
            is_fault = began is not None and change.flows and Rise(change, place, False).kind == "fault"
        else:
            is_fault = change.is_unbalanced_fault and change.after.unbalance > 0.25
        if not is_fault:
            return None
        if began is None:
            began = next(k for k in range(reference + 1, place + 1) if states[k].largest > 1.15 * change.before.largest)
        return replace(self._fault(change, place, trend.began_s[began] or states[began].start_s), first=began)

    def _under_way(self, change: UnderWay, place: int, last: EventSpan | None) -> EventSpan | None:
        """At the start of the record, or after a gap."""
        trend, state = self._trend, change.after
        if not place and trend.began_s[0] is not None:
            return self._main(Superimposed(trend, change.before, state), place, trend.began_s[0])
        if not change.flows:
            return None
        was_cut_short = last is not None and last.kind == "fault" and last.end_s is None
        if was_cut_short and state.largest > _SAME_CURRENT * trend.states[place - 1].largest:
            return replace(self._fault(change, place, None), is_continuation=True)
        later = trend.states[place : place + _AHEAD_CYCLES][-1]
        if inrush.second_harmonic(change, state.start_s) and later.misfit.max() < _SAME_CURRENT * state.misfit.max():
            return self._main(change, place, None)
        return self._fault(change, place, None) if change.is_fault(place, self._saturates) else None

    def _minor(self, change: Superimposed, place: int, start_s: float) -> EventSpan | None:
        trend, before, after = self._trend, change.before, change.after
        larger = max(before, after, key=lambda state: state.largest)
        if not trend.is_current(larger) or larger.largest < 0.3 * max(before.swing.max(), after.swing.max()):
            return None
        was_dead, is_dead = trend.dead(before, larger.largest), trend.dead(after, larger.largest)
        found = EventSpan("disturbance", start_s, start_s, place, place + 1, before)
        switched = frozenset(np.flatnonzero(is_dead != was_dead).tolist())
        if switched and np.all(is_dead >= was_dead) and (is_dead.all() or change.opens_a_pole):
            return replace(found, kind="switch-off", phases=switched)
        if switched and not is_dead.any():
            return replace(found, kind="switch-on", phases=switched)
        if change.dip > LEAST_DIP and not change.was_unhealthy:
            recovered = trend.recovery(place)
            back_s = trend.began_s[recovered] or trend.states[recovered].start_s if recovered else None
            found = replace(found, end_s=back_s, after=recovered or len(trend.states))
            return replace(found, remark="the voltage dipped, with no fault current recorded here")
        return found if change.size > max(_LEAST_STEP * larger.largest, trend.least_current) else None

    def _with_swings(self) -> list[EventSpan]:
        """A swing that a fault set off begins when that is over."""
        states, found = self._trend.states, self._found
        for swing in self._swings:
            causes = [each.after for each in found if each.kind in MAIN and each.first <= swing.start + 1]
            if (first := max([swing.start, *causes])) < swing.stop - _FEWEST_SWING_STATES:
                first = first if causes or first > _FEWEST_SWING_STATES else 0
                start_s = states[first].start_s if first else None
                end_s = states[swing[-1]].end_s if swing.stop < len(states) else None
                found = [each for each in found if not (each.kind == "disturbance" and each.first in swing)]
                found.append(EventSpan("swing", start_s, end_s, first, swing.stop, states[first]))
        return sorted(found, key=lambda each: each.first)
