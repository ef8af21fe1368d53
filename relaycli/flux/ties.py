"""What the other channels of a circuit tell of one CT. Each tie counts only as far as the record bears it out."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.dsp.median import median
from relaycli.flux import tuning
from relaycli.flux.model import Fit, Model
from relaycli.flux.phase import Fitted
from relaycli.flux.primary import PLAIN, build_basis, first_spans
from relaycli.flux.solver import Solver, with_prior
from relaycli.flux.window import Window


def guides(window: Window, waves: list[Floats], changes: tuple[float, ...], frequency: float) -> Floats | None:
    """The roughness of other channels, which the primary current probably shares: all but a sinusoid and its offset."""
    if not waves:
        return None
    shapes = build_basis(window, first_spans(window, changes, frequency), PLAIN, float(window.cycles[-1])).shapes
    lines = np.array(waves, dtype=float)[:, window.first :]
    shapes, lines = shapes[:, window.first :], lines - lines.mean(axis=1, keepdims=True)
    rough = lines - np.linalg.solve(with_prior(shapes @ shapes.T, 1e-5), shapes @ lines.T).T @ shapes
    rough *= tuning.GUIDE_PRIOR / (rough.std(axis=1, keepdims=True) + 1e-300)
    return np.concatenate([np.zeros((len(rough), window.first)), rough], axis=1)


def sum_to_zero(fitted: list[Fitted], currents: Floats, was_tied: bool) -> bool:
    """Where no ground current flows, the measured sum of three phases is the cores' own loss: hold the fits to that.

    Returns whether the tie still held at the end of the window.
    """
    full, thinned = fitted[0].window, fitted[0].fit.window
    saturated = [each for each in fitted if each.fit.saturates]
    kept = currents[:, full.cycles.searchsorted(thinned.cycles)]
    tied, size = _tied_rows(fitted[0], [each.fit for each in saturated], kept, was_tied), abs(kept).max()
    if (
        all(each.explanation.is_settled for each in saturated)
        or not tied.any()
        or any(each.window.clipped.any() for each in fitted)
    ):
        return bool(tied[-1])
    if tuning.TIE_STEPS and not any(each.explanation.is_scouted for each in saturated):
        for each, fit in zip(saturated, fit_together([each.fit for each in saturated], kept, tied), strict=True):
            each.explanation = replace(each.explanation, chosen=fit)
    left = currents.sum(axis=0) + sum(each.loss.missing * each.window.scale for each in saturated)
    left *= np.interp(full.cycles, thinned.cycles, tied) > 0.5
    doubts = [full.smoothed((each.loss.drawn * each.window.scale) ** 2, cycles=1 / 6) for each in saturated]
    for each, doubt in zip(saturated, doubts, strict=True):
        each.shared = -left * doubt / (sum(doubts) + (tuning.DRAWING * size) ** 2)
    return bool(tied[-1])


def _tied_rows(fitted: Fitted, fits: list[Fit], currents: Floats, was_tied: bool) -> Flags:
    """The spans in which the phases sum to zero whenever no core draws, and those with no current that follow them."""
    window, extent, size = fitted.fit.window, fitted.extent, abs(currents).max()
    drawn = sum((abs(fit.drawn) * fit.window.scale for fit in fits), np.zeros(len(window.cycles)))
    edges = window.cycles.searchsorted(extent.change_cycles(fitted.window.per_cycle))
    tied = np.zeros(len(drawn), dtype=bool)
    for start, stop in pairwise([window.first, *edges, len(drawn)]):
        sound = currents[:, start:stop][:, drawn[start:stop] < tuning.DRAWING * size]
        level = abs(sound).max(initial=0)
        if level > 0.4 * size and np.mean(sound.sum(axis=0) ** 2) < (tuning.NO_GROUND * level) ** 2:
            tied[start:stop] = True
        elif start == window.first:
            tied[start:stop] = was_tied
        elif abs(currents[:, start:stop]).max(initial=0) < size / 2:
            tied[start:stop] = tied[start - 1] and level < 0.1 * size
    return tied


def fit_together(fits: list[Fit], currents: Floats, tied: Flags) -> list[Fit]:
    """Each CT proposes its own step, and a Kalman update on the sum of the restored currents corrects them all."""
    models = [Model(fit.window, fit.found_spans, fit.model.detail, has_core=True) for fit in fits]
    solvers = [Solver(model, [fit.guess]) for model, fit in zip(models, fits, strict=True)]
    size = abs(currents).max()
    # The three ratios differ a little, and so may the recorder's offsets.
    mismatch = np.vstack([tuning.RATIO_ERROR * currents, np.full(len(tied), tuning.DRIFT_PRIOR * size)])
    places = [slice(*ends) for ends in pairwise(np.cumsum([0] + [model.count - model.linear for model in models]))]
    design = np.vstack([np.empty((places[-1].stop, len(tied))), mismatch])
    prior, floor = np.eye(len(design)), (tuning.NO_GROUND * size) ** 2
    for _ in range(tuning.TIE_STEPS):
        steps = [solver.propose() for solver in solvers]
        left, variance = currents.sum(axis=0), np.full(len(tied), floor)
        for solver, (move, covariance), place in zip(solvers, steps, places, strict=True):
            core, scale = slice(solver.model.linear, None), solver.model.window.scale
            design[place], prior[place, place] = solver.design[0, core] * scale, covariance[0, core, core]
            left = left + solver.lost[0] * scale - move[0, core] @ design[place]
            variance += solver.core_variance[0] * scale**2
        weighted = design * (tied / variance)
        pull = np.linalg.solve(with_prior(weighted @ design.T @ prior), weighted @ left)
        for solver, (move, covariance), place in zip(solvers, steps, places, strict=True):
            solver.take(move + covariance[:, :, solver.model.linear :] @ pull[place], covariance, tolerated_rise=4.0)
        floor = max(2 * median((left - prior @ pull @ design)[tied] ** 2), (tuning.NEGLIGIBLE * size) ** 2)
    return [solver.fits()[0] for solver in solvers]
