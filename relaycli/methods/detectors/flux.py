"""`flux`: saturation is where the core of the flux fit draws a noticeable current."""

from relaycli.dsp.waveform import Detection, Waveform
from relaycli.flux.lone import fit_waveform
from relaycli.methods.method import Detector


def detect(waveform: Waveform) -> Detection:
    detection = fit_waveform(waveform).estimate.detection
    assert detection is not None
    return detection


DETECTOR = Detector(
    name="flux",
    good_for="Recorded faults, with noise, harmonics or a soft knee; tells saturation from inrush, spikes and clipping",
    run=detect,
    causal=False,
)
