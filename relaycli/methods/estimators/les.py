"""The least error squares filter of Sachdev and Baribeau over a short window, as Ajaei et al. use it.

Ajaei, Sanaye-Pasand, Davarpanah, Rezaei-Zare and Iravani, "Compensation of the current-transformer saturation effects
for digital relays", IEEE Transactions on Power Delivery, 2011, section IV-A.
"""

from dataclasses import replace

from relaycli.dsp.les import les_phasor, window_samples
from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.methods.detectors.nad import TERMS, WINDOW
from relaycli.methods.method import Estimator


def run(waveform: Waveform, window_cycles: float, terms: int) -> Estimate:
    count = window_samples(waveform.per_cycle, window_cycles, terms)
    return Estimate(les_phasor(waveform.samples, waveform.per_cycle, count, terms))


ESTIMATOR = Estimator(
    name="les",
    good_for="Clean signals, between saturated intervals; only approximates a fast-decaying offset",
    window="0.15 cycle",
    run=run,
    settings=(WINDOW, replace(TERMS, default=2)),
    min_per_cycle=8,
    span=window_samples,
)
