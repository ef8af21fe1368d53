"""The readings of a disturbance that the tracker keeps alive, and which of them it answers by.

A surprise is either saturation or a further change of the primary current. Both are fitted until the evidence decides.
"""

from dataclasses import dataclass, replace

from relaycli.flux import tuning
from relaycli.flux.explain import NO_CORE, Explanation
from relaycli.flux.model import Fit, Guess, Model
from relaycli.flux.primary import STIFF, SUPPLE, Spans
from relaycli.flux.solver import refine
from relaycli.flux.track import hypotheses
from relaycli.flux.track.hypotheses import advance, draws, is_sound
from relaycli.flux.track.search import search
from relaycli.flux.verdict import is_exact, is_plausible, margin, total_cost
from relaycli.flux.window import Window


@dataclass(frozen=True)
class Surprise:
    """When the samples left the forecast, in a window's cycles, and what the last one lacks of it."""

    since: float
    missing: float


class Readings:
    """`fits` share one placing of the changes. `with_change` are the same with one more, while that is in doubt."""

    def __init__(self, window: Window, spans: Spans, *, has_core: bool, is_under_way: bool) -> None:
        self.has_core, self.is_shown = has_core, False
        self._searched = 0.0  # when cores were last searched for
        self.with_change: list[Fit] = []
        found = search(window, spans, tuning.STARTS) if is_under_way and self._may_saturate(window, spans) else []
        guesses = [hypotheses.fresh(NO_CORE.core), *found]
        self.fits = advance(window, spans, STIFF, guesses, tuning.TRACK_STEPS[bool(found)])
        self._choose()

    @property
    def chosen(self) -> Fit:
        return self.explanation.chosen

    @property
    def unproven(self) -> float:
        """The most that the chosen core draws while it has yet to be shown, in the channel's unit."""
        return 0.0 if self.is_shown else self.chosen.deepest * self.chosen.window.scale

    @property
    def change_leads(self) -> bool:
        return self.chosen in self.with_change

    def update(self, window: Window, shift: float, surprise: Surprise | None) -> None:
        """Bring the fits to a window that starts `shift` cycles later than the last."""
        self._searched -= shift
        if self.change_leads and self._has_held(window, shift, surprise):
            self.fits, self.with_change = self.with_change, []
        leads, earlier = self.change_leads, self.fits
        if self.with_change:
            self.with_change = self._advanced(self.with_change, window, shift, surprise if leads else None)
        self.fits = self._advanced(earlier, window, shift, None if leads else surprise)
        if surprise and not leads and self._may_be_change(surprise.since):
            self.with_change = hypotheses.changed_at(earlier, window, shift, surprise.since)
        if self.with_change and self._lead() > tuning.SPAN_COST:
            self.with_change = self._improved(self.with_change, is_surprised=leads and surprise is not None)
        elif not leads:
            self.fits = self._improved(self.fits, is_surprised=surprise is not None)
        self._choose()
        self._settle_change()

    def _lead(self) -> float:
        """The evidence for the further change."""
        return total_cost(self.fits[0]) - total_cost(self.with_change[0])

    def _is_proven(self, since: float, asked: float) -> bool:
        """A collapse looks like a clearing at first, and for longer if no core is known."""
        return self._lead() > asked and since > (tuning.YOUNG if self.is_shown else tuning.BLUR[1])

    def _has_held(self, window: Window, shift: float, surprise: Surprise | None) -> bool:
        """Whether the further change has forecast so much that its rival need not be fitted again."""
        changed = self.chosen.spans.starts[-1] - shift
        if surprise:
            return surprise.since - changed > tuning.BRIEF_SPAN
        return self._is_proven(window.cycles[-1] - changed, tuning.HOPELESS)

    def _may_be_change(self, since: float) -> bool:
        """Not in a young span, nor where a core that has been shown explains the samples."""
        best = self.fits[0]
        changed = (self.with_change or self.fits)[0].spans.starts[-1] or -best.window.age
        if not max(changed + tuning.YOUNG, tuning.SHORTEST) < since < best.window.cycles[-2]:
            return False
        return not (self.is_shown and hypotheses.explains(best, since))

    def _may_saturate(self, window: Window, spans: Spans) -> bool:
        is_live = spans.peaks[-1] > max(spans.peaks) / tuning.UNLIKE
        return self.has_core and is_live and window.usable[window.first :].sum() > 5

    def _advanced(self, fits: list[Fit], window: Window, shift: float, surprise: Surprise | None) -> list[Fit]:
        """Some fits brought up to date, with the knees that a surprise suggests."""
        spans, detail = hypotheses.carried_spans(fits[0], window, shift), fits[0].model.detail
        guesses = [hypotheses.carried(fit, window, shift) for fit in fits]
        if not self.is_shown and not any(map(is_sound, fits)):
            guesses.append(replace(guesses[0], core=NO_CORE.core))
        if surprise and self._may_saturate(window, spans):
            guesses += hypotheses.with_other_knee(guesses[0], window)
            guesses += [] if self.is_shown else hypotheses.saturating(window, surprise.since, surprise.missing)
        return advance(window, spans, detail, guesses, tuning.TRACK_STEPS[surprise is not None])

    def _improved(self, fits: list[Fit], *, is_surprised: bool) -> list[Fit]:
        """Fits that leave something to explain get fresh cores from a search, and then a supple current."""
        window, spans, detail = fits[0].window, fits[0].spans, fits[0].model.detail
        now = float(window.cycles[-1])
        age = now - spans.starts[-1]
        is_due = now - self._searched > tuning.SEARCH_PAUSE * age or (is_surprised and detail == STIFF)
        if not is_due or age < tuning.SHORTEST:
            return fits
        if not is_exact(fits[0]) and self._may_saturate(window, spans):
            self._searched, found = now, search(window, spans, tuning.STARTS)
            guesses = [fit.guess for fit in fits] + [hypotheses.fresh(each.core) for each in found]
            fits = advance(window, spans, detail, guesses, tuning.TRACK_STEPS[1])
        may_have_changed = is_surprised and age > tuning.CALM_CYCLES
        if detail == SUPPLE or age < tuning.STIFF_CYCLES or may_have_changed or is_exact(fits[0]):
            return fits
        cores: list[Guess] = [fit.guess for fit in fits if not is_sound(fit)]
        supple = advance(window, spans, SUPPLE, [*map(hypotheses.suppled, [*cores, NO_CORE])], tuning.TRACK_STEPS[1])
        return supple if supple[0].cost < fits[0].cost - tuning.BRIEF_COST else fits

    def _choose(self) -> None:
        """The fit to answer by, and whether it shows saturation. Flags need more evidence than the answer does."""
        fits = self.fits + self.with_change
        fits.sort(key=self._handicapped)
        fits = [fit for fit in fits if self.is_shown or not draws(fit) or is_plausible(fit)] or fits
        chosen, sound = fits[0], [fit for fit in fits if not draws(fit)]
        age = chosen.window.cycles[-1] - chosen.spans.starts[-1]
        if self.is_shown or not draws(chosen):
            self.is_shown &= not (is_sound(chosen) and age > tuning.CALM_CYCLES and is_exact(chosen))
        elif sound and margin(chosen, sound[0]) <= 1:
            alike = next((fit for fit in sound if fit.spans is chosen.spans), None)
            chosen = alike if alike and margin(chosen, alike) < tuning.FOLLOWED else chosen
        # Just after a further change, a core may only be mending a misplaced one.
        elif (len(chosen.spans.starts) == 1 or age > tuning.BRIEF_SPAN) and _is_deep(chosen):
            fits.append(supple := _any_current(chosen))
            asked = tuning.SUPPLE_MARGIN if chosen.model.detail == SUPPLE else 1
            self.is_shown = all(margin(chosen, rival) > asked for rival in [*sound[:1], supple])
            if supple.cost < chosen.cost - tuning.BRIEF_COST:  # the core was standing in for a fading current
                (self.with_change if chosen in self.with_change else self.fits)[:] = [supple, chosen]
                chosen = supple
        self.explanation = Explanation(chosen, tuple(fit for fit in fits if fit is not chosen))

    def _handicapped(self, fit: Fit) -> float:
        """A core that stays saturated leaves a clean, smaller wave, so one that was shown is not lightly given up."""
        is_recanting = self.is_shown and not draws(fit)
        return total_cost(fit) + tuning.SPAN_COST * len(fit.spans.starts) + tuning.RECANTING * is_recanting

    def _settle_change(self) -> None:
        """Keep only one placing of the changes, once the other has no hope."""
        if not self.with_change:
            return
        best, lead = self.with_change[0], self._lead()
        since = best.window.cycles[-1] - best.spans.starts[-1]
        is_same = len(best.spans.starts) == len(self.fits[0].spans.starts)
        if is_same or lead < -tuning.HOPELESS * (1 + (since < tuning.YOUNG)):
            self.with_change = []
        elif since > tuning.SUSPECT_SPAN or self._is_proven(since, tuning.PROVEN):
            self.fits, self.with_change = (self.with_change if lead > 0 else self.fits), []


def _is_deep(core: Fit) -> bool:
    return core.deepest > tuning.SATURATED * core.size


def _any_current(core: Fit) -> Fit:
    """A core's hardest rival: a sound CT whose current may do whatever real ones do."""
    model = Model(core.window, core.spans, SUPPLE, has_core=False)
    return refine(model, [hypotheses.suppled(NO_CORE)], tuning.TRACK_STEPS[1])[0]
