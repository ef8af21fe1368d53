"""Events, true currents and CT saturation from fault records."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from relaycli.version import __version__ as __version__

if TYPE_CHECKING:
    from relaycli.api import (
        compare,
        detect_saturation,
        estimate,
        events,
        health,
        locate,
        replay,
        restore,
        sequence_components,
    )
    from relaycli.batch.bench import Ranking, rank_detectors, rank_methods
    from relaycli.batch.scan import scan
    from relaycli.batch.simulated_set import SimulatedSet, simulate_set
    from relaycli.circuits.circuit import Circuit
    from relaycli.circuits.defect import Defect
    from relaycli.circuits.grouping import find_circuits
    from relaycli.descriptions import describe
    from relaycli.errors import RelayError, UsageError
    from relaycli.event.result import Event
    from relaycli.flux.track import Tracker
    from relaycli.formats import read, write
    from relaycli.incident.duty import Duty
    from relaycli.incident.result import Incident, Incidents
    from relaycli.incident.run import incidents
    from relaycli.methods.catalogue import list_methods
    from relaycli.methods.derived import Sequences
    from relaycli.methods.results import Phasors, Saturation
    from relaycli.methods.scoring.result import Comparison
    from relaycli.methods.stage import Fault
    from relaycli.page.writing import write_report
    from relaycli.protection.location_result import Location
    from relaycli.protection.replay_result import Outcome, Replay, ReplayedElement
    from relaycli.record import Channel, Record
    from relaycli.simulation import SimulatedEvent, Simulation, simulate
    from relaycli.study.analysis import Analysis
    from relaycli.study.study import Study

__all__ = [
    "Analysis",
    "Channel",
    "Circuit",
    "Comparison",
    "Defect",
    "Duty",
    "Event",
    "Fault",
    "Incident",
    "Incidents",
    "Location",
    "Outcome",
    "Phasors",
    "Ranking",
    "Record",
    "RelayError",
    "Replay",
    "ReplayedElement",
    "Saturation",
    "Sequences",
    "SimulatedEvent",
    "SimulatedSet",
    "Simulation",
    "Study",
    "Tracker",
    "UsageError",
    "compare",
    "describe",
    "detect_saturation",
    "estimate",
    "events",
    "find_circuits",
    "health",
    "incidents",
    "list_methods",
    "locate",
    "rank_detectors",
    "rank_methods",
    "read",
    "replay",
    "restore",
    "scan",
    "sequence_components",
    "simulate",
    "simulate_set",
    "write",
    "write_report",
]

# Loaded on first use, so that the command line can set up BLAS before numpy is imported.
_HOMES = {
    "api": (
        *("compare", "detect_saturation", "estimate", "events", "health"),
        *("locate", "replay", "restore", "sequence_components"),
    ),
    "batch.bench": ("Ranking", "rank_detectors", "rank_methods"),
    "batch.scan": ("scan",),
    "batch.simulated_set": ("SimulatedSet", "simulate_set"),
    "circuits.circuit": ("Circuit",),
    "circuits.defect": ("Defect",),
    "circuits.grouping": ("find_circuits",),
    "descriptions": ("describe",),
    "errors": ("RelayError", "UsageError"),
    "event.result": ("Event",),
    "flux.track": ("Tracker",),
    "formats": ("read", "write"),
    "incident.duty": ("Duty",),
    "incident.result": ("Incident", "Incidents"),
    "incident.run": ("incidents",),
    "methods.catalogue": ("list_methods",),
    "methods.derived": ("Sequences",),
    "methods.results": ("Phasors", "Saturation"),
    "methods.scoring.result": ("Comparison",),
    "methods.stage": ("Fault",),
    "page.writing": ("write_report",),
    "protection.location_result": ("Location",),
    "protection.replay_result": ("Outcome", "Replay", "ReplayedElement"),
    "record": ("Channel", "Record"),
    "simulation": ("SimulatedEvent", "Simulation", "simulate"),
    "study.analysis": ("Analysis",),
    "study.study": ("Study",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
