"""All that is kept of a record once it has been read: a few kilobytes, and no samples."""

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from relaycli.circuits.defect import Defect
from relaycli.event.result import Event
from relaycli.incident.expected import Expected
from relaycli.incident.signals import Signal
from relaycli.incident.step import Step
from relaycli.record import Finding

if TYPE_CHECKING:
    from relaycli.protection.location_result import Location


@dataclass(frozen=True, eq=False)
class Terminal:
    """One circuit of a record."""

    name: str
    currents: tuple[str | None, ...]
    label: str  # empty if the record has no other in use
    expected: Expected
    is_primary: bool  # its currents are known to be
    has_trip_channel: bool
    has_line_data: bool
    has_bad_ct: bool  # a defect is left in its currents
    dead_at_first: tuple[bool, ...]  # for each phase
    dead_at_last: tuple[bool, ...]


@dataclass(frozen=True, eq=False)
class Sight:
    """An event on one circuit. The event is without its channels."""

    terminal: Terminal
    event: Event
    step: Step | None  # at its start
    elements: tuple[Signal, ...] = ()  # those that had operated when it tripped
    breaker_failure: Signal | None = None
    location: "Location | None" = None  # from this end alone
    saturated: tuple[str, ...] = ()  # the channels whose CTs did
    told: str = ""  # what a disturbance was, in the narrator's words


@dataclass(frozen=True, eq=False)
class Happening:
    """One thing that a record saw, on the circuit that tells it best and then on the others."""

    sights: tuple[Sight, ...]
    end_step: Step | None = None

    @property
    def lead(self) -> Sight:
        return self.sights[0]


@dataclass(frozen=True, eq=False)
class Digest:
    """With an `error`, the record could not be analysed."""

    path: str
    station: str = ""
    device: str = ""
    started: datetime | None = None
    span_s: tuple[float, float] = (0.0, 0.0)
    trigger_s: float | None = None
    nominal_hz: float = 0.0
    is_filtered: bool = False
    recorder: str = ""  # the same for every record of one recorder; empty if it gives itself no name
    checksum: str = ""  # of the samples
    happenings: tuple[Happening, ...] = ()  # in order of time
    stray_trip: Signal | None = None  # one that follows no event
    defects: tuple[Defect, ...] = ()
    changed_elements: tuple[str, ...] = ()  # a clause for each whose outcome saturation changed
    findings: tuple[Finding, ...] = ()
    error: str = ""

    @property
    def main(self) -> Happening | None:
        return max(self.happenings, key=lambda each: weight(each.lead.event), default=None)


_RANKS = {"fault": 5, "inrush": 4, "motor-start": 4, "swing": 3, "switch-off": 2, "switch-on": 2, "disturbance": 1}


def weight(event: Event) -> tuple[bool | int, ...]:
    """How much an event says: most if it is the first shot of a fault that its own circuit was tripped for."""
    is_tripped = event.trip_s is not None or (event.interrupted and event.direction != "reverse")
    is_fault = event.event == "fault"
    return is_fault, is_tripped, event.may_be_fault, _RANKS[event.event], (event.shot or 1) == 1
