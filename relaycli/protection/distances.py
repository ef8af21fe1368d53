"""The distance of each fault, for the commands that give it beside other things."""

from dataclasses import replace
from typing import TYPE_CHECKING

from relaycli.event.result import Event
from relaycli.event.study import Study
from relaycli.protection.line_source import LineSource

if TYPE_CHECKING:
    from relaycli.protection.location_result import Location


class Distances:
    def __init__(self, study: Study, lines: LineSource | None = None) -> None:
        self._study, self._lines = study, lines or LineSource()
        self._found: dict[Event, Location | None] = {}

    def location(self, event: Event) -> "Location | None":
        if event.event != "fault" or self._lines.find(self._study.record, event.channels) is None:
            return None
        if event not in self._found:
            from relaycli.protection.location import location_of

            self._found[event] = location_of(self._study, event, self._lines)
        return self._found[event]

    def added_to(self, event: Event) -> Event:
        if (found := self.location(event)) is None:
            return event
        event = replace(event, on_line=found.on_line, findings=event.findings + found.findings)
        if found.distance is None:
            return event
        return replace(event, distance=found.distance, distance_uncertainty=found.uncertainty, distance_unit=found.unit)
