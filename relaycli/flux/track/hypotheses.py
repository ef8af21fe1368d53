"""Where the tracker's fits start from: the last update, a surprise, or nothing; and which are worth keeping."""

import math
from dataclasses import replace

import numpy as np

from relaycli.arrays import Floats
from relaycli.flux import tuning
from relaycli.flux.curve import BURDEN, LEAST, LOG_ROUNDING, MOST, UNKNOWNS, past_corner, usual_core
from relaycli.flux.model import Fit, Guess, Model
from relaycli.flux.primary import FAST_OFFSET, FLUX_WANDER, HARMONIC, Spans
from relaycli.flux.solver import refine
from relaycli.flux.verdict import is_exact
from relaycli.flux.window import Window

_OUT_OF_REACH = np.array([1e3, -1e3])  # the knees of a core that never saturates
_FAR = 100.0  # a knee is out of reach from here on


def _never_saturating() -> Floats:
    core = usual_core()[0]
    core[:LOG_ROUNDING] = _OUT_OF_REACH
    return core


def fresh(core: Floats) -> Guess:
    """Part of a cycle can tell the phasor only if the current is expected to be a plain one."""
    guess = Guess.fresh(core)
    guess.scales[HARMONIC] = guess.scales[FAST_OFFSET] = tuning.FIRST_SCALE
    return guess


def suppled(guess: Guess) -> Guess:
    """A short window says little against a current that wanders, so it is allowed much from the start."""
    scales = np.full(len(guess.scales), tuning.SUPPLE_SCALE)
    scales[FLUX_WANDER] = 1
    return replace(guess.loosened(), scales=scales)


def _has_knee(guess: Guess) -> bool:
    return len(guess.core) > 0 and bool(guess.core[0] < _FAR or guess.core[1] > -_FAR)


def is_sound(fit: Fit) -> bool:
    return not _has_knee(fit.guess)


def draws(fit: Fit) -> bool:
    return fit.deepest > tuning.DRAWING / 2 * fit.size


def carried(fit: Fit, window: Window, shift: float) -> Guess:
    """A fit's guess, restated for a window that starts `shift` cycles later or has another scale."""
    core = fit.guess.core[: 0 if is_sound(fit) else None].copy()
    if len(core) and (shift or window.scale != fit.window.scale or len(window.terms) != len(fit.window.terms)):
        core = (fit.carried_to(window, shift)[1] or fit.guess).core
    if len(core) and draws(fit) and fit.window.age == 0:  # a knee that has not been reached may be anywhere beyond
        for side, reached in enumerate([fit.drawn.max(), -fit.drawn.min()]):
            core[side] = core[side] if reached >= 2 * tuning.NEGLIGIBLE else _OUT_OF_REACH[side]
    return Guess(core, fit.guess.errors, fit.guess.scales)


def with_other_knee(guess: Guess, window: Window) -> list[Guess]:
    """The same core, with a knee that it lacks put just inside the furthest flux."""
    core, is_unseen = guess.core[:UNKNOWNS].copy(), abs(guess.core[:LOG_ROUNDING]) > _FAR
    if np.count_nonzero(is_unseen) != 1:
        return []
    flux = window.charge + core[BURDEN:] @ window.terms[: UNKNOWNS - BURDEN]
    core[:LOG_ROUNDING][is_unseen] = flux.max() if is_unseen[0] else flux.min()
    return [replace(guess, core=core).loosened()]


def saturating(window: Window, since: float, missing: float) -> list[Guess]:
    """For a few burdens, the core that was sound until a time and draws `missing` now, if the flux has gone further."""
    side, guesses = math.copysign(1, missing), []
    flux = side * (window.charge + np.multiply.outer(tuning.COLLAPSE_BURDENS, window.current))
    corners = flux[:, : max(window.cycles.searchsorted(since, "right"), 1)].max(axis=1)
    for burden, corner, excess in zip(tuning.COLLAPSE_BURDENS, corners, flux[:, -1] - corners, strict=True):
        if excess > 0 and missing:
            core = _never_saturating()
            core[LOG_ROUNDING : BURDEN + 1] = math.log(excess / 5), math.log(abs(missing) / excess), burden
            core = core.clip(LEAST, MOST)
            core[int(side < 0)] = side * (corner + past_corner(core, tuning.KNEE_CURRENT))
            guesses.append(fresh(core))
    return guesses


def carried_spans(fit: Fit, window: Window, shift: float) -> Spans:
    """The spans likewise. Part of a cycle tells neither the frequency nor how high the current will go."""
    found, ratio = fit.found_spans, fit.window.scale / window.scale
    kept = [at for at, start in enumerate([*found.starts[1:], np.inf]) if start - shift > tuning.SHORTEST]
    starts, peaks = [0.0, *(found.starts[at] - shift for at in kept[1:])], [found.peaks[at] * ratio for at in kept]
    peaks[-1] = max(peaks[-1], least_peak(window, starts[-1]))
    frequency = (found if fit.window.cycles[-1] > tuning.FREQUENCY_CYCLES else fit.spans).frequency
    return Spans(tuple(starts), tuple(peaks), min(max(frequency, 0.85), 1.15), fit.spans.slip)


def least_peak(window: Window, start: float) -> float:
    current = window.current[window.cycles.searchsorted(start) :]
    swing = float(current.max() - current.min()) if len(current) else 0.0
    return max(swing / 2 / math.sin(math.pi * min(max(window.cycles[-1] - start, 0.1), 0.5)), tuning.DRAWING)


def changed_at(fits: list[Fit], window: Window, shift: float, since: float) -> list[Fit]:
    """Earlier fits brought up to date with one more change."""
    spans = carried_spans(fits[0], window, shift)
    peak = max(spans.peaks[-1], least_peak(window, since))
    spans = replace(spans, starts=(*spans.starts, since), peaks=(*spans.peaks, peak))
    guesses = [carried(fit, window, shift) for fit in fits]
    return advance(window, spans, fits[0].model.detail, guesses, tuning.TRACK_STEPS[0])


def advance(window: Window, spans: Spans, detail: int, guesses: list[Guess], steps: int) -> list[Fit]:
    """Refine the guesses. Keep the best, the sound CT and one more core that differs, unless they have no hope."""
    if has_core := any(map(_has_knee, guesses)):  # a sound CT then takes its steps beside the others, as one more core
        guesses = [each if len(each.core) else Guess(_never_saturating(), each.errors, each.scales) for each in guesses]
    best, *others = refine(Model(window, spans, detail, has_core=has_core), guesses, steps)
    sound = [fit for fit in others if is_sound(fit) and not (fit.cost > best.cost + tuning.PROVEN and is_exact(best))]
    cores = [
        fit
        for fit in others
        if fit.cost < best.cost + tuning.HOPELESS
        and draws(fit)
        and (is_sound(best) or abs(fit.envelope[-1] - best.envelope[-1]) > tuning.DRAWING * fit.size)
    ]
    return [best, *cores[:1], *sound[:1]]


def explains(fit: Fit, since: float) -> bool:
    """Whether a fit leaves nothing gross in the rows from a time on."""
    rows = slice(fit.window.cycles.searchsorted(since), None)
    variance = np.minimum(fit.variance, fit.roughness + (tuning.EXPLAINED * fit.drawn) ** 2)[rows]
    allowed = tuning.SURPRISE_SIGMAS * np.sqrt(variance) + tuning.NEWS * fit.size
    return bool((abs(fit.residual[rows]) * fit.window.usable[rows] < allowed).all())
