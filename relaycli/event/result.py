"""An event on one circuit, with all the figures that a report gives of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from relaycli.circuits.circuit import Circuit
from relaycli.event.evidence import Evidence
from relaycli.event.pattern import Direction
from relaycli.event.poles import Pole
from relaycli.event.span import Character, Kind
from relaycli.event.status import Operation
from relaycli.methods.stage import Fault
from relaycli.record import Channel, Finding, Side
from relaycli.tabular import OneRow, brief, without_in_frames

COLUMNS = (
    *("record", "circuit", "event", "start_s", "end_s", "type", "final_type", "direction", "current", "unit"),
    *("uncertainty_pct", "saturated", "shot", "trip_s", "peak", "i2t", "lowest_voltage_pct", "residual_current"),
    *("second_harmonic_pct", "relay_time_s", "breaker_time_s", "reclose", "dead_time_s", "trip_channel"),
    *("on_line", "distance", "distance_uncertainty", "distance_unit", "character", "strikes"),
)


@without_in_frames("channels", "stages", "worst")
@dataclass(frozen=True, eq=False)
class Event(OneRow):
    """One event on one circuit. The fields up to `strikes` are the columns of `relaycli events`.

    None is what the record does not tell. Times are in seconds, on the record's `time_s`. `current` is RMS and, like
    `peak`, in `unit`; `distance` is in `distance_unit`.

    >>> event = relaycli.events(relaycli.read("samples/line-fault.cfg"))[0]
    >>> event.type, round(event.current, -2), event.row()["unit"]
    ('AG', 8100.0, 'A')
    """

    record: str
    circuit: str
    event: Kind
    start_s: float | None
    end_s: float | None
    type: str | None = None
    final_type: str | None = None
    direction: Direction | None = None
    current: float | None = None
    unit: str = ""
    uncertainty_pct: float | None = None
    saturated: bool | None = None
    shot: int | None = None
    trip_s: float | None = None
    peak: float | None = None
    i2t: float | None = None
    lowest_voltage_pct: float | None = None
    residual_current: float | None = None
    second_harmonic_pct: float | None = None
    relay_time_s: float | None = None
    breaker_time_s: float | None = None
    reclose: Literal["successful", "failed"] | None = None
    dead_time_s: float | None = None
    trip_channel: str | None = None
    on_line: bool | None = None
    distance: float | None = None
    distance_uncertainty: float | None = None
    distance_unit: str | None = None
    character: Character | None = field(default=None, kw_only=True)  # of an earth fault that moves the star point
    strikes: int | None = field(default=None, kw_only=True)
    side: Side | None = None  # of the currents; None if the file gives no ratio
    remark: str = ""
    findings: tuple[Finding, ...] = ()
    # The rest serves the reports and the protection functions.
    channels: Circuit = field(default=Circuit((None, None, None)), repr=False)
    seen_s: tuple[float, float] = (0.0, 0.0)  # its start and end, as far as the record goes
    phases: tuple[int, ...] = ()  # those that were faulted or switched, from 0 for A
    spread_s: float | None = None  # when a further phase joined
    interrupted: bool = False  # the faulted phases carry nothing afterwards
    may_be_fault: bool = False  # a disturbance whose current is heavy enough
    one_pole: bool = False  # and the others carry on
    measured: float | None = None  # the largest phase current as recorded, where the true one is unknown
    load: float | None = None  # the largest phase current before
    stages: Mapping[Channel, tuple[Fault, ...]] = field(
        default_factory=dict, repr=False
    )  # of each channel that matters
    worst: Channel | None = field(default=None, repr=False)
    voltages_pct: tuple[float, ...] = ()  # of each phase, or pair of phases, when the lowest was lowest
    flowed_on: bool = False  # after a fault, so that it was cleared elsewhere
    late_poles: tuple[Pole, ...] = ()  # those that went on carrying it, well after the others had opened
    regaining: float | None = None  # the most that it drew after a dip, where that was well over its load
    poles: tuple[Pole, ...] = ()  # up to the next event, so also those that opened after it was over
    operations: tuple[Operation, ...] = ()  # every trip and move of the breaker that belongs to it
    evidence: tuple[Evidence, ...] = field(default=(), repr=False)

    COLUMNS = COLUMNS
    __repr__ = brief("circuit", "event", "type", "start_s", "end_s", "current", "unit")

    def overlaps(self, start_s: float, end_s: float) -> bool:
        return self.seen_s[0] <= end_s and self.seen_s[1] >= start_s
