"""`flux-fit`: the primary current that, through one saturating core, best explains the whole record."""

from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.flux.lone import fit_waveform
from relaycli.methods.method import Estimator


def estimate(waveform: Waveform) -> Estimate:
    return fit_waveform(waveform).estimate


ESTIMATOR = Estimator(
    name="flux-fit",
    good_for="What the current really was, saturated or not, with an error bound and no settings",
    window="the whole record",
    run=estimate,
    own_detector="flux",
    causal=False,
)
