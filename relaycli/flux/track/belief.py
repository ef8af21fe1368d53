"""What the tracker holds after an update, and what it claims of the samples until the next."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Complexes, Floats, Integers
from relaycli.dsp.phasor import carrier
from relaycli.flux import tuning
from relaycli.flux.bound import model_error, other_readings, sigmas
from relaycli.flux.explain import Explanation
from relaycli.flux.primary import SUPPLE
from relaycli.flux.track.forecast import Forecast
from relaycli.flux.verdict import is_exact


@dataclass(frozen=True)
class Claim:
    """The peak phasor at a sample and its standard error, in the channel's unit."""

    phasor: complex
    error: float = math.inf
    revision: float = 0.0  # how far the answer has lately had to be corrected


class Belief:
    """A fit's last phasor. Its bound takes the model on trust, so recent revisions of the answer count too.

    In cycles: the window starts at `origin`, and its last sample is `now` later and `age` after the last change.
    """

    def __init__(self, explanation: Explanation, before: Claim, origin: float, now: float, age: float) -> None:
        self.fit = fit = explanation.chosen
        window, self.age = fit.window, age
        self._unit = window.scale * cmath.exp(2j * math.pi * ((fit.spans.frequency - 1) * now - origin % 1))
        self.phasor, self.error = complex(fit.envelope[-1]) * self._unit, math.sqrt(fit.last_variance) * window.scale
        self._revision = max(before.revision, tuning.REVISION[0] * (abs(self.phasor - before.phasor) - before.error))
        self.is_rough = fit.model.detail == SUPPLE or not is_exact(fit)
        # The last rows cannot tell whether a phasor that has been drifting goes on doing so.
        earlier = max(fit.model.basis.rows[-1].start, len(window.cycles) - round(window.per_cycle))
        self._drift = tuning.DRIFT_SHARE * abs(abs(fit.envelope[-1]) - abs(fit.envelope[earlier])) * window.scale
        self._sigmas, self._model_error = sigmas(fit), model_error(fit)[-1] * window.scale
        self._other_readings = other_readings(explanation)[-1] * window.scale

    def follow(self, ahead: Forecast, cycles: Floats) -> tuple[Complexes, Floats]:
        """The phasor to report and its bound, at some times after the update."""
        self._phasors = phasors = ahead.envelope * self._unit * carrier(cycles, self.fit.spans.frequency - 1)
        self.errors = errors = self.error * np.sqrt(ahead.narrowing)
        size, faded = abs(phasors), self._revision * (1 + cycles / (self.age + 1e-9)) ** (-1 / tuning.REVISION[1])
        self._revisions = np.maximum(faded, tuning.REVISION[0] * abs(size - size[0]))
        fitted = np.maximum(np.hypot(self._sigmas * errors, self._model_error), self._other_readings)
        unseen = np.hypot(tuning.EARLY * np.exp(-self.age - cycles), tuning.TRACK_UNSEEN[self.is_rough]) * size
        bound = np.sqrt(fitted**2 + unseen**2 + self._revisions**2 + self._drift**2)
        bound += 2 * self.fit.window.scale * np.maximum.accumulate(ahead.strayed)
        # An overestimate trips a relay wrongly, so an unsure answer errs low.
        caution = np.minimum(tuning.CAUTION[0] * (errors / np.maximum(size, errors + 1e-300)) ** 2, tuning.CAUTION[1])
        return phasors / (1 + caution), bound

    def claim(self, row: int) -> Claim:
        """What was held at a row of the last forecast that was followed."""
        return Claim(complex(self._phasors[row]), float(self.errors[row]), float(self._revisions[row]))

    def polarity(self, drawn: Floats) -> Integers:
        """The flags of the forecast samples, once saturation has been shown. None after clearing, or in inrush."""
        fit = self.fit
        is_live = abs(self.phasor) > tuning.MINOR_SPAN * fit.size * fit.window.scale
        is_known = fit.roughness[-1] < (tuning.ROUGHEST * fit.size) ** 2
        return (np.sign(drawn) * (abs(drawn) > tuning.FLAGGED * fit.size) * (is_live and is_known)).astype(np.int8)
