"""Where a new stage would explain a wave best."""

import numpy as np

from relaycli.arrays import Floats
from relaycli.flux import bayes, primary
from relaycli.flux.basis import Detail, Layout, build_basis
from relaycli.flux.window import Window

SHORTEST_STAGE_CYCLES = 0.7


def best_split(window: Window, layout: Layout, wave: Floats, weight: Floats) -> tuple[int, float]:
    """The first sample of the best further stage, and the share of the weighted misfit that it would take away.

    A step in the fundamental and the offset from each sample on is scored at once, by sums from the window's end.
    """
    shapes = build_basis(window, layout, Detail.PLAIN).shapes
    weighted = shapes * weight[:, None]
    covariance = np.linalg.inv(bayes.with_prior(weighted.T @ shapes))
    residual = wave - shapes @ (covariance @ (wave @ weighted))
    turn = primary.carrier(window.cycles, layout.frequency_ratio)
    steps = np.stack([turn.real, turn.imag, np.ones(len(turn)), np.exp(window.cycles / -2.5)], axis=1)
    others = np.concatenate([shapes, steps, residual[:, None]], axis=1)

    margin = round(SHORTEST_STAGE_CYCLES * window.per_cycle)
    allowed = np.zeros(len(turn), dtype=bool)
    for rows in layout.rows(window):
        allowed[rows.start + margin : max(min(rows.stop, int(np.flatnonzero(window.usable)[-1]) + 1) - margin, 0)] = (
            True
        )
    if not allowed.any():
        return 0, 0.0
    products = (steps * weight[:, None])[:, :, None] * others[:, None]
    sums = np.cumsum(products[::-1], axis=0)[::-1][allowed]
    shared, own, pull = sums[..., :-5], sums[..., -5:-1], sums[..., -1]
    information = own - (shared @ covariance) @ shared.transpose(0, 2, 1)
    ridge = np.ones((len(own), 4))
    ridge[:, 3] = steps[allowed, 3] ** 2
    gain = np.vecdot(pull, bayes.solve(bayes.with_prior(information, ridge), pull))
    best = int(gain.argmax())
    return int(np.flatnonzero(allowed)[best]), float(gain[best] / (weight @ residual**2 + 1e-12))
