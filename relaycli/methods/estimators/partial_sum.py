"""The DFT less the leak of an exponential offset, found from two partial sums.

Nam, Park, Kang and Kezunovic, "Phasor estimation in the presence of DC offset and CT saturation", IEEE Transactions
on Power Delivery, 2009, equations 9 to 14; they credit it to Guo, Kezunovic and Chen.
"""

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.decay import last_of_sum, quotient, time_constant_s
from relaycli.dsp.sliding import delayed, sliding_sum, unwinding
from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.methods.estimators.dft import full_cycle, one_cycle
from relaycli.methods.method import Estimator


def partial_sums(samples: Floats, per_cycle: int) -> tuple[Floats, Floats]:
    """Equations 10 and 11: the sums over the last cycle's first, third... and second, fourth... samples."""
    second = np.empty(len(samples))
    for parity in (0, 1):
        second[parity::2] = sliding_sum(samples[parity::2], per_cycle // 2)
    first = delayed(second, 1)
    second[: per_cycle - 1] = np.nan
    return first, second


def run(waveform: Waveform, harmonic: int = 1) -> Estimate:
    samples, per_cycle = waveform.samples, round(waveform.per_cycle)
    first, second = partial_sums(samples, per_cycle)
    step = np.exp(-2j * np.pi * harmonic / per_cycle)
    # Equations 12 and 13 with alpha = S2 / S1 multiplied out, so that a first sum near zero does no harm.
    leak = (first + second) * quotient(first - second, first - second * step) * (np.sqrt(2) / per_cycle)
    phasor = full_cycle(samples, per_cycle, harmonic) - leak * (step * unwinding(len(samples), per_cycle, harmonic))
    alpha = quotient(second, first)
    offset = last_of_sum(first + second, alpha, per_cycle)
    return Estimate(phasor, dc_offset=offset, dc_tau_s=time_constant_s(alpha, offset, phasor, waveform.rate_hz))


ESTIMATOR = Estimator(
    name="partial-sum",
    good_for="Unsaturated faults with little noise: removes an exponential offset and harmonics",
    window="1 cycle",
    run=run,
    grid="even",
    span=one_cycle,
    harmonics=True,
)
