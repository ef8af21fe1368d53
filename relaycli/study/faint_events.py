"""What a record still has to tell where no circuit that carries current has an event."""

from collections.abc import Sequence
from dataclasses import replace

from relaycli.circuits.circuit import Circuit
from relaycli.circuits.scale import scale_of
from relaycli.event.circuit_events import find_events
from relaycli.event.evidence import Evidence
from relaycli.event.reclosing import with_operations
from relaycli.event.result import Event
from relaycli.event.status import operations
from relaycli.formats import is_current
from relaycli.study.cache import Cache


def all_events(cache: Cache, circuits: Sequence[Circuit]) -> list[Event]:
    if found := cache.events(circuits):
        return found
    own = [each for each in circuits if each.is_own and is_current(each.phase_currents[0])]
    return _on_an_idle_circuit(cache, own) or _in_the_status_channels(cache, own)


def _on_an_idle_circuit(cache: Cache, circuits: Sequence[Circuit]) -> list[Event]:
    """Its voltages may show one, or the spikes of its residual."""
    cycles = cache.cycles
    if cycles.is_blind or not any(cycles.alternates(each) for each in cache.record.channels if not is_current(each)):
        return []
    idle = [each for each in circuits if not cache.has_events(each) and (each.voltage_channels or len(circuits) == 1)]
    return find_events(cache.fitted(idle[0]), cache.circuits, cycles, None) if idle else []


def _in_the_status_channels(cache: Cache, circuits: Sequence[Circuit]) -> list[Event]:
    for circuit in circuits:
        if own := operations(cache.record, circuit, cache.circuits):
            at_s, scale = own[0].time_s, scale_of(circuit.phase_currents[0], cache.side)
            remark = f"a {'trip' if own[0].kind == 'trip' else 'move of the breaker'}, with no change in the waveforms"
            event = Event(
                *(cache.record.name, circuit.name, "disturbance", at_s, at_s),
                unit=scale.unit,
                side=scale.side,
                remark=remark,
                channels=circuit,
                seen_s=(at_s, at_s),
                evidence=(Evidence("kind", "only a status channel shows it"),),
            )
            return [replace(each, relay_time_s=None) for each in with_operations([event], own)]
    return []
