"""Sudden rises and falls that show plainly, without a model of the CT: where a steady wave is left, or regained.

Saturation also makes one cycle differ from the last, but it never makes the wave larger, and it never leaves a steady
sinusoid behind. Changes that fail those tests are left to the model (`splits`).
"""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.runs import runs

_ABRUPT = 4.0  # how many times the cycle-to-cycle difference must grow
_RISE = 1.25
_EARLY_LOAD = 0.3
_FALL = 0.6
_DYING = 0.15
_DEAD = 0.04


@dataclass(frozen=True)
class Change:
    """The first sample of a new state, and the peak-to-peak sizes either side of it."""

    at: int
    before: float
    after: float

    @property
    def dies(self) -> bool:
        return self.after < _DYING * self.before

    @property
    def rises(self) -> bool:
        return self.after > self.before


def frequency_ratio(samples: Floats, per_cycle: float) -> float:
    """The frequency over the nominal one, from the turn between the cycles that are most alike; 1 if none are."""
    count = round(per_cycle)
    cycles = len(samples) // count
    if cycles < 2:
        return 1.0
    angle = np.arange(count) * (2 * np.pi / per_cycle)
    taps = np.linalg.pinv(np.stack([np.cos(angle), -np.sin(angle), np.ones(count)], axis=1))
    blocks = samples[: cycles * count].reshape(cycles, count)
    real, imaginary, level = taps @ blocks.T
    phasors = real + 1j * imaginary
    size = abs(phasors)
    alike = abs(np.diff(size)) + abs(np.diff(level)) < 0.03 * size[1:]
    alike &= (size[1:] > 1.35 * blocks[1:].std(axis=1)) & (size[1:] > 0.01 * size.max())
    if not alike.any():
        return 1.0
    turns = np.sort(np.angle(phasors[1:] * phasors[:-1].conj() * np.exp(-2j * np.pi * count / per_cycle))[alike])
    return 1 + float(np.clip(turns[len(turns) // 2] * per_cycle / (2 * np.pi * count), -0.12, 0.12))


def find_changes(samples: Floats, period: float, floor: float) -> list[Change]:
    """The changes in order. `period` is in samples, and `floor` is the least step that is not noise."""
    count = round(period)
    if len(samples) < 2 * count:
        return []
    swing = _swing_ahead(samples, count)
    difference = _cycle_difference(samples, period)
    found = sorted(
        _early_rise(samples, swing, count, floor)
        + _rises(abs(difference), swing, count, floor)
        + _falls(samples, difference, swing, period, floor),
        key=lambda change: change.at,
    )
    changes: list[Change] = []
    for change in found:
        if not changes or change.at - changes[-1].at > count * _least_cycles_between(changes[-1], change):
            changes.append(change)
    return changes


def _least_cycles_between(earlier: Change, later: Change) -> float:
    """Just after a rise, a core that saturates or recovers is a likelier cause than another change."""
    if later.rises:
        return 1.5 if earlier.rises and later.before > 0.1 * later.after else 0.3
    return 0.3 if earlier.rises and later.after < _DEAD * later.before else 1.5


def _greatest_ahead(values: Floats, count: int) -> Floats:
    greatest, reach = values.copy(), 1
    while reach < count:
        step = min(reach, count - reach)
        np.maximum(greatest[:-step], greatest[step:], out=greatest[:-step])
        reach += step
    return greatest


def _swing_ahead(samples: Floats, count: int) -> Floats:
    """Peak to peak over the cycle that starts at each sample; the last whole cycle stands for those after it."""
    swing = _greatest_ahead(samples, count) + _greatest_ahead(-samples, count)
    swing[-count:] = swing[-count]
    return swing


def _cycle_difference(samples: Floats, period: float) -> Floats:
    """Each sample less the wave one period before; zero where there is none."""
    whole = int(period)
    f = period - whole
    cubic = [-f * (f - 1) * (f - 2) / 6, (f * f - 1) * (f - 2) / 2, -f * (f + 1) * (f - 2) / 2, f * (f * f - 1) / 6]
    difference = np.zeros(len(samples))
    difference[whole + 2 :] = samples[whole + 2 :] - np.convolve(samples, cubic, "valid")[: len(samples) - whole - 2]
    return difference


def _rises(difference: Floats, swing: Floats, count: int, floor: float) -> list[Change]:
    half, first = count // 2, count + 3
    total = np.concatenate([[0.0], np.cumsum(difference)])
    at = np.arange(first, len(difference) - half)
    back = np.maximum(at - count, first - 1)
    behind = (total[at] - total[back]) / (at - back)
    ahead = (total[at + half] - total[at]) / half
    rises = []
    for start, stop in runs(ahead > _ABRUPT * behind + 0.04 * swing[at - count] + floor):
        jump = ahead[start:stop].max()
        calm = difference[back[start] : at[start]].max()
        near = difference[at[start] : at[stop - 1] + half]
        lasting = np.minimum(near[:-1], near[1:])
        onset = int(np.argmax(lasting >= min(max(0.1 * jump, 2.5 * calm, floor), lasting.max())))
        while onset and near[onset - 1] > max(1.5 * calm, 0.005 * jump):
            onset -= 1
        onset += int(at[start])
        before, after = swing[onset - count], swing[onset : onset + half].max()
        is_spike = np.count_nonzero(difference[onset : onset + count] > 0.1 * after) < max(2, count / 12)
        if after > _RISE * before + floor and not is_spike:
            rises.append(Change(onset, float(before), float(after)))
    return rises


def _early_rise(samples: Floats, swing: Floats, count: int, floor: float) -> list[Change]:
    """A rise so soon after the record's start that there is no earlier cycle to compare with."""
    first = samples[: round(1.6 * count)]
    range_so_far = np.maximum.accumulate(first) - np.minimum.accumulate(first)
    after = float(swing[: len(first)].max())
    at = int(np.argmax(range_so_far > _EARLY_LOAD * after))
    if not at or after < 20 * floor or count < 12:
        return []
    steps = np.diff(first[: at + 1]) * np.sign(first[at] - first[at - 1])
    while at > 1 and 0.15 * after / count < steps[at - 2] < 1.3 * steps[at - 1]:
        at -= 1
    # A sinusoid's own crest is flat for a while too.
    is_calm = at > 0.15 * count and range_so_far[at - 1] < 0.4 * after * np.sin(min(np.pi * at / count, np.pi) / 2) ** 2
    return [Change(at, float(range_so_far[at - 1]), after)] if is_calm else []


def _falls(samples: Floats, difference: Floats, swing: Floats, period: float, floor: float) -> list[Change]:
    count = round(period)
    before = swing[:-count]
    falls = []
    for start, stop in runs((swing[count:] < _FALL * before) & (before > 8 * floor)):
        size = float(before[start:stop].max())
        last = min(stop + count, len(samples) - count)
        for settled in range(start + count, last + 1, max(count // 4, 1)):
            if _is_settled(samples[settled : settled + 2 * count + 2], period, size):
                at = _last_departure(samples, difference, settled, count, size)
                at = _before_tail(samples, at, count)
                falls.append(Change(at, size, float(swing[settled])))
                break
    return falls


def _is_settled(samples: Floats, period: float, size_before: float) -> bool:
    """Whether these samples are dead, or a steady sinusoid, apart from a slow tail."""
    angle = np.arange(len(samples)) * (2 * np.pi / period)
    shapes = np.stack([np.cos(angle), np.sin(angle), angle**0, angle, np.exp(-angle / 4)], axis=1)
    coefficients = np.linalg.solve(shapes.T @ shapes + 1e-9 * np.eye(5), samples @ shapes)
    left = samples - shapes @ coefficients
    swing = 2 * np.hypot(*coefficients[:2])
    if swing + np.ptp(left) < _DEAD * size_before:
        return True
    return bool(len(samples) > 1.5 * period and swing < _FALL * size_before and left.std() < 0.03 * swing)


def _before_tail(samples: Floats, at: int, count: int) -> int:
    """Go back over the long exponential with which a saturated core discharges, if there is one."""
    steps = np.diff(samples[max(at - 2 * count, 0) : at + 1])[::-1]
    if len(steps) < 2:
        return at
    steps = steps * np.sign(steps[0])
    length = int(np.argmin(np.append(steps[1:] > 0.9 * steps[:-1], False))) + 1
    return at - length if length > 0.35 * count and steps[length - 1] > 1.5 * steps[0] else at


def _last_departure(samples: Floats, difference: Floats, settled: int, count: int, size: float) -> int:
    """The sample after the last one that differs much from the settled wave a cycle later."""
    first = max(settled - 2 * count, 0)
    away = abs(difference[first + count : settled + count + count // 2])
    large = np.flatnonzero(away > 0.07 * size)
    if not len(large):
        return settled
    last = int(large[-1])
    while last + 1 < len(away) and 0.02 * size < away[last + 1] < 0.75 * away[last]:
        last += 1
    return min(first + last + 1, len(samples) - 1)
