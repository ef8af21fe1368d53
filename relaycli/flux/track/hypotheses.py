"""Guesses at the core and the DC offset. A bank is an array with a line for each hypothesis."""

import math

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.flux.track import grades
from relaycli.flux.track.core import Branch, branch
from relaycli.flux.track.rows import ANGLE, CHARGE, SWING

# The knees are distances in flux from the anchor, infinite if that side has not saturated. REACTANCE is the burden's
# X/R, DROOP the corner of the recorder's input transformer, and DECAY that of the main DC term, of size DC, in a cycle.
UPPER, LOWER, LOG_ROUNDING, LOG_BEND, REACTANCE, DROOP, OFFSET, LOG_DECAY, DC, GRADE, INDUCTIVE = range(11)
KNEES = slice(UPPER, LOWER + 1)

KNEE_SHARE = 0.04  # the knee is where the core draws this share of the current's peak
NEAREST_KNEE = 0.004  # to the anchor, as a share of the peak
LIKELY_LOG_DECAY = math.log(0.52)  # a time constant of about two cycles

_SIDES = np.array([1.0, -1.0])[:, None, None]


def unsaturated() -> Floats:
    """The hypothesis that the CT is sound."""
    line = np.zeros(INDUCTIVE + 1)
    line[[UPPER, LOWER, LOG_DECAY, GRADE]] = np.inf, np.inf, LIKELY_LOG_DECAY, grades.PLAIN
    return line


def saturates(bank: Floats) -> Flags:
    """Which hypotheses have a knee."""
    return np.minimum(bank[..., UPPER], bank[..., LOWER]) < np.inf


def flux(bank: Floats, rows: Floats) -> Floats:
    """The flux at each row under each hypothesis."""
    return rows[CHARGE] + bank[..., REACTANCE : OFFSET + 1] @ rows[SWING : ANGLE + 1]


def branches(bank: Floats, fluxes: Floats, knee_current: float) -> Branch:
    """The upper and the lower side of each hypothesis's curve, along a new first axis."""
    rounding, bend = np.exp(bank.T[LOG_ROUNDING : LOG_BEND + 1, :, None])
    past_knee = np.maximum(_SIDES * fluxes - bank.T[KNEES, :, None], -40 * (rounding + rounding * knee_current / bend))
    return branch(past_knee, rounding, bend, knee_current)


def ramp_inverse(height: Floats) -> Floats:
    """Where the soft ramp reaches a height."""
    return height + np.log(-np.expm1(-height))


def with_knees_at(bank: Floats, old_current: float, new_current: float) -> Floats:
    """The same curves, with each knee put where the core draws another current."""
    rounding, bend = np.exp(bank.T[LOG_ROUNDING : LOG_BEND + 1, :, None])
    shift = rounding * (ramp_inverse(new_current / bend) - ramp_inverse(old_current / bend))
    restated = bank.copy()
    restated[:, KNEES] = np.maximum(bank[:, KNEES] + shift, new_current * (NEAREST_KNEE / KNEE_SHARE))
    return restated


def recorder_loss(bank: Floats, rows: Floats) -> Floats:
    """What the recorder's droop and offset took from each row."""
    return bank[..., DROOP, None] * rows[CHARGE] + bank[..., OFFSET, None]
