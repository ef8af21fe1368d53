"""The full-cycle DFT, which every paper takes as its yardstick."""

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.dsp.sliding import sliding_sum, unwinding
from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.methods.method import Estimator


def full_cycle(samples: Floats, per_cycle: int, harmonic: int = 1) -> Complexes:
    """The RMS phasor of the last cycle, against the first sample of all."""
    return sliding_sum(samples * unwinding(len(samples), per_cycle, harmonic), per_cycle) * (np.sqrt(2) / per_cycle)


def one_cycle(per_cycle: float, **_: object) -> int:
    return round(per_cycle)


def run(waveform: Waveform, harmonic: int = 1) -> Estimate:
    return Estimate(full_cycle(waveform.samples, round(waveform.per_cycle), harmonic))


ESTIMATOR = Estimator(
    name="dft",
    good_for="Steady signals with noise and harmonics; a DC offset makes it ripple",
    window="1 cycle",
    run=run,
    grid="whole",
    span=one_cycle,
    harmonics=True,
)
