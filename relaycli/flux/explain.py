"""Choosing among fits of a window: the simplest that is exact, or failing that the one with most evidence."""

from dataclasses import dataclass, replace

import numpy as np

from relaycli.flux import tuning
from relaycli.flux.changes import (
    current_zero,
    further_changes,
    moved_changes,
    needless_changes,
    step_at,
)
from relaycli.flux.model import MISFIT, Fit, Guess, Model
from relaycli.flux.primary import PERIODIC, SCOUTED, STIFF, SUPPLE, Spans
from relaycli.flux.seed import collapsing_before, seeds, unscouted
from relaycli.flux.solver import refine
from relaycli.flux.verdict import (
    is_clean,
    is_confirmed,
    is_contrived,
    is_exact,
    is_plausible,
    is_rough,
    is_unruly,
    margin,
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
    is_settled: bool = False  # it leaves nothing to explain, so the scout has no more say

    @property
    def is_scouted(self) -> bool:
        """Whether the primary current is the scout's, and the model vouches only for a core that would draw so."""
        return self.chosen.model.detail == SCOUTED


def explain(window: Window, spans: Spans, known: Guess | None = None) -> Explanation:
    """The scout decides what is tried first. `known` is the core as an earlier window left it."""
    runs_on = known is not None and window.age > 0 and len(spans.starts) == 1  # the scout lacks the flux so far
    guesses = ([] if runs_on else seeds(window)) + ([known] if known else [])
    if window.chance_of_loss() > tuning.SURE:
        explanation = _with_scout(window, spans, guesses)
    else:
        explanation = _without_scout(window, spans, guesses, is_saturating=known is not None)
    chosen = explanation.chosen
    if chosen.saturates and not known and repeats(chosen):
        periodic = refine(Model(window, chosen.found_spans, PERIODIC, has_core=False), [NO_CORE], 3)[0]
        is_beaten, misfit = explanation.is_scouted or margin(chosen, periodic) < 2, plain_misfit(periodic)
        if misfit < tuning.SUSPECT and (is_beaten or (misfit < 2 * tuning.EXACT and not is_confirmed(chosen))):
            return Explanation(periodic, is_settled=True)
    if chosen.saturates and not explanation.is_scouted and (cleared := _cleared_at_zero(chosen)):
        return replace(explanation, chosen=cleared)
    return explanation


def _with_scout(window: Window, spans: Spans, guesses: list[Guess]) -> Explanation:
    """It is sure of a loss. A core that is exact needs no rival, and one that is far ahead needs no polished one."""
    tried = [_first_core(window, spans, guesses)]
    is_doubted = window.is_vouched or window.is_delta or abs(window.scouted).max() < tuning.HEAVY
    if not is_exact(tried[0]):
        mended = _mended(window, spans)
        if is_unruly(mended) and not is_doubted and (confirmed := confirmed_core(window, spans)):
            return Explanation(confirmed)
        if not (mended.spans.is_like(tried[0].spans) or (window.age and window.knows_core)):
            tried.append(_first_core(window, mended.found_spans, guesses))
    cores = _saturated([*tried, _respanned(ranked(tried)[0])], guesses)
    if _settles(cores[0]) and is_plausible(cores[0]) and not window.is_vouched:
        return Explanation(cores[0], tuple(cores[1:]), is_settled=True)
    sound = fit_sound(window, spans)
    if is_doubted or total_cost(sound) - total_cost(cores[0]) < tuning.BEYOND_DOUBT * len(window.cycles):
        sound = _best_sound(sound)
    explanation = _judged(cores, sound, tuning.VOUCHED if window.is_vouched else 1)
    if explanation.is_settled or (explanation.chosen.saturates and not is_rough(explanation.chosen)):
        return explanation
    confirmed = confirmed_core(window, spans if cores[0].spans.own > 1 else cores[0].spans)
    if window.is_vouched:
        return Explanation(sound, is_settled=not confirmed)
    return Explanation(confirmed) if confirmed and not is_doubted else explanation


def _without_scout(window: Window, spans: Spans, guesses: list[Guess], *, is_saturating: bool) -> Explanation:
    """It is sure of none, but it can miss one. So a core is still tried wherever a sound CT leaves something."""
    stiff = fit_sound(window, spans)
    if is_clean(stiff) and _explains(pruned := _pruned(stiff)):
        return Explanation(pruned, is_settled=True)
    is_spared = window.is_within or window.is_vouched or not (guesses or window.share > tuning.HEALTHY)
    if not guesses and not is_contrived(stiff) and is_clean(supple := _supple(stiff, 4), 1 if is_spared else 2):
        return Explanation(supple, is_settled=True)
    sound = _best_sound(stiff)
    if window.proposal and not is_spared:
        guesses = guesses if is_saturating else unscouted(window) + guesses
        first = _first_core(window, spans, guesses)
        if is_saturating or total_cost(first) < total_cost(stiff) - tuning.PROMISE:
            cores = _saturated([first, _respanned(first)], guesses)
            if is_saturating or window.chance_of_loss() or window.clipped.any():
                return _judged(cores, sound, 1)
            if plain_misfit(cores[0]) > tuning.SUSPECT:  # against the scout, only a core that fits will do
                return Explanation(sound, tuple(filter(is_plausible, cores)))
            return _judged(cores, sound, 1 if plain_misfit(cores[0]) < tuning.CLEAN else tuning.VOUCHED)
    return Explanation(sound, is_settled=window.is_vouched or _explains(sound))


def _mended(window: Window, spans: Spans) -> Fit:
    """A stiff fit of the scout's current, with the plainest change that it shows. Lesser ones may be its errors."""
    window = replace(window, current=window.current + window.scouted, proposal=None)
    fit = fit_sound(window, spans)
    trials = [fit_sound(window, spans.restarted([*fit.spans.starts, start])) for start in further_changes(fit)]
    return _pruned(refitted(best_of(fit, *trials), 2))


def _settles(core: Fit) -> bool:
    return is_exact(core) and not (core.spans.own and core.window.guides is not None)


def _explains(sound: Fit) -> bool:
    return is_clean(sound) and not (sound.window.proposal and is_contrived(sound))


def confirmed_core(window: Window, spans: Spans) -> Fit | None:
    """The scout's current, of whatever shape, if some core would take from it what the scout says was taken."""
    if window.clipped.any() or not window.proposal:
        return None
    if (abs(window.scouted) - 2 * window.proposal.spread).max() < 0:  # it must also know roughly how much
        return None
    fit = refine(Model(window, spans, SCOUTED, has_core=True), seeds(window), 8)[0]
    return fit if is_confirmed(fit) else None


def _judged(cores: list[Fit], sound: Fit, asked: float) -> Explanation:
    """The best plausible core against a sound CT."""
    tried = list(filter(is_plausible, cores))
    if tried and plain_misfit(tried[0]) > max(tried[0].deepest, tuning.GROSS):  # it leaves more than it explains
        return Explanation(sound, tuple(tried))
    if tried and tried[0].spans.starts != sound.spans.starts and asked < margin(tried[0], sound) < 4 * asked:
        # It gets its rival's spans too, or a core would win for having found them.
        sound = best_of(sound, _moved(refitted(sound, 5, spans=tried[0].spans)))
    if tried and margin(tried[0], sound) > asked:
        return Explanation(tried[0], (*tried[1:], sound), _settles(tried[0]))
    return Explanation(sound, tuple(tried), _explains(sound))


def _first_core(window: Window, spans: Spans, guesses: list[Guess]) -> Fit:
    blurred = refine(Model(window.blurred(spans.starts[1:]), spans, STIFF, has_core=True), guesses, 4)[0]
    return _placed(blurred, window, 6)


def _saturated(tried: list[Fit], guesses: list[Guess]) -> list[Fit]:
    """Fits with a core, best first: those given, and supple ones with and without changes of their own."""
    tried = ranked(tried)
    if _settles(tried[0]):
        return tried
    for leader in {fit.spans.own > 0: fit for fit in reversed(tried)}.values():
        supple = Model(leader.window, leader.found_spans, SUPPLE, has_core=True)
        tried = ranked([*tried, refitted(refine(supple, [leader.guess.loosened(), *guesses[-2:]], 6)[0], 6)])
    return ranked([_respanned(tried[0]), *tried])


def best_of(*fits: Fit) -> Fit:
    return min(fits, key=total_cost)


def ranked(fits: list[Fit]) -> list[Fit]:
    """Cores, best first. A change that only one of them sees counts double, since it can hide that one's errors."""
    return sorted(dict.fromkeys(fits), key=lambda fit: total_cost(fit) + tuning.SPAN_COST * fit.spans.own)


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
        for start in [] if is_exact(fit) or len(fit.spans.starts) > 4 else further_changes(fit):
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


def _supple(sound: Fit, steps: int) -> Fit:
    """The same with a current that wanders."""
    return refitted(sound, steps, detail=SUPPLE)


def _best_sound(sound: Fit) -> Fit:
    sound = _respanned(refitted(sound, 2))
    return sound if is_exact(sound) else _pruned(best_of(sound, _supple(sound, 6)))
