"""When the tracker updates its fit, and when it searches afresh. Past samples alone decide; times are in cycles."""

from relaycli.flux.track import grades
from relaycli.flux.track.belief import Belief
from relaycli.flux.track.fitter import WINDOW_CYCLES

FIRST_UPDATE = 1 / 8
AFTER_SURPRISE = 1 / 12
IN_DOUBT = 1 / 8
AFTER_CLEARING = 1.0

_SETTLED = 0.01  # the standard error, as a share of the peak


def is_settled(belief: Belief) -> bool:
    """Whether an answer is sure enough to be left alone for longer."""
    return belief.error < _SETTLED * belief.window.peak and belief.grade < grades.ROUGH


def pause(belief: Belief, age: float) -> float:
    """The time until the next update, if nothing surprises."""
    if is_settled(belief):
        return 0.22 if age < 0.7 else 0.5 if age < 2 else 1.0
    return 0.1 if age < 0.75 else 0.22 if age < 1.7 else 0.5


def search_is_due(belief: Belief, age: float, waited: float) -> bool:
    """Whether to try fresh cores although nothing has surprised, so long after the last search."""
    if is_settled(belief) or (age > WINDOW_CYCLES and belief.grade == grades.WILD):
        return False
    return waited >= (0.15 if age < 1 else 0.3 * age if age < WINDOW_CYCLES else 1.5)
