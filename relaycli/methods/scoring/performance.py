"""The performance index of Oh, Balamourougan and Sidhu, section 3.3."""

import numpy as np

from relaycli.arrays import Floats


def performance_index(
    time_s: Floats, magnitude: Floats, reference: float | Floats, nominal_hz: float, *, band: float = 0.05
) -> float:
    """By how much convergence outlasts a window of one cycle, in percent of that window, for rows from inception on.

    0 means within the window, and NaN never. The paper does not say how near is converged; `band` does.
    """
    outside = np.flatnonzero(~(np.abs(magnitude - reference) <= band * np.abs(reference)))
    settled = outside[-1] + 1 if len(outside) else 0
    if settled >= len(time_s):
        return float("nan")
    # The paper counts samples, so the first one is worth a step.
    step_s = (time_s[settled] - time_s[0]) / max(settled, 1)
    cycles = (time_s[settled] - time_s[0] + step_s) * nominal_hz
    return round(float(max(cycles - 1, 0)) * 100, 2)
