"""The whole-record fit of a channel that belongs to no circuit."""

import numpy as np

from relaycli.circuits.spans import find_changes
from relaycli.dsp.waveform import Waveform
from relaycli.flux.answer import Answer
from relaycli.flux.whole import fit_currents


def fit_waveform(waveform: Waveform) -> Answer:
    """A channel on its own. The commands fit a whole circuit at once, through `methods.circuit_fit`."""
    line, none = waveform.samples[None], np.empty((0, len(waveform.samples)))
    currents, voltages = (line, none) if waveform.is_current else (none, line)
    changes = find_changes(currents, voltages, waveform.per_cycle)
    return fit_currents([waveform], changes, none)[0]
