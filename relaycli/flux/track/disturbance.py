"""Following a disturbance, from a sudden change until calm: which samples are fitted, and when.

Between updates the last fit forecasts each sample and learns from it. A surprise brings the next update forward.
"""

from dataclasses import replace

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats, Integers
from relaycli.dsp.clipping import bridge, clipped_so_far
from relaycli.flux import tuning
from relaycli.flux.model import Fit
from relaycli.flux.primary import Spans
from relaycli.flux.track import hypotheses
from relaycli.flux.track.belief import Belief, Claim
from relaycli.flux.track.calm import Onset
from relaycli.flux.track.forecast import Forecast
from relaycli.flux.track.history import History
from relaycli.flux.track.readings import Readings, Surprise
from relaycli.flux.window import Window, cut_window

Rows = tuple[Complexes, Floats, Integers, Flags]


class Disturbance:
    """The next update is `due` once that many samples are in. Phasors are peak values, in the channel's unit."""

    def __init__(self, history: History, onset: Onset, noticed: int, before: complex, has_core: bool) -> None:
        self.history, self.onset, self.before = history, onset, before
        self.has_core = has_core and history.per_cycle >= tuning.FEWEST_PER_CYCLE
        self.first = self.stop = self.changed = onset.at  # of the window, and the last change
        self.stepped = onset.at  # the last step of the current; `changed` also moves on with the window
        self.origin = max(onset.at - history.cycle, 0)  # of the window's samples, those before the onset included
        self.due = max(noticed, self._after(onset.at, tuning.FIRST_UPDATE))
        self.readings: Readings | None = None
        self.claim, self.is_over = Claim(before), False
        self.surprise: int | None = None  # where the samples began to depart from the forecast
        self.missing = 0.0  # what the latest sample lacks of it

    def _after(self, sample: int, cycles: float) -> int:
        return sample + max(3, self.history.samples_in(cycles))

    def _cycles_since(self, sample: int) -> float:
        return (self.stop - sample) / self.history.per_cycle

    def _last_change(self, fit: Fit) -> int:
        start = fit.spans.starts[-1]
        return max(self.changed, self.first + self.history.samples_in(start))

    def outgrown(self, stop: int) -> Onset | None:
        """Saturation never makes a wave larger. If one has doubled with no core in sight, its past is of no use."""
        if self.surprise is None or not self.readings or self.readings.is_shown:
            return None
        fit = self.readings.chosen
        largest = fit.window.scale * max(abs(fit.window.current).max(), abs(fit.primary).max(), abs(fit.envelope[-1]))
        is_larger = abs(self.history.between(self.surprise, stop) - self.onset.offset).max() > tuning.OUTGROWN * largest
        is_grown = (self.surprise - self.onset.at) / self.history.per_cycle > tuning.YOUNG
        return replace(self.onset, at=self.surprise, load=abs(self.claim.phasor)) if is_larger and is_grown else None

    def update(self, stop: int) -> None:
        """Fit the samples before `stop`."""
        self.stop, per_cycle = stop, self.history.per_cycle
        window, shift = self._window()
        if readings := self.readings:
            since = None if self.surprise is None else (self.surprise - self.first) / per_cycle
            readings.update(window, shift, Surprise(since, self.missing / window.scale) if since else None)
        else:
            slip = tuning.TRACK_SLIP[self.onset.frequency == 1]
            spans = Spans((0.0,), (hypotheses.least_peak(window, 0),), self.onset.frequency, slip)
            readings = self.readings = Readings(window, spans, has_core=self.has_core, is_under_way=not self.first)
        self.changed = self._last_change(readings.fits[0])
        if readings.chosen.spans.starts[-1] > 0:
            self.stepped = self._last_change(readings.chosen)
        age = self._cycles_since(self._last_change(readings.chosen))
        origin, now = self.first / per_cycle, (stop - 1 - self.first) / per_cycle
        if self.surprise is not None:  # a fit that absorbs it may yet have missed a change
            self.claim = replace(self.claim, revision=max(self.claim.revision, tuning.SHAKEN * abs(self.claim.phasor)))
        self.belief = Belief(readings.explanation, self.claim, origin, now, age)
        self.claim, self.surprise = Claim(self.belief.phasor, self.belief.error), None
        self.is_over = age >= tuning.CALM_CYCLES and not readings.with_change and self._is_calm(readings.chosen)
        self.due = stop + max(1, self.history.samples_in(self._pause(readings, age)))

    def _pause(self, readings: Readings, age: float) -> float:
        """The cycles until the next update, if nothing is surprising. The forecast of a rough current lasts less."""
        largest = readings.chosen.size * readings.chosen.window.scale
        if abs(self.claim.phasor) + self.claim.error < tuning.MINOR_SPAN * largest:  # it has cleared
            return tuning.YOUNG if readings.with_change else max(tuning.CALM_CYCLES - age, 1.0)
        is_settled = self.claim.error < tuning.SETTLED * largest
        is_unproven = readings.unproven > tuning.SATURATED * largest
        shortest, share, longest = tuning.PAUSES[is_settled if self.belief.is_rough or is_unproven else -1]
        return max(min(share * age, longest), shortest, tuning.SHORTEST * readings.change_leads)

    def _window(self) -> tuple[Window, float]:
        """The samples to fit, and how many cycles later than the last window they start."""
        history, (fewest, most), shift = self.history, tuning.TRACK_CYCLES, 0.0
        if self.readings and self._cycles_since(self.first) > most:
            first, fits = self.stop - history.samples_in(fewest), self.readings.fits + self.readings.with_change
            changes = [self.first + history.samples_in(start) for fit in fits for start in fit.spans.starts]
            first = max([first, *(at for at in changes if at < first + history.samples_in(tuning.YOUNG))])
            shift, self.first, self.origin = (first - self.first) / history.per_cycle, first, first
        samples, last = history.between(self.origin, self.stop), self.readings and self.readings.chosen
        self.clipped = clipped_so_far(samples, history.per_cycle, history.resolution, in_hindsight=True)
        self.bridged = bridge(samples - self.onset.offset, self.clipped, history.per_cycle)
        scale = float(abs(self.bridged).max()) or 1.0
        if last and not shift and scale < 1.3 * last.window.scale:
            scale = last.window.scale
        window = self._cut(self.bridged, self.clipped, scale, max(self.first - self.changed, 0) / history.per_cycle)
        if last:
            window.prior = last.carried_to(window, shift)[0] if shift and hypotheses.draws(last) else last.window.prior
        return window.thinned(max(tuning.ROWS_PER_CYCLE, tuning.TRACK_ROWS / self._cycles_since(self.first))), shift

    def _cut(self, samples: Floats, clipped: Flags, scale: float, age: float) -> Window:
        first, per_cycle = self.first - self.origin, self.history.per_cycle
        return cut_window(samples, None, clipped, per_cycle, first, self.onset.noise, age, scale=scale, is_causal=True)

    def _is_calm(self, fit: Fit) -> bool:
        """Whether the sliding estimate would do as well from here on."""
        history, onset, largest = self.history, self.onset, fit.size * fit.window.scale
        if self.clipped[-2 * history.cycle :].any():
            return False
        size = max(abs(self.claim.phasor), 10 * onset.noise, tuning.DRAWING * largest)
        earlier, level = history.between(self.stop - 2 * history.cycle, self.stop).reshape(2, -1).mean(axis=1)
        has_risen = onset.at > 0 and abs(self.claim.phasor) > tuning.FLUX_RISE * onset.load + 10 * onset.noise
        builds_flux = (has_risen or abs(level - onset.offset) > 0.03 * size) and size > 0.1 * largest
        if self.has_core and builds_flux and self._cycles_since(self.stepped) < tuning.FLUX_BUILDS_CYCLES:
            return False
        recent = abs(fit.drawn[-round(2 * fit.window.per_cycle) :]).max() * fit.window.scale
        return bool(recent < tuning.DRAWING * size and abs(level - earlier) <= 0.01 * size)

    def rows(self, start: int) -> Rows:
        """The answers from the sample `start` until the next update, or the last sample that has come."""
        stop = min(self.due - 1, self.history.count)
        if not self.readings:
            count = stop - start
            return np.full(count, self.before), np.full(count, np.inf), np.zeros(count, np.int8), np.zeros(count, bool)
        belief, is_shown = self.belief, self.readings.is_shown
        ahead, clipped = self._forecast(belief.fit, stop)
        if ahead.first:
            self.surprise = self.stop - 1 + ahead.begun
            enough = self._after(self.surprise, tuning.SURPRISE_WAITS[is_shown and belief.age > tuning.SUSPECT_SPAN])
            self.due = min(self.due, max(self.stop + ahead.first, enough))
        cycles = np.arange(len(clipped)) / self.history.per_cycle
        phasor, bound = belief.follow(ahead, cycles)
        bound = np.maximum(bound, self.readings.unproven)
        if (young := 0.5 - self._cycles_since(self.onset.at)) > 0:
            # Until something says that the phasor has moved, the old one is steadier than a guess.
            moved = abs(phasor - self.before)
            is_held = (moved < 1.5 * belief.errors) & (cycles < young)
            phasor[is_held], bound = self.before, bound + moved * is_held
        own = slice(start - self.stop + 1, min(self.due - 1, stop) - self.stop + 1)
        self.claim, self.missing = belief.claim(own.stop - 1), -ahead.residual[own.stop - 1] * belief.fit.window.scale
        polarity = belief.polarity(ahead.drawn[own]) if is_shown else np.zeros(own.stop - own.start, np.int8)
        return phasor[own], bound[own], polarity, clipped[own]

    def _forecast(self, fit: Fit, stop: int) -> tuple[Forecast, Flags]:
        """The fit at each sample from the last that it saw until `stop`, and which of those are clipped."""
        history, rows = self.history, slice(len(self.bridged) - 1, None)
        samples = history.between(self.origin, stop)
        later = samples[len(self.bridged) :] - self.onset.offset
        bridged = np.concatenate([self.clipped, np.zeros(len(later), bool)])
        window = self._cut(np.concatenate([self.bridged, later]), bridged, fit.window.scale, fit.window.age)
        clipped = clipped_so_far(samples, history.per_cycle, history.resolution)[rows]
        return Forecast(fit, window.pick(rows, window.per_cycle), clipped), clipped
