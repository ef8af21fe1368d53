"""Earth faults on a network that is not solidly earthed, whose phase currents hardly change."""

from collections.abc import Iterator

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.dsp.runs import runs
from relaycli.event.span import EventSpan
from relaycli.event.trend import Trend
from relaycli.record import Channel

_RISEN = 5.0  # times the level at the start of the record
_DISPLACED = 0.25  # per unit
_ONE_FAULT_CYCLES = 15  # an arc goes out and strikes again


def with_earth_faults(trend: Trend, found: list[EventSpan]) -> list[EventSpan]:
    """Each takes the place of the lesser disturbances within it."""
    for new in list(_displacements(trend, found)):
        kept = [each for each in found if not (each.kind == "disturbance" and new.first <= each.first <= new.after)]
        found = sorted([*kept, new], key=lambda each: each.first)
    return found


def _displacements(trend: Trend, found: list[EventSpan]) -> Iterator[EventSpan]:
    """Stretches in which the star point moved or the neutral carried current, and that no other event explains."""
    states, circuit = trend.states, trend.waves.circuit
    if len(states) < 4 or circuit.is_lone:
        return
    shifted, flowing = _star_point_moved(trend), _rose(trend, circuit.neutral)
    active = shifted | flowing
    for start, stop in runs(~active):
        active[start:stop] = start > 0 and stop < len(states) and stop - start < _ONE_FAULT_CYCLES
    for start, stop in runs(active):
        is_explained = any(
            each.first <= stop + 2 and each.after >= start - 2 and each.kind != "disturbance" for each in found
        )
        if start and stop - start > 1 and not is_explained:
            signs = [name for name, seen in (("voltage", shifted), ("current", flowing)) if seen[start:stop].any()]
            remark = f"residual {' and '.join(signs)} with no fault current in the phases"
            end_s = trend.began_s[stop] or states[stop - 1].end_s if stop < len(states) else None
            start_s = trend.began_s[start] or states[start].middle_s
            yield EventSpan(
                "disturbance", start_s, end_s, start, stop, states[start - 1], remark=remark, is_residual=True
            )


def _star_point_moved(trend: Trend) -> Flags:
    if not trend.waves.has_ground_voltages:
        return _rose(trend, trend.waves.circuit.residual_voltage)
    shifts = np.array([0 if state.voltages is None else abs(state.voltages.mean()) for state in trend.states])
    lines = np.array(
        [0 if s.voltages is None else abs(s.voltages - np.roll(s.voltages, 1)).min() for s in trend.states]
    )
    return (shifts > _DISPLACED * trend.nominal_voltage) & (lines > 1.5 * trend.nominal_voltage)


def _rose(trend: Trend, channel: Channel | None) -> Flags:
    """By the whole swing, for an arcing fault's current is mostly spikes."""
    if channel is None:
        return np.zeros(len(trend.states), bool)
    windows = (np.nan_to_num(channel.samples[trend.waves.rows(s.start_s, s.end_s)]) for s in trend.states)
    levels: Floats = np.array([window.std() for window in windows])
    risen = levels > _RISEN * max(float(np.median(levels[:5])), channel.resolution or 0, 0.02 * levels.max())
    first = int(risen.argmax())
    return risen & (levels[first] > 1.5 * levels[max(first - 4, 0)])  # and did not merely creep up
