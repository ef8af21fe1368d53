"""Brief runs of missing samples, filled in so that the flux fit need not start afresh after each.

A fit that starts mid-fault has lost the inception and the flux, which costs far more than a guessed sample does.
"""

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.runs import runs

_LONGEST_CYCLES = 0.17  # from the sample before a dropout to the one after it


def bridged(time_s: Floats, samples: Floats, nominal_hz: float) -> Floats:
    """The samples with a cubic across each brief dropout; the same array if they have none."""
    missing, result = np.isnan(samples), samples
    for start, stop in runs(missing):
        known = [start - 2, start - 1, stop, stop + 1]
        if start < 2 or stop + 2 > len(samples) or not np.isfinite(samples[known]).all():
            continue
        cycles = (time_s[known] - time_s[start]) * nominal_hz
        if np.diff(cycles).min() > 0 and np.diff(cycles).max() <= _LONGEST_CYCLES:
            from scipy.interpolate import CubicSpline

            result = samples.astype(float) if result is samples else result
            result[start:stop] = CubicSpline(time_s[known], samples[known])(time_s[start:stop])
    return result
