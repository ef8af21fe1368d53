"""Which circuit of which record each end of a line or zone is."""

from collections.abc import Sequence

import numpy as np

from relaycli.circuits.choosing import Names
from relaycli.circuits.circuit import Circuit
from relaycli.circuits.scale import scale_of
from relaycli.errors import RelayError
from relaycli.protection.ends import End
from relaycli.protection.sel_header import SelSettings
from relaycli.record import Channel
from relaycli.study.cache import Cache

_CONTENDER = 0.25  # of the largest measured current; saturation hides no more than the rest
_OTHER_BREAKER = {"IAW": "IAX", "IAX": "IAW"}


def end_of(cache: Cache, circuit: Circuit, *, with_partner: bool = True) -> End:
    other = _OTHER_BREAKER.get(circuit.name) if with_partner else None
    is_summed = other and SelSettings(cache.record.header).get("LINEI") == "COMB"
    partners = (end_of(cache, each, with_partner=False) for each in cache.circuits if is_summed and each.name == other)
    return End(**vars(cache.fitted(circuit)), events=cache.events_of(circuit), partner=next(partners, None))


def heaviest(cache: Cache, circuits: Sequence[Circuit]) -> Circuit:
    """Of these circuits, the one with the largest fault current; with no fault, that with the largest current."""
    if not circuits:
        raise RelayError(f"{cache.record.name}: it has no current; `relaycli info` lists its channels")
    whole = [each for each in circuits if not each.is_lone and not each.computed]
    among = whole or [each for each in circuits if not each.computed] or list(circuits)
    if len(among) == 1:
        return among[0]
    sizes = {each: _size(cache, each) for each in among}
    best, largest = max(among, key=sizes.__getitem__), 0.0
    for circuit in sorted(among, key=sizes.__getitem__, reverse=True):
        if sizes[circuit] < _CONTENDER * largest:
            break
        current = max((each.current or 0.0 for each in cache.events_of(circuit) if each.event == "fault"), default=0.0)
        if current > largest:
            best, largest = circuit, current
    return best


def protected(cache: Cache, circuits: Sequence[Circuit], by_header: bool) -> Circuit:
    """The one that the relay's settings protect, or else the heaviest."""
    from relaycli.protection.relay_settings import RelaySettings

    if not circuits:
        raise RelayError(f"{cache.record.name}: it has no current to replay; `relaycli info` lists its channels")
    inputs = RelaySettings(cache.record.header, cache.nominal_hz).line_current if by_header else ""
    return heaviest(cache, [each for each in circuits if each.name == f"IA{inputs[1:]}"] or circuits)


def far_end(
    cache: Cache, near: Circuit, far: Cache | None, currents: Names, voltages: Names, *, for_faults: bool = False
) -> End | None:
    """A circuit of another record, or a second one of the same; None if nothing asks for a far end.

    With `for_faults`, a VT that died after the last of them is no loss.
    """
    if far is None and not currents and not voltages:
        return None
    if far is None and not currents:
        currents = [channel.name if channel else None for channel in second_circuit(cache, near).currents]
    far, circuits = (far or cache).choose(cache.side, None, currents, voltages, prefix="far-")
    circuit = heaviest(far, circuits)
    if any(_is_same(one, other) for one in circuit.phase_currents for other in near.phase_currents):
        raise RelayError(f"{far.record.name}: both ends are the circuit of {near.name}; name the other end")
    end = end_of(far, circuit)
    if for_faults and circuit.before_loss and all(each.channels is circuit.before_loss for each in end.faults):
        return end_of(far, circuit.before_loss)
    return end


def second_circuit(cache: Cache, near: Circuit) -> Circuit:
    """The record's one other set of CTs."""
    others = [
        each
        for each in cache.circuits
        if not each.computed
        and each.is_lone == near.is_lone
        and set(each.phase_currents).isdisjoint(near.phase_currents)
        and cache.has_events(each)
    ]
    if len(others) != 1:
        count = f"{len(others)} other circuits" if others else "no second circuit"
        raise RelayError(f"{cache.record.name}: it has {count}; give the far end with --far FILE or --far-currents")
    return others[0]


def _is_same(one: Channel, other: Channel) -> bool:
    """Also where one file was given twice."""
    return one is other or (
        one.name == other.name and bool(one.samples.any()) and np.array_equal(one.samples, other.samples)
    )


def _size(cache: Cache, circuit: Circuit) -> float:
    return max(cache.cycles.size(each) * scale_of(each, cache.side).factor for each in circuit.phase_currents)
