"""What an account says of each sample at the full rate: how much is missing, and whether the core is saturated."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from relaycli.arrays import Flags, Floats, Integers
from relaycli.dsp.runs import runs
from relaycli.flux.account import Account

# Shares of the AC peak.
_FLAGGED, _SATURATED = 0.04, 0.06  # an interval spans the first and must reach the second
_SPOILT = 0.085
_NEGLIGIBLE = 0.002


@dataclass(frozen=True, eq=False)
class Correction:
    """`missing` is exactly zero where a sample is as good as right, so that it comes through unchanged."""

    missing: Floats
    polarity: Integers


def correct(account: Account, places: Floats, measured: Floats, clipped: Flags, per_cycle: float) -> Correction:
    """`places` are those of the samples among the window's thinned ones, and `measured` is in the window's units."""

    def at_full_rate(values: Floats) -> Floats:
        return np.interp(places, np.arange(len(values)), values)

    size = abs(account.phasor)
    peak = at_full_rate(np.maximum(size, 0.25 * size.max() + 1e-9))
    lost, drawn = at_full_rate(account.lost), at_full_rate(account.drawn)
    distrust = np.where(clipped, 1.0, at_full_rate(account.distrust))
    missing = lost + distrust * (_cubic(account.primary, places) - measured - lost)
    missing[clipped & (missing * measured < 0)] = 0  # a clipped sample was at least as large as it reads

    droop = drawn - lost
    polarity = _polarity(np.where(clipped, drawn, missing + droop) / peak, drawn / peak, per_cycle)
    # An input transformer remembers the charge that the core took, and spoils the samples between the intervals too.
    spoilt = (polarity == 0) & (abs(missing) > _SPOILT * peak) & (abs(droop) > _SATURATED * peak)
    polarity[spoilt] = np.sign(droop[spoilt])

    first = max(int(np.argmax(polarity != 0)) - round(per_cycle / 2), 0) if polarity.any() else len(places)
    needed = abs(missing) > _NEGLIGIBLE * peak
    needed[:first] = False
    return Correction(missing * (needed | clipped), polarity)


def _cubic(values: Floats, places: Floats) -> Floats:
    """Lagrange interpolation through the four nearest values."""
    second = np.clip(places.astype(int), 1, len(values) - 3)
    f = places - second
    outer = (f * (f - 1) / 6) * ((f + 1) * values[second + 2] - (f - 2) * values[second - 1])
    return outer + ((f + 1) * (f - 2) / 2) * ((f - 1) * values[second] - f * values[second + 1])


def _polarity(taken: Floats, by_curve: Floats, per_cycle: float) -> Integers:
    """Both currents are shares of the AC peak. A misfit where the curve draws nothing is not saturation."""
    flagged = (abs(taken) > _FLAGGED) & (by_curve * np.sign(taken) > 0.005)
    polarity = (np.sign(taken) * flagged).astype(np.int8)
    for (_, stop), (start, _) in pairwise(runs(polarity)):
        if polarity[stop - 1] == polarity[start] and start - stop < 0.06 * per_cycle:
            polarity[stop:start] = polarity[start]
    for start, stop in runs(polarity):
        if abs(taken[start:stop]).max() < _SATURATED:
            polarity[start:stop] = 0
    return polarity
