"""Events, true currents and CT saturation from fault records."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from relaycli.version import __version__ as __version__

if TYPE_CHECKING:
    from relaycli.api import compare, detect_saturation, estimate, events, restore, scan, sequence_components
    from relaycli.circuits.circuit import Circuit
    from relaycli.circuits.grouping import find_circuits
    from relaycli.errors import RelayError, UsageError
    from relaycli.event.result import Event
    from relaycli.flux.track import Tracker
    from relaycli.formats import read, write
    from relaycli.methods.channel import Analysis
    from relaycli.methods.derived import Sequences
    from relaycli.methods.results import Phasors, Saturation
    from relaycli.methods.scoring.result import Comparison
    from relaycli.methods.stage import Fault
    from relaycli.protection.location import locate
    from relaycli.protection.location_result import Location
    from relaycli.protection.replay import replay
    from relaycli.protection.replay_result import Outcome, Replay, ReplayedElement
    from relaycli.record import Channel, Record
    from relaycli.simulation import SimulatedEvent, Simulation, simulate

__all__ = [
    "Analysis",
    "Channel",
    "Circuit",
    "Comparison",
    "Event",
    "Fault",
    "Location",
    "Outcome",
    "Phasors",
    "Record",
    "RelayError",
    "Replay",
    "ReplayedElement",
    "Saturation",
    "Sequences",
    "SimulatedEvent",
    "Simulation",
    "Tracker",
    "UsageError",
    "compare",
    "detect_saturation",
    "estimate",
    "events",
    "find_circuits",
    "locate",
    "read",
    "replay",
    "restore",
    "scan",
    "sequence_components",
    "simulate",
    "write",
]

# Loaded on first use, so that the command line can set up BLAS before numpy is imported.
_HOMES = {
    "methods.channel": ("Analysis",),
    "methods.scoring.result": ("Comparison",),
    "methods.derived": ("Sequences",),
    "methods.results": ("Phasors", "Saturation"),
    "api": ("compare", "detect_saturation", "estimate", "events", "restore", "scan", "sequence_components"),
    "circuits.circuit": ("Circuit",),
    "circuits.grouping": ("find_circuits",),
    "errors": ("RelayError", "UsageError"),
    "event.result": ("Event",),
    "methods.stage": ("Fault",),
    "flux.track": ("Tracker",),
    "formats": ("read", "write"),
    "protection.location": ("locate",),
    "protection.location_result": ("Location",),
    "protection.replay": ("replay",),
    "protection.replay_result": ("Outcome", "Replay", "ReplayedElement"),
    "record": ("Channel", "Record"),
    "simulation": ("SimulatedEvent", "Simulation", "simulate"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
