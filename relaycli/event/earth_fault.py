"""Earth faults on a network that is not solidly earthed, whose phase currents hardly change."""

from collections.abc import Iterator

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.dsp.runs import runs
from relaycli.event.course import Course
from relaycli.event.occurrence import Occurrence
from relaycli.record import Channel

_RISEN = 5.0  # times the level at the start of the record
_DISPLACED = 0.25  # per unit
_ONE_FAULT_CYCLES = 15  # an arc goes out and strikes again


def with_earth_faults(course: Course, found: list[Occurrence]) -> list[Occurrence]:
    """Each takes the place of the lesser disturbances within it."""
    for new in list(_displacements(course, found)):
        kept = [each for each in found if not (each.kind == "disturbance" and new.first <= each.first <= new.after)]
        found = sorted([*kept, new], key=lambda each: each.first)
    return found


def _displacements(course: Course, found: list[Occurrence]) -> Iterator[Occurrence]:
    """Stretches in which the star point moved or the neutral carried current, and that no other event explains."""
    states, circuit = course.states, course.waves.circuit
    if len(states) < 4 or circuit.is_lone:
        return
    shifted, flowing = _star_point_moved(course), _rose(course, circuit.neutral)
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
            end_s = course.began_s[stop] or states[stop - 1].end_s if stop < len(states) else None
            start_s = course.began_s[start] or states[start].middle_s
            yield Occurrence(
                "disturbance", start_s, end_s, start, stop, states[start - 1], remark=remark, is_residual=True
            )


def _star_point_moved(course: Course) -> Flags:
    if not course.waves.has_ground_voltages:
        return _rose(course, course.waves.circuit.residual_voltage)
    shifts = np.array([0 if state.voltages is None else abs(state.voltages.mean()) for state in course.states])
    lines = np.array(
        [0 if s.voltages is None else abs(s.voltages - np.roll(s.voltages, 1)).min() for s in course.states]
    )
    return (shifts > _DISPLACED * course.nominal_voltage) & (lines > 1.5 * course.nominal_voltage)


def _rose(course: Course, channel: Channel | None) -> Flags:
    """By the whole swing, for an arcing fault's current is mostly spikes."""
    if channel is None:
        return np.zeros(len(course.states), bool)
    windows = (np.nan_to_num(channel.samples[course.waves.rows(s.start_s, s.end_s)]) for s in course.states)
    levels: Floats = np.array([window.std() for window in windows])
    risen = levels > _RISEN * max(float(np.median(levels[:5])), channel.resolution or 0, 0.02 * levels.max())
    first = int(risen.argmax())
    return risen & (levels[first] > 1.5 * levels[max(first - 4, 0)])  # and did not merely creep up
