"""Causal interpolation that is exact for a sinusoid on a sloping offset, however few samples a cycle there are."""

import numpy as np

from relaycli.arrays import Floats, Integers

_BLOCK = 1 << 15
_POLYNOMIAL_BELOW = 0.05  # radians a sample; sinusoids this slow are too like a ramp to solve for, and need not be


def interpolate(at: Floats, samples: Floats, wanted: Floats, cycles: tuple[float, ...]) -> tuple[Floats, Integers]:
    """The values at the `wanted` times, and for each the last sample that it rests on.

    Each rests on the first sample at or after its time and on a few before that. A sinusoid of any of the periods
    `cycles` comes through exactly. Times are in units of about one sample, and `at` rises strictly.
    """
    nodes = min(2 + 2 * len(cycles), len(at))
    last = np.clip(np.searchsorted(at, wanted - 1e-7), nodes - 1, len(at) - 1)
    speeds = [2 * np.pi / cycle for cycle in cycles]
    values = np.empty(len(wanted))
    for start in range(0, len(wanted), _BLOCK):
        block = slice(start, start + _BLOCK)
        stencil = last[block, None] + np.arange(1 - nodes, 1)
        origin = at[last[block]]
        weights = _weights(at[stencil] - origin[:, None], wanted[block] - origin, speeds)
        values[block] = np.einsum("ij,ij->i", weights, samples[stencil])
    return values, last


def _weights(nodes: Floats, wanted: Floats, speeds: list[float]) -> Floats:
    count = nodes.shape[1]
    if np.ptp(nodes, axis=0).max() < 1e-6:
        return _basis(wanted, speeds, count) @ np.linalg.inv(_basis(nodes[0], speeds, count))
    if np.diff(nodes).min() < 0.3:
        return _weights_among_crowded(nodes, wanted, speeds)
    return _solve(nodes, wanted, speeds)


def _solve(nodes: Floats, wanted: Floats, speeds: list[float]) -> Floats:
    count = nodes.shape[1]
    return np.linalg.solve(_basis(nodes, speeds, count).swapaxes(1, 2), _basis(wanted, speeds, count)[..., None])[
        ..., 0
    ]


def _weights_among_crowded(nodes: Floats, wanted: Floats, speeds: list[float]) -> Floats:
    """Samples that nearly coincide would multiply the noise, so a straight line bridges the last step there."""
    steps = np.diff(nodes)
    spread = steps.min(axis=1) > np.maximum(0.1 * steps[:, -1], 1e-3)
    weights = np.zeros(nodes.shape)
    weights[spread] = _solve(nodes[spread], wanted[spread], speeds)
    crowded = np.flatnonzero(~spread)
    before = np.clip((nodes[crowded] < wanted[crowded, None]).sum(axis=1) - 1, 0, nodes.shape[1] - 2)
    share = (wanted[crowded] - nodes[crowded, before]) / steps[crowded, before]
    weights[crowded, before], weights[crowded, before + 1] = 1 - share, share
    return weights


def _basis(times: Floats, speeds: list[float], count: int) -> Floats:
    waves = [wave(speed * times) for speed in speeds if speed > _POLYNOMIAL_BELOW for wave in (np.cos, np.sin)]
    waves = waves[: count - 1]
    return np.stack([times**power for power in range(count - len(waves))] + waves, axis=-1)
