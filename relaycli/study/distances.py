"""The distance of each fault from one end, for the commands that give it beside other things."""

from dataclasses import replace
from typing import TYPE_CHECKING

from relaycli.event.result import Event
from relaycli.protection.line_source import LineSource
from relaycli.study.cache import Cache

if TYPE_CHECKING:
    from relaycli.protection.location_result import Location


def location_of(cache: Cache, event: Event, lines: LineSource) -> "Location | None":
    """None for an event that is no fault, or whose circuit lacks line data, voltages or ratios.

    Line data that do not name their circuit are taken to be those of the one with the largest fault current.
    """
    record, circuit = cache.record, event.channels
    if event.event != "fault" or not circuit.voltage_channels or circuit.computed or circuit.ohms_spoilt_by:
        return None
    if (line := lines.find(record, circuit)) is None:
        return None
    # Most records have no line data, and need not wait for the locator.
    from relaycli.protection.location import locate_event
    from relaycli.study.ends import end_of, heaviest

    if not lines.names(record, circuit) and heaviest(cache, cache.circuits) is not cache.entire(circuit):
        return None
    if (event, line) not in cache.locations:
        cache.locations[event, line] = locate_event(line, end_of(cache, circuit), event)
    return cache.locations[event, line]


def with_distance(cache: Cache, event: Event, lines: LineSource) -> Event:
    if (found := location_of(cache, event, lines)) is None:
        return event
    event = replace(event, on_line=found.on_line, findings=event.findings + found.findings)
    if found.distance is None:
        return event
    return replace(event, distance=found.distance, distance_uncertainty=found.uncertainty, distance_unit=found.unit)
