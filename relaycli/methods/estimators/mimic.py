"""Benmouyal's digital mimic filter before a full-cycle DFT, the rival in Oh et al.

x[n] - alpha x[n-1] takes out an offset of the one time constant that it is set for, and damps others.
"""

import numpy as np

from relaycli.arrays import Complexes
from relaycli.dsp.sliding import sliding_phasor
from relaycli.dsp.taps import calibrated, turns
from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.methods.method import Estimator, Setting


def span(per_cycle: float, **_: object) -> int:
    return round(per_cycle) + 1


def taps(per_cycle: int, tau_cycles: float, harmonic: int = 1) -> Complexes:
    mimic = [-np.exp(-1 / (tau_cycles * per_cycle)), 1]
    angle = harmonic * turns(per_cycle, per_cycle)
    return calibrated(np.convolve(np.cos(angle), mimic), np.convolve(np.sin(angle), mimic), per_cycle / harmonic)


def run(waveform: Waveform, tau_cycles: float, harmonic: int = 1) -> Estimate:
    per_cycle = round(waveform.per_cycle)
    return Estimate(sliding_phasor(waveform.samples, taps(per_cycle, tau_cycles, harmonic), per_cycle, harmonic))


ESTIMATOR = Estimator(
    name="mimic",
    good_for="Unsaturated faults whose X/R is roughly known",
    window="1 cycle + 1 sample",
    run=run,
    settings=(Setting("tau-cycles", 2.0, "The time constant that is removed exactly: X/R over 2 pi", 0.01, 1000),),
    grid="whole",
    span=span,
    harmonics=True,
)
