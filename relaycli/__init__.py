"""Phasors and CT saturation from fault records."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from relaycli.analysis.channel import Analysis
    from relaycli.analysis.faults import Fault
    from relaycli.analysis.results import Phasors, Saturation
    from relaycli.api import detect_saturation, estimate, restore
    from relaycli.errors import RelayError, UsageError
    from relaycli.formats import read, write
    from relaycli.record import Channel, Record
    from relaycli.simulation import Simulation, simulate

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "Channel",
    "Fault",
    "Phasors",
    "Record",
    "RelayError",
    "Saturation",
    "Simulation",
    "UsageError",
    "detect_saturation",
    "estimate",
    "read",
    "restore",
    "simulate",
    "write",
]

# Loaded on first use, so that the command line can set up BLAS before numpy is imported.
_HOMES = {
    "analysis.channel": ("Analysis",),
    "analysis.faults": ("Fault",),
    "analysis.results": ("Phasors", "Saturation"),
    "api": ("detect_saturation", "estimate", "restore"),
    "errors": ("RelayError", "UsageError"),
    "formats": ("read", "write"),
    "record": ("Channel", "Record"),
    "simulation": ("Simulation", "simulate"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
