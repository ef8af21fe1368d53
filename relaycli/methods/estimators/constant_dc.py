"""The "iterative" rival of Gopalan et al.: four samples, a sinusoid, and an offset that is taken to be constant.

The paper only sketches it. What an iteration on that model converges to is the least-squares fit, so that is used.
"""

from relaycli.dsp.sliding import sliding_phasor
from relaycli.dsp.taps import polynomial_offset_taps
from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.methods.method import Estimator, Setting


def span(per_cycle: float, samples: int) -> int:
    return samples


def run(waveform: Waveform, samples: int) -> Estimate:
    taps = polynomial_offset_taps(samples, waveform.per_cycle, terms=1)
    return Estimate(sliding_phasor(waveform.samples, taps, waveform.per_cycle))


ESTIMATOR = Estimator(
    name="constant-dc",
    good_for="Study: the quickest answer, on a clean signal whose offset hardly decays",
    window="4 samples",
    run=run,
    settings=(Setting("samples", 4, "Samples in the window", 3, 10_000, whole=True),),
    span=span,
)
