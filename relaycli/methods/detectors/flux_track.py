"""`flux-track`: saturation is where the core that the tracker has found so far draws a noticeable current."""

from relaycli.dsp.waveform import Detection, Waveform
from relaycli.flux.track import track_waveform
from relaycli.methods.method import Detector


def detect(waveform: Waveform) -> Detection:
    detection = track_waveform(waveform).detection
    assert detection is not None
    return detection


DETECTOR = Detector(
    name="flux-track",
    good_for="The flux detector on past samples only, as a gate or on a stream",
    run=detect,
    min_per_cycle=4,
)
