"""The fits that the tracker keeps alive: for each placing of the changes, a sound CT and the best cores."""

from dataclasses import replace

import numpy as np

from relaycli.arrays import Floats
from relaycli.flux import tuning
from relaycli.flux.curve import BURDEN, LOG_ROUNDING, UNKNOWNS, usual_core
from relaycli.flux.explain import NO_CORE, Explanation
from relaycli.flux.model import Fit, Guess, Model
from relaycli.flux.primary import FAST_OFFSET, FLUX_WANDER, HARMONIC, SUPPLE, Spans
from relaycli.flux.solver import refine
from relaycli.flux.verdict import is_exact, is_plausible, margin, total_cost
from relaycli.flux.window import Window

_OUT_OF_REACH = 1e3


def never_saturating() -> Guess:
    """A sound CT as one more core, so that it takes its steps beside the others."""
    core = usual_core()[0]
    core[:LOG_ROUNDING] = _OUT_OF_REACH, -_OUT_OF_REACH
    return fresh(core)


def fresh(core: Floats) -> Guess:
    """Part of a cycle can tell the phasor only if the current is expected to be a plain one."""
    guess = Guess.fresh(core)
    guess.scales[[HARMONIC, FAST_OFFSET]] = tuning.FIRST_SCALE
    return guess


def is_sound(fit: Fit) -> bool:
    return bool(fit.guess.core[0] > _OUT_OF_REACH / 100 > -_OUT_OF_REACH / 100 > fit.guess.core[1])


def draws(fit: Fit) -> bool:
    return bool(abs(fit.drawn).max() > tuning.DRAWING / 2 * fit.size)


def carried(fit: Fit, window: Window, shift: float) -> Guess:
    """A fit's guess, restated for a window that starts `shift` cycles later or has another scale."""
    if is_sound(fit):
        return replace(fit.guess, core=never_saturating().core)
    core = fit.guess.core.copy()
    if shift or window.scale != fit.window.scale or len(window.terms) != len(fit.window.terms):
        core = (fit.carried_to(window, shift)[1] or fit.guess).core
    if draws(fit) and fit.window.age == 0:  # a knee that has not been reached may be anywhere beyond
        is_unseen = np.array([fit.drawn.max(), -fit.drawn.min()]) < 2 * tuning.NEGLIGIBLE
        core[:LOG_ROUNDING] = np.where(is_unseen, [_OUT_OF_REACH, -_OUT_OF_REACH], core[:LOG_ROUNDING])
    return replace(fit.guess, core=core)


def with_other_knee(guess: Guess, window: Window) -> list[Guess]:
    """The same core, with a knee that it lacks put just inside the furthest flux."""
    core, is_unseen = guess.core[:UNKNOWNS].copy(), abs(guess.core[:LOG_ROUNDING]) > _OUT_OF_REACH / 100
    flux = window.charge + core[BURDEN:] @ window.terms[: UNKNOWNS - BURDEN]
    core[:LOG_ROUNDING] = np.where(is_unseen, [flux.max(), flux.min()], core[:LOG_ROUNDING])
    return [replace(guess, core=core).loosened()] if is_unseen.sum() == 1 else []


def carried_spans(fit: Fit, window: Window, shift: float) -> Spans:
    """The spans likewise. Part of a cycle tells neither the frequency nor how high the current will go."""
    found, ratio = fit.found_spans, fit.window.scale / window.scale
    kept = [at for at, start in enumerate([*found.starts[1:], np.inf]) if start - shift > 0.3]
    starts, peaks = [0.0, *(found.starts[at] - shift for at in kept[1:])], [found.peaks[at] * ratio for at in kept]
    peaks[-1] = max(peaks[-1], least_peak(window, starts[-1]))
    is_long = fit.window.cycles[-1] > 1.5
    frequency = min(max(found.frequency, 0.85), 1.15) if is_long else fit.spans.frequency
    return Spans(tuple(starts), tuple(peaks), frequency, fit.spans.slip)


def least_peak(window: Window, start: float) -> float:
    rows = window.cycles >= start
    swing = float(np.ptp(window.current[rows])) if rows.any() else 0.0
    return max(swing / 2 / np.sin(np.pi * min(max(window.cycles[-1] - start, 0.1), 0.5)), tuning.DRAWING)


def advance(window: Window, spans: Spans, detail: int, guesses: list[Guess], steps: int) -> list[Fit]:
    """Refine the guesses. Keep the best, the sound CT and one more core that differs, unless they have no hope."""
    best, *others = refine(Model(window, spans, detail, has_core=True), guesses, steps)
    sound = [fit for fit in others if is_sound(fit) and not (fit.cost > best.cost + tuning.PROVEN and is_exact(best))]
    cores = [
        fit
        for fit in others
        if fit.cost < best.cost + tuning.HOPELESS
        and draws(fit)
        and (is_sound(best) or abs(fit.phasor[-1] - best.phasor[-1]) > tuning.DRAWING * fit.size)
    ]
    return [best, *cores[:1], *sound[:1]]


def explains(fit: Fit, since: float) -> bool:
    """Whether a fit leaves nothing gross in the rows from a time on."""
    rows = slice(fit.window.cycles.searchsorted(since), None)
    allowed = (
        tuning.SURPRISE_SIGMAS
        * np.sqrt(np.minimum(fit.variance, fit.roughness + (tuning.EXPLAINED * fit.drawn) ** 2)[rows])
        + tuning.NEWS * fit.size
    )
    return bool((abs(fit.residual[rows]) * fit.window.usable[rows] < allowed).all())


def suppled(guess: Guess) -> Guess:
    """A short window says little against a current that wanders, so it is allowed much from the start."""
    scales = np.full(len(guess.scales), tuning.SUPPLE_SCALE)
    scales[FLUX_WANDER] = 1
    return replace(guess.loosened(), scales=scales)


def _supple_rival(fit: Fit) -> Fit:
    """The best case for a sound CT: a current that may do whatever real ones do."""
    return refine(Model(fit.window, fit.spans, SUPPLE, has_core=False), [suppled(NO_CORE)], 5)[0]


def choose(fits: list[Fit], is_shown: bool) -> tuple[Explanation, bool]:
    """The fit to answer by, and whether it shows saturation. A core is followed on less evidence than flags need."""
    fits = sorted(fits, key=lambda fit: total_cost(fit) + tuning.SPAN_COST * len(fit.spans.starts))
    fits = [fit for fit in fits if is_shown or not draws(fit) or is_plausible(fit)] or fits
    chosen, sound = fits[0], [fit for fit in fits if not draws(fit)]
    age = chosen.window.cycles[-1] - chosen.spans.starts[-1]
    if is_shown or not draws(chosen):
        is_shown &= not (is_sound(chosen) and is_exact(chosen) and age > tuning.CALM_CYCLES)
    elif not sound or margin(chosen, sound[0]) > 1:
        # Just after a further change, a core may only be mending a misplaced one.
        is_deep = abs(chosen.drawn).max() > tuning.SATURATED * chosen.size
        is_placed = len(chosen.spans.starts) == 1 or age > tuning.BRIEF_SPAN
        asked = tuning.SUPPLE_MARGIN if chosen.model.detail == SUPPLE else 1
        lead = (
            min(margin(chosen, rival) for rival in [*sound[:1], _supple_rival(chosen)]) if is_deep and is_placed else 0
        )
        is_shown = bool(lead > asked)
    else:
        alike = next((fit for fit in sound if fit.spans is chosen.spans), None)
        chosen = alike if alike and margin(chosen, alike) < tuning.FOLLOWED else chosen
    return Explanation(chosen, tuple(fit for fit in fits if fit is not chosen)), is_shown
