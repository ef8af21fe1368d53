"""Brief runs of missing samples are filled in, so that the flux fit need not start afresh after each."""

from relaycli.circuits.instruments.bridging import bridged

__all__ = ["bridged"]
