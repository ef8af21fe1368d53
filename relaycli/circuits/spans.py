"""The instants at which a circuit changes, found once from all its channels and with no model of the CTs.

At each sample, two steady waves that meet there are held against one that runs smoothly through. The log of the ratio
of their misfits is summed over the channels, so a saturated or noisy channel, which neither fits, has little say.
Saturation never makes a wave larger and never leaves a clean one behind, so some channel must also show a step that
it cannot make.
"""

import cmath
from functools import lru_cache

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.frequency import circuit_frequency, window_taps
from relaycli.dsp.phasor import fitting_taps, shapes_of
from relaycli.dsp.sliding import windows_of

_SEARCH_PER_CYCLE = 16  # faster samples are averaged down to between this and twice this
_FEWEST_IN_WINDOW = 8
_BLOCK_CYCLES = 100
_MODEL_ERROR = 0.004  # of the wave's size: a misfit under this is no evidence
_EVIDENCE = 1.6  # in the channel with most
_LEAST_STEP = 0.04  # of the largest current, or of the largest voltage, either side
_CLEAN_STEP = 5.0  # times the misfit
_RISE, _FALL = 1.4, 0.6
_APART_CYCLES = 0.8
_PLAINLY_ASTRAY = 6.0  # times the misfit
_SLACK_CYCLES = 0.35  # the search places a change this closely
_TINY = np.finfo(float).tiny


def find_changes(currents: Floats, voltages: Floats, per_cycle: float) -> list[int]:
    """The first sample of each new span. Each row is a channel, evenly sampled and with no sample missing."""
    waves, stride = np.concatenate([currents, voltages]), max(int(per_cycle // _SEARCH_PER_CYCLE), 1)
    coarse = _averaged(waves, stride)
    period = per_cycle / stride
    window = max(round(period), _FEWEST_IN_WINDOW)
    if coarse.shape[1] < 2 * window:
        return []
    ratio = circuit_frequency(coarse[len(currents) :] if len(voltages) else coarse, period, window)
    period, per_cycle = period / ratio, per_cycle / ratio
    floor = _floor(coarse, len(currents))
    score = np.zeros(coarse.shape[1])
    for start in range(0, coarse.shape[1] - 2 * window + 1, _BLOCK_CYCLES * window):
        block = coarse[:, start : start + (_BLOCK_CYCLES + 2) * window - 1]
        part = _score(block, len(currents), floor, period, window)
        score[start + window :][: len(part)] = part
    peaks = _peaks(score, round(_APART_CYCLES * window))
    found = sorted(place_change(waves, at * stride, per_cycle, len(currents)) for at in peaks)
    found = [
        at for at, earlier in zip(found, [-np.inf, *found], strict=False) if at - earlier > _SLACK_CYCLES * per_cycle
    ]
    return _early_rise(waves[: len(currents)], per_cycle, found) + found


def _averaged(waves: Floats, stride: int) -> Floats:
    """The mean of each `stride` samples."""
    groups = waves[:, : waves.shape[1] // stride * stride].reshape(len(waves), -1, stride)
    return np.einsum("cij->ci", groups, dtype=float) / stride  # `mean` is slow along so short an axis


def _peaks(score: Floats, reach: int) -> list[int]:
    """The places with evidence, and with none greater within reach."""
    # Every record comes here, and would take several times as long if it imported scipy.signal.
    padded = np.concatenate([np.zeros(reach), score, np.zeros(reach)])
    return np.flatnonzero((score > 0) & (score == windows_of(padded, len(score)).max(axis=0))).tolist()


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
    start, stop = max(first - window, 0), min(last + window, waves.shape[1])
    if min(first - start, stop - last) < 6:
        return near
    around = waves[:, start:stop] - waves[:, start, None]  # so that a dead channel leaves no rounding to be fitted
    least = 1e-3 * (around.max(axis=1) - around.min(axis=1))[:, None] + _TINY
    strays, earlier_cost = _carried_on(around[:, : last - start], first - start, least, per_cycle)
    later_cost = _carried_on(around[:, first - start :][:, ::-1], stop - last, least, per_cycle)[1][::-1]
    costs = np.zeros(len(later_cost) + 1)
    costs[1:] = (earlier_cost - later_cost).cumsum()
    best = int(costs.argmin())
    # The first moments ring and fit neither side. If they show in a current, they belong to the new one.
    while best and abs(strays[: currents or None, best - 1]).max() > _PLAINLY_ASTRAY:
        best -= 1
    return first + best


def _carried_on(waves: Floats, count: int, least: Floats, per_cycle: float) -> tuple[Floats, Floats]:
    """How far each later sample strays from a fit of the first `count`, in misfits, and the cost over all channels."""
    taps, shapes = _extrapolation(count, waves.shape[1], per_cycle)
    misfit = waves - waves[:, :count] @ taps @ shapes
    scale = 2 * np.sqrt(np.vecdot(misfit[:, :count], misfit[:, :count]) / count)[:, None] + least
    strays = misfit[:, count:] / scale
    return strays, (np.log(scale) + 2 * np.log1p(strays**2 / 3)).sum(axis=0)


@lru_cache(maxsize=8)
def _extrapolation(count: int, total: int, per_cycle: float) -> tuple[Floats, Floats]:
    """The taps that fit `count` samples, and the shapes that carry the fit on to `total`."""
    shapes = shapes_of(np.arange(total) / per_cycle)
    fitted = shapes[:, :count]
    # Over a small part of a cycle the shapes are too much alike for the normal equations.
    return fitting_taps(fitted).T if 2 * count > per_cycle else np.linalg.pinv(fitted), shapes


def _orthonormal(shapes: Floats) -> Floats:
    return np.linalg.inv(np.linalg.cholesky(shapes @ shapes.T)) @ shapes


@lru_cache(maxsize=32)
def _projections(period: float, window: int) -> Floats:
    """Rows of a window's length: 4 orthonormal shapes for one side, then the two halves of 7 for both sides."""
    cycles = np.arange(-window, window) / period
    shapes = shapes_of(cycles, terms=3)
    both = _orthonormal(np.concatenate([shapes, cycles * shapes[:2]]))  # the sinusoid may drift, and the offset bend
    return np.concatenate([_orthonormal(shapes[:4, window:]), both[:, :window], both[:, window:]])


def _energy(parts: Floats) -> Floats:
    return np.einsum("cij,cij->cj", parts, parts)


def _floor(waves: Floats, currents: int) -> Floats:
    """For each channel, a swing that means nothing: about one count, or a trifle beside the largest in the record."""
    # Not a phasor's noise floor: the score measures noise itself, and needs this only where a wave has none.
    head = waves[:, :20_000]
    steps = abs(head[:, 1:] - head[:, :-1])
    steps[steps == 0] = np.inf
    ranges = (waves.max(axis=1) - waves.min(axis=1))[:, None]
    return np.minimum(steps.min(axis=1, keepdims=True), ranges / 4) + 2e-4 * _by_quantity(ranges, currents) + 1e-150


def _by_quantity(sizes: Floats, currents: int) -> Floats:
    """For each channel, the largest among the currents, which come first, or among the voltages."""
    largest = np.empty_like(sizes)
    for rows in (slice(currents), slice(currents, None)):
        largest[rows] = sizes[rows].max(axis=0, initial=0)
    return largest


def _score(waves: Floats, currents: int, floor: Floats, period: float, window: int) -> Floats:
    """The evidence for a change at each sample that has a window either side; zero where it is too little."""
    # A window is a column, so that each sum or extreme runs along all of them at once.
    windows = windows_of(waves - waves[:, :1], window).swapaxes(1, 2).copy()
    before, after = np.s_[..., :-window], np.s_[..., window:]
    parts, energy = _projections(period, window) @ windows, _energy(windows)
    half_swing = (windows.max(axis=1) - windows.min(axis=1)) / 2
    size = _by_quantity(np.maximum(half_swing[before], half_swing[after]), currents)
    least = (_MODEL_ERROR * size) ** 2 + floor**2
    misfit = np.maximum(energy - _energy(parts[:, :4]), 0) / (window - 4)
    earlier, later = misfit[before] + least, misfit[after] + least
    left = energy[before] + energy[after] - _energy(parts[:, 4:11][before] + parts[:, 11:][after])
    evidence = np.log(np.maximum(left, 0) / (2 * window - 7) + least) - (np.log(earlier) + np.log(later)) / 2
    is_evident = evidence > _EVIDENCE
    if not is_evident.any():
        return np.zeros(evidence.shape[1])

    taps = window_taps(period, window)[0]
    phasor = taps.real @ windows + 1j * (taps.imag @ windows)
    step = abs(phasor[after] - phasor[before] * cmath.exp(2j * np.pi * window / period))
    # The misfit beside which a step, or a growth, would just be clean.
    by_step, by_growth = (step / _CLEAN_STEP) ** 2, ((half_swing[after] - half_swing[before]) / _CLEAN_STEP) ** 2
    shows = by_step > np.maximum(earlier, later)
    shows |= (half_swing[after] > _RISE * half_swing[before]) & (by_growth > earlier)
    shows |= (half_swing[after] < _FALL * half_swing[before]) & (by_growth > later)
    shows[currents:] |= by_step[currents:] > 4 * np.minimum(earlier, later)[currents:]  # a voltage leaves its calm
    shows &= (step > _LEAST_STEP * size) & is_evident
    return np.maximum(evidence, 0).sum(axis=0) * shows.any(axis=0)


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
