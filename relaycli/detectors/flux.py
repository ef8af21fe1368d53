"""`flux`: saturation is where the core of the flux fit draws a noticeable current."""

from relaycli.estimators.flux_fit import estimate
from relaycli.method import Detection, Detector, Waveform


def detect(waveform: Waveform) -> Detection:
    detection = estimate(waveform).detection
    assert detection is not None
    return detection


DETECTOR = Detector(
    name="flux",
    good_for="Recorded faults, with noise, harmonics or a soft knee; tells saturation from inrush, spikes and clipping",
    run=detect,
)
