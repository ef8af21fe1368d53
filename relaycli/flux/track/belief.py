"""What the tracker holds after an update, and what it claims of the samples until the next."""

import math
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats, Integers
from relaycli.flux import tuning
from relaycli.flux.bound import error_bound
from relaycli.flux.explain import Explanation
from relaycli.flux.model import Fit
from relaycli.flux.primary import SUPPLE, carrier
from relaycli.flux.verdict import is_exact


@dataclass(frozen=True)
class Belief:
    """The peak phasor at an update's last sample, with its standard error and its bound, in the channel's unit."""

    phasor: complex
    frequency: float = 1.0
    error: float = math.inf
    bound: float = math.inf
    revision: float = 0.0  # how far the answer has lately had to be corrected

    def revised(self, explanation: Explanation, origin: float, now: float, age: float, elapsed: float) -> "Belief":
        """Take a fit's last phasor. Its bound takes the model on trust, so recent revisions of the answer count too.

        In cycles: the window starts at `origin`, and its last sample is `now` later, `age` after the last change and
        `elapsed` after the update before.
        """
        fit, window = explanation.chosen, explanation.chosen.window
        frequency = fit.found_spans.frequency if window.cycles[-1] > 1.5 else fit.spans.frequency
        turn = np.exp(2j * np.pi * ((frequency - 1) * (now - window.cycles[-1]) - origin % 1))
        phasor = complex(fit.phasor[-1] * window.scale * turn)
        expected = complex(self.phasor * carrier(np.array(elapsed), self.frequency - 1))
        moved = tuning.REVISION[0] * (abs(phasor - expected) - self.error)
        revision = max(self.revision * math.exp(-elapsed / (tuning.REVISION[1] * age + 1e-9)), moved)
        # The last rows cannot tell whether a phasor that has been drifting goes on doing so.
        sizes = abs(fit.phasor[fit.spans.rows(window)[-1]][-round(window.per_cycle) :])
        drift = tuning.DRIFT_SHARE * abs(sizes[-1] - sizes[0]) * window.scale
        is_rough = fit.model.detail == SUPPLE or not is_exact(fit)
        unseen = math.hypot(tuning.EARLY * math.exp(-age), tuning.TRACK_UNSEEN[is_rough]) * abs(phasor)
        bound = math.hypot(error_bound(explanation)[-1] * window.scale, unseen, revision, drift)
        return Belief(phasor, frequency, math.sqrt(max(fit.phasor_variance[-1], 0)) * window.scale, bound, revision)

    def phasors(self, cycles: Floats) -> Complexes:
        """At some times after the update. An overestimate trips a relay wrongly, so an unsure answer errs low."""
        unsure = min(self.error / (abs(self.phasor) + 1e-300), 1)
        caution = min(tuning.CAUTION[0] * unsure**2, tuning.CAUTION[1])
        return self.phasor / (1 + caution) * carrier(cycles, self.frequency - 1)

    def surprises(self, ahead: Fit, clipped: Flags) -> tuple[Floats, int]:
        """How far each forecast sample strays if that is news, else zero; and where the first surprise set in."""
        strayed, size = abs(ahead.residual) * ~clipped, ahead.size
        unsure = min(self.error / ahead.window.scale, 0.05 * size)
        tolerance = tuning.SURPRISE_SIGMAS * np.sqrt(ahead.variance) + tuning.NEWS * size + unsure
        surprising = strayed > tolerance
        if ahead.window.per_cycle > 40:  # one sample of so many is a spike
            surprising[1:] &= surprising[:-1].copy()
        surprising[0] = False
        quiet = np.flatnonzero((strayed < tolerance / 4)[: surprising.argmax()])
        return strayed * surprising * ahead.window.scale, int(quiet[-1]) if len(quiet) else 0

    def polarity(self, fit: Fit, ahead: Fit) -> Integers:
        """The flags of the forecast samples, once saturation has been shown. None after clearing, or in inrush."""
        is_live = abs(self.phasor) > tuning.MINOR_SPAN * fit.size * fit.window.scale
        is_known = fit.roughness[-1] < (tuning.ROUGHEST * fit.size) ** 2
        is_flagged = (abs(ahead.drawn) > tuning.FLAGGED * fit.size) & (is_live and is_known)
        return (np.sign(ahead.drawn) * is_flagged).astype(np.int8)
