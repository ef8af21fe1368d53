"""The driver for samples as they come: the same model, on past samples only."""

from relaycli.flux.track.tracker import Tracker, track_waveform

__all__ = ["Tracker", "track_waveform"]
