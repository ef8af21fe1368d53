"""Lists of results that remember what they were asked of, so that even an empty one can be told and drawn."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from relaycli.circuits.circuit import Circuit
from relaycli.event.result import Event
from relaycli.protection.line_source import LineSource
from relaycli.record import Finding
from relaycli.study.cache import Cache
from relaycli.study.distances import with_distance
from relaycli.study.faint_events import all_events
from relaycli.tabular import Rows

if TYPE_CHECKING:
    from relaycli.protection.ends import End
    from relaycli.protection.line import Line
    from relaycli.protection.location_result import Location


class Events(Rows[Event]):
    """The events of some `circuits`, in order of time. `findings` are what `relaycli events` warns of."""

    def __init__(self, cache: Cache, circuits: Sequence[Circuit], span_s: tuple[float, float], lines: LineSource):
        found = (each for each in all_events(cache, circuits) if each.overlaps(*span_s))
        super().__init__((with_distance(cache, each, lines) for each in found), Event)
        self.cache, self.circuits, self.span_s, self.lines = cache, circuits, span_s, lines
        findings = [*map(cache.findings, circuits), *(each.findings for each in self)]
        self.findings: tuple[Finding, ...] = tuple(dict.fromkeys(finding for each in findings for finding in each))


class Locations(Rows["Location"]):
    """Where each fault was on a `line`, seen from its `near` end and any `far` one."""

    def __init__(self, found: Iterable["Location"], cache: Cache, line: "Line", near: "End", far: "End | None"):
        from relaycli.protection.location_result import Location

        super().__init__(found, Location)
        self.cache, self.line, self.near, self.far = cache, line, near, far
