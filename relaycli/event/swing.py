"""Power swings: a balanced current that beats slowly and smoothly, while the voltage beats with it."""

from collections.abc import Iterator, Mapping

import numpy as np

from relaycli.arrays import Floats
from relaycli.circuits.sequence import unbalance
from relaycli.dsp.runs import runs
from relaycli.event import thresholds as limit
from relaycli.event.evidence import Reasons
from relaycli.event.span import MAIN, EventSpan
from relaycli.event.trend import Trend


def swings(trend: Trend) -> Iterator[tuple[range, Reasons]]:
    """The states of each swing."""
    states = trend.states
    if not states:
        return
    currents = np.array([state.currents for state in states]).T
    largest = abs(currents).max(axis=0)
    # The current passes near zero in each slip of a pole, and is then all unbalance.
    is_usable = np.full(len(states), True) if trend.is_lone else unbalance(currents) < limit.BALANCED
    for start, stop in runs(is_usable | (largest < limit.BALANCED * largest.max())):
        sizes, why = abs(currents[:, start:stop]).mean(axis=0), Reasons("kind")
        depth = max(limit.LEAST_STEP * sizes.max(), limit.FAR_CLEAR_OF_NOISE * trend.floor)
        turns = [start + turn for turn in _turns(sizes, depth)]
        if why.over("crests and troughs", len(turns), limit.SWING_TURNS) and _is_swing(trend, turns, why):
            reach = 2 * int(np.diff(turns[1:]).max())
            first = start + _first_stir(sizes[: turns[1] - start])
            yield range(first, stop if stop - turns[-1] < reach else turns[-1] + 1), why


def with_swings(trend: Trend, found: list[EventSpan], swinging: Mapping[range, Reasons]) -> list[EventSpan]:
    """A swing that a fault set off begins when that is over."""
    states = trend.states
    for swing, why in swinging.items():
        causes = [each.after for each in found if each.kind in MAIN and each.first <= swing.start + 1]
        if (first := max([swing.start, *causes])) < swing.stop - limit.SAME_EVENT_CYCLES:
            first = first if causes or first > limit.SAME_EVENT_CYCLES else 0
            start_s = states[first].start_s if first else None
            end_s = states[swing[-1]].end_s if swing.stop < len(states) else None
            found = [each for each in found if not (each.kind == "disturbance" and each.first in swing)]
            found.append(EventSpan("swing", start_s, end_s, first, swing.stop, states[first], evidence=why.evidence))
    return sorted(found, key=lambda each: each.first)


def _turns(sizes: Floats, depth: float) -> list[int]:
    """The crests and troughs, by turns, that lie at least `depth` from the one before."""
    turns: list[int] = []
    low = high = way = 0
    for place, size in enumerate(sizes):
        low, high = place if size < sizes[low] else low, place if size > sizes[high] else high
        if way >= 0 and size < sizes[high] - depth:
            turns, way, low = [*turns, high], -1, place
        elif way <= 0 and size > sizes[low] + depth:
            turns, way, high = [*turns, low], 1, place
    return [*turns, high if way > 0 else low] if turns else []


def _first_stir(sizes: Floats) -> int:
    return max(int(np.argmax(abs(sizes - sizes[0]) > limit.SWING_STIR * sizes.max())) - 1, 0)


def _is_swing(trend: Trend, turns: list[int], why: Reasons) -> bool:
    states = trend.states[turns[0] : turns[-1] + 1]
    sizes = np.array([abs(state.currents).mean() for state in states])
    beat_s = np.median(np.diff([trend.states[turn].middle_s for turn in turns[1:]]))
    if why.under("half a beat", beat_s, limit.QUICKEST_HALF_BEAT_S, "s") or why.over(
        "half a beat", beat_s, limit.SLOWEST_HALF_BEAT_S, "s"
    ):
        return False
    steps = abs(np.diff(sizes))
    is_sudden = np.array([began_s is not None for began_s in trend.began_s[turns[0] + 1 : turns[-1] + 1]])
    in_steps = steps[is_sudden | (steps > np.ptp(sizes) / 2)].sum() / steps.sum()
    if why.over("share of its movement that comes in steps", in_steps, limit.SWITCHED_SHARE):
        return False
    voltages = np.array([trend.lowest_voltage(state) or 0 for state in states])
    if not voltages.any():
        return why.over("crests and troughs", len(turns), limit.SWING_TURNS + 1)
    return why.over("beat of the voltage", np.ptp(voltages), limit.SWING_VOLTAGE, "pu")
