"""Events on a circuit that carries no steady current, as its voltages and its residual's spikes show them."""

from collections.abc import Sequence

from relaycli.circuits.circuit import Circuit
from relaycli.event.circuit_events import find_events
from relaycli.event.result import Event
from relaycli.formats import is_current
from relaycli.study.cache import Cache


def all_events(cache: Cache, circuits: Sequence[Circuit]) -> list[Event]:
    """Idle circuits are looked at only where no other has anything to tell."""
    if found := cache.events(circuits):
        return found
    if not any(cache.cycles.alternates(each) for each in cache.record.channels if not is_current(each)):
        return []
    idle = (each for each in circuits if not cache.has_events(each) and not each.computed)
    for circuit in (each for each in idle if is_current(each.phase_currents[0]) and not cache.cycles.is_blind):
        if circuit.voltage_channels or len(cache.circuits) == 1:
            return find_events(cache.fitted(circuit), cache.circuits, cache.cycles, None)
    return []
