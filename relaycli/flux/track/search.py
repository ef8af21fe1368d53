"""Where the tracker starts a core: a coarse search over burdens and bands of unsaturated flux.

The scout is of no use here, since it learnt from whole cycles either side of a collapse.
"""

import numpy as np

from relaycli.arrays import Flags, Floats, Integers
from relaycli.flux import tuning
from relaycli.flux.curve import BURDEN, DROOP, LEAD, LEAST, LOG_ROUNDING, LOG_SLOPE, MOST, UNKNOWNS, past_corner
from relaycli.flux.model import Guess
from relaycli.flux.primary import PLAIN, Spans, build_basis
from relaycli.flux.solver import solve, with_prior
from relaycli.flux.window import Window

# The shares of the rows that lie above the upper knee and below the lower one.
_ONE_SIDED = [(share, 0.0) for share in (0.04, 0.1, 0.2, 0.32, 0.45, 0.6, 0.72, 0.84, 0.93)]
_UNEVEN = [(0.25, 0.08), (0.4, 0.2), (0.55, 0.1), (0.55, 0.27)]
_EVEN = [(share, share) for share in (0.06, 0.15, 0.25, 0.33, 0.41)]
_BANDS = np.array(_EVEN + [band[::order] for band in _ONE_SIDED + _UNEVEN for order in (1, -1)])
_BURDENS = (0.02, 0.2, 0.45, 0.75, 1.2)
# The unknowns from BURDEN to DROOP.
_ALONE = np.array([(burden, 0.25, 0, 0) for burden in _BURDENS] + [(0.02, 0.25, 0, 0.008), (0.5, 0.25, 0, 0.008)])
_SHARED = np.array([(burden, lead, 0, 0) for burden in _BURDENS for lead in (0.1, 0.45)] + [(1.7, 0.45, 0, 0)])

_PER_CYCLE = 12
_NOISE, _RINGING, _CURVE_ERROR = 0.015, 0.04, 0.1


def search(window: Window, spans: Spans, count: int) -> list[Guess]:
    """The `count` most promising cores, unlike one another."""
    window = window.thinned(_PER_CYCLE)
    window = window.pick(
        np.flatnonzero(window.usable if window.usable[window.first :].sum() > 3 else window.cycles < np.inf),
        window.per_cycle,
    )
    basis = build_basis(window, spans, PLAIN, float(window.cycles[-1]))
    circuits = _SHARED if window.terms[LEAD - BURDEN].any() else _ALONE
    if window.knows_core:
        circuits = np.vstack([window.prior[0][BURDEN : DROOP + 1], circuits[::3]])
    flux = window.charge + circuits @ window.terms[: circuits.shape[1]]
    ordered, ranks = np.sort(flux, axis=1), (_BANDS * flux.shape[1]).astype(int)
    upper, lower = ordered[:, -1 - ranks[:, 0]], ordered[:, ranks[:, 1]]
    excess = flux[:, None] - np.minimum(np.maximum(flux[:, None], lower[..., None]), upper[..., None])
    excess = excess.reshape(-1, flux.shape[1])
    listed = _shortlist(window.target, basis.shapes, excess, tuning.SHORTLIST * count)
    excess = excess[listed]
    outside = excess != 0
    depth = np.sqrt(np.vecdot(excess, excess) / np.maximum(outside.sum(axis=1), 1)) + 1e-9
    cost, gain = _score(window.target, basis.shapes, basis.ringing[0], excess / depth[:, None], outside)

    circuit, band = np.divmod(listed, len(_BANDS))
    best = _unlike(cost.argsort().tolist(), circuit.tolist(), band.tolist(), count)
    circuit, band = circuit[best], band[best]
    cores = np.zeros((len(best), UNKNOWNS))
    cores[:, LOG_ROUNDING] = np.log(np.minimum(0.25 * depth[best], 0.2))
    cores[:, LOG_SLOPE] = np.log(np.maximum(gain[best] / depth[best], 0.3))
    cores[:, BURDEN : DROOP + 1] = circuits[circuit]
    cores = cores.clip(LEAST, MOST)
    # A side that the band leaves unsaturated starts just out of reach, from where the fit can still call it in.
    beyond = past_corner(cores, tuning.KNEE_CURRENT) + 3 * np.exp(cores[:, LOG_ROUNDING]) * (_BANDS[band] == 0).T
    cores[:, :LOG_ROUNDING] = np.transpose([upper[circuit, band] + beyond[0], lower[circuit, band] - beyond[1]])
    return [Guess.fresh(core) for core in cores]


def _shortlist(target: Floats, shapes: Floats, excess: Floats, count: int) -> Integers:
    """The lines of `excess` that explain most of what the shapes leave. Equal weights let one solve serve them all."""
    fitting = np.linalg.solve(with_prior(shapes.dot(shapes.T), _NOISE**2), shapes)
    left = target - shapes.dot(target).dot(fitting)
    own = np.vecdot(excess, excess) - np.vecdot(excess.dot(shapes.T), excess.dot(fitting.T))
    return np.argsort(excess.dot(left) / np.sqrt(abs(own) + 1e-12), kind="stable")[:count]


def _score(target: Floats, shapes: Floats, ringing: Floats, excess: Floats, outside: Flags) -> tuple[Floats, Floats]:
    """The cost and the gain of a straight-sided curve for each line of `excess`, trusting the rows in the band."""
    width, count = shapes.shape
    variance = _NOISE**2 + _RINGING**2 * ringing + _CURVE_ERROR**2 * (excess * excess + 0.3 * outside)
    weight = 1 / variance
    pulled = weight * excess
    gram = np.empty((len(excess), width + 1, width + 1))
    gram[:, :width, :width] = (weight @ (shapes[:, None] * shapes).reshape(-1, count).T).reshape(-1, width, width)
    gram[:, width, :width] = gram[:, :width, width] = -pulled @ shapes.T
    gram[:, width, width] = np.vecdot(pulled, excess)
    projection = np.column_stack([weight @ (shapes * target).T, -pulled @ target])
    solution = solve(with_prior(gram), projection)
    gain = solution[:, width]
    misfit = weight * (target + gain[:, None] * excess - solution[:, :width] @ shapes) ** 2
    misfit_out, count_out = np.vecdot(misfit, outside), outside.sum(axis=1)
    misfit_in, count_in = misfit.sum(axis=1) - misfit_out + np.vecdot(solution, solution), count - count_out
    cost = np.log(variance).sum(axis=1) + count_out * np.log((misfit_out + 2) / (count_out + 2))
    cost += count_in * np.log((misfit_in + 1) / np.maximum(count_in - 0.7 * width, 1))
    return 0.5 * cost + 1e3 * (gain <= 0), gain


def _unlike(ranked: list[int], circuits: list[int], bands: list[int], count: int) -> list[int]:
    """The best bands, each with its best circuit; then the best circuits not yet tried, each with its best band."""

    def best_of_each(kinds: list[int]) -> list[int]:
        return sorted({kinds[at]: at for at in reversed(ranked)}.values(), key=ranked.index)

    chosen = best_of_each(bands)[: count - count // 3]
    return list(dict.fromkeys([*chosen, *best_of_each(circuits), *ranked]))[:count]
