"""Loss of supply. The voltage runs down at a falling frequency, and cores and motors draw what they will of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from relaycli.dsp.runs import runs
from relaycli.event import thresholds as limit
from relaycli.event.evidence import Reasons
from relaycli.event.grid import Grid
from relaycli.event.span import EventSpan
from relaycli.event.thresholds import GRID_BINS
from relaycli.event.trend import Trend


def with_run_downs(trend: Trend, grids: Sequence[Grid], found: list[EventSpan]) -> list[EventSpan]:
    """With no source there is no fault, so each takes the place of whatever seems to begin in it."""
    slack_s = limit.SWITCHING_CYCLES * trend.cycle_s
    for start_s, end_s in (each for grid in grids for each in _run_downs(trend, grid)):
        within = [
            each for each in found if start_s - slack_s < each.seen_s(trend)[0] < end_s and not _is_fed(trend, each)
        ]
        opening = next((e for e in within if e.kind == "switch-off" and e.seen_s(trend)[0] < start_s + slack_s), None)
        found = [each for each in found if each not in within]
        causes = (each for each in found if each.kind != "disturbance" and each.seen_s(trend)[0] < start_s + slack_s)
        if any(each.seen_s(trend)[1] > start_s - slack_s for each in causes):
            continue
        why, first = Reasons("kind"), trend.place_of(start_s)
        why.fact("the voltage leaves the system's frequency and runs down")
        before = trend.states[max(trend.place_of(start_s - trend.cycle_s) - 1, 0)]
        lost = EventSpan(
            "switch-off", start_s, start_s, first, first, before, remark="the voltage ran down", evidence=why.evidence
        )
        lost = replace(opening or lost, after=trend.place_of(end_s - slack_s) + 1)
        found = sorted(
            [*found, replace(lost, after=max(lost.after, lost.first + 1))], key=lambda each: each.seen_s(trend)[0]
        )
    return found


def _is_fed(trend: Trend, span: EventSpan) -> bool:
    """Whether its current is too heavy, or too like the system's, to come from stored energy."""
    own = trend.states[span.first : span.after]
    if span.kind != "fault" or span.character:
        return False
    is_clean = sum(each.misfit.max() < limit.ROUGH * each.largest and trend.is_current(each) for each in own) > 1
    return is_clean or max(each.largest for each in own) > limit.OVERLOAD_PER_RATED * trend.rated


def _run_downs(trend: Trend, grid: Grid) -> Iterator[tuple[float, float]]:
    """From when the voltage left the system until it is back, or the samples end."""
    if grid.sequences is None or not trend.nominal_voltage or not trend.states:
        return
    volts = grid.sequences[trend.positive] / trend.nominal_voltage
    now, next_cycle = volts[:-GRID_BINS], volts[GRID_BINS:]
    is_adrift = (abs(next_cycle - now) > limit.ADRIFT * abs(now)) | (abs(now) < limit.SLIGHT_DIP)
    for first, after in runs(is_adrift):
        own = volts[first:after]
        turn = np.angle(next_cycle[first:after] * own.conj()).mean()  # beside a series capacitor it only sways
        is_falling = turn < -limit.ADRIFT and abs(own).min() < 1 - limit.DEEPEST_STARTING_DIP
        is_lost = abs(own[0]) > limit.LIVE_TRIANGLE and (is_falling or abs(own).min() < limit.SLIGHT_DIP)
        if first and is_lost and after - first > limit.SETTLING_STATES * GRID_BINS:
            assert grid.voltages is not None
            end_s = grid.time_of(grid.bins + 2 * GRID_BINS if after == len(now) else after - GRID_BINS)
            yield grid.stir_s(grid.voltages, first, first + 2 * GRID_BINS), end_s
