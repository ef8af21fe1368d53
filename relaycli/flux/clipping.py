"""Samples that the converter cut off."""

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.dsp.runs import runs

_FLATNESS = 0.003  # of the largest value; real converters creep a little at their limit
_LEAST_SAG = 6 * _FLATNESS


def find_clipped(samples: Floats, per_cycle: float, resolution: float) -> Flags:
    """The samples at the record's top or bottom, if it stays there for longer than a crest could.

    Declared limits are no guide: many recorders write the record's own extremes there.
    """
    clipped = np.zeros(len(samples), dtype=bool)
    top, bottom = float(samples.max()), float(samples.min())
    peak = max(top, -bottom)
    if top - bottom <= max(200 * resolution, 0.5 * peak):
        return clipped
    shortest = max(3, 1 + per_cycle / np.pi * np.arccos(1 - 2 * _LEAST_SAG * peak / (top - bottom)))
    for limit, sign in ((top, 1), (bottom, -1)):
        if sign * limit < 0.5 * peak:
            continue
        at_limit = samples >= limit - _FLATNESS * peak if sign > 0 else samples <= limit + _FLATNESS * peak
        flats = [(start, stop) for start, stop in runs(at_limit) if shortest <= stop - start < 0.9 * per_cycle]
        if any(_has_shoulders(samples, start, stop, peak) for start, stop in flats):
            clipped |= at_limit
    return clipped


def _has_shoulders(samples: Floats, start: int, stop: int, peak: float) -> bool:
    """A cut crest is dead level inside and steep outside; a crest that harmonics have flattened is neither."""
    reach = max(1, (stop - start) // 4)
    if start < reach or stop + reach > len(samples):
        return False
    inside = samples[start + reach // 2 : stop - reach // 2]
    drop = min(abs(samples[start - reach] - inside[0]), abs(samples[stop + reach - 1] - inside[-1]))
    return bool(drop > 2 * _FLATNESS * peak and np.median(abs(np.diff(inside))) * len(inside) < 0.1 * drop)


def bridge(samples: Floats, clipped: Flags, per_cycle: float) -> Floats:
    """A first guess at each cut crest, so that the flux after it is about right: an arch as steep as its two sides."""
    bridged = samples.copy()
    for start, stop in runs(clipped):
        if start >= 2 and stop + 2 <= len(samples):
            sign, length = np.sign(samples[start]), stop - start + 1
            steps = sign * (samples[start - 1] - samples[start - 2]), sign * (samples[stop] - samples[stop + 1])
            slope = np.clip(np.mean(steps), 0, abs(samples[start]) * 4 * np.pi / per_cycle)
            along = np.arange(1, length) / length
            bridged[start:stop] += sign * 0.8 * slope * (length - 1) * along * (1 - along)
    return bridged
