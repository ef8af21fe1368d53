"""A stream's sample rate, and where its counter starts again. Most frames state neither."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relaycli.formats.sv.frame import Sample

FREE_RUNNING = 1 << 16  # where a counter wraps that no second resets
_STANDARD_RATES = (4000, 4800, 5760, 12_800, 14_400, 15_360, 96_000)  # of IEC 61869-9, which include those of 9-2LE
_NEAR = 0.025  # the closest two of them are 6.7 % apart
_SLOWEST_RATE = 200


class Clock(NamedTuple):
    rate: float
    modulus: int


def find_clock(first: Sequence[Sample], fallback: float | None) -> Clock | None:
    """The stated rate; else a standard one at which the counter wraps, or at which the frames arrive."""
    counters = np.array([sample.counter for sample in first])
    top = int(counters.max()) + 1
    wraps = np.count_nonzero((counters[:-1] == top - 1) & (counters[1:] == 0)) * (top > 1)
    stated, mode = first[0].stated_rate, first[0].rate_mode
    known = [50 * stated, 60 * stated] * (mode == 0 and stated > 0) + list(_STANDARD_RATES)
    rate: float | None
    if mode == 1 and stated >= _SLOWEST_RATE:
        rate = stated
    elif wraps and top in known:
        rate = top
    else:
        arriving = _arrival_rate([sample for sample in first if sample.place == 0], top)
        candidates = [top] * bool(wraps) + known
        rate = next((each for each in candidates if abs(arriving / each - 1) < _NEAR), fallback)
    if rate is None or rate < _SLOWEST_RATE:
        return None
    return Clock(float(rate), top if wraps > 1 else round(rate))


def _arrival_rate(frames: Sequence[Sample], top: int) -> float:
    """By a straight line through the frames, since a capture stamps them in bursts."""
    steps, waits = np.diff([[frame.counter for frame in frames], [frame.arrival_s for frame in frames]])
    is_plain = abs(steps) <= max(top / 2, 8)
    counted, elapsed = np.r_[0, steps[is_plain].cumsum()], np.r_[0, waits[is_plain].cumsum()]
    counted -= counted.mean()
    return float(counted @ counted / slope) if (slope := counted @ elapsed) > 1e-12 else 0.0
