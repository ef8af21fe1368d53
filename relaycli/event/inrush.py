"""Transformer inrush: one pulse a cycle, which rises and falls alike, at a steady voltage.

A saturated CT makes a second harmonic too, but its pulses are cut off sharply. For a pulse that is even about its crest
the second harmonic is in step with the square of the fundamental; a cut one turns it by up to a right angle.
"""

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.event.course import Course
from relaycli.event.step import DEEP_DIP, Step

_LEAST_SECOND_HARMONIC = 0.14
_LOPSIDED = 1.7
_MEASURABLE_DIP = 0.04
_EVEN = 0.75  # the cosine of the turn
REGROWN = 1.3  # inrush only decays
_CYCLES_JUDGED = 3
_FADED = 0.15


def second_harmonic(step: Step, start_s: float) -> float | None:
    """The second harmonic over the fundamental in the first cycle of the largest phase; None if it is no inrush."""
    if not step.flows or step.dip > DEEP_DIP or step.after.swing.max() < 1.3 * step.before.swing.max():
        return None
    first, second = _harmonics(step, start_s, _CYCLES_JUDGED)
    if first.shape[1] < 2:
        return None
    size = abs(first)
    ratio, even = abs(second) / np.maximum(size, 1e-300), np.cos(np.angle(second * first.conj() ** 2))
    lasts = size[:, 1] > 0.15 * size[:, 0]  # a CT that saturates takes most of the second pulse
    pulses = (
        (ratio > _LEAST_SECOND_HARMONIC).all(axis=1)
        & (np.maximum(abs(even[:, 0]), abs(even[:, :2].mean(axis=1))) > _EVEN)
        & lasts
    )
    pulses &= _steepness(step, start_s) < _LOPSIDED
    strong = size[:, 0] > 0.3 * size[:, 0].max()
    largest = int(size[:, 0].argmax())
    is_inrush = pulses[largest] or np.count_nonzero(pulses & strong) >= 2
    return float(ratio[largest, 0]) if is_inrush and not _dips_smoothly(step) else None


def follow(course: Course, first: int) -> tuple[int, float | None, bool]:
    """The first state after the inrush, when it ended if the record shows that, and whether a breaker cut it off."""
    load = course.states[first - 1].misfit.max() if first else 0.0
    most = max(state.misfit.max() for state in course.states[first : first + _CYCLES_JUDGED])
    for place in range(first + 1, len(course.states)):
        state, earlier = course.states[place], course.states[max(place - 3, first) : place]
        if state.largest > REGROWN * max(each.largest for each in earlier) and place > first + 1:
            return place, course.began_s[place] or state.start_s, False
        if state.misfit.max() < load + _FADED * most:
            return place, course.began_s[place] or state.start_s, course.began_s[place] is not None
    return len(course.states), None, False


def _steepness(step: Step, start_s: float) -> Floats:
    """For each phase, how much steeper one flank of the first pulse is than the other."""
    waves = step.course.waves
    samples = waves.currents(waves.rows(start_s, start_s + 1.2 * waves.cycle_s))
    lag = max(samples.shape[1] // 24, 1)
    slopes = samples[:, lag:] - samples[:, :-lag]
    flanks = abs(np.array([slopes.max(axis=1), slopes.min(axis=1)]))
    return flanks.max(axis=0) / np.maximum(flanks.min(axis=0), 1e-300)


def _dips_smoothly(step: Step) -> bool:
    """The drop that inrush makes in the source is as distorted as the current. A fault's is a sinusoid."""
    waves = step.course.waves
    rows = waves.rows(step.after.end_s - waves.cycle_s, step.after.end_s)
    if step.voltages is None or (samples := waves.voltages(rows)) is None or step.was_unhealthy:
        return False
    second = abs(_fitted(2 * np.pi * waves.hz * waves.time_s[rows], samples)[1]).max() / step.course.nominal_voltage
    drop = abs(step.voltages).max()
    return bool(drop > _MEASURABLE_DIP and step.dip > _MEASURABLE_DIP and second < _LEAST_SECOND_HARMONIC * drop)


def _harmonics(step: Step, start_s: float, most: int) -> tuple[Complexes, Complexes]:
    """The fundamental and second harmonic of what was added to the load, for each phase and each whole cycle."""
    waves = step.course.waves
    found = []
    for cycle in range(most):
        rows = waves.rows(start_s + cycle * waves.cycle_s, start_s + (cycle + 1) * waves.cycle_s)
        time_s, samples = waves.time_s[rows], waves.currents(rows)
        if len(time_s) < 8 or np.ptp(time_s) < 0.8 * waves.cycle_s or not np.isfinite(samples).all():
            break
        found.append(_fitted(2 * np.pi * waves.hz * time_s, samples))
    first, second = np.array(found).reshape(-1, 2, len(step.currents)).transpose(1, 2, 0)
    return first - step.before.currents[:, None], second


def _fitted(angle: Floats, samples: Floats) -> Complexes:
    shapes = np.array([np.cos(angle), -np.sin(angle), np.cos(2 * angle), -np.sin(2 * angle), angle**0])
    weights = np.linalg.lstsq(shapes.T, samples.T)[0]
    return (weights[0:4:2] + 1j * weights[1:4:2]) / np.sqrt(2)
