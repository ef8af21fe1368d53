"""A sinusoid and an exponential of unknown time constant, solved from four samples behind a Gaussian filter.

Gopalan, Mishra, Sreeram and Iu, "An improved algorithm to remove DC offsets from fault current signals", IEEE
Transactions on Power Delivery, section II-B.
"""

import math

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.decay import quotient, time_constant_s
from relaycli.dsp.sliding import delayed, sliding_product, unwinding
from relaycli.dsp.taps import turns
from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.methods.method import Estimator, Setting

_REACH = 4  # standard deviations; the step at a nearer cut would let noise into the differences


def gaussian(per_cycle: float, sigma_cycles: float) -> Floats:
    sigma = sigma_cycles * per_cycle
    half = math.floor(_REACH * sigma + 1e-6)
    taps = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2) if half else np.ones(1)
    return taps / taps.sum()


def span(per_cycle: float, sigma_cycles: float) -> int:
    return len(gaussian(per_cycle, sigma_cycles)) + 3


def run(waveform: Waveform, sigma_cycles: float) -> Estimate:
    per_cycle, step = waveform.per_cycle, 2 * np.pi / waveform.per_cycle
    taps = gaussian(per_cycle, sigma_cycles)
    d = sliding_product(waveform.samples, taps)
    a, b, c = (delayed(d, lag) for lag in (3, 2, 1))
    # Equation 18 is alpha = above / below. The offset is written without that division, which is 0/0 if there is none.
    above, below = d + b - 2 * c * np.cos(step), a + c - 2 * b * np.cos(step)
    share = quotient(above * below, np.abs(below - above * np.exp(1j * step)) ** 2)
    b, c = b - share * below, c - share * above
    at_c = (c + 1j * (b - c * np.cos(step)) / np.sin(step)) / np.sqrt(2)
    response = taps @ np.exp(1j * turns(len(taps), per_cycle))
    phasor = at_c * (np.exp(1j * step) / response) * unwinding(len(d), per_cycle)

    winding = np.conj(unwinding(len(d), per_cycle))
    offset = waveform.samples - np.sqrt(2) * (phasor * winding).real
    tau_s = time_constant_s(quotient(above, below), offset, phasor, waveform.rate_hz)
    return Estimate(phasor, dc_offset=offset, dc_tau_s=tau_s)


ESTIMATOR = Estimator(
    name="four-sample",
    good_for="Study: a quick exact answer on one sinusoid and one exponential; harmonics defeat it",
    window="4 samples + a filter of 0.32 cycle",
    run=run,
    settings=(Setting("sigma-cycles", 0.04, "Standard deviation of the Gaussian pre-filter; 0 for none", 0, 0.25),),
    span=span,
)
