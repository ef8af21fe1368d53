"""The least error squares filter of Sachdev and Baribeau over a short window, as Ajaei et al. use it.

Ajaei, Sanaye-Pasand, Davarpanah, Rezaei-Zare and Iravani, "Compensation of the current-transformer saturation effects
for digital relays", IEEE Transactions on Power Delivery, 2011, section IV-A.
"""

from relaycli.dsp.sliding import sliding_phasor
from relaycli.dsp.taps import polynomial_offset_taps
from relaycli.method import Estimate, Estimator, Setting, Waveform

SETTINGS = (
    Setting("window-cycles", 0.15, "Length of the window; the paper's 3 ms at 50 Hz", 0.01, 10),
    Setting("terms", 2, "Taylor terms for the offset; each one more multiplies noise about twelvefold", 0, 5, True),
)


def span(per_cycle: float, window_cycles: float, terms: int) -> int:
    """At a low rate the window grows until it has as many samples as unknowns."""
    return max(round(window_cycles * per_cycle + 1e-6), terms + 2)


def run(waveform: Waveform, window_cycles: float, terms: int) -> Estimate:
    taps = polynomial_offset_taps(span(waveform.per_cycle, window_cycles, terms), waveform.per_cycle, terms)
    return Estimate(sliding_phasor(waveform.samples, taps, waveform.per_cycle))


ESTIMATOR = Estimator(
    name="les",
    good_for="Clean signals, between saturated intervals; only approximates a fast-decaying offset",
    window="0.15 cycle",
    run=run,
    settings=SETTINGS,
    min_per_cycle=8,
    span=span,
)
