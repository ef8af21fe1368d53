"""Where to start the fit of a saturating core: a coarse search over burdens and bands of unsaturated flux."""

import numpy as np

from relaycli.arrays import Flags, Floats, Integers
from relaycli.flux import bayes
from relaycli.flux.basis import Detail, Layout, build_basis
from relaycli.flux.magnetising import BURDEN, DROOP, FIXED_UNKNOWNS, KNEE_CURRENT, Magnetising
from relaycli.flux.window import Window

# The shares of the samples that lie above the upper knee and below the lower one.
_ONE_SIDED = [(share, 0.0) for share in (0.04, 0.1, 0.2, 0.32, 0.45, 0.6, 0.72, 0.84, 0.93)]
_UNEVEN = [(0.25, 0.08), (0.4, 0.2), (0.55, 0.1), (0.55, 0.27)]
_EVEN = [(share, share) for share in (0.06, 0.15, 0.25, 0.33, 0.41)]
_BANDS = np.array(_EVEN + [band[::order] for band in _ONE_SIDED + _UNEVEN for order in (1, -1)])
# The burden's X/R, the error in the offset, and the input transformer's droop.
_CIRCUITS = np.array([(burden, 0, 0) for burden in (0.02, 0.2, 0.45, 0.75, 1.15)] + [(0.02, 0, 0.008), (0.5, 0, 0.008)])

_SEARCH_PER_CYCLE = 12
_NOISE, _RINGING, _CURVE_ERROR = 0.015, 0.04, 0.1


def starting_points(window: Window, layout: Layout, count: int) -> Floats:
    """The unknowns of the `count` most promising cores, unlike one another."""
    core, basis = Magnetising(window, wander=False), build_basis(window, layout, Detail.PLAIN)
    kept = np.flatnonzero(window.usable)[:: max(1, int(window.per_cycle / _SEARCH_PER_CYCLE))]
    flux = window.charge[kept] + _CIRCUITS @ core.terms[: _CIRCUITS.shape[1], kept]
    ordered, ranks = np.sort(flux, axis=1), (_BANDS * len(kept)).astype(int)
    upper, lower = ordered[:, -1 - ranks[:, 0]], ordered[:, ranks[:, 1]]
    excess = flux[:, None] - np.minimum(np.maximum(flux[:, None], lower[..., None]), upper[..., None])
    excess = excess.reshape(-1, len(kept))
    outside = excess != 0
    depth = np.sqrt(np.vecdot(excess, excess) / np.maximum(outside.sum(axis=1), 1)) + 1e-9
    cost, gain = _score(window.current[kept], basis.shapes[kept], basis.ringing[kept], excess / depth[:, None], outside)
    if window.opens:
        cost += 3 * outside[:, 0]

    best = _unlike(cost.reshape(len(_CIRCUITS), -1), count)
    circuit, band = np.divmod(best, len(_BANDS))
    rounding, slope = np.minimum(0.25 * depth[best], 0.2), np.maximum(gain[best] / depth[best], 0.3)
    ratio = KNEE_CURRENT / (rounding * slope)
    # A side that the band leaves unsaturated starts just out of reach, from where the fit can still call it in.
    beyond = rounding[:, None] * ((ratio + np.log(-np.expm1(-ratio)))[:, None] + 3 * (_BANDS[band] == 0))
    unknowns = np.zeros((len(best), FIXED_UNKNOWNS))
    unknowns[:, :BURDEN] = np.transpose(
        [upper[circuit, band] + beyond[:, 0], lower[circuit, band] - beyond[:, 1], np.log(rounding), np.log(slope)]
    )
    unknowns[:, BURDEN : DROOP + 1] = _CIRCUITS[circuit]
    return np.clip(unknowns, core.least[:FIXED_UNKNOWNS], core.most[:FIXED_UNKNOWNS])


def _score(current: Floats, shapes: Floats, ringing: Floats, excess: Floats, outside: Flags) -> tuple[Floats, Floats]:
    """The cost and the gain of a straight-sided curve for each row of `excess`, trusting the samples in the band."""
    count, width = shapes.shape
    variance = _NOISE**2 + _RINGING**2 * ringing + _CURVE_ERROR**2 * (excess * excess + 0.3 * outside)
    weight = 1 / variance
    pulled = weight * excess
    gram = np.empty((len(excess), width + 1, width + 1))
    gram[:, :width, :width] = (weight @ (shapes[:, :, None] * shapes[:, None]).reshape(count, -1)).reshape(
        -1, width, width
    )
    gram[:, width, :width] = gram[:, :width, width] = -pulled @ shapes
    gram[:, width, width] = np.vecdot(pulled, excess)
    projection = np.column_stack([weight @ (shapes * current[:, None]), -pulled @ current])
    solution = bayes.solve(bayes.with_prior(gram), projection)
    gain = solution[:, width]
    misfit = weight * (current + gain[:, None] * excess - solution[:, :width] @ shapes.T) ** 2
    misfit_out, count_out = np.vecdot(misfit, outside), outside.sum(axis=1)
    misfit_in, count_in = misfit.sum(axis=1) - misfit_out + np.vecdot(solution, solution), count - count_out
    cost = np.log(variance).sum(axis=1) + count_out * np.log((misfit_out + 2) / (count_out + 2))
    cost += count_in * np.log((misfit_in + 1) / np.maximum(count_in - 0.7 * width, 1))
    return 0.5 * cost + 1e3 * (gain <= 0), gain


def _unlike(cost: Floats, count: int) -> Integers:
    """The best bands, each with its best circuit; then the best circuits not yet tried, each with its best band."""
    bands = cost.shape[1]
    chosen = [int(cost[:, band].argmin()) * bands + band for band in np.argsort(cost.min(axis=0))[: count - count // 3]]
    others = [circuit * bands + int(cost[circuit].argmin()) for circuit in np.argsort(cost.min(axis=1))]
    return np.array([*chosen, *(other for other in others if other not in chosen)][:count])
