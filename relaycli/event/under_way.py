"""A span with nothing before it to go by, judged as it stands: at the start of a record, or after a gap."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relaycli.arrays import Complexes
from relaycli.circuits.circuit import PHASES
from relaycli.circuits.sequence import symmetrical
from relaycli.event import thresholds as limit
from relaycli.event.superimposed import Superimposed
from relaycli.event.waves import State, sequence_sizes

_OTHERS = ("BC", "CA", "AB")


@dataclass(frozen=True, eq=False)
class UnderWay(Superimposed):
    """`before` is a circuit at rest. The load is unknown, so only the sequences that no load has are trusted."""

    @property
    def _voltage_unbalance(self) -> float:
        if self.after.voltages is None:
            return 0.0
        _, greater, lesser = sequence_sizes(self.after.voltages)
        return lesser / (greater or np.inf)

    @property
    def is_unbalanced(self) -> bool:
        if self._voltage_unbalance > limit.STANDING_VOLTAGE_UNBALANCE:
            return self.after.unbalance > limit.STANDING_CURRENT_UNBALANCE
        return self.after.unbalance > limit.BALANCED and not self._voltage_unbalance_denies

    @property
    def _voltage_unbalance_denies(self) -> bool:
        """Voltages that are deep down and balanced are a three-phase fault's, whatever its CTs make of it."""
        return self.dip > limit.DEEP_DIP

    @cached_property
    def fault_type(self) -> str | None:
        """The type whose angles between the sequences are nearest to those seen."""
        why, volts = self.why_type, self.after.voltages
        if self.trend.is_lone or not why.fact("the currents are unbalanced", self.is_unbalanced):
            return None if self.trend.is_lone else "ABC"
        if (grounded := self._grounded) is None:
            return None
        is_by_voltage = volts is not None and self._voltage_unbalance > limit.STANDING_VOLTAGE_UNBALANCE
        by_voltage = volts if why.fact("the voltages show the pattern", is_by_voltage) else None
        fits = {}
        for phase in range(3):
            single, to_ground = self._likeness(phase, by_voltage)
            fits[_OTHERS[phase] + "G" * grounded] = to_ground * grounded - single
            if grounded:
                fits[f"{PHASES[phase]}G"] = to_ground + single
        best, second = sorted(fits, key=fits.__getitem__, reverse=True)[:2]
        return best if why.over(f"lead of {best} over {second}", fits[best] - fits[second], limit.TYPE_MARGIN) else None

    def _likeness(self, phase: int, voltages: Complexes | None) -> tuple[float, float]:
        """Cosines, with this phase as the reference: of the negative sequence to the fault's own, and to the zero."""
        order = [0, self.trend.positive, 3 - self.trend.positive]
        zero, positive, negative = symmetrical(np.roll(self.after.currents, -phase))[order]
        if voltages is not None:
            volts = symmetrical(np.roll(voltages, -phase))[order]
            positive = -volts[1] * np.exp(1j * np.radians(limit.FAULT_LEAD_DEG))
            zero, negative = (
                (volts[0] if self.trend.waves.has_ground_voltages else zero * volts[2] / negative),
                volts[2],
            )
        return float(np.cos(np.angle(negative * positive.conj()))), float(np.cos(np.angle(negative * zero.conj())))

    def is_fault(self, place: int, saturates: Callable[[float, float], bool]) -> bool:
        """No load unbalances the voltage against its own current, and none lifts the voltage much when it stops."""
        trend, state, why = self.trend, self.after, self.why
        why.fact("nothing is known of what came before")
        later = trend.states[place:]
        # Only its own span speaks for it: what follows a change is another event's.
        span = next((k for k in range(1, len(later)) if trend.began_s[place + k] is not None), len(later))
        own, ahead = later[:span], later[: span + limit.SETTLING_STATES]
        if (span < min(len(later), limit.AHEAD_CYCLES) and self._feeds_a_dip(own[-1], ahead[-1])) or self._sags(
            ends=ahead[-1].unbalance * ahead[-1].largest < limit.CLEARED_SHARE * state.unbalance * state.largest
        ):
            return True
        others = trend.states[:place] + later[limit.AHEAD_CYCLES :]
        is_usual = 2 * sum(each.largest > limit.SAME_CURRENT * state.largest for each in others) > len(others)
        grows = max(each.swing.max() for each in later[: span + 1]) > limit.LEAST_RISE * state.swing.max()
        if why.fact("it grows later", grows):
            return False
        stops = ahead[-1].largest < limit.CLEARED_SHARE * state.largest
        lowest, afterwards = (trend.lowest_voltage(each) or 0 for each in (own[-1], ahead[-1]))
        per_rated, is_brief = state.largest / trend.rated, span < limit.AHEAD_CYCLES
        if (
            stops
            and lowest
            and (is_brief or per_rated > limit.OVERLOAD_PER_RATED)
            and why.over("rise of voltage when it stops", afterwards - lowest, limit.RECOVERY, "pu")
        ):
            return True
        if why.fact("most of the record carries as much", is_usual):
            return False
        if trend.is_rated and why.over("current over the CT's rating", per_rated, limit.MOST_STARTING_PER_RATED):
            return True
        if stops and is_brief and why.over("current over the CT's rating", per_rated, limit.OVERLOAD_PER_RATED):
            return why.fact("it is cut off")
        decay = abs(state.offset - own[: limit.SETTLING_STATES + 1][-1].offset).max() / state.largest
        if why.over("decay of its offset", decay, limit.DECAYING_OFFSET):
            return True
        falls = (
            later[: limit.AHEAD_CYCLES][-1].largest < limit.SAME_CURRENT * state.largest
            or len(later) < limit.SETTLING_STATES * 2
        )
        return falls and why.fact("a CT saturates", saturates(state.start_s, own[: limit.SETTLING_STATES][-1].end_s))

    def _feeds_a_dip(self, last: State, later: State) -> bool:
        """Whether the circuit drives current into a bus whose voltage is down, as a motor does. A load only draws."""
        lowest, afterwards = (self.trend.lowest_voltage(each) or 0 for each in (last, later))
        if not lowest or last.voltages is None or afterwards - lowest < limit.RECOVERY:
            return False
        return self.why.fact("it feeds a dip, which then ends", replace(self, after=last).direction == "reverse")

    def _sags(self, ends: bool) -> bool:
        """Whether the phase that carries most has lost voltage. In a passive load, or by an open pole, it has most."""
        state, why = self.after, self.why
        if state.voltages is None or self.trend.is_lone:
            return False
        least_volts = limit.STANDING_VOLTAGE_UNBALANCE if ends else limit.PLAIN_VOLTAGE_UNBALANCE
        least_amps = limit.STANDING_CURRENT_UNBALANCE if ends else limit.PLAIN_CURRENT_UNBALANCE
        volts = abs(state.voltages)
        return (
            why.over("unbalance of the voltages", self._voltage_unbalance, least_volts)
            and why.over("unbalance of the currents", state.unbalance, least_amps)
            and why.under(
                "voltage of the phase that carries most, over the highest",
                volts[abs(state.currents).argmax()] / volts.max(),
                limit.SAGGING_PHASE,
            )
        )
