"""Where a fault was."""

import cmath
import math
from dataclasses import dataclass, field
from typing import Literal

from relaycli.arrays import Floats
from relaycli.event.result import Event
from relaycli.protection.line import Line
from relaycli.protection.zero_sequence import MeasuredZ0
from relaycli.record import Finding
from relaycli.tabular import OneRow, brief

COLUMNS = (
    *("record", "circuit", "start_s", "type", "ends", "on_line", "distance", "uncertainty", "unit", "resistance_ohm"),
    *("uncorrected_distance", "resistance_at_most", "place", "remark"),
    *("far_distance", "tower_before", "tower_after", "shots", "z0_ohm", "z0_deg", "z0_uncertainty_pct"),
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
    """Where one fault was. The fields up to `z0_uncertainty_pct` are the columns of `relaycli locate`.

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
    far_distance: float | None = field(init=False)  # from the other end of the line
    tower_before: str | None = field(init=False)  # next to the fault, on this end's side
    tower_after: str | None = field(init=False)
    shots: int = field(default=1, kw_only=True)  # that the distance joins
    z0_ohm: float | None = field(init=False)
    z0_deg: float | None = field(init=False)
    z0_uncertainty_pct: float | None = field(init=False)
    findings: tuple[Finding, ...] = ()
    # The rest serves the reports.
    line: Line = field(kw_only=True, repr=False)
    event: Event = field(kw_only=True, repr=False)
    chief_error: str = field(default="", repr=False)
    tracks: tuple[Track, ...] = field(default=(), repr=False)
    z0: MeasuredZ0 | None = None  # the line's, where both ends give it

    COLUMNS = COLUMNS
    __repr__ = brief("circuit", "type", "start_s", "place", "distance", "uncertainty", "unit")

    def __post_init__(self) -> None:
        before, after = self.towers()
        derived = {
            "far_distance": None if self.distance is None else (self.line.length or 100.0) - self.distance,
            "tower_before": before,
            "tower_after": after,
            "z0_ohm": self.z0 and abs(self.z0.ohms),
            "z0_deg": self.z0 and math.degrees(cmath.phase(self.z0.ohms)),
            "z0_uncertainty_pct": self.z0 and self.z0.bound_pct,
        }
        for name, value in derived.items():
            object.__setattr__(self, name, value)

    def towers(self, margin: float = 0.0) -> tuple[str | None, str | None]:
        """The two that enclose the fault, with so much distance to spare on each side."""
        if self.distance is None or not (length := self.line.length):
            return None, None
        return self.line.route.towers_around((self.distance - margin) / length, (self.distance + margin) / length)
