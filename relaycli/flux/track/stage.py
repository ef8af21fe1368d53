"""Following one stage of a disturbance, from a sudden change to the next one or to calm.

The fit is updated on a schedule that past samples alone decide: often while the answer is unsure, at once after a
surprise, and once a cycle when it has settled. Between updates the phasor is carried forward.
"""

import math

import numpy as np

from relaycli.arrays import Complexes, Floats, Integers
from relaycli.flux.track import grades, search
from relaycli.flux.track.belief import Belief
from relaycli.flux.track.fitter import WINDOW_CYCLES, Fitter
from relaycli.flux.track.rows import CLIPPED
from relaycli.flux.track.surprise import Forecast, Suspicion, forecast
from relaycli.flux.track.window import Window

# Shares of the peak.
_SURE = 0.01  # the standard error of an answer that has settled
_SATURATED = 0.04  # what the core draws at a flagged sample
_DEEP = 0.1  # what it must draw somewhere before a rough current is flagged
_FALLEN = 0.25  # what is left of a current that has cleared

# In cycles.
_EARLY = 0.1
_MID = 0.22
_LATE = 0.5
_SLOW = 1.0
_PROMPT = 1 / 12
_SCREEN = 1.1
_SEARCH = 0.15
_FLUX_BUILDS = 30  # for so long, a lasting DC offset may yet saturate the core
_SHRINK = 4
_FALSE_STARTS = 3
_FLAG_LEAD = 10
_ERR = 1.2
_CORE_LOSS = 0.004


class Stage:
    """The tracker's state through one stage. The next update takes in the samples before `stop`."""

    def __init__(self, fitter: Fitter, noticed: int, false_starts: int = 0) -> None:
        self.fitter, self.tape, self.per_cycle = fitter, fitter.tape, fitter.setup.per_cycle
        self.stop = max(noticed, fitter.began + max(3, round(self.per_cycle / 8)))
        self.false_starts = false_starts  # how many stages in a row before this one ended within a cycle
        self.searched, self.searches = fitter.began, 0
        self.suspicion: Suspicion | None = None
        self.previous = self.tape.latest
        self.surprised = False
        self.doubt = 0.0  # how much of a surprise is still unexplained

    @property
    def age(self) -> float:
        return (self.stop - self.fitter.began) / self.per_cycle

    def run(self) -> "Stage | None":
        """Answer until the next stage, which is returned, or until calm or the record's end."""
        self.tape.hold(self.stop - 1)
        while self.stop <= self.tape.count:
            if self.suspicion and self.suspicion.is_plain_change(self.stop):
                return self._successor(self.suspicion)
            belief = self._update()
            if self.suspicion:
                self.doubt, changed = self.suspicion.judge(belief)
                if changed:
                    return self._successor(self.suspicion)
                if self.stop > self.suspicion.expires - (0 if self.doubt else self.per_cycle / 2):
                    self.suspicion, self.doubt = None, 0.0
            if self._is_calm(belief):
                break
            self._answer(belief)
        return None

    def _successor(self, suspicion: Suspicion) -> "Stage":
        fitter = self.fitter.successor(suspicion.before, suspicion.change_began(self.stop))
        return Stage(fitter, self.stop, 0 if suspicion.mature else self.false_starts + 1)

    def _update(self) -> Belief:
        fitter, last = self.fitter, self.fitter.belief
        stale = (self.stop - fitter.span.anchor) / self.per_cycle - WINDOW_CYCLES
        if last and self.age > WINDOW_CYCLES and stale > (3 if self.suspicion else 1.5):
            fitter.move_anchor(last.window.stop, last.window.peak)
            self.suspicion, self.doubt = None, 0.0
        window = fitter.window(self.stop)
        if last and self._wants_search(last):
            return fitter.fit(window, self._fresh_guesses(window))
        belief = fitter.fit(window, [])
        if last and belief.grade > last.grade and self.age > 0.4 and not self._has_fallen(last):
            return fitter.fit(window, self._fresh_guesses(window))
        return belief

    def _wants_search(self, last: Belief) -> bool:
        if self.surprised or self.doubt:
            return True
        if self._has_fallen(last) or (self.age > WINDOW_CYCLES and last.grade == grades.WILD):
            return False
        unsure = last.error > _SURE * last.window.peak or last.grade >= grades.ROUGH
        return unsure and self.stop - self.searched >= self.per_cycle * _SEARCH * (
            1 if self.age < 1 else 2 * self.age if self.age < 3 else 10
        )

    def _fresh_guesses(self, window: Window) -> list[Floats]:
        self.searched, self.searches = self.stop, self.searches + 1
        best, knee_current = self.fitter.bank[0], self.fitter.knee_current
        if not window.setup.has_core:
            return []
        fresh = [search.reburdened(best, window)]
        if self.suspicion:
            before = self.suspicion.before
            fresh.append(
                search.explaining(before.best, *self.suspicion.unexplained(self.stop), window.peak, knee_current)
            )
            if self.doubt:
                fresh.append(before.bank[:1])
        else:
            fresh.append(search.further_knee(best, window))
        last = self.fitter.belief
        if self.age < _SCREEN or (last and last.grade >= grades.ROUGH):
            fresh.append(search.screened(best, window, knee_current, self.searches))
        return fresh

    def _has_fallen(self, belief: Belief) -> bool:
        return self.age < WINDOW_CYCLES and abs(belief.phasor) + belief.error < _FALLEN * self.fitter.peak_before

    def _is_calm(self, belief: Belief) -> bool:
        """Whether the sliding estimate would do as well from here on."""
        if self.doubt or self.age < WINDOW_CYCLES:
            return False
        window = belief.window
        size = max(abs(belief.phasor), 10 * window.setup.noise)
        drawing = belief.convinced and abs(belief.drawn[window.remembered :]).max() > 0.02 * size
        cycle = round(self.per_cycle)
        recent = self.tape.waveform.samples[self.stop - 2 * cycle : self.stop].reshape(2, cycle).mean(axis=1)
        fading = abs(recent[1] - recent[0]) > 0.01 * size
        building = (
            window.setup.has_core
            and self.age < _FLUX_BUILDS
            and (
                abs(recent[1] - window.setup.offset) > 0.03 * size
                or abs(belief.phasor)
                > max(1.5 * self.fitter.peak_before, 10 * window.setup.noise)
                > 0
                < self.fitter.began
            )
        )
        return not (
            self.suspicion or drawing or fading or building or self.tape.clipped[window.start : self.stop].any()
        )

    def _pause(self, belief: Belief) -> float:
        """The cycles until the next update, if nothing surprises."""
        if self.doubt:
            return 1 / 8
        if self._has_fallen(belief):
            return _SLOW
        if belief.error < _SURE * belief.window.peak and belief.grade < grades.ROUGH:
            return _MID if self.age < 0.7 else _LATE if self.age < 2 else _SLOW
        return _EARLY if self.age < 0.75 else _MID if self.age < 1.7 else _LATE

    def _answer(self, belief: Belief) -> None:
        """Answer from this update's last sample until the next update."""
        first = self.stop - 1
        due = self.stop + max(1, round(self._pause(belief) * self.per_cycle))
        ahead = forecast(belief, self.fitter.span, first, min(due, self.tape.count))
        self.surprised = bool(ahead.surprising.any())
        if self.surprised:
            due = self._heed(belief, ahead, due)
        shown = self.suspicion.before if self.doubt and self.suspicion and self.suspicion.mature else belief
        phasor, error = self._reported(shown, np.arange(first, first + len(ahead.drawn)))
        error = error + self.doubt + np.maximum.accumulate(ahead.surprising * ahead.strayed)
        self.tape.write(first, min(due - 1, self.tape.count), phasor, error, self._polarity(belief, ahead))
        self.stop = due

    def _reported(self, belief: Belief, samples: Integers) -> tuple[Complexes, float]:
        """The phasor to report at some samples, and its standard error with what the fit cannot see."""
        window, size = belief.window, abs(belief.phasor)
        unseen = grades.UNSEEN[belief.grade] + _CORE_LOSS * belief.convinced + 2 * window.rows[CLIPPED].mean()
        error = math.hypot(_ERR * belief.error, unseen * size)
        moved = abs(belief.phasor - self.previous)
        if self.age < 0.5 and moved < 1.5 * belief.error:
            return np.full(len(samples), self.previous), error + moved / 2
        # An overestimate trips a relay wrongly, so an unsure answer errs low.
        caution = min(_SHRINK * (belief.error / size) ** 2, 0.3) if size else 0.0
        return belief.phasor_at(samples) / (1 + caution), error

    def _heed(self, belief: Belief, ahead: Forecast, due: int) -> int:
        """Note the first surprise in a forecast, and say when the next update is now due."""
        at = int(ahead.surprising.argmax())
        sample, held = ahead.first + at, self.suspicion
        patience = 0.25 if self.false_starts < _FALSE_STARTS else WINDOW_CYCLES
        if self.age > patience and (not held or (not self.doubt and sample - held.latest > 0.2 * self.per_cycle)):
            quiet = np.flatnonzero(ahead.strayed[:at] < 0.25 * ahead.tolerance[:at])
            onset = ahead.first + (int(quiet[-1]) + 1 if len(quiet) else 0)
            self.suspicion = Suspicion(belief, self.fitter.span, self.fitter.began, onset)
        soonest = self.stop + round(self.per_cycle * (1 / 8 if held else _PROMPT))
        if self.suspicion:
            self.suspicion.latest = sample
            if self.suspicion.mature and not self.suspicion.could_be_core(sample):
                sample += round(self.per_cycle / 8)
        return min(due, max(sample + 1, soonest))

    def _polarity(self, belief: Belief, ahead: Forecast) -> Integers | None:
        if not belief.convinced or self.doubt or (belief.grade >= grades.ROUGH and belief.lead < _FLAG_LEAD):
            return None
        size = max(
            belief.window.peak, self.fitter.peak_before if self.age < WINDOW_CYCLES else 0.0, 0.3 * self.tape.largest
        )
        flagged = abs(ahead.drawn) > _SATURATED * size
        if belief.grade >= grades.ROUGH and abs(belief.drawn).max() < _DEEP * size:
            flagged &= np.maximum.accumulate(abs(ahead.drawn)) > _DEEP * size
        return (np.sign(ahead.drawn) * flagged).astype(np.int8)
