"""Samples that the converter cut off."""

import numpy as np

from relaycli.arrays import Flags, Floats, Integers
from relaycli.dsp.median import median
from relaycli.dsp.runs import runs

_FLATNESS = 0.003  # of the largest value; real converters creep a little at their limit
_CREEP = 0.05  # of the largest value, by which a real limit can sag over a long fault
_FEWEST_COUNTS = 200  # below this, rounding alone makes flat tops
_LEAST_SAG = 6 * _FLATNESS


def find_clipped(samples: Floats, per_cycle: float, resolution: float) -> Flags:
    """The samples at the record's top or bottom, if it stays there for longer than a crest could.

    Declared limits are no guide: many recorders write the record's own extremes there.
    """
    clipped = np.zeros(len(samples), dtype=bool)
    top, bottom = float(samples.max()), float(samples.min())
    peak = max(top, -bottom)
    if top - bottom <= max(_FEWEST_COUNTS * resolution, 0.5 * peak):
        return clipped
    shortest = max(3, 1 + per_cycle / np.pi * np.arccos(1 - 2 * _LEAST_SAG * peak / (top - bottom)))
    for limit, sign in ((top, 1), (bottom, -1)):
        if sign * limit < 0.5 * peak:
            continue
        at_limit = samples >= limit - _FLATNESS * peak if sign > 0 else samples <= limit + _FLATNESS * peak
        flats = [(start, stop) for start, stop in runs(at_limit) if shortest <= stop - start < 0.9 * per_cycle]
        is_flat = any(_has_shoulders(samples, start, stop, peak) for start, stop in flats)
        if is_flat or (per_cycle >= 12 and _is_ceiling(samples, limit, peak)):
            clipped |= at_limit
    if not clipped.any() or _is_noise(samples, per_cycle, clipped):
        return np.zeros_like(clipped)
    return clipped | _creeping(samples, top, bottom, shortest)


def _creeping(samples: Floats, top: float, bottom: float, shortest: float) -> Flags:
    """Level runs a little inside either extreme. A converter that is known to clip does not hold one value for long."""
    peak, found = max(top, -bottom), np.zeros(len(samples), dtype=bool)
    is_near = ((samples > top - _CREEP * peak) | (samples < bottom + _CREEP * peak)) & (abs(samples) > 0.8 * peak)
    for start, stop in runs(is_near[1:] & is_near[:-1] & (abs(np.diff(samples)) < _FLATNESS * peak)):
        found[start : stop + 1] = stop + 1 - start >= shortest
    return found


def _is_noise(samples: Floats, per_cycle: float, clipped: Flags) -> bool:
    """Noise reaches its few highest counts again and again, but is no more like itself half a cycle or a cycle on."""
    first, last = np.flatnonzero(clipped)[[0, -1]]
    wave = samples[max(first - round(per_cycle), 0) : last + round(per_cycle)][:100_000]
    wave = wave - wave.mean()
    lags = [lag for lag in (round(per_cycle / 2), round(per_cycle)) if 0 < lag < len(wave)]
    return all(abs(wave[lag:] @ wave[:-lag]) < 0.3 * (wave @ wave) for lag in lags)


def _is_ceiling(samples: Floats, limit: float, peak: float) -> bool:
    """With few samples a cycle a cut crest is short, but crests of unlike shapes do not reach one value by chance."""
    reached = 1 + np.flatnonzero(samples[1:-1] == limit)
    if len(reached) < 4 or np.diff(reached).min() > 1 or np.diff(reached).max() == 1:
        return False
    shoulders = samples[reached[np.append(True, np.diff(reached) > 1)] - 1]
    return bool(np.ptp(shoulders) > 0.1 * peak)


def _has_shoulders(samples: Floats, start: int, stop: int, peak: float) -> bool:
    """A cut crest is dead level inside and steep outside; a crest that harmonics have flattened is neither."""
    reach = max(1, (stop - start) // 4)
    if start < reach or stop + reach > len(samples):
        return False
    inside = samples[start + reach // 2 : stop - reach // 2]
    drop = min(abs(samples[start - reach] - inside[0]), abs(samples[stop + reach - 1] - inside[-1]))
    return bool(drop > 2 * _FLATNESS * peak and median(abs(np.diff(inside))) * len(inside) < 0.03 * drop)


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


def collapses(samples: Floats, clipped: Flags, per_cycle: float) -> Integers:
    """The polarity of saturation in a wave too clipped to fit: where it drops from either limit to rest near zero.

    A clipped sinusoid does not rest, and clipped inrush does so from one limit only. Nor does a sinusoid lose half its
    crest in a ninth of a cycle.
    """
    polarity = np.zeros(len(samples), dtype=np.int8)
    brief = max(round(per_cycle / 12), 2)
    near_zero = abs(samples) < 0.25 * abs(samples).max()
    for start, stop in runs(near_zero):
        before = np.flatnonzero(clipped[max(start - brief, 0) : start])
        if len(before) and brief < stop - start < per_cycle / 2:
            polarity[start:stop] = np.sign(samples[max(start - brief, 0) + before[-1]])
    if not polarity.min() < 0 < polarity.max():
        return np.zeros_like(polarity)
    size = abs(samples)
    for start, stop in runs(size > 0.8 * size.max()):  # a crest that the limit spared may have collapsed too
        crest = start + int(size[start:stop].argmax())
        after = samples[crest : crest + round(per_cycle / 2)] / samples[crest]
        if not clipped[start:stop].any() and len(after) > brief + 1 and 0 < after[brief + 1] < 0.5:
            polarity[stop : crest + int(np.argmax(after < 0))] = np.sign(samples[crest])
    return polarity


def clipped_so_far(samples: Floats, per_cycle: float, resolution: float, *, in_hindsight: bool = False) -> Flags:
    """The samples that stand at a limit which a flat top has revealed: an earlier one, unless `in_hindsight`."""
    clipped, run = np.zeros(len(samples), bool), max(3, round(0.07 * per_cycle) + 1)  # no crest is flat for so long
    if not _has_level_run(samples, run, _FEWEST_COUNTS * resolution):
        return clipped
    for side in (samples, -samples):
        highest = np.maximum.accumulate(side)
        near = np.flatnonzero((side >= (1 - _FLATNESS) * highest) & (side > _FEWEST_COUNTS * resolution))
        ends = near[run - 1 :][near[run - 1 :] - near[: max(len(near) - run + 1, 0)] == run - 1]
        if not len(ends):
            continue
        is_flat = highest[ends] <= (1 + _FLATNESS) * side[ends - run + 1]
        revealed = ends[is_flat & (side[np.maximum(ends - round(per_cycle / 2), 0)] < 0.5 * side[ends])]
        if len(revealed):
            limit = highest[revealed[np.maximum(revealed.searchsorted(near, side="right") - 1, 0)]]
            clipped[near] |= (abs(highest[near] / limit - 1) <= 3 * _FLATNESS) & (in_hindsight | (near >= revealed[0]))
    return clipped


def _has_level_run(samples: Floats, run: int, least: float) -> bool:
    """Whether some run starts above `least`, and is as high at its middle and its end. Every flat top does."""
    count = max(len(samples) - run + 1, 0)
    first, slack = samples[:count], 1.01 * _FLATNESS * abs(samples[:count])
    is_level = np.maximum(abs(samples[run - 1 :] - first), abs(samples[run // 2 :][:count] - first)) <= slack
    return bool(np.count_nonzero(is_level) and abs(first[is_level]).max() > least)
