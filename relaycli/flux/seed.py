"""Where the fit of a saturating core starts: the curve that the scout's lost current traces against the flux."""

import numpy as np

from relaycli.flux import tuning
from relaycli.flux.curve import BURDEN, DRIFT, LEAST, LOG_ROUNDING, LOG_SLOPE, MOST, UNKNOWNS, past_corner
from relaycli.flux.model import Fit, Guess
from relaycli.flux.solver import with_prior
from relaycli.flux.window import Window


def seeds(window: Window) -> list[Guess]:
    """A sharp core and a soft one, or none if the scout proposes no loss.

    Wherever a core draws, its flux is the knee and a little more for each ampere. That is linear in the knees, the
    burden and the lead.
    """
    if not window.proposal:
        return []
    lost, doubt = window.proposal.lost * window.is_live, window.proposal.doubt
    drawing = abs(lost) > max(tuning.DRAWING, 0.1 * abs(lost).max())
    if not drawing.any():
        return []
    terms, taken = window.terms[: DRIFT + 1 - BURDEN], lost[drawing]
    lines = np.vstack([taken > 0, taken < 0, taken, -terms[:, drawing]])
    mean = np.array([0, 0, 1 / tuning.SLOPE_PRIOR[0], window.proposal.burden, *window.prior[0][BURDEN + 1 : DRIFT + 1]])
    spread = np.array([1e3, 1e3, 0.5, tuning.SCOUTED_BURDEN, *window.prior[1][BURDEN + 1 : DRIFT + 1]])
    weighted = lines / (tuning.DRAWING**2 + (doubt[drawing] / 2) ** 2) / (window.per_cycle / 8)
    found = np.linalg.solve(
        with_prior(weighted @ lines.T, spread**-2), weighted @ window.charge[drawing] + mean / spread**2
    )
    cores = np.zeros((2, UNKNOWNS))
    cores[:, BURDEN : DRIFT + 1] = found[3:].clip(LEAST[BURDEN : DRIFT + 1], MOST[BURDEN : DRIFT + 1])
    flux = window.charge + cores[0, BURDEN : DRIFT + 1] @ terms
    # Errors in the lost current flatten a regression, so the slope comes from the spreads of the two.
    sides = [each for each in (taken > 0, taken < 0) if each.any()]
    beyond, drawn = (np.concatenate([x[on] - x[on].mean() for on in sides]) for x in (flux[drawing], taken))
    slope = (np.linalg.norm(drawn) + tuning.DRAWING) / (np.linalg.norm(beyond) + 0.1 * tuning.DRAWING)
    cores[:, LOG_SLOPE] = np.log(slope * np.array([1, 2.5]))
    cores[:, LOG_ROUNDING] = np.log(np.array([0.1, 0.45]) * abs(taken).mean() / slope)
    cores = cores.clip(LEAST, MOST)
    to_knee = past_corner(cores, tuning.KNEE_CURRENT)
    for knee, sign in enumerate((1, -1)):
        on = sign * taken > 0
        if on.any():
            level = sign * flux[drawing][on].mean() - past_corner(cores, float(abs(taken[on]).mean()))
        else:  # just out of reach, from where the fit can still call it in
            level = (sign * flux).max() + 3 * np.exp(cores[:, LOG_ROUNDING])
        cores[:, knee] = sign * (level + to_knee)
    return [Guess.fresh(core) for core in cores]


def collapsing_before(fit: Fit, zero: int) -> list[Guess]:
    """The core of a fit, with its knee moved so that it saturates just before the current zero at a row."""
    flux, guesses = fit.model.flux(fit.guess.core), []
    for cycles in tuning.COLLAPSES:
        core, row = fit.guess.core.copy(), zero - round(cycles * fit.window.per_cycle)
        core[int(fit.primary[row] < 0)] = flux[row]
        guesses.append(Guess(core, fit.guess.errors, fit.guess.scales))
    return guesses


def unscouted(window: Window) -> list[Guess]:
    """The two cores that the scout misses most: one that only grazes its knee, and one that never comes back."""
    guesses, live = [], window.cycles >= 0
    for drawing, rounding, slope in tuning.UNSCOUTED:
        core = window.prior[0].copy()
        flux = (window.charge + core[BURDEN:] @ window.terms[: UNKNOWNS - BURDEN])[live]
        sign = 1 if flux.mean() > flux[0] else -1
        ordered = np.sort(sign * flux)
        knees = sign * ordered[int((1 - drawing) * (len(flux) - 1))], sign * (ordered[0] - 0.5)
        core[:BURDEN] = *knees[::sign], np.log(rounding), np.log(slope)
        guesses.append(Guess.fresh(core))
    return guesses
