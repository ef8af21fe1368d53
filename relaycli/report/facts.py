"""All that a summary or a figure says of a record's events, worked out beforehand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from relaycli.arrays import Span
from relaycli.circuits.circuit import Circuit
from relaycli.event.fitted import FittedCircuit
from relaycli.event.groups import EventGroup
from relaycli.event.status import Operation
from relaycli.protection.ct_margin import CtMargin
from relaycli.record import Channel, Record, Side

if TYPE_CHECKING:
    from relaycli.protection.location_result import Location


@dataclass(frozen=True, eq=False)
class EventFacts:
    """One thing that happened, however many circuits saw it."""

    group: EventGroup
    circuit_name: str = ""  # empty if the record has only one in use
    fitted: Sequence[FittedCircuit] = ()  # the circuit that tells it best, then any other set that saturated
    dft_errors_pct: Mapping[Channel, float] = field(default_factory=dict)  # where a plain DFT is surely off
    differential: tuple[Channel, float] | None = None  # the relay's own operate current, at its largest
    margins: Sequence[CtMargin] = ()
    location: "Location | None" = None
    is_ended: bool = True  # False for one stage of a fault that went on at another level


@dataclass(frozen=True)
class Load:
    """The RMS current of a circuit on which nothing happened."""

    circuit: Circuit
    low: float
    median: float
    high: float


@dataclass(frozen=True, eq=False)
class RecordFacts:
    """The events of some `circuits` within `span_s`. Of many, only the most telling are `shown`."""

    record: Record
    side: Side | None
    circuits: Sequence[Circuit]
    span_s: Span
    shown: Sequence[EventFacts]
    unshown: int
    has_events: bool  # within the span or outside it
    has_several_buses: bool
    strays: Sequence[Operation]  # trips and moves of a breaker that belong to no event
    loads: Sequence[Load] | None = ()  # where no event is shown; None if too many samples are missing
