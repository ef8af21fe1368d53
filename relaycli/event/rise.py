"""A balanced rise of current, or any rise on a lone channel: a fault, a motor starting, or plant switched on."""

from functools import cached_property
from typing import Literal

import numpy as np

from relaycli.event import thresholds as limit
from relaycli.event.clearing import Clearing, FaultInProgress
from relaycli.event.superimposed import Superimposed

Verdict = Literal["fault", "motor-start", "switch-on", "disturbance"]


class Rise:
    """`has_twin` says that a second set of CTs carries this current, as at the two ends of a machine's winding."""

    def __init__(self, change: Superimposed, place: int, has_twin: bool) -> None:
        self._change, self._trend, self._place, self._has_twin = change, change.trend, place, has_twin
        self._why = change.why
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
    def kind(self) -> Verdict | None:
        """None is a change of load."""
        change, trend, why = self._change, self._trend, self._why
        feeds = change.size > change.before.largest
        if change.dips(limit.DEEPEST_STARTING_DIP):
            is_fault = change.rises(limit.NEAR_LOAD) or why.fact(
                "the current turns round", feeds and change.rise > 1 / 2
            )
            return "fault" if is_fault else None
        if (
            feeds
            and change.dips(limit.UNHEALTHY)
            and why.fact("it feeds the dip", self.clearing.direction == "reverse")
        ):
            return "fault"
        if not (change.rises(limit.LEAST_RISE) or (feeds and change.rise > 1 and change.dips(limit.LEAST_DIP))):
            return None
        if why.fact("it becomes unbalanced", self.clearing.final_type not in (None, "ABC")):
            return "fault"
        if self._place > 1 and change.after.largest < limit.LEAST_RISE * trend.states[0].largest < 3 * trend.rated:
            return None  # the load that it had before
        if self._grows:
            return None
        if not self._is_inductive or self._is_reactor:
            return "switch-on" if change.is_from_rest else None
        if why.fact("it holds, and then falls by itself", self._run_up is not None):
            return "motor-start"
        return self._from_rest() if why.fact("nothing flowed before", change.is_from_rest) else self._on_load()

    def _from_rest(self) -> Verdict:
        change, trend = self._change, self._trend
        if not change.exceeds_rating(1) and not change.dips(2 * limit.FAINT_DIP) and (trend.is_rated or self._lasts):
            return "switch-on"
        if self._is_too_heavy or (trend.is_lone and not self._lasts):
            return "fault"
        is_motor = self._lasts or self._why.fact("a twin set of CTs carries it", self._has_twin)
        if not trend.is_lone and is_motor and self._is_level:
            return "motor-start"
        self.remark = "a heavy current from rest, as of a motor starting or of closing onto a fault"
        return "disturbance"

    def _on_load(self) -> Verdict | None:
        change, trend, why = self._change, self._trend, self._why
        if trend.is_rated and not change.exceeds_rating(limit.LIGHT_PER_RATED) and not change.dips(limit.LEAST_DIP):
            return None
        ends = why.fact(
            "it ends in the record", self.clearing.end_s is not None and self._seconds < limit.SLOWEST_BACKUP_S
        )
        if self._is_too_heavy or (self._is_cleared_fault() if ends else self._is_uncleared_fault()):
            return "fault"
        if not change.rises(limit.HEAVY_RISE):
            return None
        holds = not trend.is_lone and not ends and self._lasts and self._is_level
        if holds and (change.exceeds_rating(1) or change.dips(limit.FAINT_DIP)):
            return "motor-start"
        self.remark = "a heavy current, as of a motor starting or of a distant fault"
        return "disturbance"

    def _is_cleared_fault(self) -> bool:
        """A breaker ends a fault at an instant; motors that gather speed let go slowly."""
        change, trend, after = self._change, self._trend, self.clearing.after
        if not self._why.fact(
            "it ends at an instant", after == len(trend.states) or any(trend.began_s[after - 1 : after + 2])
        ):
            return False
        if change.voltages is None:
            return change.rises(limit.HEAVY_RISE)
        return change.dips(limit.SLIGHT_DIP) or (change.dips(limit.FAINT_DIP) and change.rises(limit.HEAVY_RISE))

    def _is_uncleared_fault(self) -> bool:
        """The record ends too soon to tell by what becomes of it."""
        change = self._change
        if self._lasts:
            return False
        if self._trend.is_lone:
            return change.rises(limit.HEAVY_RISE)
        if change.dips(limit.DEEP_DIP):
            return True
        if self._seconds > limit.LONGEST_FAULT_S / 2:
            return False
        if change.voltages is None:
            return change.rises(limit.STEEP_RISE)
        return change.rises(2 * limit.STEEP_RISE) and change.dips(limit.FAINT_DIP)

    @property
    def _is_too_heavy(self) -> bool:
        is_known = self._trend.is_rated or self._trend.is_lone
        return is_known and self._change.exceeds_rating(limit.MOST_STARTING_PER_RATED)

    @property
    def _grows(self) -> bool:
        """A short circuit or a locked rotor draws its full current at once; a swing builds up."""
        trend, first, last = self._trend, self._place, self._place + limit.SETTLING_STATES + 1
        sizes = np.array([state.largest for state in trend.states[first:last]])
        is_one_span = last <= len(trend.states) and not any(trend.began_s[first + 1 : last])
        return is_one_span and bool(np.all(np.diff(sizes) > limit.GROWTH * sizes[:-1]))

    @property
    def _seconds(self) -> float:
        states = self._trend.states
        return states[self.clearing.after - 1].end_s - states[self._place].start_s

    @property
    def _lasts(self) -> bool:
        return self._why.over("time for which it flows", self._seconds, limit.LONGEST_FAULT_S, "s")

    @property
    def _is_level(self) -> bool:
        """A motor draws much the same until it nears full speed; a shorted generator's current falls at once."""
        early = self._trend.states[self._place : self.clearing.after][: limit.EARLY_STATES]
        return self._why.fact(
            "it holds its level", limit.LEVEL < early[-1].largest / early[0].largest < 1 / limit.LEVEL
        )

    @cached_property
    def _lag_deg(self) -> float | None:
        """Of the new current behind the voltage, once its transient is over."""
        change, trend = self._change, self._trend
        settled = trend.settled(self._place)
        if change.voltages is None or settled.voltages is None or trend.is_lone or change.dip > limit.LEAST_DIP:
            return None
        return float(np.angle(np.vdot(settled.currents - change.before.currents, settled.voltages), deg=True))

    @property
    def _is_inductive(self) -> bool:
        """With no voltages, nothing says that it is not. A capacitance lifts the voltage."""
        change, lag = self._change, self._lag_deg
        if lag is None or change.dip > limit.SLIGHT_DIP:
            return True
        if lag < 0 and self._why.fact("it leads, and the voltage does not fall", change.dip < limit.POLARISING):
            return False
        return self._why.under(
            "power factor of the new current", abs(np.cos(np.radians(lag))), limit.STARTING_POWER_FACTOR
        )

    @property
    def _is_reactor(self) -> bool:
        """It has next to no losses: its current is at a right angle, and its offset outlasts any motor's."""
        change, trend, why = self._change, self._trend, self._why
        if trend.is_lone or change.dip > limit.LEAST_DIP or not change.is_from_rest or self.clearing.end_s is not None:
            return False
        if self._lag_deg is not None:
            factor = abs(np.cos(np.radians(self._lag_deg)))
            if why.under("power factor of the new current", factor, limit.REACTOR_POWER_FACTOR):
                return True
        later = trend.states[self._place :][: limit.EARLY_STATES][-1]
        kept = abs(later.offset - change.before.offset).max() / (later.largest or np.inf)
        is_seen = self._place + limit.EARLY_STATES <= len(trend.states)
        return (
            is_seen
            and not change.exceeds_rating(limit.OVERLOAD_PER_RATED)
            and why.over("offset left after eight cycles", kept, limit.LASTING_OFFSET)
        )

    @cached_property
    def _run_up(self) -> int | None:
        """The state at which the current, having held, has fallen by itself to a running motor's."""
        trend, few = self._trend, limit.SETTLING_STATES
        extra = np.array([state.largest - self._change.before.largest for state in trend.states[self._place :]])
        start = np.median(extra[:few])
        fallen = np.flatnonzero(extra < limit.RUNNING * start)
        if not len(fallen) or (at := int(fallen[0])) < 2 * few or extra[at // 2] < limit.SAME_CURRENT * start:
            return None
        # A breaker takes the current away within a cycle, and a machine that swings brings it back.
        is_smooth = abs(np.diff(extra[at - few : at + few])).max() < limit.LEAST_STEP * extra[:at].max()
        span = next((k for k in range(at + few, len(extra)) if trend.began_s[self._place + k] is not None), len(extra))
        stays_down = extra[at:span].max() < limit.SAME_CURRENT * start
        is_level = extra[:at].max() < limit.LEAST_RISE * start
        held = trend.states[self._place + at // 2]
        is_clean = held.misfit.max() < limit.ROUGH * held.largest
        is_whole = not trend.follows_gap(self._place + at)
        return self._place + at if is_smooth and is_whole and stays_down and is_level and is_clean else None
