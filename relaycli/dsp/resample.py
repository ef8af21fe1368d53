"""Interpolation: a causal one that is exact for a sinusoid on a sloping offset, and a centred cubic."""

import numpy as np

from relaycli.arrays import Floats

_BLOCK = 1 << 14
_POLYNOMIAL_BELOW = 0.05  # radians a sample; sinusoids this slow are too like a ramp to solve for, and need not be
SAME_TIME = 1e-6  # of a step


def node_count(cycles: tuple[float, ...]) -> int:
    """How many samples an interpolated value rests on."""
    return 2 + 2 * len(cycles)


def interpolate(at: Floats, samples: Floats, count: int, cycles: tuple[float, ...]) -> Floats:
    """The values at times 0 to `count` - 1 of samples that were taken `at` strictly rising times, about 1 apart.

    Each rests on the first sample at or after its time and on a few before that, or else on the first few of all.
    A sinusoid of any of the periods `cycles` comes through exactly.
    """
    nodes = node_count(cycles)
    values = np.empty(count)
    for start in range(0, count, _BLOCK):
        wanted = np.arange(start, min(start + _BLOCK, count), dtype=float)
        last = np.clip(np.searchsorted(at, wanted - SAME_TIME), nodes - 1, len(at) - 1)
        stencil = last + np.arange(1 - nodes, 1)[:, None]
        steps = np.diff(at[stencil[0, 0] : last[-1] + 1])
        speeds = [2 * np.pi / cycle * (2 * np.pi * steps.max() > _POLYNOMIAL_BELOW * cycle) for cycle in cycles]
        if np.ptp(steps) < SAME_TIME:
            first = at[stencil[:, 0]] - at[last[0]]
            weights = np.linalg.inv(_basis(first, speeds)) @ _basis(wanted - at[last], speeds)
        else:
            weights = _uneven_weights(at[stencil] - at[last], wanted - at[last], speeds)
        values[start : start + _BLOCK] = np.einsum("ij,ij->j", weights, samples[stencil])
    return values


def _uneven_weights(nodes: Floats, wanted: Floats, speeds: list[float]) -> Floats:
    """Samples that nearly coincide would multiply the noise, so a straight line bridges the step there."""
    steps = np.diff(nodes, axis=0)
    spread = steps.min(axis=0) > np.maximum(0.1 * steps.max(axis=0), 1e-3)
    weights = np.zeros(nodes.shape)
    matrices, targets = _basis(nodes[:, spread], speeds), _basis(wanted[spread], speeds)
    weights[:, spread] = np.linalg.solve(matrices.transpose(2, 0, 1), targets.T[..., None])[..., 0].T
    crowded = np.flatnonzero(~spread)
    before = np.clip((nodes[:, crowded] < wanted[crowded]).sum(axis=0) - 1, 0, len(steps) - 1)
    share = (wanted[crowded] - nodes[before, crowded]) / steps[before, crowded]
    weights[before, crowded], weights[before + 1, crowded] = 1 - share, share
    return weights


def _basis(times: Floats, speeds: list[float]) -> Floats:
    """A speed of 0 gives two more powers of time in place of a sinusoid."""
    waves = [wave(speed * times) for speed in speeds if speed for wave in (np.cos, np.sin)]
    powers = [np.ones_like(times), times]
    while len(powers) + len(waves) < 2 + 2 * len(speeds):
        powers.append(powers[-1] * times)
    return np.stack(powers + waves)


def cubic_at(
    wanted_s: Floats, time_s: Floats, samples: Floats, *, gap_steps: float = 20.0, otherwise: Floats | float = np.nan
) -> Floats:
    """A cubic through the four nearest samples, and so NaN if one is missing. A spline would ring far from a kink.

    It is `otherwise` outside the record and across a gap, where one step is `gap_steps` times another.
    """
    found = np.full(len(wanted_s), otherwise, dtype=float)
    for start in range(0, len(wanted_s) if len(time_s) >= 4 else 0, _BLOCK):
        at_s = wanted_s[start : start + _BLOCK]
        stencil = np.clip(np.searchsorted(time_s, at_s) - 2, 0, len(time_s) - 4) + np.arange(4)[:, None]
        nodes, values = time_s[stencil] - at_s, samples[stencil].astype(float)
        steps = np.diff(nodes, axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            for order in (1, 2, 3):  # Neville's scheme
                values = (nodes[order:] * values[:-1] - nodes[:-order] * values[1:]) / (nodes[order:] - nodes[:-order])
        is_known = (nodes[0] < 1e-9) & (nodes[-1] > -1e-9) & (steps.max(axis=0) < gap_steps * steps.min(axis=0))
        np.copyto(found[start : start + _BLOCK], values[0], where=is_known)
    return found
