"""The "improved DFT" that Gopalan et al. set against their methods, derived from their sketch in section IV.

Each even sample less the odd one before it leaves the fundamental times 2 sin(pi/N), and little of the offset. The DFT
of those differences is the AC term and their plain sum the DC term. Taking that term's leak out exactly is our reading
of "the AC and DC terms are summed".
"""

import numpy as np

from relaycli.dsp.decay import quotient
from relaycli.dsp.sliding import sliding_product, unwinding
from relaycli.dsp.taps import turns
from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.methods.estimators.dft import one_cycle
from relaycli.methods.estimators.partial_sum import partial_sums
from relaycli.methods.method import Estimator


def run(waveform: Waveform) -> Estimate:
    samples, per_cycle = waveform.samples, round(waveform.per_cycle)
    step = np.exp(-2j * np.pi / per_cycle)
    kernel = np.exp(-1j * turns(per_cycle, per_cycle)[1::2])
    ac_term = sliding_product(samples, np.kron(kernel, [-1, 1]))
    odd, even = partial_sums(samples, per_cycle)
    # The differences shrink by (even / odd)^2 from one to the next.
    leak = (even - odd) * kernel[0] * quotient(odd**2 - even**2, odd**2 - (even * step) ** 2)
    gain = (1 - step) * per_cycle / np.sqrt(8)
    return Estimate((ac_term - leak) / gain * unwinding(len(samples), per_cycle))


ESTIMATOR = Estimator(
    name="even-odd",
    good_for="Unsaturated faults with little noise: removes an exponential offset",
    window="1 cycle",
    run=run,
    grid="even",
    min_per_cycle=6,
    span=one_cycle,
)
