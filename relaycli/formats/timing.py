"""The time of each sample, from declared rates or from time stamps."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import RelayError
from relaycli.formats.findings import counted
from relaycli.formats.limits import MAX_TIME_S, RATE_RANGE_HZ
from relaycli.record import Finding

Rates = tuple[tuple[float, int], ...]

_WRAPS = (2**16, 2**24, 2**31, 2**32, 10**6, 10**7, 10**8, 10**9, 10**10)
_RARE = 0.02  # steps of double or no length that are rarer than this are gaps or repeats, not rounding
_NEGLIGIBLE = 0.002  # of a step
_MINUTE_STEP_S, _NO_STEP_S = 1e-15, 1e-100
_STAMPS_TO_FIT = 100_000


class Timing(NamedTuple):
    time_s: Floats
    rates: Rates
    findings: Sequence[Finding] = ()


class UnusableStamps(RelayError):
    """Time stamps that give no sample times; a stated rate can stand in for them."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}; give the sample rate with --rate")


def from_rates(rates: Sequence[tuple[float, int]], stamps_s: Floats | None = None) -> Timing:
    """Times from stretches of (samples a second, how many). Stamps only settle the steps between stretches."""
    stretches = groupby((pair for pair in rates if pair[1] > 0), key=lambda pair: pair[0])
    merged = tuple((rate, sum(count for _, count in alike)) for rate, alike in stretches)
    time_s = np.arange(sum(count for _, count in merged), dtype=float)
    start = 0
    for place, (rate, count) in enumerate(merged):
        stretch = time_s[start : start + count]
        if start:
            stretch -= start
        stretch /= rate
        if start:
            stamped = math.nan if stamps_s is None else stamps_s[start] - stamps_s[start - 1]
            stretch += time_s[start - 1] + _joining_step(1 / merged[place - 1][0], 1 / rate, stamped)
        start += count
    if len(merged) > 1 and not (time_s[1:] > time_s[:-1]).all():
        raise RelayError("the sample rates differ too much to belong to one record; mend them in the configuration")
    return Timing(time_s, merged)


def _joining_step(period_before: float, period_after: float, stamped: float) -> float:
    """Recorders differ on which rate holds between two stretches. The later one does, unless the stamps disagree."""
    is_earlier = abs(stamped - period_before) < 0.05 * period_before < abs(stamped - period_after)
    return period_before if is_earlier else period_after


def from_stamps(stamps: Floats, unit_s: float, wraps: Sequence[float] = _WRAPS) -> Timing:
    """Times that rise strictly, with their rate if they are even but for rounding. The stamps are overwritten."""
    findings = [*_fill_blanks(stamps), *_unwrap(stamps, wraps)]
    if max(abs(float(stamps[0])), abs(float(stamps[-1]))) * unit_s > MAX_TIME_S:
        raise UnusableStamps("the time stamps are too large to be times")
    time_s = np.multiply(stamps, unit_s, out=stamps)
    if len(time_s) == 1:
        return Timing(time_s, (), findings)
    if (time_s[-1] - time_s[0]) * RATE_RANGE_HZ[1] < len(time_s) - 1:
        raise UnusableStamps("the time stamps do not advance")
    rate = _even_rate(time_s)
    if repeats := int(np.count_nonzero(time_s[1:] == time_s[:-1])):
        time_s = time_s[0] + np.arange(len(time_s)) / rate if rate else _spread_repeats(time_s)
        message = f"{counted(repeats, 'time stamp')} repeated the one before; the samples were spaced evenly there"
        findings.append(Finding("stamps-repeat", "", message))
        if not (time_s[1:] > time_s[:-1]).all():
            raise UnusableStamps("the time stamps are too coarse to tell the samples apart")
    if time_s[-1] - time_s[0] > MAX_TIME_S:
        raise UnusableStamps("the time stamps are too large to be times")
    if (rate or 0) > RATE_RANGE_HZ[1] or (not rate and _stands_still(time_s)):
        raise UnusableStamps("the time stamps do not advance")
    return Timing(time_s, ((rate, len(time_s)),) if rate else (), findings)


def _stands_still(time_s: Floats) -> bool:
    """A variable-step solver takes a few minute steps, but not mostly, and none as minute as damaged floats give."""
    steps = np.diff(time_s)
    return bool(steps.min() < _NO_STEP_S or np.mean(steps < _MINUTE_STEP_S) >= 0.5)


def unused_rate(rate: float | None, timing: Timing) -> list[Finding]:
    """Says so if --rate was given for a file that has times of its own, and they differ."""
    if rate is None or (len(timing.rates) == 1 and abs(timing.rates[0][0] / rate - 1) < 1e-3):
        return []
    return [Finding("rate-ignored", "", f"the file has its own times, so --rate {rate:g} was not used")]


def _fill_blanks(stamps: Floats) -> list[Finding]:
    blank = np.isnan(stamps)
    if not blank.any():
        return []
    known = np.flatnonzero(~blank)
    if len(known) < max(2, len(stamps) / 2):
        raise UnusableStamps("most samples have no time stamp")
    stamps[:] = _through(known, stamps[known], len(stamps))
    message = f"{counted(len(stamps) - len(known), 'sample')} had no time stamp and got one from those on either side"
    return [Finding("stamps-missing", "", message)]


def _through(places: Floats | np.ndarray, values: Floats, count: int) -> Floats:
    """Straight lines through the values, carried on beyond both ends at their mean slope."""
    every = np.arange(count)
    slope = (values[-1] - values[0]) / (places[-1] - places[0])
    return np.interp(every, places, values) + slope * (every - np.clip(every, places[0], places[-1]))


def _unwrap(stamps: Floats, wraps: Sequence[float]) -> list[Finding]:
    back = np.flatnonzero(stamps[1:] < stamps[:-1])
    if not len(back):
        return []
    steps = np.diff(stamps)
    longest = steps.max()
    for modulus in wraps:
        mended = steps[back] + modulus
        if ((mended >= 0) & (mended <= 2 * longest)).all() and 4 * longest < modulus:
            carried = np.cumsum(np.less(steps, 0, out=steps), out=steps)
            stamps[1:] += np.multiply(carried, modulus, out=carried)
            return [Finding("stamps-wrap", "", f"the time stamps start again every {modulus:,}; they were carried on")]
    raise UnusableStamps(f"time runs backwards at sample {back[0] + 2}")


def _spread_repeats(time_s: Floats) -> Floats:
    firsts = np.flatnonzero(np.diff(time_s, prepend=-np.inf))
    return _through(firsts, time_s[firsts], len(time_s))


def _even_rate(time_s: Floats) -> float | None:
    """The rate, as round a number as the stamps allow, if they lie on a straight line to within their rounding."""
    rounding = _rounding(time_s)
    if rounding is None:
        return None
    places = np.arange(0, len(time_s), len(time_s) // _STAMPS_TO_FIT + 1)
    elapsed = time_s[places] - time_s[0]
    centred = places - places.mean()
    step = float(centred @ elapsed / (centred @ centred))

    def scatter(period: float) -> float:
        return float(np.ptp(elapsed - places * period))

    if step <= 0 or scatter(step) > max(1.5 * rounding, _NEGLIGIBLE * step) or 1 / step < RATE_RANGE_HZ[0]:
        return None
    allowed = max(scatter(step), rounding) * 1.001 + 1e-9 * step
    candidates = (round(1 / step, decimals) for decimals in range(-1, 7))
    return next((rate for rate in candidates if rate and scatter(1 / rate) <= allowed), 1 / step)


def _rounding(time_s: Floats) -> float | None:
    """By how much the steps jitter; None if they differ by more than rounding explains."""
    steps = np.diff(time_s)
    shortest, longest, mean = float(steps.min()), float(steps.max()), float(steps.mean())
    long_share = np.count_nonzero(steps > (shortest + longest) / 2) / len(steps)
    if longest < 1.9 * shortest:
        is_lone_jump = longest > 1.1 * shortest and min(long_share, 1 - long_share) < min(_RARE, 2.5 / len(steps))
        return None if is_lone_jump else longest - shortest
    if shortest == 0:
        is_rounding = long_share < 1 - _RARE and steps[steps > 0].min() > 0.9 * longest and longest < 100 * mean
    else:
        is_rounding = longest < 2.1 * shortest and long_share * len(steps) > max(2, _RARE * len(steps))
    return longest - shortest if is_rounding else None
