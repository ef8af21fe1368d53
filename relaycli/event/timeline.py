"""A circuit's phasor trend, cut into the things that happened to it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relaycli.event import inrush
from relaycli.event import thresholds as limit
from relaycli.event.clearing import FaultInProgress
from relaycli.event.rise import Rise
from relaycli.event.span import MAIN, EventSpan, Kind, merged
from relaycli.event.superimposed import Superimposed
from relaycli.event.swing import swings, with_swings
from relaycli.event.trend import Trend
from relaycli.event.under_way import UnderWay
from relaycli.event.unlike import unlike_a_fault


class Timeline:
    """`saturates(start_s, end_s)` is the fit's word; `has_twin` says that a second set of CTs carries this current."""

    def __init__(self, trend: Trend, saturates: Callable[[float, float], bool], has_twin: bool) -> None:
        self._trend, self._saturates, self._has_twin = trend, saturates, has_twin
        self._found: list[EventSpan] = []
        self._swings = dict(swings(trend))

    def spans(self) -> list[EventSpan]:
        place = 0
        while place < len(self._trend.states):
            if new := self._at(place):
                self._found[-1:] = merged(self._found[-1], new, self._trend.cycle_s) if self._found else [new]
            place = max(new.after if new and new.kind in MAIN else 0, place + 1)
        return with_swings(self._trend, self._found, self._swings)

    def _at(self, place: int) -> EventSpan | None:
        trend = self._trend
        state, start_s = trend.states[place], trend.began_s[place]
        last = self._found[-1] if self._found and self._found[-1].after == place else None
        if trend.follows_gap(place):
            if not place and start_s is not None:
                return self._main(Superimposed(trend, trend.at_rest(state), state), place, start_s)
            is_swinging = any(place + limit.SAME_EVENT_CYCLES in swing for swing in self._swings)
            return None if is_swinging else self._under_way(UnderWay(trend, trend.at_rest(state), state), place, last)
        if last and last.kind == "inrush" and state.largest > limit.REGROWN * trend.states[place - 1].largest:
            change = Superimposed(trend, last.before, state)
            if change.voltages is not None and not change.dips(limit.FAINT_DIP):
                return None
            is_fault = change.is_unbalanced_fault or change.dips(limit.DEEP_DIP)
            return self._fault(change, place, last.end_s) if is_fault else self._minor(change, place, state.start_s)
        if last and (last.kind == "fault" or (last.may_be_fault and last.end_s is not None)):
            return None
        is_swinging = any(place in swing for swing in self._swings)
        if start_s is None:
            return None if is_swinging else self._grown(place)
        change = Superimposed(trend, trend.carried(place - 1, state), state)
        if is_swinging and state.unbalance < limit.BALANCED and change.dip < limit.DEEP_DIP:
            return None
        return self._main(change, place, start_s) or self._minor(change, place, start_s)

    def _span(self, kind: Kind, change: Superimposed, place: int, start_s: float | None) -> EventSpan:
        return EventSpan(kind, start_s, start_s, place, place + 1, change.before, evidence=change.why.evidence)

    def _main(self, change: Superimposed, place: int, start_s: float | None) -> EventSpan | None:
        if second := inrush.second_harmonic(change, change.after.start_s if start_s is None else start_s):
            after, end_s, is_cut = inrush.follow(self._trend, place)
            found = self._span("inrush", change, place, start_s)
            return replace(found, end_s=end_s, after=after, second_harmonic=second, interrupted=is_cut)
        if self._energises(change, place):
            return self._span("switch-on", change, place, start_s)
        change = self._once_closed(change, place)
        if change.is_unbalanced_fault:
            return self._fault(change, place, start_s)
        is_slight = change.rise < limit.LEAST_RISE and change.dip < limit.LEAST_DIP
        if is_slight or not change.flows or change.is_unbalanced:
            return None
        rise = Rise(change, place, self._has_twin)
        if rise.kind in ("fault", None):
            return self._fault(change, place, start_s) if rise.kind else None
        after, end_s = rise.end
        found = replace(self._span(rise.kind, change, place, start_s), end_s=end_s, after=after, remark=rise.remark)
        is_cut = rise.clearing.interrupted and after == rise.clearing.after
        return replace(found, interrupted=is_cut, may_be_fault=rise.kind == "disturbance")

    def _energises(self, change: Superimposed, place: int) -> bool:
        """A dead circuit holds no fault if its voltages come up sound, or it lifts those of the bus."""
        trend, settled = self._trend, self._trend.settled(place)
        if change.voltages is None or not change.is_from_rest or not trend.is_current(settled) or trend.is_lone:
            return False
        if (trend.lowest_voltage(change.before) or 0) > limit.UNHEALTHY:
            lift = -replace(change, after=settled).dip
            return not change.was_unhealthy and change.why.over("rise of the voltage", lift, limit.POLARISING, "pu")
        change.why.fact("the voltages were dead")
        # A rating that is only assumed may be far too low, so the current must also look like a fault's.
        is_clean = settled.misfit.max() < limit.CLEAN * settled.largest
        holds = trend.is_rated or (is_clean and settled.largest > limit.SAME_CURRENT * change.after.largest)
        per_rated = settled.largest / trend.rated
        if holds and change.why.over("current once settled, over the CT's rating", per_rated, limit.OVERLOAD_PER_RATED):
            return False
        is_clean_fault = is_clean and settled.unbalance > limit.PLAIN_CURRENT_UNBALANCE
        lowest = trend.lowest_line_voltage(settled) or 0
        return not is_clean_fault and change.why.over(
            "lowest line voltage once settled", lowest, limit.LIVE_TRIANGLE, "pu"
        )

    def _once_closed(self, change: Superimposed, place: int) -> Superimposed:
        """Poles that close in turn, and ringing, unbalance the first cycles. If that passes, they are left out."""
        if change.dip > limit.LEAST_DIP or not change.is_unbalanced:
            return change
        later = replace(change, after=self._trend.settled(place))
        has_passed = (change.is_from_rest or later.size > change.size / 2) and later.flows and not later.is_unbalanced
        return later if has_passed else change

    def _fault(self, change: Superimposed, place: int, start_s: float | None) -> EventSpan:
        trend, end = self._trend, FaultInProgress(change).follow(place)
        reach_s = limit.BEFORE_CHANGE_CYCLES * trend.cycle_s
        start_s, end_s = (
            None if at_s is None or trend.waves.lacks_samples(at_s - back * reach_s, at_s + reach_s) else at_s
            for at_s, back in ((start_s, 3), (end.end_s, 1))
        )
        seconds = np.inf if start_s is None or end_s is None else end_s - start_s
        remark = unlike_a_fault(change, trend.states[place : end.after], seconds)
        found = replace(self._span("fault", change, place, start_s), end_s=end_s, after=end.after)
        if remark:
            return replace(found, kind="disturbance", remark=remark, may_be_fault=True, interrupted=end.interrupted)
        if end.moves_star_point and len(end.phases) == 1:
            found = replace(found, character="sustained", strikes=None if start_s is None else 1)
        found = replace(found, type=end.type, final_type=end.final_type, direction=end.direction, phases=end.phases)
        return replace(
            found, spread_s=end.spread_s, interrupted=end.interrupted, evidence=found.evidence + end.evidence
        )

    def _grown(self, place: int) -> EventSpan | None:
        """A fault that did not show in its first cycle, or that crept up with no sudden change at all."""
        trend, states = self._trend, self._trend.states
        taken = [
            each.after + 1
            for each in self._found[-1:]
            if each.phases or each.may_be_fault or each.kind in (*MAIN, "switch-on")
        ]
        earliest = max(place - limit.EARLY_STATES, 1, *taken)
        began = next((k for k in range(place - 1, earliest - 1, -1) if trend.began_s[k] is not None), None)
        reference = place - limit.EARLY_STATES // 2 if began is None else began - 1
        if reference < earliest - 1 or states[place].largest < limit.LEAST_RISE * states[reference].largest:
            return None
        change = Superimposed(trend, trend.carried(reference, states[place]), states[place])
        has_gap = any(map(trend.follows_gap, range(reference + 1, place)))
        if has_gap or change.after.misfit.max() > limit.ROUGH * change.size:
            return None
        if not change.is_unbalanced_fault or not (trend.is_lone or change.after.unbalance > limit.BALANCED):
            return None
        if began is None:
            least = (1 + limit.FIRST_STIR) * change.before.largest
            began = next(k for k in range(reference + 1, place + 1) if states[k].largest > least)
        return replace(self._fault(change, place, trend.began_s[began] or states[began].start_s), first=began)

    def _under_way(self, change: UnderWay, place: int, last: EventSpan | None) -> EventSpan | None:
        """At the start of the record, or after a gap."""
        trend, state = self._trend, change.after
        if not change.flows:
            return None
        was_cut_short = last is not None and last.kind == "fault" and last.end_s is None
        if was_cut_short and change.why.fact(
            "it goes on after a gap", state.largest > limit.SAME_CURRENT * trend.states[place - 1].largest
        ):
            return replace(self._fault(change, place, None), is_continuation=True)
        if inrush.second_harmonic(change, state.start_s):
            later = trend.states[place : place + limit.AHEAD_CYCLES][-1]
            decays = later.misfit.max() < limit.UNWEAKENED * state.misfit.max()  # a half-wave rectifier does not
            return self._main(change, place, None) if change.why.fact("it decays", decays) else None
        if state.misfit.max() > limit.ROUGH * state.largest:  # it may hold the onset
            change = replace(change, after=min(state, trend.settled(place), key=lambda each: each.misfit.max()))
        return self._fault(change, place, None) if change.is_fault(place, self._saturates) else None

    def _minor(self, change: Superimposed, place: int, start_s: float) -> EventSpan | None:
        """A switching or a dip. Any lesser change is found in the samples."""
        trend, before, after, why = self._trend, change.before, change.after, change.why
        after = after if trend.is_current(after) or not change.is_from_rest else trend.settled(place)  # it may ring
        larger = max(before, after, key=lambda state: state.largest)
        if not trend.is_current(larger) or larger.largest < limit.ROUGH * max(before.swing.max(), after.swing.max()):
            return None
        was_dead, is_dead = trend.dead(before, larger.largest), trend.dead(after, larger.largest)
        switched = frozenset(np.flatnonzero(is_dead != was_dead).tolist())
        if switched and np.all(is_dead >= was_dead) and (is_dead.all() or change.opens_a_pole):
            why.fact("phases that carried current carry none")
            return replace(self._span("switch-off", change, place, start_s), phases=switched)
        if switched and not is_dead.any():
            why.fact("phases that carried none carry current")
            return replace(self._span("switch-on", change, place, start_s), phases=switched)
        if not change.was_unhealthy and change.dips(limit.LEAST_DIP):
            recovered = trend.recovery(place)
            back_s = trend.began_s[recovered] or trend.states[recovered].start_s if recovered else None
            found = replace(
                self._span("disturbance", change, place, start_s), end_s=back_s, after=recovered or len(trend.states)
            )
            return replace(found, remark="the voltage dipped, with no fault current recorded here")
        step = abs(abs(trend.settled(place).currents) - abs(before.currents)).max()
        is_step = step > trend.least_current and why.over(
            "step of the current", step / larger.largest, limit.LEAST_STEP
        )
        return self._span("disturbance", change, place, start_s) if is_step else None
