"""The superimposed quantities between two states, and whether they are an unbalanced short circuit's.

A fault acts as a source at the point of fault, so the changes in current and in voltage have the same pattern over the
phases, whatever the load.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relaycli.arrays import Complexes
from relaycli.dsp.noise import is_dead
from relaycli.event import thresholds as limit
from relaycli.event.evidence import Reasons
from relaycli.event.trend import Trend
from relaycli.event.waves import State, sequence_sizes


@dataclass(frozen=True, eq=False)
class Superimposed:
    """`why` gathers the tests that decide what kind of event the change is."""

    trend: Trend
    before: State
    after: State

    @cached_property
    def why(self) -> Reasons:
        return Reasons("kind")

    @cached_property
    def currents(self) -> Complexes:
        return self.after.currents - self.before.currents

    @cached_property
    def voltages(self) -> Complexes | None:
        """Pu. A line that was dead, or had a pole open, is held against a healthy one."""
        trend, before, after = self.trend, self.before.voltages, self.after.voltages
        if before is None or after is None or not trend.nominal_voltage:
            return None
        return (after - (trend.healthy_like(after) if self.was_unhealthy else before)) / trend.nominal_voltage

    @cached_property
    def was_unhealthy(self) -> bool:
        trend, before = self.trend, self.before
        return trend.departure(before) > limit.UNHEALTHY and bool(trend.dead(before, before.largest).any())

    @property
    def size(self) -> float:
        return float(abs(self.currents).max())

    @property
    def rise(self) -> float:
        """The largest current after, over the largest before."""
        least = max(self.before.largest, self.trend.floor / 2)  # zero where the channels hold nothing but zeros
        return self.after.largest / least if least else np.inf if self.after.largest else 1.0

    @cached_property
    def dip(self) -> float:
        """How far the lowest voltage fell, in pu."""
        before, after = map(self.trend.lowest_voltage, (self.before, self.after))
        return 0.0 if before is None or after is None else (1 if self.was_unhealthy else before) - after

    def rises(self, threshold: float) -> bool:
        return self.why.over("current over that before", self.rise, threshold)

    def dips(self, threshold: float) -> bool:
        return self.voltages is not None and self.why.over("dip of the voltage", self.dip, threshold, "pu")

    def exceeds_rating(self, threshold: float) -> bool:
        what = f"current over the CT's {'' if self.trend.is_rated else 'assumed '}rating"
        return self.why.over(what, self.after.largest / self.trend.rated, threshold)

    @property
    def flows(self) -> bool:
        """Whether there is a new current."""
        return self.size > self.trend.least_current and self.trend.is_current(self.after)

    @property
    def is_from_rest(self) -> bool:
        """Even a light load says that the breaker was closed already."""
        before, trend = self.before, self.trend
        is_idle = is_dead(abs(before.currents), trend.floor, self.after.largest, limit.AT_REST).all()
        return bool(is_idle and before.largest <= max(trend.least_current, 2 * before.misfit.max()))

    @property
    def opens_a_pole(self) -> bool:
        before = self.before
        was_live = ~is_dead(abs(before.currents), self.trend.floor, before.largest, limit.LIVE_PHASE)
        return bool(np.any(was_live & self.trend.dead(self.after, before.largest))) and self.rise < limit.SHARP_RISE

    @cached_property
    def hides_ground(self) -> bool:
        """Whether phase B may be only minus the other two, which makes a ground fault look like one between phases."""
        circuit, neutral = self.trend.waves.circuit, abs(self.after.neutral - self.before.neutral)
        is_quiet = circuit.neutral is not None and neutral < limit.QUIET_NEUTRAL * self.size
        if not all(circuit.currents):
            return not is_quiet
        return circuit.neutral is not None and not is_quiet and abs(self.currents.sum()) < limit.NO_RESIDUAL * self.size

    @cached_property
    def is_shown_by_voltages(self) -> bool:
        """Once they dip plainly they show the fault best, for they never saturate."""
        least = limit.FAINT_DIP if self.hides_ground else limit.LEAST_DIP
        if self.trend.is_lone:
            return self.voltages is not None and abs(self.voltages).max() > limit.FAINT_DIP
        return self.voltages is not None and not self.was_unhealthy and sequence_sizes(self.voltages)[1] > least

    @property
    def pattern(self) -> Complexes:
        return self.voltages if self.is_shown_by_voltages and self.voltages is not None else self.currents

    @cached_property
    def unbalance(self) -> float:
        if len(self.pattern) == 1:
            return 0.0
        zero, greater, lesser = sequence_sizes(self.pattern)
        return max(zero, lesser) / (greater or np.inf)

    @property
    def is_unbalanced(self) -> bool:
        return self.unbalance > limit.BALANCED

    @property
    def is_unbalanced_fault(self) -> bool:
        """A large unbalanced rise of current; or an unbalanced dip that draws more than a passive load would."""
        why, load = self.why, self.before.largest
        if (
            not self.flows
            or len(self.pattern) == 1
            or why.under("unbalance of the change", self.unbalance, limit.BALANCED)
        ):
            return False
        if why.fact("a pole opened", self.opens_a_pole):
            return False
        if self.voltages is not None and self.dips(limit.SLIGHT_DIP) and (self.rise > 1 or not self.was_unhealthy):
            passive = max(limit.LEAST_RISE * abs(self.voltages).max(), limit.LEAST_STEP)
            if why.over("change of current over the load", self.size / (load or self.trend.floor), passive):
                return True
        if why.under("unbalance of the currents", self.after.unbalance, limit.UNBALANCED_CURRENTS):
            return False
        if self.dips(limit.FAINT_DIP):
            return self.rises(limit.LEAST_RISE)
        if self.exceeds_rating(limit.LIGHT_PER_RATED if self.trend.is_rated else limit.LIGHT_PER_ASSUMED):
            return self.rises(limit.SHARP_RISE)
        return self.voltages is None and self.rises(limit.HEAVY_RISE)
