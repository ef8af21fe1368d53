"""The flux model run on past samples only."""

from relaycli.flux.track.follow import track_waveform

__all__ = ["track_waveform"]
