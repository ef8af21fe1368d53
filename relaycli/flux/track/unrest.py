"""How wrong the tracker has lately turned out to be. A fit's own error bar takes the model on trust; this does not."""

import math

import numpy as np

from relaycli.flux.track.belief import Belief

_REVISION_SHARE = 0.7  # of what an update moved the phasor beyond its standard error
_REVISION_FADE = 0.3  # as a share of the stage's age: a late revision is the more telling
_SURPRISE_SHARE, _SURPRISE_FADE_CYCLES = 0.3, 0.15


class Unrest:
    """The revisions and surprises of one stage, as a standard error that fades."""

    def __init__(self) -> None:
        self._last: Belief | None = None
        self._revision = self._surprise = 0.0

    @property
    def error(self) -> float:
        return math.hypot(_REVISION_SHARE * self._revision, _SURPRISE_SHARE * self._surprise)

    def note_update(self, belief: Belief, age: float) -> None:
        """Hold a new belief, so many cycles into the stage, against the one before."""
        last, self._last = self._last, belief
        if last is None:
            return
        stop = belief.window.stop
        elapsed = (stop - last.window.stop) / belief.window.setup.per_cycle
        moved = abs(belief.phasor - last.phasor_at(np.array([stop - 1]))[0]) - last.error
        self._revision = max(self._revision * math.exp(-elapsed / (_REVISION_FADE * age)), moved)
        self._surprise *= math.exp(-elapsed / _SURPRISE_FADE_CYCLES)

    def note_surprise(self, size: float) -> None:
        """A refit may absorb a surprise by bending the core, when it is the fault that has changed."""
        self._surprise = max(self._surprise, size)
