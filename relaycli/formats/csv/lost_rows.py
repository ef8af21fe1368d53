"""Rows that a table has lost, as its sample counter or its times show."""

import numpy as np

from relaycli.arrays import Floats
from relaycli.record import Finding

_USUAL_WRAPS = (2**8, 2**16, 2**32)
_MOST_JITTER = 0.3  # of a step: nearer to one whole number of steps than to the next, with room to spare
_LEAST_WHOLE = 0.75  # the share of steps that lose no row


def unwrapped(numbers: Floats, rate: float) -> Floats | None:
    """The counter carried on where it starts again; None if it repeats or runs back in any other way."""
    steps = np.diff(numbers)
    back = steps < 0
    if back.any():
        seen = numbers.max() - min(numbers.min(), 1) + 1
        # A merging unit counts the samples of each second. Its last few may be lost, and so never seen.
        modulus = next((wrap for wrap in (round(rate), *_USUAL_WRAPS) if seen <= wrap < 1.25 * seen), seen)
        steps[back] += modulus
        if steps[back].max() > modulus / 2:
            return None
    return numbers[0] + np.r_[0, steps.cumsum()] if (steps >= 1).all() else None


def lost_finding(witness: str, lost: int, kept: int) -> Finding:
    rows = "1 row is" if lost == 1 else f"{lost:,} rows are"
    message = f"{witness} that {rows} missing ({100 * lost / (lost + kept):.2g} %); the others keep their true times"
    return Finding("rows-lost", "", message)


def lost_by_times(time_s: Floats) -> list[Finding]:
    """Steps of a whole number of samples, here and there. A run of them is a slower rate."""
    if len(time_s) < 10:
        return []
    steps = np.diff(time_s)
    steps /= np.median(steps)
    is_gap = steps > 1.5
    if not is_gap.any() or is_gap.mean() > 1 - _LEAST_WHOLE or (is_gap[1:] & is_gap[:-1]).sum() >= is_gap.sum() / 2:
        return []
    steps /= steps[~is_gap].mean()
    whole = np.rint(steps)
    lost = int(whole.sum()) - len(steps)
    is_on_grid = whole.min() >= 1 and np.abs(steps - whole).max() < _MOST_JITTER
    return [lost_finding("the times show", lost, len(time_s))] if is_on_grid and 0 < lost < len(time_s) else []
