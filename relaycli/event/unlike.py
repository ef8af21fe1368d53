"""Currents that rise as a fault's does, but that no short circuit need have drawn."""

from collections.abc import Sequence

import numpy as np

from relaycli.event import thresholds as limit
from relaycli.event.superimposed import Superimposed
from relaycli.event.waves import State, sequence_sizes


def unlike_a_fault(change: Superimposed, own: Sequence[State], seconds: float) -> str:
    """What it is instead, or nothing. It lasted `seconds`, which is infinite if the record does not show both ends."""
    trend, why = change.trend, change.why
    is_light = change.after.swing.max() < limit.FUSE_PER_RATED * trend.rated
    if is_light and seconds < limit.SHORTEST_CYCLES * trend.cycle_s:
        why.over("time for which it flows", seconds / trend.cycle_s, limit.SHORTEST_CYCLES, "cycles")
        return "a burst of current that stopped by itself"
    if trend.is_lone or change.dip > limit.FAINT_DIP:
        return ""
    zero, greater, _ = sequence_sizes(change.currents)
    if seconds > limit.LONGEST_FAULT_S and greater < limit.BALANCED * zero:
        why.fact("the currents are in phase, and are not cleared")
        return "the same current in all three phases, as from an earthing transformer or a test set"
    if _is_rectangular(change, own):
        why.fact("one phase alone jumps between two levels")
        return "flat pulses of one polarity in one phase, as from a failing input"
    return ""


def _is_rectangular(change: Superimposed, own: Sequence[State]) -> bool:
    """It lies either at its old level or at one other. A fault's offset decays, however it is clipped."""
    waves, phase = change.trend.waves, int(abs(change.currents).argmax())
    samples = waves.currents(waves.rows(own[0].start_s, own[-1].end_s))[phase] - change.before.offset[phase]
    samples = np.nan_to_num(samples) / samples[np.nanargmax(abs(samples))]
    low, high = np.mean(abs(samples) < limit.FADED), np.mean(samples > 1 - limit.FADED)
    return bool(low + high > limit.RECTANGULAR and min(low, high) > limit.GONE and samples.min() > -limit.FADED)
