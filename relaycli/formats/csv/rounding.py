"""Even times that were written with too few digits. Each stamp then confines its sample to a band."""

from collections.abc import Callable

import numpy as np

from relaycli.arrays import Floats

_HARMLESS = 0.01  # of a step
_COMMON = 0.02  # repeats that are rarer than this are a simulator's events, not rounding
_MOST_DIGITS = 12
_STAMPS_TO_JUDGE = 20_000
_SLACK = 0.01  # of the last digit, for ties and for stamps that were rounded twice


def even_times(stamps: Floats, unit_s: float, rate: float | None = None) -> tuple[float, float] | None:
    """The start in seconds and the roundest rate that give these stamps; None if rounding has not bent them.

    `rate` is tried first.
    """
    steps = np.diff(stamps)
    if len(steps) < 8 or not steps.min() >= 0 or np.ptp(steps) <= _HARMLESS * steps.mean():
        return None
    # Of a run of equal stamps only the first and the last confine the line.
    places = np.flatnonzero(np.r_[True, steps > 0] | np.r_[steps > 0, True])
    stamps, step = stamps[places], float(steps.mean())
    digit = _last_digit(stamps)
    if digit is None or (digit.max() < 2 * digit.min() and np.mean(steps == 0) < _COMMON):
        return None
    if np.abs(stamps - stamps[0] - places * step).max() > 3 * digit.max() or np.count_nonzero(steps) < 3:
        return None
    slack = np.maximum(_SLACK * digit, _HARMLESS * step / 10)
    fits = []
    for low, high in ((-0.5, 0.5), (0, 1), (-1.0 * (stamps <= 0), 1.0 * (stamps >= 0))):  # rounded, or cut short
        band = (stamps + low * digit - slack) * unit_s, (stamps + high * digit + slack) * unit_s
        if fit := _line_within(places, *band, rate, float(stamps[0]) * unit_s):
            fits.append(fit)
    # Stamps with fixed decimals fit either way; a record is likelier to start on a round time.
    return next((fit for fit in fits if fit[0] == stamps[0] * unit_s), fits[0] if fits else None)


def _last_digit(stamps: Floats) -> Floats | None:
    """The worth of each stamp's last digit, by the fewest significant digits and decimals that spell them all."""
    size = np.abs(stamps)
    decade = 10 ** np.floor(np.log10(np.maximum(size, 1e-30)) + 1e-12)
    some = np.unique(np.r_[0 : len(size) : len(size) // _STAMPS_TO_JUDGE + 1, np.argsort(size)[:100]])

    def coarsest(worth: Floats, most: int) -> float | None:
        for digits in range(most):
            counts = size[some] / worth * 10.0**digits
            if (np.abs(counts - np.rint(counts)) <= 1e-14 * counts).all():
                return 10.0**-digits
        return None

    if (significant := coarsest(decade[some], _MOST_DIGITS)) is None:
        return None
    fixed = coarsest(decade.max(), _MOST_DIGITS + 2) or 1e-14
    return np.maximum(decade * significant, decade.max() * fixed)


def _line_within(
    places: np.ndarray, low: Floats, high: Floats, rate: float | None, first: float
) -> tuple[float, float] | None:
    def starts(step: float) -> tuple[float, float]:
        return float((low - places * step).max()), float((high - places * step).min())

    def misfit(step: float) -> float:
        earliest, latest = starts(step)
        return earliest - latest

    best = _least(misfit, max(low[-1] - high[0], 0) / places[-1], (high[-1] - low[0]) / places[-1])
    if best <= 0 or misfit(best) > 0:
        return None
    rates = [rate] if rate else []
    for digits in range(1, 10):  # recorders have round rates, and simulators round steps
        rates += [float(f"{1 / best:.{digits}g}"), float(f"{1 / float(f'{best:.{digits}g}'):.12g}")]
    rate = next((each for each in rates if misfit(1 / each) <= 0), 1 / best)
    earliest, latest = starts(1 / rate)
    middle = (earliest + latest) / 2
    return next((each for each in (first, round(middle * rate) / rate) if earliest <= each <= latest), middle), rate


def _least(convex: Callable[[float], float], left: float, right: float) -> float:
    for _ in range(40):
        middle, nudge = (left + right) / 2, (right - left) / 100
        left, right = (
            (left, middle + nudge) if convex(middle - nudge) < convex(middle + nudge) else (middle - nudge, right)
        )
    return float(left + right) / 2
