"""Fewer points for a plot, with every peak kept."""

from collections.abc import Sequence

import numpy as np

from relaycli.arrays import Floats, Integers

_QUIET_SHARE = 0.3  # of the points, for all that lies between the events


def buckets(time_s: Floats, busy_s: Sequence[tuple[float, float]], points: int) -> Integers:
    """The first row of each bucket. Each gives two points, so one of two rows loses nothing; `busy_s` get most."""
    count, is_busy = points // 2, np.zeros(len(time_s), bool)
    for start_s, end_s in busy_s:
        is_busy[slice(*np.searchsorted(time_s, [start_s, end_s]))] = True
    busy, quiet = int(is_busy.sum()), int((~is_busy).sum())
    for_busy = min(busy / 2, count - min(quiet / 2, _QUIET_SHARE * count))
    shares = np.where(is_busy, for_busy / max(busy, 1), min((count - for_busy) / max(quiet, 1), 0.5))
    numbers = np.floor(np.cumsum(shares) - shares / 2)
    return np.flatnonzero(np.diff(numbers, prepend=-1))


def bucket_times(time_s: Floats, firsts: Integers) -> Floats:
    return np.column_stack([time_s[firsts], time_s[_lasts(firsts, len(time_s))]]).ravel()


def extremes(samples: Floats, firsts: Integers) -> Floats:
    """The least and the most of each bucket, in the order that its ends suggest. NaN where it has no sample."""
    low, high = np.fmin.reduceat(samples, firsts), np.fmax.reduceat(samples, firsts)
    falls = samples[firsts] > samples[_lasts(firsts, len(samples))]
    return np.column_stack([np.where(falls, high, low), np.where(falls, low, high)]).ravel()


def _lasts(firsts: Integers, rows: int) -> Integers:
    return np.r_[firsts[1:], rows] - 1
