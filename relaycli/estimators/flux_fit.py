"""`flux-fit`: the primary current that, through one saturating core, best explains the whole record."""

import numpy as np

from relaycli.circuits.spans import find_changes
from relaycli.flux.answer import Answer
from relaycli.flux.whole import fit_currents
from relaycli.method import Estimate, Estimator, Waveform


def estimate(waveform: Waveform) -> Estimate:
    return fit_waveform(waveform).estimate


def fit_waveform(waveform: Waveform) -> Answer:
    """A channel on its own. The commands fit a whole circuit at once, through `analysis.circuit_fit`."""
    line, none = waveform.samples[None], np.empty((0, len(waveform.samples)))
    currents, voltages = (line, none) if waveform.is_current else (none, line)
    changes = find_changes(currents, voltages, waveform.per_cycle)
    return fit_currents([waveform], changes, none)[0]


ESTIMATOR = Estimator(
    name="flux-fit",
    good_for="What the current really was, saturated or not, with an error bound and no settings",
    window="the whole record",
    run=estimate,
    own_detector="flux",
    causal=False,
)
