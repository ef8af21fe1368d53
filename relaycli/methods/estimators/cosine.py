"""The cosine filter of commercial relays, one of the rivals in Gopalan et al.

A full-cycle cosine kernel is blind to a constant and a ramp, so to most of a decaying offset. Its output a quarter of a
cycle earlier stands in for the sine kernel, which is not.
"""

import numpy as np

from relaycli.arrays import Complexes
from relaycli.dsp.sliding import sliding_phasor
from relaycli.dsp.taps import calibrated
from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.methods.method import Estimator


def span(per_cycle: float) -> int:
    return round(per_cycle) + round(per_cycle / 4)


def taps(per_cycle: int, harmonic: int = 1) -> Complexes:
    kernel = np.cos(2 * np.pi * harmonic / per_cycle * (np.arange(per_cycle) + 0.5))
    wait = np.zeros(max(round(per_cycle / (4 * harmonic)), 1))
    return calibrated(np.r_[wait, kernel], np.r_[kernel, wait], per_cycle / harmonic)


def run(waveform: Waveform, harmonic: int = 1) -> Estimate:
    per_cycle = round(waveform.per_cycle)
    return Estimate(sliding_phasor(waveform.samples, taps(per_cycle, harmonic), per_cycle, harmonic))


ESTIMATOR = Estimator(
    name="cosine",
    good_for="Seeing what many relays saw: damps a DC offset, bears noise and harmonics",
    window="1.25 cycles",
    run=run,
    grid="whole",
    span=span,
    harmonics=True,
)
