"""Where a fault was."""

from dataclasses import dataclass, field
from typing import Literal

from relaycli.arrays import Floats
from relaycli.event.result import Event
from relaycli.protection.line import Line
from relaycli.record import Finding
from relaycli.tabular import OneRow, brief

COLUMNS = (
    *("record", "circuit", "start_s", "type", "ends", "on_line", "distance", "uncertainty", "unit", "resistance_ohm"),
    *("uncorrected_distance", "resistance_at_most", "place", "remark"),
)
Place = Literal["line", "line-or-beyond", "behind", "beyond", "outside"]


@dataclass(frozen=True, eq=False)
class Track:
    """The distance that each one-cycle window of a steady stretch gives, in the location's unit."""

    time_s: Floats
    distance: Floats
    uncorrected: Floats | None
    span_s: tuple[float, float]

    __repr__ = brief("time_s")


@dataclass(frozen=True, eq=False)
class Location(OneRow):
    """Where one fault was. The fields up to `remark` are the columns of `relaycli locate`.

    None is what the records do not tell. `distance` and `uncertainty` are in `unit`: km, mi, or % of the line.

    >>> record = relaycli.read("samples/line-fault.cfg")
    >>> location = relaycli.locate(record, z1="19.2@82", z0="60@77", length=40)[0]
    >>> location.type, round(location.distance), location.unit
    ('AG', 8, 'km')
    """

    record: str
    circuit: str
    start_s: float | None
    type: str | None
    ends: int
    on_line: bool | None = None
    distance: float | None = None
    uncertainty: float | None = None  # a 95 % bound, in the distance's unit
    unit: str = "%"
    resistance_ohm: float | None = None
    uncorrected_distance: float | None = None
    resistance_at_most: bool | None = None  # one end cannot see what the other feeds into the fault
    place: Place | None = None
    remark: str = ""  # why there is no distance, or why it is doubtful
    findings: tuple[Finding, ...] = ()
    # The rest serves the reports.
    line: Line = field(kw_only=True, repr=False)
    event: Event = field(kw_only=True, repr=False)
    chief_error: str = field(default="", repr=False)
    tracks: tuple[Track, ...] = field(default=(), repr=False)

    COLUMNS = COLUMNS
    __repr__ = brief("circuit", "type", "start_s", "place", "distance", "uncertainty", "unit")
