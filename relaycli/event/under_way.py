"""A span with nothing before it to go by, judged as it stands: at the start of a record, or after a gap."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relaycli.event import thresholds as limit
from relaycli.event.superimposed import Superimposed
from relaycli.event.waves import State, sequence_sizes


@dataclass(frozen=True, eq=False)
class UnderWay(Superimposed):
    """`before` is a circuit at rest, with healthy voltages."""

    @property
    def voltage_unbalance(self) -> float:
        if self.after.voltages is None:
            return 0.0
        _, greater, lesser = sequence_sizes(self.after.voltages)
        return lesser / (greater or np.inf)

    @property
    def is_unbalanced(self) -> bool:
        """Voltages that are deep down and balanced are a three-phase fault's, whatever its CTs make of it."""
        if self.voltage_unbalance > limit.UNBALANCED_VOLTAGES:
            return self.trend.is_lone or self.after.unbalance > limit.UNBALANCED_CURRENTS
        return self.after.unbalance > limit.BALANCED and self.dip < limit.DEEP_DIP

    def is_fault(self, place: int, saturates: Callable[[float, float], bool]) -> bool:
        """No load unbalances the voltage against its own current, and none lifts the voltage much when it stops."""
        trend, state, why = self.trend, self.after, self.why
        why.fact("nothing is known of what came before")
        later = trend.states[place:]
        # Only its own span speaks for it: what follows a change is another event's.
        steps = (k for k in range(1, len(later)) if trend.began_s[place + k] is not None)
        span = next(
            (
                k
                for k in steps
                if abs(later[k].currents - later[k - 1].currents).max() > limit.LEAST_STEP * state.largest
            ),
            len(later),
        )
        own, settled = later[:span], later[: span + limit.SETTLING_STATES][-1]
        is_brief = span < min(len(later), limit.AHEAD_CYCLES)
        lowest, afterwards = (trend.lowest_voltage(each) or 0 for each in (own[-1], settled))
        recovery = "rise of the voltage when it ends", (afterwards - lowest) * bool(lowest), limit.LEAST_DIP, "pu"
        if self._sags(ends=_unbalanced_part(settled) < limit.CLEARED * _unbalanced_part(state)):
            return True
        if is_brief and lowest and why.over(*recovery) and why.fact("it feeds the dip", _feeds(own[-1])):
            return True
        if why.fact(
            "it grows later", max(each.swing.max() for each in later[: span + 1]) > limit.LEAST_RISE * state.swing.max()
        ):
            return False
        stops = settled.largest < limit.CLEARED * state.largest
        lets_go = lowest and settled.largest < limit.SAME_CURRENT * state.largest
        if lets_go and (is_brief or self.exceeds_rating(limit.OVERLOAD_PER_RATED)) and why.over(*recovery):
            return True
        others = trend.states[:place] + later[limit.AHEAD_CYCLES :]
        is_usual = 2 * sum(each.largest > limit.SAME_CURRENT * state.largest for each in others) > len(others)
        if why.fact("most of the record carries as much", is_usual):
            return False
        if trend.is_rated and self.exceeds_rating(limit.MOST_STARTING_PER_RATED):
            return True
        if is_brief and stops and self.exceeds_rating(limit.OVERLOAD_PER_RATED):
            is_load = state.voltages is not None and _power_factor(state) > limit.STARTING_POWER_FACTOR
            return why.fact(
                "it is cut off, and is like no load",
                (self.is_unbalanced and self.voltage_unbalance > limit.FAINT_DIP) or not is_load,
            )
        early = own[: limit.SETTLING_STATES + 1][-1]
        if why.over(
            "decay of its offset", abs(state.offset - early.offset).max() / state.largest, limit.DECAYING_OFFSET
        ):
            return True
        falls = later[: limit.AHEAD_CYCLES][-1].largest < limit.SAME_CURRENT * state.largest
        return falls and why.fact("a CT saturates", saturates(state.start_s, early.end_s))

    def _sags(self, ends: bool) -> bool:
        """Whether the phase that carries most has lost voltage. In a passive load, or by an open pole, it has most."""
        state, why = self.after, self.why
        if state.voltages is None:
            return False
        least_volts = limit.UNBALANCED_VOLTAGES if ends else limit.PLAIN_VOLTAGE_UNBALANCE
        least_amps = limit.UNBALANCED_CURRENTS if ends else limit.PLAIN_CURRENT_UNBALANCE
        if why.under("unbalance of the voltages", self.voltage_unbalance, least_volts) or self.trend.is_lone:
            return self.trend.is_lone and self.voltage_unbalance > least_volts
        share = abs(state.voltages)[abs(state.currents).argmax()] / abs(state.voltages).max()
        return why.over("unbalance of the currents", state.unbalance, least_amps) and why.under(
            "voltage of the phase that carries most, over the highest", share, limit.SAGGING_PHASE
        )


def _unbalanced_part(state: State) -> float:
    return state.largest * (state.unbalance if len(state.currents) > 1 else 1)


def _power_factor(state: State) -> float:
    assert state.voltages is not None
    return float(abs(np.cos(np.angle(np.vdot(state.currents, state.voltages))))) if len(state.currents) > 1 else 0.0


def _feeds(state: State) -> bool:
    """Whether the circuit drives reactive power into the bus, as a motor does in a dip. A load only draws."""
    if state.voltages is None or len(state.currents) == 1:
        return False
    power = np.vdot(state.currents, state.voltages)
    return bool(-power.imag > abs(power) / 2)
