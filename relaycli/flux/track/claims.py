"""What the tracker claims on the strength of a belief: a cautious phasor, an honest error, and saturation flags."""

import math

import numpy as np

from relaycli.arrays import Complexes, Floats, Integers
from relaycli.flux.track import grades
from relaycli.flux.track.belief import Belief
from relaycli.flux.track.proof import is_filter
from relaycli.flux.track.rows import CLIPPED

_UNDERSTATED = 1.2  # the fit's own error bar is short by this factor on simulated faults
_CORE_LOSS = 0.004  # losses in a saturating core scale the current, which no fit can see
_EARLY, _EARLY_CORE = 0.03, 0.04  # part of a cycle cannot show that the current, or the core, departs from the model
_OUTLIER = 5.0  # in standard deviations
_CAUTION, _MOST_CAUTION = 4.0, 0.3

# What the core must draw, as shares of the current's size: at a flagged sample, and somewhere in a rough current.
_SATURATED, _DEEP = 0.04, 0.1


def standard_error(belief: Belief, age: float) -> float:
    """The phasor's standard error so many cycles into a stage, with what the fit cannot see."""
    unseen = grades.UNSEEN[belief.grade] + _CORE_LOSS * belief.convinced
    # Clipping loses the flux too, which matters unless what is left fits closely with no core.
    sound = belief.grade <= grades.PLAIN and not belief.convinced
    clipped = belief.window.rows[CLIPPED].mean()
    unseen += 0.03 * clipped if sound else 2 * clipped**2
    depth = min(float(abs(belief.drawn).max()) / belief.window.peak, 1)
    early = (_EARLY + _EARLY_CORE * depth) * math.exp(-age)
    return math.hypot(_UNDERSTATED * belief.error, math.hypot(unseen, early) * abs(belief.phasor), _set_aside(belief))


def _set_aside(belief: Belief) -> float:
    """The fundamental in the rows that the fit treats as outliers. Narrow humps of inrush are nothing else."""
    window = belief.window
    far = belief.residual**2 > _OUTLIER**2 * belief.variance + (0.05 * window.peak) ** 2
    return 2 * math.hypot(*window.shapes[-2:] @ (belief.residual * far)) / len(window.samples)


def cautious_phasor(belief: Belief, samples: Integers) -> Complexes:
    """The phasor at some samples. An overestimate trips a relay wrongly, so an unsure answer errs low."""
    size = abs(belief.phasor)
    caution = _CAUTION * min(belief.error / size, 1) ** 2 if size else 0.0
    return belief.phasor_at(samples) / (1 + min(caution, _MOST_CAUTION))


def polarity(belief: Belief, drawn: Floats, size: float) -> Integers | None:
    """The flags of the samples at which the core is believed to draw `drawn`, if it is believed to saturate."""
    if not belief.convinced or is_filter(belief):
        return None
    flagged = abs(drawn) > _SATURATED * size
    if belief.is_rough and abs(belief.drawn).max() < _DEEP * size:
        flagged &= np.maximum.accumulate(abs(drawn)) > _DEEP * size
    return (np.sign(drawn) * flagged).astype(np.int8)
