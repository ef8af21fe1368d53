"""Following one stage of a disturbance, from a sudden change to the next one or to calm."""

import math

import numpy as np

from relaycli.arrays import Floats
from relaycli.flux.track import claims, grades, schedule, search
from relaycli.flux.track.belief import Belief
from relaycli.flux.track.fitter import WINDOW_CYCLES, Fitter
from relaycli.flux.track.surprise import Forecast, Suspicion, forecast
from relaycli.flux.track.unrest import Unrest
from relaycli.flux.track.window import Window

_CLEARED = 0.25  # the share of the stage before that is left of a current that has cleared
_SCREEN_CYCLES = 1.1  # after this, a current that fits well needs no more of the coarse grid
_FLUX_BUILDS_CYCLES = 30  # for so long, a fault or a lasting DC offset may yet saturate the core
_UNSETTLED = 0.1  # with this much unrest, as a share of the peak, the sliding estimate's bound would be too narrow
_FALSE_STARTS = 3  # after so many stages of under a cycle in a row, the next is left to run for a whole window


class Stage:
    """The tracker's state through one stage. The next update takes in the samples before `stop`."""

    def __init__(self, fitter: Fitter, noticed: int, false_starts: int = 0) -> None:
        self.fitter, self.tape, self.per_cycle = fitter, fitter.tape, fitter.setup.per_cycle
        self.stop = max(noticed, fitter.began + max(3, self._samples(schedule.FIRST_UPDATE)))
        self.false_starts = false_starts
        self.previous = self.tape.latest
        self.searched, self.searches = fitter.began, 0
        self.surprised = False
        self.suspicion: Suspicion | None = None
        self.doubt = 0.0  # how much of the suspicion is still unexplained
        self.unrest = Unrest()

    @property
    def age(self) -> float:
        return (self.stop - self.fitter.began) / self.per_cycle

    def _samples(self, cycles: float) -> int:
        return round(cycles * self.per_cycle)

    def run(self) -> "Stage | None":
        """Answer until the next stage, which is returned, or until calm or the record's end."""
        self.tape.hold(self.stop - 1)
        while self.stop <= self.tape.count:
            if self.suspicion and self.suspicion.is_plain_change(self.stop):
                return self._successor(self.suspicion)
            belief = self._update()
            self.unrest.note_update(belief, self.age)
            if self.suspicion:
                self.doubt, changed = self.suspicion.judge(belief)
                if changed:
                    return self._successor(self.suspicion)
                if self.stop - self.suspicion.onset > self._samples(1.0 if self.doubt else 0.5):
                    self.suspicion, self.doubt = None, 0.0
            if not self.suspicion and self.age >= WINDOW_CYCLES and self._is_calm(belief):
                break
            self._answer(belief)
        return None

    def _successor(self, suspicion: Suspicion) -> "Stage":
        fitter = self.fitter.successor(suspicion.before, suspicion.change_began(self.stop))
        return Stage(fitter, self.stop, 0 if suspicion.mature else self.false_starts + 1)

    def _update(self) -> Belief:
        fitter, last = self.fitter, self.fitter.belief
        if last is None:
            return self._first_update()
        if self._anchor_is_due(last):
            fitter.move_anchor(last.window.stop, last.window.peak)
            self.suspicion, self.doubt = None, 0.0
        window, cleared = fitter.window(self.stop), self._has_cleared(last)
        due = not cleared and schedule.search_is_due(last, self.age, (self.stop - self.searched) / self.per_cycle)
        if due or self.surprised or self.doubt:
            return fitter.fit(window, self._fresh_guesses(window))
        belief = fitter.fit(window, [])
        if belief.grade > last.grade and self.age > 0.4 and not cleared:
            # A fit that has turned rougher may only have lost its core.
            return fitter.fit(window, self._fresh_guesses(window))
        return belief

    def _anchor_is_due(self, last: Belief) -> bool:
        fitter = self.fitter
        if self.age <= WINDOW_CYCLES:
            return False
        if fitter.is_proven and last.stays_saturated and self.stop + self._samples(2.5) < fitter.span.reach:
            return False  # there is no unsaturated sample to move to
        # A suspicion counts its flux from the present anchor, so the move waits for it if it can.
        return self.stop - fitter.span.anchor > self._samples(WINDOW_CYCLES + (3 if self.suspicion else 1.5))

    def _first_update(self) -> Belief:
        window = self.fitter.window(self.stop)
        if self.age < 1:
            return self.fitter.fit(window, [])
        # A whole cycle has come at once, so the search has some catching up to do.
        self.fitter.fit(window, [search.sound(self.fitter.bank[0], [grades.RESTLESS, grades.WILD])])
        self.fitter.fit(window, self._fresh_guesses(window))
        return self.fitter.fit(window, self._fresh_guesses(window))

    def _fresh_guesses(self, window: Window) -> list[Floats]:
        self.searched, self.searches = self.stop, self.searches + 1
        best, knee_current, last = self.fitter.bank[0], self.fitter.knee_current, self.fitter.belief
        if not window.setup.has_core:
            return []
        fresh = [search.reburdened(best, window)]
        if self.suspicion:
            before, (rows, lacking) = self.suspicion.before, self.suspicion.unexplained(self.stop)
            fresh.append(search.explaining(before.best, rows, lacking, window.peak, knee_current))
            if self.doubt:
                fresh.append(before.bank[:1])
        else:
            fresh.append(search.further_knee(best, window))
        if self.age < _SCREEN_CYCLES or (last and last.grade >= grades.ROUGH):
            fresh.append(search.screened(best, window, knee_current, self.searches))
        return fresh

    def _has_cleared(self, belief: Belief) -> bool:
        return self.age < WINDOW_CYCLES and abs(belief.phasor) + belief.error < _CLEARED * self.fitter.peak_before

    def _is_calm(self, belief: Belief) -> bool:
        """Whether the sliding estimate would do as well from here on."""
        window, setup, cycle = belief.window, belief.window.setup, self._samples(1)
        size = max(abs(belief.phasor), 10 * setup.noise)
        if belief.convinced and abs(belief.drawn[window.remembered :]).max() > 0.02 * size:
            return False
        if self.tape.clipped[window.start : self.stop].any() or self.unrest.error > _UNSETTLED * window.peak:
            return False
        dc_before, dc = self.tape.waveform.samples[self.stop - 2 * cycle : self.stop].reshape(2, cycle).mean(axis=1)
        if setup.has_core and self.age < _FLUX_BUILDS_CYCLES:
            rose = self.fitter.began > 0 and abs(belief.phasor) > max(1.5 * self.fitter.peak_before, 10 * setup.noise)
            if rose or abs(dc - setup.offset) > 0.03 * size:
                return False
        return bool(abs(dc - dc_before) <= 0.01 * size)

    def _answer(self, belief: Belief) -> None:
        """Answer from this update's last sample until the next update."""
        pause = schedule.AFTER_CLEARING if self._has_cleared(belief) else schedule.pause(belief, self.age)
        first, due = self.stop - 1, self.stop + max(1, self._samples(schedule.IN_DOUBT if self.doubt else pause))
        ahead = forecast(belief, self.fitter.span, first, min(due, self.tape.count))
        self.surprised = bool(ahead.surprising.any())
        if self.surprised:
            due = self._heed(belief, ahead, due)

        shown = self.suspicion.before if self.doubt and self.suspicion and self.suspicion.mature else belief
        phasor = claims.cautious_phasor(shown, np.arange(first, first + len(ahead.drawn)))
        strayed = np.maximum.accumulate(ahead.surprising * ahead.strayed)
        error = math.hypot(claims.standard_error(shown, self.age), self.unrest.error) + self.doubt + strayed
        self.unrest.note_surprise(strayed[: due - first][-1])
        moved = abs(shown.phasor - self.previous)
        if self.age < 0.5 and moved < 1.5 * shown.error:
            # Nothing yet says that the phasor has moved, and the old one is steadier than a guess.
            phasor[:], error = self.previous, error + moved / 2
        before = self.fitter.peak_before if self.age < WINDOW_CYCLES else 0.0
        size = max(belief.window.peak, before, 0.3 * self.tape.largest)
        polarity = claims.polarity(belief, ahead.drawn, size) if self.fitter.shown else None
        self.tape.write(first, min(due - 1, self.tape.count), phasor, error, polarity)
        self.stop = due

    def _heed(self, belief: Belief, ahead: Forecast, due: int) -> int:
        """Note the first surprise in a forecast, and say when the next update is now due."""
        sample, held = ahead.first_surprise, self.suspicion
        patience = 0.25 if self.false_starts < _FALSE_STARTS else WINDOW_CYCLES
        if self.age > (patience if self.fitter.began else 1.5) and (
            not held or (not self.doubt and sample - held.latest > 0.2 * self.per_cycle)
        ):
            self.suspicion = Suspicion(belief, self.fitter.span, self.fitter.began, ahead.onset)
        if self.suspicion:
            self.suspicion.latest = sample
            if self.suspicion.mature and not self.suspicion.could_be_core(sample):
                sample += self._samples(schedule.IN_DOUBT)  # by then a change will be plain without a refit
        soonest = self.stop + self._samples(schedule.IN_DOUBT if held else schedule.AFTER_SURPRISE)
        return min(due, max(sample + 1, soonest))
