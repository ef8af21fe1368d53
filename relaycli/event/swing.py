"""Power swings: a balanced current that beats slowly and smoothly, while the voltage beats with it."""

from collections.abc import Iterator

import numpy as np

from relaycli.arrays import Floats
from relaycli.circuits.sequence import unbalance
from relaycli.dsp.runs import runs
from relaycli.event.trend import Trend

_DEPTH = 0.3  # of the largest current
_FEWEST_TURNS = 3
_QUICKEST_HALF_BEAT_CYCLES = 3
_SLOWEST_HALF_BEAT_S = 4.0
_VOLTAGE_DEPTH = 0.04


def swings(trend: Trend) -> Iterator[range]:
    """The states of each swing."""
    states = trend.states
    peak = max((state.largest for state in states), default=0)
    # The current passes near zero in each slip of a pole, and is then all unbalance.
    is_usable = [trend.is_lone or unbalance(each.currents) < 0.2 or each.largest < 0.2 * peak for each in states]
    for start, stop in runs(np.array(is_usable)):
        sizes = np.array([abs(state.currents).mean() for state in states[start:stop]])
        turns = [start + turn for turn in _turns(sizes, max(_DEPTH * sizes.max(), 10 * trend.floor))]
        if len(turns) > _FEWEST_TURNS and _is_swing(trend, turns):
            reach = 2 * int(np.diff(turns[1:]).max())
            first = start + _first_stir(sizes[: turns[1] - start])
            yield range(first, stop if stop - turns[-1] < reach else turns[-1] + 1)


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
    return max(int(np.argmax(abs(sizes - sizes[0]) > 0.03 * sizes.max())) - 1, 0)


def _is_swing(trend: Trend, turns: list[int]) -> bool:
    states = trend.states[turns[0] : turns[-1] + 1]
    sizes = np.array([abs(state.currents).mean() for state in states])
    beats_s = np.diff([trend.states[turn].middle_s for turn in turns[1:]])
    if not _QUICKEST_HALF_BEAT_CYCLES * trend.cycle_s <= np.median(beats_s) <= _SLOWEST_HALF_BEAT_S:
        return False
    steps = abs(np.diff(sizes))
    is_sudden = np.array([began_s is not None for began_s in trend.began_s[turns[0] + 1 : turns[-1] + 1]])
    if steps[is_sudden | (steps > 0.5 * np.ptp(sizes))].sum() > 0.25 * steps.sum():
        return False  # loads that are switched
    voltages = np.array([trend.lowest_voltage(state) or 0 for state in states])
    if not voltages.any():
        return len(turns) > _FEWEST_TURNS + 1
    return bool(np.ptp(voltages) > _VOLTAGE_DEPTH)
