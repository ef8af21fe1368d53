"""Fresh hypotheses: near neighbours of the best one, and the pick of a coarse grid of cores."""

from itertools import product

import numpy as np

from relaycli.arrays import Floats
from relaycli.flux.track import hypotheses as h
from relaycli.flux.track.bayes import occam_cost, solve, with_prior
from relaycli.flux.track.core import soft_ramp
from relaycli.flux.track.grades import LOOSE, NEIGHBOURS, PLAIN, ROUGH
from relaycli.flux.track.rows import CHARGE, SWING
from relaycli.flux.track.window import Window

_REACTANCES = np.array([0.0, 0.0, 0.25, 0.55, 1.0])
_ROUNDINGS = np.array([0.01, 0.04, 0.025, 0.025, 0.025])  # as shares of the furthest flux
# Where the knees lie, as shares of the furthest flux on the side that went further and on the other.
_KNEES = np.array(
    [(share, np.inf) for share in (0.12, 0.25, 0.4, 0.55, 0.7, 0.83, 0.93)] + [(0.5, 0.5), (0.8, 0.8), (np.inf, 0.7)]
)
# The burden's X/R, the rounding as a share of the flux, and the bend as a share of the peak.
_NEW_CORES = np.array(list(product((0, 0.2, 0.4, 0.65, 0.95, 1.3), (0.006, 0.015, 0.035, 0.08), (0.03, 0.15, 0.7))))
_PICKS = 2
_FLOOR, _SLACK = 0.01, 0.15  # what the rough fit forgives: shares of the peak, and of the curve


def regraded(best: Floats) -> Floats:
    """The best hypothesis at the grades next to its own."""
    grades = [grade for grade in NEIGHBOURS[int(best[h.GRADE])] if grade != LOOSE or h.saturates(best)]
    bank = np.repeat(best[None], len(grades), axis=0)
    bank[:, h.GRADE] = grades
    return bank


def sound(best: Floats, grades: list[int]) -> Floats:
    """The hypotheses that the CT is sound, at some grades."""
    bank = np.repeat(best[None], len(grades), axis=0)
    bank[:, h.KNEES], bank[:, h.GRADE] = np.inf, grades
    bank[:, [h.REACTANCE, h.INDUCTIVE]] = 0
    return bank


def reburdened(best: Floats, window: Window) -> Floats:
    """The best hypothesis with the other kind of burden, where that is near."""
    if not h.saturates(best) or best[h.REACTANCE] > 0.5:
        return np.empty((0, len(best)))
    other = best.copy()
    other[h.INDUCTIVE] = 1 - best[h.INDUCTIVE]
    other[h.REACTANCE] = 0.2 * other[h.INDUCTIVE]
    fluxes, swung = h.flux(np.array([best, other]), window.rows)
    for knee, side in ((h.UPPER, 1), (h.LOWER, -1)):
        first = np.argmax(side * fluxes > best[knee])
        other[knee] = max(best[knee] + side * (swung[first] - fluxes[first]), 0.05 * window.peak)
    return other[None]


def further_knee(best: Floats, window: Window) -> Floats:
    """The best hypothesis with a knee just inside the furthest flux, on each side where it has none."""
    found = []
    fluxes = h.flux(best, window.rows)
    for knee, furthest in ((h.UPPER, fluxes.max()), (h.LOWER, -fluxes.min())):
        if 0.2 * window.peak < furthest and best[knee] == np.inf:
            added = best.copy()
            added[knee] = furthest
            if not h.saturates(best):
                added[h.LOG_ROUNDING], added[h.LOG_BEND] = np.log([0.03 * furthest, 0.25 * window.peak])
            found.append(added)
    return np.array(found).reshape(-1, len(best))


def explaining(best: Floats, rows: Floats, lacking: Floats, peak: float, knee_current: float) -> Floats:
    """Cores that would draw the current that is `lacking` at some rows, beyond what `best` expects."""
    deepest = int(np.argmax(abs(lacking)))
    side, knee = (1, h.UPPER) if lacking[deepest] > 0 else (-1, h.LOWER)
    lacking = side * lacking
    if best[knee] < np.inf or lacking[deepest] < 0.1 * knee_current:
        return np.empty((0, len(best)))
    if h.saturates(best):
        added = best.copy()
        rounding, bend = np.exp(best[h.LOG_ROUNDING : h.LOG_BEND + 1])
        past_knee = rounding * (h.ramp_inverse(lacking[deepest] / bend) - h.ramp_inverse(knee_current / bend))
        added[knee] = max(side * h.flux(best, rows)[deepest] - past_knee, knee_current)
        return added[None]
    bank = np.repeat(best[None], len(_NEW_CORES), axis=0)
    bank[:, h.REACTANCE], bank[:, h.INDUCTIVE] = _NEW_CORES[:, 0], _NEW_CORES[:, 0] > 0
    fluxes = side * h.flux(bank, rows)
    rounding = _NEW_CORES[:, 1] * (max(fluxes[0, deepest], 0) + 0.5 * peak)
    bend = _NEW_CORES[:, 2] * peak
    corner = fluxes[:, deepest] - rounding * h.ramp_inverse(lacking[deepest] / bend)
    ramp = soft_ramp((fluxes - corner[:, None]) / rounding[:, None])[0]
    misfit = ((bend[:, None] * ramp - lacking) ** 2).sum(axis=1)
    bank[:, knee] = np.maximum(corner + rounding * h.ramp_inverse(knee_current / bend), knee_current)
    bank[:, h.LOG_ROUNDING], bank[:, h.LOG_BEND] = np.log(rounding), np.log(bend)
    resistive = np.count_nonzero(_NEW_CORES[:, 0] == 0)
    return bank[[misfit[:resistive].argmin(), resistive + misfit[resistive:].argmin()]]


def screened(best: Floats, window: Window, knee_current: float, turn: int) -> Floats:
    """The likeliest cores of a grid, judged by a small linear fit. The grid shifts a little with each `turn`."""
    grade = LOOSE if best[h.GRADE] >= ROUGH and turn % 2 else PLAIN
    knees, rounding, reactance, fluxes = _grid(window, knee_current, 0.04 * (turn % 3 - 1))
    ramps, slopes = soft_ramp((np.array([fluxes, -fluxes]) - knees[..., None]) / rounding[:, None])
    height = ramps.max(axis=(0, 2)) + 1e-9
    shape, slope = (ramps[0] - ramps[1]) / height[:, None], (slopes[0] + slopes[1]) / (height * rounding)[:, None]
    cost, depth, dc = _rough_fit(window, shape, slope, reactance, best[h.LOG_DECAY], grade)

    # The best of each burden, so that the picks differ.
    leaders = cost.reshape(len(_REACTANCES), -1).argmin(axis=1) + len(_KNEES) * np.arange(len(_REACTANCES))
    picks = leaders[np.argsort(cost[leaders])[:_PICKS]]
    bend = np.clip(depth[picks] / height[picks], 1e-3 * window.peak, 100 * window.peak)
    knees = knees[:, picks] + rounding[picks] * h.ramp_inverse(knee_current / bend)
    bank = np.repeat(best[None], len(picks), axis=0)
    bank[:, h.KNEES] = np.maximum(knees.T, 0.03 * window.peak)
    bank[:, h.LOG_ROUNDING], bank[:, h.LOG_BEND] = np.log(rounding[picks]), np.log(bend)
    bank[:, h.REACTANCE], bank[:, h.INDUCTIVE] = reactance[picks], reactance[picks] > 0
    bank[:, h.DROOP], bank[:, h.OFFSET], bank[:, h.DC], bank[:, h.GRADE] = 0, 0, dc[picks], grade
    return bank


def _grid(window: Window, knee_current: float, shift: float) -> tuple[Floats, Floats, Floats, Floats]:
    """The two knees, the rounding, the X/R and the fluxes of each core of the grid."""
    fluxes = window.rows[CHARGE] + _REACTANCES[:, None] * window.rows[SWING]
    ends = np.maximum([fluxes.max(axis=1), -fluxes.min(axis=1)], 0.05 * window.peak)
    shares = np.where((ends[0] >= ends[1])[:, None], _KNEES.T[:, None], _KNEES.T[::-1, None]) + shift
    # Where the memory shows that the core drew nothing, there is no knee.
    idle = fluxes[:, : window.remembered] * (abs(window.target[: window.remembered]) < knee_current)
    known = np.minimum(np.maximum([idle.max(axis=1), -idle.min(axis=1)], 0), 0.95 * ends)
    knees = (known[..., None] + shares * (ends - known)[..., None]).reshape(2, -1)
    reactance, rounding = np.repeat([_REACTANCES, _ROUNDINGS * ends.max(axis=0)], len(_KNEES), axis=1)
    return knees, rounding, reactance, np.repeat(fluxes, len(_KNEES), axis=0)


def _rough_fit(
    window: Window, shape: Floats, slope: Floats, reactance: Floats, log_decay: float, grade: int
) -> tuple[Floats, Floats, Floats]:
    """Fit a fundamental, a DC term and each curve of height one: the cost, the curve's height and the DC."""
    peak = window.peak
    decay = np.exp(-np.exp(log_decay) * window.cycles) * window.live
    design = np.empty((len(shape), 6, shape.shape[1]))
    design[:, :4] = np.concatenate([window.shapes[-2:], [decay, 0.3 * decay * window.cycles]])
    design[:, 4], design[:, 5] = -shape, window.target
    floor = window.variance[grade] + window.noise_variance + (_FLOOR * peak) ** 2
    blur = (_SLACK * shape) ** 2 + (0.1 * _SLACK * peak * slope) ** 2
    depth = np.full((len(shape), 1), peak)
    for _ in range(2):
        variance = floor + blur * depth**2
        gram = (design[:, :5] / variance[:, None]) @ design.transpose(0, 2, 1)
        information = with_prior(gram[..., :5], peak**-2)
        solution = solve(information, gram[..., 5])
        depth = np.maximum(solution[:, 4:], 0.03 * peak)
    solution[:, 4:] = depth
    residual = window.target - (solution[:, None] @ design[:, :5])[:, 0]
    gain = 1 + depth * slope * (reactance[:, None] + window.step / 2) * window.live
    misfit = 3 * np.log1p(residual**2 / (5 * variance)) + np.log(np.sqrt(variance) / gain)
    cost = misfit.sum(axis=1) + occam_cost(information) + 0.5 * ((solution / peak) ** 2).sum(axis=1)
    return cost, depth[:, 0], solution[:, 2]
