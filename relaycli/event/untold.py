"""Whatever stands above the noise and no event explains. Each sample is held against the one a cycle before it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.circuits.circuit import PHASES
from relaycli.dsp.runs import runs
from relaycli.event import thresholds as limit
from relaycli.event.evidence import Reasons
from relaycli.event.grid import Grid, widened
from relaycli.event.span import EventSpan
from relaycli.event.thresholds import GRID_BINS
from relaycli.event.trend import Trend
from relaycli.event.waves import State


def with_the_rest(trend: Trend, grids: Sequence[Grid], found: list[EventSpan]) -> list[EventSpan]:
    if not trend.states:
        return found
    rest = [each for grid in grids for each in _unexplained(trend, grid, found)]
    return sorted([*found, *rest], key=lambda each: each.seen_s(trend)[0]) or list(_drift(trend))


def _unexplained(trend: Trend, grid: Grid, found: Sequence[EventSpan]) -> Iterator[EventSpan]:
    stirs = {name: _stir(grid, *each) for name, each in _quantities(trend, grid).items()}
    if grid.voltages is not None:  # a dead line rings, and picks up its neighbours
        is_live = grid.peaks(grid.voltages) > limit.LIVE_TRIANGLE * trend.nominal_voltage
        stirs["voltages"] *= widened(is_live, 0, GRID_BINS)
    is_stirred = (np.max(list(stirs.values()), axis=0) > 1) & ~widened(grid.seams, 1, GRID_BINS + 1)
    if not is_stirred.any():
        return
    is_told = np.zeros(grid.bins, bool)
    for span in found:
        start_s, end_s = span.seen_s(trend)
        if start_s <= grid.time_of(grid.bins) and end_s >= grid.start_s:
            last = grid.bin_of(max(end_s, trend.states[span.after - 1].start_s))
            is_told[max(grid.bin_of(start_s) - GRID_BINS, 0) : last + limit.SETTLING_STATES * GRID_BINS] = True
    # What runs on from an event is its aftermath, and what leads straight into one is its beginning.
    settling = limit.SETTLING_STATES * GRID_BINS
    for first, after in runs(_bridged(is_stirred | is_told, settling)):
        if is_told[first:after].any():
            told = first + int(is_told[first:after].argmax())
            is_stirred[first if told - first < GRID_BINS else told : after] = False
    for first, after in runs(_bridged(is_stirred, limit.AHEAD_CYCLES * GRID_BINS) & ~is_told):
        if len(own := first + np.flatnonzero(is_stirred[first:after])):
            yield _disturbance(trend, grid, own[0], own[-1] + 1, stirs)


def _quantities(trend: Trend, grid: Grid) -> dict[str, tuple[Floats, float, float]]:
    """Each with the least change that counts: as a share of its own level, and in its own unit."""
    waves, circuit = trend.waves, trend.waves.circuit
    found = {"currents": (grid.currents, limit.STIR_OF_CURRENT, trend.least_current)}
    if grid.voltages is not None:
        found["voltages"] = grid.voltages, limit.STIR_OF_VOLTAGE, limit.STIR_OF_VOLTAGE * trend.nominal_voltage
    for name, channel in (("neutral current", circuit.neutral), ("residual voltage", circuit.residual_voltage)):
        if channel:
            wave = grid.resampled(waves.weights_of(channel))
            step = (channel.resolution or 0) * abs(waves.factor_of(channel))
            found[name] = wave, limit.STIR_OF_RESIDUAL, limit.FAR_CLEAR_OF_NOISE * step
    return found


def _stir(grid: Grid, wave: Floats, share: float, least: float) -> Floats:
    """In each bin, the change since the last cycle over the least that counts."""
    change = grid.peaks(grid.novelty(wave))
    level = grid.peaks(wave - wave.mean(axis=1, keepdims=True))
    usual = np.zeros(grid.bins)
    for first, after in runs(np.cumsum(grid.rate_changes) + 1):  # each rate has its own noise
        own = change[max(first, GRID_BINS) : after]
        usual[first:after] = np.quantile(own, limit.USUAL_QUANTILE) if len(own) else 0
    least_seen = np.maximum(
        limit.STIR_OVER_USUAL * usual, max(share * float(np.quantile(level, limit.USUAL_QUANTILE)), least)
    )
    return np.divide(change, least_seen, out=np.zeros(grid.bins), where=least_seen > 0)


def _bridged(flags: Flags, longest: int) -> Flags:
    flags = flags.copy()
    for first, after in runs(~flags):
        flags[first:after] = first > 0 and after < len(flags) and after - first < longest
    return flags


def _disturbance(trend: Trend, grid: Grid, first: int, after: int, stirs: dict[str, Floats]) -> EventSpan:
    why = Reasons("kind")
    why.fact("it fits no kind of event")
    seen = [
        name
        for name, stir in stirs.items()
        if why.over(f"change in the {name} from cycle to cycle, over the least that counts", stir[first:after].max(), 1)
    ]
    # Each change is seen again a cycle later.
    start_s, end_s = (
        grid.time_of(first),
        None if after == grid.bins else grid.time_of(max(after - GRID_BINS, first + 1)),
    )
    place, last = trend.place_of(start_s), trend.place_of(grid.time_of(after))
    before, later = trend.states[max(trend.place_of(start_s - trend.cycle_s / 2) - 1, 0)], trend.settled(last)
    span = EventSpan("disturbance", start_s, end_s, place, last + 1, before, evidence=why.evidence)
    if abs(later.largest - before.largest) > max(limit.STIR_OF_CURRENT * before.largest, trend.least_current):
        return span
    remark, is_step = _remark(trend, seen, before, trend.states[place : last + 1])
    return replace(span, end_s=start_s if is_step else end_s, remark=remark, is_slight=True)


def _remark(trend: Trend, seen: Sequence[str], before: State, own: Sequence[State]) -> tuple[str, bool]:
    """What changed, and whether that was a step to a new level."""
    lowest, afterwards = (trend.lowest_voltage(each) or 0 for each in (before, own[-1]))
    if "voltages" in seen and min(lowest, afterwards) < limit.UNHEALTHY < max(lowest, afterwards):
        return "the voltage was lost" if afterwards < lowest else "the voltage came on", True
    offsets = np.max([abs(each.offset - before.offset) for each in own], axis=0)
    sizes = np.median([abs(abs(each.currents) - abs(before.currents)) for each in own], axis=0)
    moved = np.flatnonzero(offsets > limit.LIVE_PHASE * offsets.max())
    if (
        list(seen) == ["currents"]
        and len(moved) == 1 < len(offsets)
        and offsets.max() > 2 * sizes.max()
        and len(own) > 2
    ):
        return f"the DC offset of phase {PHASES[moved[0]]} alone moved", False
    passing = f"a passing change in the {' and '.join(seen[:2])}"
    is_settled = abs((trend.lowest_voltage(own[-2:][0]) or 0) - afterwards) < limit.FAINT_DIP
    if (
        not is_settled
        or abs(afterwards - lowest) < limit.STIR_OF_VOLTAGE / 2
        or max(lowest, afterwards) > limit.REGROWN
    ):
        return passing, False
    step = f"the voltage went from {100 * lowest:.0f} % to {100 * afterwards:.0f} %"
    return (f"{passing}, and {step}" if "currents" in seen else step), True


def _drift(trend: Trend) -> Iterator[EventSpan]:
    """A change too slow to show from one cycle to the next."""
    states, why = trend.states, Reasons("kind")
    why.fact("it fits no kind of event")
    currents = np.array([state.largest for state in states])
    voltages = np.array([trend.lowest_voltage(state) or 0 for state in states])
    span = EventSpan("disturbance", None, None, 0, len(states), states[0], is_slight=True)
    if np.ptp(currents) > 2 * trend.floor and why.over(
        "range of the current", np.ptp(currents) / currents.max(), limit.LEAST_STEP
    ):
        yield replace(span, remark="the current drifted", is_slight=False, evidence=why.evidence)
    elif why.over("range of the voltage", np.ptp(voltages), limit.LEAST_DIP, "pu"):
        yield replace(span, remark="the voltage drifted", evidence=why.evidence)
