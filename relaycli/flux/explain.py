"""Choosing among fits of a window: the simplest that is exact, or failing that the one with most evidence."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from relaycli.flux import tuning
from relaycli.flux.changes import (
    current_zero,
    further_changes,
    moved_changes,
    needless_changes,
    other_placings,
    step_at,
)
from relaycli.flux.model import CURVE_ERROR, MISFIT, Fit, Guess, Model
from relaycli.flux.primary import PERIODIC, STIFF, SUPPLE, Spans
from relaycli.flux.search import collapsing_at, collapsing_before, search, with_other_knee
from relaycli.flux.solver import refine
from relaycli.flux.verdict import (
    brief_spans,
    drawing_rows,
    is_clean,
    is_contrived,
    is_exact,
    is_plausible,
    looks_collapsed,
    margin,
    margin_asked,
    plain_misfit,
    repeats,
    total_cost,
)
from relaycli.flux.window import Window

NO_CORE = Guess.fresh(np.zeros(0))


@dataclass(frozen=True, eq=False)
class Explanation:
    """The fit that is believed, and the others that were tried."""

    chosen: Fit
    rivals: tuple[Fit, ...] = ()
    is_unexplained: bool = False  # a sound CT is believed only for want of a core that fits

    def may_saturate(self, rows: slice) -> bool:
        """Whether a span looks collapsed, or a core that draws heavily there came near to being believed."""
        if self.is_unexplained and looks_collapsed(self.chosen, rows):
            return True
        return not self.chosen.saturates and any(
            margin(rival, self.chosen) > tuning.NEARLY and abs(rival.drawn[rows]).max() > 0.2 * rival.size
            for rival in self.rivals
        )


def explain(window: Window, spans: Spans, *, has_core: bool, known: Guess | None = None) -> Explanation:
    """`known` is the core as an earlier window left it."""
    explanation = _weigh(window, spans, known, has_core=has_core)
    chosen = explanation.chosen
    if chosen.saturates and not known and repeats(chosen):
        periodic = refine(Model(window, chosen.found_spans, PERIODIC, has_core=False), [NO_CORE], 3)[0]
        if margin(chosen, periodic) < 2 and plain_misfit(periodic) < tuning.SUSPECT:
            return Explanation(periodic)
    if chosen.saturates and (cleared := _cleared_at_zero(chosen)):
        return replace(explanation, chosen=cleared)
    return explanation


def _weigh(window: Window, spans: Spans, known: Guess | None, *, has_core: bool) -> Explanation:
    """The attempts come in order of cost, and each may settle the matter."""
    stiff, supple = fit_sound(window, spans), None
    if is_clean(stiff) and is_clean(pruned := _pruned(stiff)) and not (has_core and is_contrived(pruned)):
        return Explanation(pruned)
    if (window.is_within or plain_misfit(stiff) < tuning.RESTLESS) and not known and not is_contrived(stiff):
        supple = _supple(stiff, 4)
        if window.is_within and plain_misfit(supple) < tuning.RESTLESS and supple.slow_misfit.max() < tuning.GROSS:
            return Explanation(best_of(stiff, supple))
        if is_clean(supple, tuning.RESTLESS_CLEAN) and np.ptp(window.charge) < tuning.SOFT_FLUX * supple.size:
            return Explanation(supple)
    best_sound = cache(lambda: _best_sound(stiff))
    if not has_core or (window.is_within and plain_misfit(best_sound()) < tuning.RESTLESS):
        return Explanation(best_sound())
    tried = _from_many(window, spans, search(window, spans, tuning.STARTS) + ([known] if known else []), 4)
    if is_exact(tried[0]):
        tried = ranked([_pruned(tried[0]), *tried])
        if total_cost(stiff) - total_cost(tried[0]) > tuning.BEYOND_DOUBT * len(window.cycles) and is_plausible(
            tried[0]
        ):
            return Explanation(tried[0], tuple(tried[1:]))
    is_restless = supple and plain_misfit(supple) < tuning.SUSPECT and supple.slow_misfit.max() < tuning.GROSS
    sound = supple if supple and is_restless else best_sound()
    if is_restless:
        tried = ranked([*tried, refitted(tried[0], 6, spans=sound.found_spans, detail=SUPPLE)])
    if not _is_worth_pursuing(tried[0], sound, is_restless=bool(is_restless)):
        return Explanation(sound)
    return _judged(_saturated(tried, spans, sound), spans, sound, best_sound if is_restless else None)


def _judged(cores: list[Fit], spans: Spans, sound: Fit, best_sound: Callable[[], Fit] | None) -> Explanation:
    """The best plausible core against a sound CT, which is improved, by `best_sound` too, if the core comes near."""
    tried, window = list(filter(is_plausible, cores)), sound.window
    if brief_spans(sound.spans.starts) and not (tried and margin(tried[0], sound) > 1):
        tried = ranked([*tried, *filter(is_plausible, _collapsed_instead(sound, spans))])
    if best_sound and tried and margin(tried[0], sound) > tuning.NEARLY:
        sound = best_of(sound, best_sound())
    if tried and tried[0].spans.starts != sound.spans.starts and margin(tried[0], sound) > tuning.NEARLY:
        # It gets its rival's spans too, or a core would win for having found them.
        sound = best_of(sound, _moved(refitted(sound, 5, spans=tried[0].spans)))
    if tried and margin(tried[0], sound) > margin_asked(tried[0]):
        return Explanation(tried[0], (*tried[1:], sound))
    is_faulted = window.guides is not None and 2 * window.share > 1 and bool(window.first or spans.given)
    return Explanation(sound, tuple(tried), is_faulted and margin(cores[0], sound) > tuning.UNEXPLAINED)


def _is_worth_pursuing(core: Fit, sound: Fit, *, is_restless: bool) -> bool:
    """Whether the first core leaves reason to search for a better one."""
    if is_restless or sound.window.share < tuning.HEALTHY:
        return total_cost(core) < total_cost(sound) - tuning.PROMISE and drawing_rows(core) > 0
    return is_contrived(sound) or sound.model.detail != STIFF or not is_clean(sound)


def best_of(*fits: Fit) -> Fit:
    return min(fits, key=total_cost)


def ranked(fits: list[Fit]) -> list[Fit]:
    return sorted(dict.fromkeys(fits), key=total_cost)


def fit_sound(window: Window, spans: Spans) -> Fit:
    """A stiff current through a CT that does not saturate. One that is far off is not worth polishing."""
    rough = refine(Model(window.blurred(spans.starts[1:]), spans, STIFF, has_core=False), [NO_CORE], 1)[0]
    return _placed(rough, window, 3 if rough.errors[MISFIT] < tuning.FAR_OFF else 0)


def _placed(blurred: Fit, window: Window, steps: int) -> Fit:
    """The fit of all the rows, with each change where a fit that left out its neighbourhood puts it."""
    spans = blurred.found_spans.restarted(moved_changes(blurred))
    return refine(Model(window, spans, blurred.model.detail, has_core=blurred.saturates), [blurred.guess], steps)[0]


def refitted(fit: Fit, steps: int, *, spans: Spans | None = None, detail: int | None = None) -> Fit:
    """Further steps, about the frequency and the peaks found so far, or with other spans or detail."""
    model = Model(fit.window, spans or fit.found_spans, detail or fit.model.detail, has_core=fit.saturates)
    return refine(model, [fit.guess.loosened() if detail or spans else fit.guess], steps)[0]


def _restarted(fit: Fit, starts: list[float]) -> Fit:
    trial = refitted(fit, 4, spans=fit.found_spans.restarted(starts))
    if total_cost(trial) < total_cost(fit) + 0.15 * len(fit.residual):
        return best_of(fit, refitted(trial, 4))
    return fit


def _pruned(fit: Fit) -> Fit:
    for start in needless_changes(fit):
        fit = _restarted(fit, [each for each in fit.spans.starts if each != start])
    return fit


def _moved(fit: Fit) -> Fit:
    starts = moved_changes(fit)
    return fit if tuple(starts) == fit.spans.starts else _restarted(fit, starts)


def _respanned(fit: Fit) -> Fit:
    """Move, add and drop changes for as long as the evidence grows."""
    for _ in range(2):
        before = fit = _moved(fit)
        for start in (
            [] if is_exact(fit) or len(fit.spans.starts) > 4 else list(further_changes(fit, tuning.WORTH_A_SPAN))
        ):
            trial = _restarted(fit, [*fit.spans.starts, start])
            fit = trial if step_at(trial, int(fit.window.cycles.searchsorted(start))) > tuning.NEW_STEP else fit
        if fit is before:
            break
    return _pruned(fit)


def _cleared_at_zero(fit: Fit) -> Fit | None:
    """A breaker interrupts at a current zero, so a current that seems to stop short of one has probably collapsed."""
    if not (found := current_zero(fit)):
        return None
    (span, zero), starts = found, list(fit.spans.starts)
    starts[span] = float(fit.window.cycles[zero])
    model = Model(fit.window, replace(fit.found_spans, starts=tuple(starts)), fit.model.detail, has_core=True)
    trial = refine(model, [each.loosened() for each in (fit.guess, *collapsing_before(fit, zero))], 8)[0]
    return trial if total_cost(trial) < total_cost(fit) + tuning.CHOP_COST and is_plausible(trial) else None


def _collapsed_instead(sound: Fit, given: Spans) -> list[Fit]:
    """One collapse can pass for a brief span, which the coarse search takes for ringing. Try a core in its place."""
    window, starts = sound.window, sound.spans.starts
    times = [at for at in starts[1:] if min(abs(at - np.array(given.starts))) > tuning.BLUR[0]]
    if not times or plain_misfit(sound) > tuning.RESTLESS:
        return []
    model = Model(window, replace(given, frequency=sound.found_spans.frequency), SUPPLE, has_core=True)
    best = refine(model, collapsing_at(window, [at - early for at in times[:2] for early in (0, 0.15)]), 8)[0]
    return [_respanned(refitted(best, 6))]


def _supple(sound: Fit, steps: int) -> Fit:
    """The same with a current that wanders. A large misfit is unlearnt, or it would excuse the wander from its work."""
    guess = NO_CORE if sound.errors[MISFIT] > tuning.SWINGING else sound.guess.loosened()
    return refine(Model(sound.window, sound.found_spans, SUPPLE, has_core=False), [guess], steps)[0]


def _best_sound(sound: Fit) -> Fit:
    sound = _respanned(refitted(sound, 2))
    return sound if is_exact(sound) else _pruned(best_of(sound, _supple(sound, 6)))


def _from_many(window: Window, spans: Spans, guesses: list[Guess], steps: int, detail: int = STIFF) -> list[Fit]:
    """Every guess gets a few steps, the best two get more if they disagree, and the best one more again."""
    blurred = window.blurred(spans.starts[1:])
    best, second = refine(Model(blurred, spans, detail, has_core=True), guesses, steps)[:2]
    if abs(best.phasor - second.phasor)[blurred.usable > 0].max() < 0.005:
        return [_placed(best, window, 6)]
    best, second = refine(Model(blurred, best.found_spans, detail, has_core=True), [best.guess, second.guess], 4)
    return [_placed(best, window, 6), _placed(second, window, 0)]


def _saturated(tried: list[Fit], first: Spans, sound: Fit) -> list[Fit]:
    """Further fits with a core, best first. Each costlier attempt is made only if none so far is exact."""
    window = tried[0].window
    if not is_exact(tried[0]):
        tried = ranked([_respanned(tried[0]), *tried])
    if is_exact(tried[0]) and not tried[0].spans.own:
        return tried
    again = replace(tried[0].found_spans, slip=first.slip)
    tried = ranked(tried + _from_many(window, again, search(window, again, 8) + with_other_knee(tried[0]), 6))
    if is_exact(tried[0]) and not tried[0].spans.own:
        return tried
    for spans in other_placings(tried[0], first) if window.guides is None else []:
        tried = ranked(tried + [_moved(_from_many(window, spans, search(window, spans, tuning.STARTS), 4)[0])])
    if is_exact(tried[0]) and not tried[0].spans.own:
        return tried
    leaders = {fit.spans.own > 0: fit for fit in reversed(tried)}.values()
    tried = ranked(tried + [refitted(fit, 10, detail=SUPPLE) for fit in leaders])
    if total_cost(tried[0]) > total_cost(sound) and plain_misfit(sound) < tuning.RESTLESS:
        return tried
    if tried[0].errors[MISFIT] > 0.012 or tried[0].errors[CURVE_ERROR] > 0.15:
        tried = ranked(tried + _from_many(window, again, search(window, again, 5), 7, SUPPLE))
    return ranked([_respanned(tried[0]), *tried])
