"""Following a disturbance, from a sudden change until calm.

Between updates the last fit forecasts each sample. One that departs from the forecast is either saturation or a further
change of the primary current. Both are then fitted, and the evidence decides.
"""

from dataclasses import replace

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats, Integers
from relaycli.dsp.clipping import bridge, clipped_so_far
from relaycli.flux import tuning
from relaycli.flux.model import Fit, Guess
from relaycli.flux.primary import STIFF, SUPPLE, Spans
from relaycli.flux.search import search
from relaycli.flux.track import hypotheses
from relaycli.flux.track.belief import Belief
from relaycli.flux.track.calm import Onset
from relaycli.flux.track.history import History
from relaycli.flux.verdict import is_exact, total_cost
from relaycli.flux.window import Window, cut_window

Rows = tuple[Complexes, Floats, Integers, Flags]


class Disturbance:
    """The next update is `due` once that many samples are in. Phasors are peak values, in the channel's unit."""

    def __init__(self, history: History, onset: Onset, noticed: int, before: complex, has_core: bool) -> None:
        self.history, self.onset, self.before = history, onset, before
        self.has_core = has_core and history.per_cycle >= tuning.FEWEST_PER_CYCLE
        self.first = self.stop = self.changed = self.searched = onset.at  # of the window, the last change and search
        self.origin = max(onset.at - history.cycle, 0)  # of the window's samples, those before the onset included
        self.due = max(noticed, onset.at + max(3, history.samples_in(tuning.FIRST_UPDATE)))
        self.fits: list[Fit] = []
        self.with_change: list[Fit] = []  # the same with one more change, while that is in doubt
        self.chosen: Fit | None = None
        self.is_shown = self.is_over = False
        self.belief, self.largest = Belief(before), np.inf
        self.surprise: int | None = None  # where the samples began to depart from the forecast

    def _cycles_since(self, sample: int) -> float:
        return (self.stop - sample) / self.history.per_cycle

    def outgrown(self, stop: int) -> Onset | None:
        """Saturation never makes a wave larger. If one has doubled with no core in sight, its past is of no use."""
        if self.surprise is None or self.is_shown or not self.chosen:
            return None
        is_larger = (
            abs(self.history.between(self.surprise, stop) - self.onset.offset).max() > tuning.OUTGROWN * self.largest
        )
        is_grown = (self.surprise - self.onset.at) / self.history.per_cycle > tuning.YOUNG
        return replace(self.onset, at=self.surprise, load=abs(self.belief.phasor)) if is_larger and is_grown else None

    def update(self, stop: int) -> None:
        """Fit the samples before `stop`."""
        elapsed, self.stop = (stop - self.stop) / self.history.per_cycle, stop
        window, shift = self._window()
        self._refit(window, shift)
        explanation, self.is_shown = hypotheses.choose(self.fits + self.with_change, self.is_shown)
        self.chosen = chosen = explanation.chosen
        self._settle_change()
        self.changed = max(self.changed, self.first + self.history.samples_in(self.fits[0].spans.starts[-1]))
        age = self._cycles_since(max(self.changed, self.first + self.history.samples_in(chosen.spans.starts[-1])))
        per_cycle = self.history.per_cycle
        origin, now = self.first / per_cycle, (stop - 1 - self.first) / per_cycle
        self.belief = self.belief.revised(explanation, origin, now, age, elapsed)
        self.largest = window.scale * max(abs(window.current).max(), abs(chosen.primary).max(), abs(chosen.phasor[-1]))
        self.surprise, self.is_over = None, self._is_calm(chosen, age)
        is_settled = self.belief.error < tuning.SETTLED * chosen.size * window.scale
        pause = min(
            max(age * tuning.PAUSES[int(is_settled)], tuning.FIRST_UPDATE * (1 + is_settled)), tuning.LONGEST_PAUSE
        )
        if (
            abs(self.belief.phasor) + self.belief.error < tuning.MINOR_SPAN * chosen.size * window.scale
        ):  # it has cleared
            pause = max(tuning.CALM_CYCLES - age, 1.0) if not self.with_change else tuning.YOUNG
        self.due = stop + max(1, self.history.samples_in(pause))

    def _window(self) -> tuple[Window, float]:
        """The samples to fit, and how many cycles later than the last window they start."""
        history, (fewest, most), shift = self.history, tuning.TRACK_CYCLES, 0.0
        if self._cycles_since(self.first) > most:
            first = self.stop - history.samples_in(fewest)
            changes = [
                self.first + history.samples_in(start)
                for fit in self.fits + self.with_change
                for start in fit.spans.starts
            ]
            first = max([first, *(at for at in changes if at < first + history.samples_in(tuning.YOUNG))])
            shift, self.first, self.origin = (first - self.first) / history.per_cycle, first, first
        samples = history.between(self.origin, self.stop)
        clipped = clipped_so_far(samples, history.per_cycle, history.resolution, in_hindsight=True)
        self.bridged = bridge(samples - self.onset.offset, clipped, history.per_cycle)
        scale, last = float(abs(self.bridged).max()) or 1.0, self.chosen
        if last and not shift and scale < 1.3 * last.window.scale:
            scale = last.window.scale
        self.clipped, age = clipped, max(self.first - self.changed, 0) / history.per_cycle
        window = self._cut(self.bridged, clipped, scale, age)
        if last:
            is_learnt = shift and hypotheses.draws(last)
            window = replace(window, prior=last.carried_to(window, shift)[0] if is_learnt else last.window.prior)
        return window.thinned(max(tuning.ROWS_PER_CYCLE, tuning.TRACK_ROWS / self._cycles_since(self.first))), shift

    def _cut(self, samples: Floats, clipped: Flags, scale: float, age: float) -> Window:
        first, per_cycle = self.first - self.origin, self.history.per_cycle
        return cut_window(
            samples, 0 * samples, clipped, per_cycle, first, self.onset.noise, age, scale=scale, is_causal=True
        )

    def _refit(self, window: Window, shift: float) -> None:
        if not self.chosen:
            slip = tuning.TRACK_SLIP[self.onset.frequency == 1]
            spans = Spans((0.0,), (hypotheses.least_peak(window, 0),), self.onset.frequency, slip)
            fresh = (
                search(window, spans, tuning.STARTS)
                if self.has_core and not self.first and window.usable.sum() > 5
                else []
            )
            self.fits = hypotheses.advance(
                window, spans, STIFF, [hypotheses.never_saturating(), *fresh], tuning.TRACK_STEPS[bool(fresh)]
            )
            return
        surprise = None if self.surprise is None else (self.surprise - self.first) / self.history.per_cycle
        leads, earlier = self.chosen in self.with_change, self.fits
        if leads and surprise and surprise + shift - self.chosen.spans.starts[-1] > tuning.BRIEF_SPAN:
            earlier, self.with_change, leads = self.with_change, [], False
        if self.with_change:
            self.with_change = self._advanced(self.with_change, window, shift, leads, surprise)
        self.fits = self._advanced(earlier, window, shift, not leads, surprise)
        if not surprise or leads:
            return
        # A collapse looks like a clearing at first, so flags wait until the core has beaten one.
        is_young = self._cycles_since(self.changed) - self._cycles_since(self.surprise or 0) < tuning.YOUNG
        is_pending = self.with_change and surprise - self.with_change[0].spans.starts[-1] < tuning.YOUNG
        is_explained = self.is_shown and hypotheses.explains(self.fits[0], surprise)
        if not (is_young or is_pending or is_explained) and 0.3 < surprise < window.cycles[-2]:
            spans = hypotheses.carried_spans(earlier[0], window, shift)
            peak = max(spans.peaks[-1], hypotheses.least_peak(window, surprise))
            spans = replace(spans, starts=(*spans.starts, surprise), peaks=(*spans.peaks, peak))
            guesses = [hypotheses.carried(fit, window, shift) for fit in earlier]
            self.with_change = hypotheses.advance(
                window, spans, earlier[0].model.detail, guesses, tuning.TRACK_STEPS[0]
            )

    def _advanced(
        self, fits: list[Fit], window: Window, shift: float, leads: bool, surprise: float | None
    ) -> list[Fit]:
        """Some fits brought up to date. Those that lead get fresh cores, then a supple current, if need be."""
        spans, detail = hypotheses.carried_spans(fits[0], window, shift), fits[0].model.detail
        guesses, age = [hypotheses.carried(fit, window, shift) for fit in fits], window.cycles[-1] - spans.starts[-1]
        if not self.is_shown and not any(map(hypotheses.is_sound, fits)):
            guesses.append(replace(guesses[0], core=hypotheses.never_saturating().core))
        may_search = leads and self.has_core and window.usable[window.first :].sum() > 5
        is_due = self._cycles_since(self.searched) > tuning.SEARCH_PAUSE * age
        if may_search and surprise:
            guesses += hypotheses.with_other_knee(guesses[0], window)
        is_unsure = (
            self.belief.error > tuning.UNSURE * abs(self.belief.phasor) and age < 2 and hypotheses.draws(fits[0])
        )
        if may_search and ((surprise and not self.is_shown) or (is_due and is_unsure)):
            fits = self._searched(window, spans, detail, guesses)
        else:
            fits = hypotheses.advance(window, spans, detail, guesses, tuning.TRACK_STEPS[bool(surprise) and leads])
            if not (is_due or (surprise and detail == STIFF)):
                return fits
            if may_search and not is_exact(fits[0]):
                fits = self._searched(window, spans, detail, [fit.guess for fit in fits])
        # A gentle core can imitate a current that fades, so one that has not been shown does not rule that out.
        is_doubtful = not is_exact(fits[0]) or (hypotheses.draws(fits[0]) and not self.is_shown)
        may_have_changed = surprise and age > tuning.CALM_CYCLES
        if leads and is_doubtful and detail == STIFF and age > tuning.STIFF_CYCLES and not may_have_changed:
            guesses = [fit.guess for fit in fits if not hypotheses.is_sound(fit)] + [hypotheses.never_saturating()]
            supple = hypotheses.advance(
                window, spans, SUPPLE, list(map(hypotheses.suppled, guesses)), tuning.TRACK_STEPS[1]
            )
            fits = supple if supple[0].cost < fits[0].cost - tuning.BRIEF_COST else fits
        return fits

    def _searched(self, window: Window, spans: Spans, detail: int, guesses: list[Guess]) -> list[Fit]:
        self.searched, found = self.stop, search(window, spans, tuning.TRACK_STARTS)
        return hypotheses.advance(
            window, spans, detail, guesses + [hypotheses.fresh(each.core) for each in found], tuning.TRACK_STEPS[1]
        )

    def _settle_change(self) -> None:
        """Keep only one placing of the changes, once the other has no hope."""
        if not self.with_change:
            return
        best = self.with_change[0]
        lead, since = total_cost(self.fits[0]) - total_cost(best), best.window.cycles[-1] - best.spans.starts[-1]
        if len(best.spans.starts) == len(self.fits[0].spans.starts) or lead < -tuning.HOPELESS * (
            1 + (since < tuning.YOUNG)
        ):
            self.with_change = []
        elif since > tuning.SUSPECT_SPAN or (
            lead > tuning.PROVEN and since > (tuning.YOUNG if self.is_shown else tuning.BLUR[1])
        ):
            self.fits, self.with_change = (self.with_change if lead > 0 else self.fits), []

    def _is_calm(self, fit: Fit, age: float) -> bool:
        """Whether the sliding estimate would do as well from here on."""
        history, onset, largest = self.history, self.onset, fit.size * fit.window.scale
        if age < tuning.CALM_CYCLES or self.with_change or self.clipped[-2 * history.cycle :].any():
            return False
        size = max(abs(self.belief.phasor), 10 * onset.noise, tuning.DRAWING * largest)
        earlier, level = history.between(self.stop - 2 * history.cycle, self.stop).reshape(2, -1).mean(axis=1)
        has_risen = onset.at > 0 and abs(self.belief.phasor) > tuning.FLUX_RISE * onset.load + 10 * onset.noise
        builds_flux = (has_risen or abs(level - onset.offset) > 0.03 * size) and size > 0.1 * largest
        if self.has_core and builds_flux and age < tuning.FLUX_BUILDS_CYCLES:
            return False
        recent = abs(fit.drawn[-round(2 * fit.window.per_cycle) :]).max() * fit.window.scale
        return bool(recent < tuning.DRAWING * size and abs(level - earlier) <= 0.01 * size)

    def rows(self, start: int) -> Rows:
        """The answers from the sample `start` until the next update, or the last sample that has come."""
        history, fit, belief = self.history, self.chosen, self.belief
        stop = min(self.due - 1, history.count)
        if not fit:
            count = stop - start
            return np.full(count, self.before), np.full(count, np.inf), np.zeros(count, np.int8), np.zeros(count, bool)
        ahead, clipped = self._forecast(fit, stop)
        strayed, began = belief.surprises(ahead, clipped)
        if strayed.any():
            self.surprise = self.stop - 1 + began
            enough = self.surprise + max(3, history.samples_in(tuning.FIRST_UPDATE))
            self.due = min(self.due, max(self.stop + int(np.argmax(strayed > 0)), enough))
        phasor = belief.phasors(np.arange(len(strayed)) / history.per_cycle)
        bound, moved = belief.bound + 2 * np.maximum.accumulate(strayed), abs(belief.phasor - self.before)
        if self._cycles_since(self.onset.at) < 0.5 and moved < 1.5 * belief.error:
            # Nothing yet says that the phasor has moved, and the old one is steadier than a guess.
            phasor[:], bound = self.before, bound + moved
        own = slice(start - self.stop + 1, min(self.due - 1, stop) - self.stop + 1)
        return phasor[own], bound[own], belief.polarity(fit, ahead)[own] * self.is_shown, clipped[own]

    def _forecast(self, fit: Fit, stop: int) -> tuple[Fit, Flags]:
        """The fit at each sample from the last that it saw until `stop`, and which of those are clipped."""
        history, count = self.history, stop - self.stop + 1
        samples = history.between(self.origin, stop)
        later = samples[len(self.bridged) :] - self.onset.offset
        window = self._cut(
            np.append(self.bridged, later),
            np.append(self.clipped, np.zeros(len(later), bool)),
            fit.window.scale,
            fit.window.age,
        )
        clipped = clipped_so_far(samples, history.per_cycle, history.resolution)[-count:]
        return fit.ahead(window.pick(slice(-count, None), window.per_cycle)), clipped
