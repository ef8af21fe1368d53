"""`flux-track`: the flux model on past samples only. docs/flux-track.md describes the method."""

from relaycli.flux.track import track_waveform
from relaycli.methods.method import Estimator

ESTIMATOR = Estimator(
    name="flux-track",
    good_for="The earliest reliable answer through CT saturation, from past samples only, with an error bar",
    window="from inception, up to 5 cycles",
    run=track_waveform,
    own_detector="flux",
)
