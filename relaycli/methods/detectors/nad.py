"""The current is unsaturated while the magnitude from a short LES filter stands still.

Ajaei, Sanaye-Pasand, Davarpanah, Rezaei-Zare and Iravani, "Compensation of the current-transformer saturation effects
for digital relays", IEEE Transactions on Power Delivery, 2011, section IV-B. The flag is their UNSAT, inverted, so it
also covers the filter's settling and any strong distortion. Ours:

- T_low starts again whenever the NAD passes its threshold; the paper does not say whether it should.
- The polarity is that of the flux, against the middle of its swing in the last cycle and a half.
- A guard: a current that has stayed below the low level for a cycle and a half is case 1, whatever noise and harmonics
  do to its NAD.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.dsp.decay import quotient
from relaycli.dsp.les import les_phasor, window_samples
from relaycli.dsp.runs import runs
from relaycli.dsp.sliding import blocks, delayed, since, sliding_product
from relaycli.dsp.waveform import Detection, Waveform
from relaycli.methods.method import GUARDS, Detector, Setting

_QUIET_CYCLES = 1.5

WINDOW = Setting("window-cycles", 0.15, "Length of the LES window; the paper's 3 ms at 50 Hz", 0.01, 10)
TERMS = Setting("terms", 1, "Taylor terms for the offset; each one more multiplies noise about twelvefold", 0, 5, True)
SETTINGS = (
    WINDOW,
    TERMS,
    Setting("nad", 0.1, "The NAD below which the magnitude counts as still", 1e-6, 2),
    Setting("points", None, "Magnitudes in the NAD; by default 8 in every 80 samples a cycle", 2, 1000, whole=True),
    Setting("low", 2.0, "A magnitude below this many times the rated current may be deep saturation", 0, 1e4),
    Setting("low-cycles", 1.0, "A low magnitude that lasts this long is load", 0, 100),
    GUARDS,
)


@dataclass(frozen=True, eq=False)
class Stability:
    """For each sample: the LES phasor, its NAD, whether it is unsaturated, and whether the current is merely load."""

    phasor: Complexes
    nad: Floats
    unsaturated: Flags
    quiet: Flags

    @property
    def flagged(self) -> Flags:
        return ~self.unsaturated & ~self.quiet & ~np.isnan(self.nad)


def average_deviation(magnitude: Floats, points: int) -> Floats:
    """Equation 6."""
    mean = sliding_product(np.nan_to_num(magnitude), np.full(points, 1 / points))
    deviation = np.zeros(len(magnitude))
    for lag in range(points):
        deviation += np.abs(delayed(magnitude, lag) - mean) / points
    return np.where(np.isnan(deviation), np.nan, quotient(deviation, mean))


def memory(waveform: Waveform, window_cycles: float, points: int | None, low_cycles: float, **_: object) -> int:
    """At least the number of earlier samples on which `stability` rests."""
    return round((window_cycles + max(low_cycles, _QUIET_CYCLES) + 1) * waveform.per_cycle) + (points or 0) + 8


def stability(
    waveform: Waveform,
    window_cycles: float,
    terms: int,
    nad: float,
    points: int | None,
    low: float,
    low_cycles: float,
    guards: str,
) -> Stability:
    samples, per_cycle, level = waveform.samples, waveform.per_cycle, low * waveform.rated
    phasor = les_phasor(samples, per_cycle, window_samples(per_cycle, window_cycles, terms), terms)
    magnitude = np.abs(phasor)
    deviation = average_deviation(magnitude, points or max(round(per_cycle / 10), 2))
    still = deviation < nad
    is_low = still & (magnitude < level)
    # Cases 2 and 3, or case 1. What is still and low but has not lasted is case 4, deep saturation.
    unsaturated = (still & ~is_low) | (since(~is_low) > low_cycles * per_cycle)
    quiet = np.full(len(samples), not waveform.is_current)
    if guards == "on":
        quiet |= since(np.abs(samples) > np.sqrt(2) * level) > np.minimum(
            _QUIET_CYCLES * per_cycle, np.arange(len(samples))
        )
    return Stability(phasor, deviation, unsaturated, quiet)


def detection(waveform: Waveform, flagged: Flags) -> Detection:
    polarity = np.zeros(len(flagged), dtype=np.int8)
    reach = round(_QUIET_CYCLES * waveform.per_cycle)
    for start, stop in runs(flagged):
        flux = np.cumsum(waveform.samples[max(start - reach, 0) : start + 1])
        polarity[start:stop] = 1 if 2 * flux[-1] >= flux.max() + flux.min() else -1
    return Detection(polarity)


def run(waveform: Waveform, **settings: Any) -> Detection:
    flagged = np.zeros(len(waveform.samples), dtype=bool)
    for read, new, place in blocks(len(flagged), memory(waveform, **settings)):
        flagged[place] = stability(replace(waveform, samples=waveform.samples[read]), **settings).flagged[new]
    return detection(waveform, flagged)


DETECTOR = Detector(
    name="nad",
    good_for="Finding the clean stretches, with any burden; also flags inception and distortion",
    run=run,
    settings=SETTINGS,
    min_per_cycle=12,
    uses_rated=True,
)
