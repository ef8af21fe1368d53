"""Converter clipping, told from past samples: a flat top reveals the rail, and later samples at the rail are lost."""

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.method import Waveform

_FLAT = 0.003  # a sinusoid falls by more than this share of its top within _FLAT_CYCLES, even when fully offset
_FLAT_CYCLES = 0.07
_FEWEST_COUNTS = 200  # below this, rounding alone makes flat tops


def clipped_so_far(waveform: Waveform) -> Flags:
    """The samples that stand at a rail which they or earlier samples have revealed."""
    samples = np.asarray(waveform.samples, float)
    least = _FEWEST_COUNTS * (waveform.resolution or 0.0)
    return _at_top(samples, waveform.per_cycle, least) | _at_top(-samples, waveform.per_cycle, least)


def _at_top(samples: Floats, per_cycle: float, least: float) -> Flags:
    run, half = max(3, round(_FLAT_CYCLES * per_cycle) + 1), round(per_cycle / 2)
    highest = np.maximum.accumulate(samples)
    near = np.flatnonzero((samples >= (1 - _FLAT) * highest) & (samples > least))
    ends = near[run - 1 :][near[run - 1 :] - near[: max(len(near) - run + 1, 0)] == run - 1]
    flat = highest[ends] <= (1 + _FLAT) * samples[ends - run + 1]
    swinging = samples[np.maximum(ends - half, 0)] < 0.5 * samples[ends]
    revealed = ends[flat & swinging]
    clipped = np.zeros(len(samples), bool)
    if len(revealed):
        near = near[near >= revealed[0]]
        rail = highest[revealed[np.searchsorted(revealed, near, side="right") - 1]]
        clipped[near] = highest[near] <= (1 + 3 * _FLAT) * rail
    return clipped
