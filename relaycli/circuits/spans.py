"""The instants at which a circuit changes, found once from all its channels and with no model of the CTs.

At each sample, two steady waves that meet there are held against one that runs smoothly through. The log of the ratio
of their misfits is summed over the channels, so a saturated or noisy channel, which neither fits, has little say.
Saturation never makes a wave larger and never leaves a clean one behind, so some channel must also show a step that
it cannot make.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from relaycli.arrays import Flags, Floats, Integers

_SEARCH_PER_CYCLE = 16  # faster samples are averaged down to between this and twice this
_FEWEST_IN_WINDOW = 8
_BLOCK_CYCLES = 100
_MODEL_ERROR = 0.004  # of the wave's size: a misfit under this is no evidence
_EVIDENCE = 1.6  # in the channel with most
_LEAST_STEP = 0.04  # of the largest current, or of the largest voltage, either side
_CLEAN_STEP = 5.0  # times the misfit
_RISE, _FALL = 1.4, 0.6
_ALIKE = 0.06
_FURTHEST_OFF = 0.12
_APART_CYCLES = 0.8
_PLAINLY_ASTRAY = 6.0  # times the misfit
_SLACK_CYCLES = 0.35  # the search places a change this closely


def find_changes(currents: Floats, voltages: Floats, per_cycle: float) -> list[int]:
    """The first sample of each new span. Each row is a channel, evenly sampled and with no sample missing."""
    waves, is_voltage = np.vstack([currents, voltages]), np.arange(len(currents) + len(voltages)) >= len(currents)
    stride = max(int(per_cycle // _SEARCH_PER_CYCLE), 1)
    coarse = waves[:, : waves.shape[1] // stride * stride].reshape(len(waves), -1, stride).mean(axis=2, dtype=float)
    period = per_cycle / stride
    window = max(round(period), _FEWEST_IN_WINDOW)
    if coarse.shape[1] < 2 * window:
        return []
    ratio = _frequency_ratio(coarse[is_voltage] if len(voltages) else coarse, period, window)
    period, per_cycle = period / ratio, per_cycle / ratio
    floor = _floor(coarse, is_voltage)
    score = np.zeros(coarse.shape[1])
    for start in range(0, coarse.shape[1] - 2 * window + 1, _BLOCK_CYCLES * window):
        part = _score(coarse[:, start : start + (_BLOCK_CYCLES + 2) * window - 1], is_voltage, floor, period, window)
        score[start + window :][: len(part)] = part
    reach = round(_APART_CYCLES * window)
    is_peak = (score > 0) & (score == sliding_window_view(np.pad(score, reach), 2 * reach + 1).max(axis=1))
    found = [place_change(waves, int(at) * stride, per_cycle, len(currents)) for at in np.flatnonzero(is_peak)]
    found.sort()
    found = [
        at for at, earlier in zip(found, [-np.inf, *found], strict=False) if at - earlier > _SLACK_CYCLES * per_cycle
    ]
    return _early_rise(waves[~is_voltage], per_cycle, found) + found


def place_change(waves: Floats, near: int, per_cycle: float, currents: int = 0) -> int:
    """The sample near this one up to which the earlier wave explains the channels, and from which the later does."""
    slack = max(round(_SLACK_CYCLES * per_cycle), 1)
    for _ in range(3):  # beside a rough wave the search can be most of a cycle out
        near, last_near = _best_within(waves, near, slack, per_cycle, currents), near
        if abs(near - last_near) < 0.8 * slack:
            break
    return near


def _best_within(waves: Floats, near: int, slack: int, per_cycle: float, currents: int) -> int:
    window = max(round(per_cycle), _FEWEST_IN_WINDOW)
    first, last = max(near - slack, 1), min(near + slack, waves.shape[1] - 1)
    sides = np.arange(max(first - window, 0), first), np.arange(last, min(last + window, waves.shape[1]))
    if min(map(len, sides)) < 6:
        return near
    between = np.arange(first, last)
    size = np.ptp(waves[:, sides[0][0] : sides[1][-1] + 1], axis=1, keepdims=True)
    costs, strays = [], []
    for side in sides:
        shapes = _shapes(np.r_[side, between] - near, per_cycle)
        misfit = waves[:, np.r_[side, between]] - waves[:, side] @ np.linalg.pinv(shapes[: len(side)]).T @ shapes.T
        scale = 2 * misfit[:, : len(side)].std(axis=1, keepdims=True) + 1e-3 * size + np.finfo(float).tiny
        strays.append(misfit[:, len(side) :] / scale)
        costs.append((np.log(scale) + 2 * np.log1p(strays[-1] ** 2 / 3)).sum(axis=0))
    best = int(np.argmin(np.r_[0, np.cumsum(costs[0] - costs[1])]))
    # The first moments ring and fit neither side. If they show in a current, they belong to the new one.
    while best and abs(strays[0][: currents or None, best - 1]).max() > _PLAINLY_ASTRAY:
        best -= 1
    return first + best


def _frequency_ratio(waves: Floats, period: float, window: int) -> float:
    """The system's frequency over the nominal one, from the turn between the first cycles that are alike; else 1."""
    hop, taps = window // 2, _projections(period, window)[2]
    phasors = (sliding_window_view(waves[:, : _BLOCK_CYCLES * window], window, axis=1)[:, ::hop] @ taps) @ [1, -1j]
    earlier, later = phasors[:, :-2], phasors[:, 2:]
    turns = (later * earlier.conj()).sum(axis=0)
    sizes = np.linalg.norm(later, axis=0)
    is_alike = np.linalg.norm(later - earlier * np.exp(1j * np.angle(turns)), axis=0) < _ALIKE * sizes
    slips = np.angle(turns * np.exp(-4j * np.pi * hop / period))[is_alike & (sizes > 0.01 * sizes.max(initial=0))]
    ratio = 1 + float(np.median(slips[:9])) * period / (4 * np.pi * hop) if len(slips) else 1.0
    return round(ratio, 3) if abs(ratio - 1) < _FURTHEST_OFF else 1.0


def _shapes(samples: Integers, per_cycle: float, smooth: bool = False) -> Floats:
    """A sinusoid on a sloping offset; `smooth` lets its size and angle drift, and the offset bend."""
    cycles = samples / per_cycle
    cos, sin = np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles)
    more = [cycles * cos, cycles * sin, cycles**2] if smooth else []
    return np.stack([cos, sin, np.ones(len(cycles)), cycles, *more], axis=1)


@lru_cache(maxsize=8)
def _projections(period: float, window: int) -> tuple[Floats, Floats, Floats]:
    """Orthonormal shapes for one side and for both, and the taps that give one side's phasor at its first sample."""
    side, both = _shapes(np.arange(window), period), _shapes(np.arange(-window, window), period, smooth=True)
    return np.linalg.qr(side)[0], np.linalg.qr(both)[0], np.linalg.pinv(side)[:2].T


def _misfit(windows: Floats, shapes: Floats) -> Floats:
    """The mean square that the shapes leave in each window."""
    explained = windows @ shapes
    left = np.einsum("cij,cij->ci", windows, windows) - np.einsum("cij,cij->ci", explained, explained)
    return np.maximum(left, 0) / (len(shapes) - shapes.shape[1])


def _floor(waves: Floats, is_voltage: Flags) -> Floats:
    """For each channel, a swing that means nothing: about one count, or a trifle beside the largest in the record."""
    steps = abs(np.diff(waves[:, :20_000]))
    count = np.where(steps > 0, steps, np.inf).min(axis=1)
    ranges = np.ptp(waves, axis=1)
    return np.minimum(count, ranges / 4) + 2e-4 * _by_quantity(ranges[:, None], is_voltage)[:, 0] + 1e-150


def _by_quantity(sizes: Floats, is_voltage: Flags) -> Floats:
    """For each channel, the largest among the currents or among the voltages."""
    largest = [sizes[rows].max(axis=0, initial=0) for rows in (~is_voltage, is_voltage)]
    return np.where(is_voltage[:, None], largest[1], largest[0])


def _score(waves: Floats, is_voltage: Flags, floor: Floats, period: float, window: int) -> Floats:
    """The evidence for a change at each sample that has a window either side; zero where it is too little."""
    waves = waves - waves.mean(axis=1, keepdims=True)
    one_side, both_sides, taps = _projections(period, window)
    windows = np.ascontiguousarray(sliding_window_view(waves, window, axis=1))
    misfit, phasor = _misfit(windows, one_side), (windows @ taps) @ [1, -1j]
    half_swing = np.ptp(windows, axis=2) / 2
    before, after = np.s_[:, :-window], np.s_[:, window:]
    size = _by_quantity(np.maximum(half_swing[before], half_swing[after]), is_voltage)
    least = (_MODEL_ERROR * size) ** 2 + floor[:, None] ** 2
    through = _misfit(np.ascontiguousarray(sliding_window_view(waves, 2 * window, axis=1)), both_sides) + least
    evidence = np.log(through) - (np.log(misfit[before] + least) + np.log(misfit[after] + least)) / 2

    step = abs(phasor[after] - phasor[before] * np.exp(2j * np.pi * window / period))
    growth = half_swing[after] - half_swing[before]
    is_clean = step**2 > _CLEAN_STEP**2 * (np.maximum(misfit[before], misfit[after]) + least)
    rises = (half_swing[after] > _RISE * half_swing[before]) & (growth**2 > _CLEAN_STEP**2 * (misfit[before] + least))
    falls = (half_swing[after] < _FALL * half_swing[before]) & (growth**2 > _CLEAN_STEP**2 * (misfit[after] + least))
    leaves_calm = is_voltage[:, None] & (
        step**2 > (2 * _CLEAN_STEP) ** 2 * (np.minimum(misfit[before], misfit[after]) + least)
    )
    shows = (is_clean | rises | falls | leaves_calm) & (step > _LEAST_STEP * size) & (evidence > _EVIDENCE)
    return np.where(shows.any(axis=0), np.maximum(evidence, 0).sum(axis=0), 0)


def _early_rise(currents: Floats, per_cycle: float, found: list[int]) -> list[int]:
    """A large rise within the first cycle, where the search has no window before it."""
    count = round(per_cycle)
    if count < 12 or not len(currents) or (found and found[0] < 1.5 * count):
        return []
    moved = abs(currents[:, : 2 * count] - currents[:, :1]).max(axis=0)
    calm = int(np.argmax(moved > 0.06 * moved.max()))
    # A sinusoid's own crest is flat for a twelfth of a cycle each way.
    is_large = moved.max() > 0.2 * np.ptp(currents[:, : 10 * count], axis=1).max()
    return [calm - 1] if is_large and 0.25 * count < calm < 1.2 * count else []
