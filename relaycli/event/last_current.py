"""The instant at which a fault's current stopped."""

import numpy as np

from relaycli.dsp.phasor import shapes_of
from relaycli.event import thresholds as limit
from relaycli.event.trend import Trend
from relaycli.event.waves import State, Waves


def last_current_s(trend: Trend, phases: list[int], since_s: float, after: State, *, rings: bool) -> float:
    """The change of the whole circuit that lies nearest to the last sample of current, if there is one."""
    last_s, cycle_s = last_sample_s(trend, phases, after), trend.cycle_s
    # One loop stops at one instant, and on a line that stays in service what follows a change is only ringing.
    earliest_s = max(last_s - (limit.RINGING_CYCLES if rings else limit.EARLY_CYCLES) * cycle_s, since_s)
    latest_s = min(last_s + limit.AFTER_FALL_CYCLES * cycle_s, after.start_s)
    near_s = [float(each) for each in trend.changes_s if earliest_s < each <= latest_s] or [last_s]
    return near_s[0] if rings else min(near_s, key=lambda each: abs(each - last_s))


def last_sample_s(trend: Trend, phases: list[int], after: State) -> float:
    """Back from the settled wave of the state `after`, the last sample at which one of the phases is well off it."""
    waves = trend.waves
    rows = waves.rows(after.start_s - 2 * trend.cycle_s, after.end_s)
    time_s, samples = waves.time_s[rows], np.nan_to_num(waves.currents(rows)[phases])
    cycles = (time_s - after.end_s) * waves.hz
    shapes, settled = shapes_of(cycles), cycles >= -limit.SETTLED_CYCLES
    left = samples - np.linalg.lstsq(shapes.T[settled], samples.T[settled])[0].T @ shapes
    # The slope shows the last of a sinusoid best, and the slow tail of a discharging core least.
    lag = max(round(np.count_nonzero(settled) * 2 * limit.FLANK), 1)
    slopes = abs(left[:, lag:] - left[:, :-lag]).max(axis=0)
    moving = np.flatnonzero(slopes > limit.MOVING * slopes.max())
    return float(time_s[moving[-1] + (lag + 1) // 2]) if len(moving) else after.start_s


def stop_near_the_end_s(waves: Waves, phases: list[int], since_s: float, current: float) -> float | None:
    """A record can end too soon after the clearing to hold a state, yet show half a cycle with no current."""
    rows = waves.rows(since_s, np.inf)
    time_s, samples = waves.time_s[rows], waves.currents(rows)[phases]
    moving = np.flatnonzero(~(abs(samples - samples[:, -1:]).max(axis=0) < limit.GONE * current))
    is_seen = len(moving) and time_s[-1] - time_s[moving[-1]] > waves.cycle_s / 2
    return float(time_s[moving[-1] + 1]) if is_seen else None
