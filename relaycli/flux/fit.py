"""The flux fit of a whole waveform."""

from relaycli.flux.result import FluxFit
from relaycli.flux.stages import name_stages
from relaycli.flux.survey import Survey
from relaycli.method import Waveform


def fit_waveform(waveform: Waveform) -> FluxFit:
    """The primary current's phasor at each sample, the stages that it went through, and what the CT did to it."""
    survey = Survey(waveform)
    survey.run()
    stages = name_stages(survey.canvas, survey.starts, survey.floor)
    return FluxFit(survey.canvas.estimate(), stages, survey.canvas.restored)
