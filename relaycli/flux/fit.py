"""The flux fit of a whole waveform."""

from dataclasses import replace

import numpy as np

from relaycli.flux.result import FluxFit
from relaycli.flux.spikes import find_spikes
from relaycli.flux.stages import name_stages
from relaycli.flux.survey import Survey
from relaycli.method import Waveform

_LEAST_SPIKE = 0.015  # of the waveform's range


def fit_waveform(waveform: Waveform, load: float | None = None) -> FluxFit:
    """The primary current's phasor at each sample, the stages that it went through, and what the CT did to it.

    `load` is that of the fit of the stretch before, if there was one.
    """
    samples = waveform.samples
    spikes, mended = find_spikes(samples, waveform.per_cycle, _LEAST_SPIKE * float(np.ptp(samples)))
    if len(spikes):
        waveform = replace(waveform, samples=samples.astype(float))
        waveform.samples[spikes] = mended
    survey = Survey(waveform)
    survey.run()
    canvas = survey.canvas
    stages, load = name_stages(canvas, survey.starts, survey.floor if survey.alternates else np.inf, load)
    if len(spikes):  # they are the recorder's, so an ideal CT would have had them too
        canvas.restored[spikes] = samples[spikes] + (canvas.restored[spikes] - mended)
    return FluxFit(canvas.estimate(), stages, canvas.restored, load)
