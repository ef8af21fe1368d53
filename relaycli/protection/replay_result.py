"""What replaying gives: for each element, its outcome on the measured current and on the restored."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.protection.elements.element import Response
from relaycli.protection.ends import End
from relaycli.protection.replay_inputs import Source
from relaycli.record import Finding, StatusChannel
from relaycli.tabular import OneRow, Rows, Tabular, brief

COLUMNS = (
    *("record", "circuit", "element", "source", "pickup_s", "operate_s", "phases"),
    *("peak_pct", "travel_pct", "reliable", "relay_bit", "relay_pickup_s", "relay_operate_s"),
)
MARGINAL = "its margin is less than the restored current's uncertainty"


@dataclass(frozen=True, eq=False)
class Outcome(OneRow):
    """What one element made of one current. The fields up to `relay_operate_s` are the columns of `relaycli replay`.

    Times are in seconds, on the record's `time_s`; None is never.

    >>> replay = relaycli.replay(relaycli.read("samples/line-fault.cfg"), "overcurrent:pickup=6000")
    >>> [(outcome.source, round(outcome.operate_s, 3)) for outcome in replay.outcomes]
    [('measured', 0.107), ('restored', 0.079)]
    """

    record: str
    circuit: str
    element: str
    source: Source
    pickup_s: float | None
    operate_s: float | None
    phases: str | None
    peak_pct: float | None  # the most that it measured, in % of what picks it up
    travel_pct: float  # the most of its time that ran
    reliable: bool
    relay_bit: str | None
    relay_pickup_s: float | None
    relay_operate_s: float | None
    doubt: str  # why it is not reliable
    picked: Flags = field(default_factory=lambda: np.zeros(0, bool), repr=False)  # at each time, in any unit
    blocked_s: float | None = field(default=None, repr=False)  # when the second harmonic first held it back
    _respond: Callable[[], Response] | None = field(default=None, repr=False)

    COLUMNS = COLUMNS
    __repr__ = brief("element", "source", "pickup_s", "operate_s", "reliable")

    @cached_property
    def response(self) -> Response:
        """Worked out anew for a figure, since it is many times the size of the record."""
        assert self._respond is not None
        return self._respond()


@dataclass(frozen=True, eq=False)
class ReplayedElement:
    """One element's `Outcome` on the measured current and on the restored."""

    name: str  # the relay's name for it, or else the spec
    measured: Outcome
    restored: Outcome
    cause: Literal["saturation", "clipping"] | None  # of any difference between its two currents
    remark: str = ""
    bit: StatusChannel | None = field(default=None, repr=False)
    has_timed_bit: bool = False

    __repr__ = brief("name", "cause")


@dataclass(frozen=True, eq=False)
class Replay(Tabular):
    """The elements that were replayed, behind the filter `method`. Its table is that of `relaycli replay`.

    >>> replay = relaycli.replay(relaycli.read("samples/line-fault.cfg"), "overcurrent:pickup=6000")
    >>> replay
    <Replay method='cosine' elements=['overcurrent:pickup=6000']>
    >>> replay.table()["source"]
    ['measured', 'restored']
    """

    elements: tuple[ReplayedElement, ...]
    method: str
    assumptions: tuple[str, ...]
    findings: tuple[Finding, ...]
    time_s: Floats = field(repr=False)  # of the columns of each response
    near: End = field(repr=False)
    far: End | None = field(repr=False)
    span_s: tuple[float, float] = (-math.inf, math.inf)  # over which the elements ran

    __repr__ = brief("method", "elements", "findings")

    @property
    def outcomes(self) -> Rows[Outcome]:
        """The rows of `relaycli replay`."""
        return Rows((outcome for each in self.elements for outcome in (each.measured, each.restored)), Outcome)

    def table(self) -> dict[str, Any]:
        return self.outcomes.table()
