"""Whether saturation is shown well enough to be flagged. A core is flexible, and can mimic much that is not one."""

import math

import numpy as np

from relaycli.flux.track import hypotheses as h
from relaycli.flux.track.belief import Belief
from relaycli.flux.track.rows import CLIPPED, CURRENT

# The lead in log evidence that is asked: at each grade, and more for each other cause that would fit.
_GRADE_LEAD = (5.0, 5.0, 20.0, 45.0, 45.0, math.inf)
_UNSURE_LEAD = 20.0  # more, for a phasor that is unsure by its whole size
_GENTLE_LEAD, _NO_FAULT_LEAD, _HUMP_LEAD = 25.0, 35.0, 65.0

_GENTLE_SLOPE, _FILTER_SLOPE = 0.75, 1.5
_MOST_DRAWING = 0.8  # of the rows
_MOST_DC = 2.2  # in peaks of the fundamental; a fault's offset is at most one, plus the current before it
_LEAST_PEAK = 8.0  # in the noise's standard deviations
_FAULT_RISE = 1.5
_RECOVERY_CYCLES = 2.0
_BLUNT = 0.18  # the knee's rounding, as a share of its flux


def shows_saturation(belief: Belief, age: float) -> bool:
    """Whether a belief, so many cycles into its stage, rules out the other causes of a distorted current."""
    if not belief.convinced or is_filter(belief):
        return False
    window = belief.window
    if window.rows[CLIPPED].any():
        # Few CTs carry a current beyond the recorder's range, and a clipped one can give little evidence.
        return True
    # A level with little wave on it, after a breaker opens or between humps of inrush, fits as a saturated core.
    if (
        max(abs(belief.best[h.DC]), window.peak / 2) > _MOST_DC * abs(belief.phasor)
        or window.peak < _LEAST_PEAK * window.setup.noise
    ):
        return False
    return belief.lead > _lead_asked(belief, age)


def shows_recovery(belief: Belief, age: float) -> bool:
    """Whether the current has fitted closely with no core for so long that saturation would have to be shown anew."""
    return age > _RECOVERY_CYCLES and not belief.is_rough and not belief.convinced


def is_filter(belief: Belief) -> bool:
    """Whether the core draws gently nearly all the time, which is to reshape a rough wave with no knee at all."""
    if not belief.is_rough:
        return False
    drawing = np.mean(abs(belief.drawn) > belief.knee_current / 2)
    return bool(drawing > _MOST_DRAWING and _steepest(belief) < _FILTER_SLOPE)


def _lead_asked(belief: Belief, age: float) -> float:
    window, best = belief.window, belief.best
    unsure = belief.error / window.peak
    asked = _GRADE_LEAD[belief.grade] + _UNSURE_LEAD * unsure
    if _steepest(belief) < _GENTLE_SLOPE:
        asked += _GENTLE_LEAD  # a current that fades or grows bends as much
    if abs(window.rows[CURRENT, window.remembered :]).max() < _FAULT_RISE * window.setup.carried:
        asked += _NO_FAULT_LEAD  # switching, or a healthy phase
    if age < 1 and unsure > 0.05 and math.exp(best[h.LOG_ROUNDING]) > _BLUNT * best[h.KNEES].min():
        asked += _HUMP_LEAD  # the first hump of inrush falls as smoothly as it rose
    return asked


def _steepest(belief: Belief) -> float:
    window = belief.window
    return float(belief.core_current(window.rows[:, window.remembered :])[1].max())
