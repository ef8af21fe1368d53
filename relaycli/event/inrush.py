"""Transformer inrush: one pulse a cycle, which rises and falls alike, at a steady voltage.

A saturated CT makes a second harmonic too, but its pulses are cut off sharply. For a pulse that is even about its crest
the second harmonic is in step with the square of the fundamental; a cut one turns it by up to a right angle.
"""

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.dsp.phasor import fit_phasors
from relaycli.event.superimposed import DEEP_DIP, Superimposed
from relaycli.event.trend import Trend

_LEAST_SECOND_HARMONIC = 0.14
_LOPSIDED = 1.7
_MEASURABLE_DIP = 0.04
_EVEN = 0.75  # the cosine of the turn
REGROWN = 1.3  # inrush only decays
_CYCLES_JUDGED = 3
_FADED = 0.15


def second_harmonic(change: Superimposed, start_s: float) -> float | None:
    """The second harmonic over the fundamental in the first cycle of the largest phase; None if it is no inrush."""
    if not change.flows or change.dip > DEEP_DIP or change.after.swing.max() < 1.3 * change.before.swing.max():
        return None
    first, second = _harmonics(change, start_s, _CYCLES_JUDGED)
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
    pulses &= _steepness(change, start_s) < _LOPSIDED
    strong = size[:, 0] > 0.3 * size[:, 0].max()
    largest = int(size[:, 0].argmax())
    is_inrush = pulses[largest] or np.count_nonzero(pulses & strong) >= 2
    return float(ratio[largest, 0]) if is_inrush and not _dips_smoothly(change) else None


def follow(trend: Trend, first: int) -> tuple[int, float | None, bool]:
    """The first state after the inrush, when it ended if the record shows that, and whether a breaker cut it off."""
    load = trend.states[first - 1].misfit.max() if first else 0.0
    most = max(state.misfit.max() for state in trend.states[first : first + _CYCLES_JUDGED])
    for place in range(first + 1, len(trend.states)):
        state, earlier = trend.states[place], trend.states[max(place - 3, first) : place]
        if state.largest > REGROWN * max(each.largest for each in earlier) and place > first + 1:
            return place, trend.began_s[place] or state.start_s, False
        if state.misfit.max() < load + _FADED * most:
            return place, trend.began_s[place] or state.start_s, trend.began_s[place] is not None
    return len(trend.states), None, False


def _steepness(change: Superimposed, start_s: float) -> Floats:
    """For each phase, how much steeper one flank of the first pulse is than the other."""
    waves = change.trend.waves
    samples = waves.currents(waves.rows(start_s, start_s + 1.2 * waves.cycle_s))
    lag = max(samples.shape[1] // 24, 1)
    slopes = samples[:, lag:] - samples[:, :-lag]
    flanks = abs(np.array([slopes.max(axis=1), slopes.min(axis=1)]))
    return flanks.max(axis=0) / np.maximum(flanks.min(axis=0), 1e-300)


def _dips_smoothly(change: Superimposed) -> bool:
    """The drop that inrush makes in the source is as distorted as the current. A fault's is a sinusoid."""
    waves = change.trend.waves
    rows = waves.rows(change.after.end_s - waves.cycle_s, change.after.end_s)
    if change.voltages is None or (samples := waves.voltages(rows)) is None or change.was_unhealthy:
        return False
    harmonics = fit_phasors(waves.hz * waves.time_s[rows], samples, terms=1, harmonics=2)[0]
    second = abs(harmonics[1]).max() / change.trend.nominal_voltage
    drop = abs(change.voltages).max()
    return bool(drop > _MEASURABLE_DIP and change.dip > _MEASURABLE_DIP and second < _LEAST_SECOND_HARMONIC * drop)


def _harmonics(change: Superimposed, start_s: float, most: int) -> tuple[Complexes, Complexes]:
    """The fundamental and second harmonic of what was added to the load, for each phase and each whole cycle."""
    waves = change.trend.waves
    found = []
    for cycle in range(most):
        rows = waves.rows(start_s + cycle * waves.cycle_s, start_s + (cycle + 1) * waves.cycle_s)
        time_s, samples = waves.time_s[rows], waves.currents(rows)
        if len(time_s) < 8 or np.ptp(time_s) < 0.8 * waves.cycle_s or not np.isfinite(samples).all():
            break
        found.append(fit_phasors(waves.hz * time_s, samples, terms=1, harmonics=2)[0])
    first, second = np.array(found).reshape(-1, 2, len(change.currents)).transpose(1, 2, 0)
    return first - change.before.currents[:, None], second
