"""Transformer inrush: one pulse a cycle, which rises and falls alike from a rest near zero, at a steady voltage.

A saturated CT makes a second harmonic too, but its pulses are cut off sharply. For a pulse that is even about its crest
the second harmonic is in step with the square of the fundamental; a cut one turns it by up to a right angle.
"""

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.dsp.phasor import fit_phasors
from relaycli.event import thresholds as limit
from relaycli.event.superimposed import Superimposed
from relaycli.event.trend import Trend


def second_harmonic(change: Superimposed, start_s: float) -> float | None:
    """The second harmonic over the fundamental in the first cycle of the largest phase; None if it is no inrush."""
    why = change.why
    if not change.flows or change.after.swing.max() < limit.REGROWN * change.before.swing.max():
        return None
    if change.dip > limit.DEEP_DIP and not change.was_unhealthy:
        return None
    before, after = change.before.voltages, change.after.voltages
    if before is not None and after is not None and change.trend.nominal_voltage and not change.was_unhealthy:
        lift = (abs(after).mean() - abs(before).mean()) / change.trend.nominal_voltage
        if change.is_from_rest and why.over("rise of the voltage", lift, limit.POLARISING, "pu"):
            return None  # a capacitor bank may ring near the second harmonic
    first, second = _harmonics(change, start_s)
    if first.shape[1] < 2:
        return None
    size = abs(first)
    ratio = np.divide(abs(second), size, out=np.zeros_like(size), where=size > 0)
    turn = np.cos(np.angle(second * first.conj() ** 2))
    even = np.maximum(abs(turn[:, 0]), abs(turn[:, :2].mean(axis=1)))
    lopsided, rest = _shapes(change, start_s)
    pulses = (ratio.min(axis=1) > limit.SECOND_HARMONIC) & (even > limit.EVEN_PULSE) & (lopsided < limit.LOPSIDED)
    pulses &= (rest < limit.CLIPPED_REST) & (size[:, 1] > limit.FADED * size[:, 0])  # a saturated CT takes most of it
    strong, largest = size[:, 0] > limit.LIVE_PHASE * size[:, 0].max(), int(size[:, 0].argmax())
    pulses &= size[:, 1] > limit.STIR_OF_CURRENT * change.before.largest
    is_inrush = pulses[largest] or np.count_nonzero(pulses & strong) >= 2
    shown = int(np.argmax(pulses * size[:, 0])) if is_inrush else largest
    if not is_inrush and ratio[largest].min() > limit.SECOND_HARMONIC and size[largest, 1] > size[largest, 0] / 2:
        # A feeder's cable rings and its load flows, which spoils the pulses' shape.
        holds = change.voltages is not None and change.dip < limit.SLIGHT_DIP and not change.trend.is_lone
        lags = holds and after is not None and np.vdot(change.currents, after).imag > 0
        is_inrush = why.fact("it lags, from rest, at a voltage that holds", lags and change.is_from_rest)
    if why.over("second harmonic, in the cycle with least", ratio[shown].min(), limit.SECOND_HARMONIC):
        why.over("evenness of the pulse about its crest", even[shown], limit.EVEN_PULSE)
        why.over("one flank of the pulse over the other", lopsided[shown], limit.LOPSIDED)
        why.over("level at which the wave rests, over its peak", rest[shown], limit.CLIPPED_REST)
    return float(ratio[largest, 0]) if is_inrush and not _dips_smoothly(change) else None


def follow(trend: Trend, first: int) -> tuple[int, float | None, bool]:
    """The first state after the inrush, when it ended if the record shows that, and whether a breaker cut it off."""
    load, few = trend.states[first - 1].misfit.max() if first else 0.0, limit.SETTLING_STATES
    most = max(state.misfit.max() for state in trend.states[first : first + few])
    for place in range(first + 1, len(trend.states)):
        state, earlier = trend.states[place], trend.states[max(place - few, first) : place]
        has_grown = state.largest > limit.REGROWN * max(each.largest for each in earlier) and place > first + 1
        if has_grown and state.swing.max() > trend.states[first].swing.max():  # or a CT's saturation was mended
            return place, trend.began_s[place] or state.start_s, False
        if state.misfit.max() < load + limit.FADED * most:
            return place, trend.began_s[place] or state.start_s, trend.began_s[place] is not None
    return len(trend.states), None, False


def _shapes(change: Superimposed, start_s: float) -> tuple[Floats, Floats]:
    """For each phase: how much steeper one flank of the first pulse is than the other, and where the wave lies flat.

    Inrush lies flat near zero, and a fault that the recorder clipped at its top.
    """
    waves = change.trend.waves
    samples = np.nan_to_num(waves.currents(waves.rows(start_s, start_s + limit.WINDOW_CYCLES * waves.cycle_s)))
    lag = max(round(samples.shape[1] * limit.FLANK), 1)
    slopes = samples[:, lag:] - samples[:, :-lag]
    flanks = abs(np.array([slopes.max(axis=1), slopes.min(axis=1)]))
    flattest = np.argsort(abs(slopes), axis=1)[:, : max(slopes.shape[1] // 4, 1)]
    samples = samples - change.before.offset[:, None] * bool(change.before.swing.any())
    rest = abs(np.median(np.take_along_axis(samples, flattest, axis=1), axis=1))
    with np.errstate(all="ignore"):
        return flanks.max(axis=0) / flanks.min(axis=0), rest / abs(samples).max(axis=1)


def _dips_smoothly(change: Superimposed) -> bool:
    """The drop that inrush makes in the source is as distorted as the current. A fault's is a sinusoid."""
    waves = change.trend.waves
    rows = waves.rows(change.after.end_s - waves.cycle_s, change.after.end_s)
    if change.voltages is None or change.was_unhealthy or change.dip < limit.SLIGHT_DIP:
        return False
    samples = waves.voltages(rows)
    assert samples is not None
    second = abs(fit_phasors(waves.hz * waves.time_s[rows], samples, terms=1, harmonics=2)[0][1]).max()
    share = second / change.trend.nominal_voltage / abs(change.voltages).max()
    return change.why.under("second harmonic in the dip of the voltage", share, limit.SECOND_HARMONIC)


def _harmonics(change: Superimposed, start_s: float) -> tuple[Complexes, Complexes]:
    """The fundamental and second harmonic of what was added to the load, for each phase and each whole cycle."""
    waves = change.trend.waves
    found = []
    for cycle in range(limit.SETTLING_STATES):
        rows = waves.rows(start_s + cycle * waves.cycle_s, start_s + (cycle + 1) * waves.cycle_s)
        time_s, samples = waves.time_s[rows], waves.currents(rows)
        is_short = len(time_s) < limit.FEWEST_FOR_HARMONICS or np.ptp(time_s) < limit.SHORTEST_CYCLES * waves.cycle_s
        if is_short or not np.isfinite(samples).all():
            break
        found.append(fit_phasors(waves.hz * time_s, samples, terms=1, harmonics=2)[0])
    first, second = np.array(found).reshape(-1, 2, len(change.currents)).transpose(1, 2, 0)
    return first - change.before.currents[:, None], second
