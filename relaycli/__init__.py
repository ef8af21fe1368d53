"""Phasors and CT saturation from fault records."""

__version__ = "0.1.0"
