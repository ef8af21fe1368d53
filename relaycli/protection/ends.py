"""The ends of a line or zone: which circuit of which record each one is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relaycli.circuits.choosing import Names, named_circuit
from relaycli.circuits.circuit import Circuit
from relaycli.circuits.scale import scale_of
from relaycli.errors import RelayError
from relaycli.event.result import Event
from relaycli.event.study import Study, study_of
from relaycli.event.trend import Trend
from relaycli.protection.sel_header import SelSettings
from relaycli.record import Channel, Record

_CONTENDER = 0.25  # of the largest measured current; saturation hides no more than the rest


@dataclass(frozen=True, eq=False)
class End:
    """A circuit, and the study of the record that holds it."""

    study: Study
    circuit: Circuit

    @property
    def record(self) -> Record:
        return self.study.record

    @property
    def events(self) -> list[Event]:
        return self.study.events_of(self.circuit)

    @property
    def faults(self) -> list[Event]:
        return [event for event in self.events if event.event == "fault"]

    @cached_property
    def trend(self) -> Trend:
        """Its `waves` are the restored currents and the voltages, tuned to the system's frequency."""
        return self.study.trend(self.circuit)

    @cached_property
    def partner(self) -> "End | None":
        """The other breaker's CTs, where an SEL relay is set to take the line's current as the sum of two."""
        other = {"IAW": "IAX", "IAX": "IAW"}.get(self.circuit.name)
        if other is None or SelSettings(self.record.header).get("LINEI") != "COMB":
            return None
        return next((End(self.study, each) for each in self.study.circuits if each.name == other), None)


def chosen_end(study: Study, circuits: Sequence[Circuit]) -> End:
    """Of these circuits, the one with the largest fault current; with no fault, that with the largest current."""
    if not circuits:
        raise RelayError(f"{study.record.name}: it has no current; `relaycli info` lists its channels")
    whole = [each for each in circuits if not each.is_lone and not each.computed]
    among = whole or [each for each in circuits if not each.computed] or list(circuits)
    if len(among) == 1:
        return End(study, among[0])
    sizes = {each: _size(study, each) for each in among}
    best, largest = max(among, key=sizes.__getitem__), 0.0
    for circuit in sorted(among, key=sizes.__getitem__, reverse=True):
        if sizes[circuit] < _CONTENDER * largest:
            break
        current = max((fault.current or 0.0 for fault in End(study, circuit).faults), default=0.0)
        if current > largest:
            best, largest = circuit, current
    return End(study, best)


def near_end(
    record: Record,
    circuit: str | int | None = None,
    currents: Names = None,
    voltages: Names = None,
    *,
    channels: Sequence[str] = (),
    rated: float | None = None,
) -> End:
    """The circuit that is named, else the one with the largest fault current. Its figures are primary."""
    return chosen_end(*study_of(record, channels, circuit, currents, voltages, rated=rated))


def far_end(near: End, record: Record | None, currents: Names = None, voltages: Names = None) -> End | None:
    """A circuit of another record, or a second one of the same; None if nothing asks for a far end."""
    if record is None and not currents and not voltages:
        return None
    if record is None and not currents:
        currents = [channel.name if channel else None for channel in second_circuit(near).circuit.currents]
    rated = near.study.rated if record is None else None
    record = record or near.record
    named = named_circuit(record, None, currents, voltages, prefix="far-")
    study = Study(record, named, rated=rated, side=near.study.side)
    far = chosen_end(study, [named] if named else study.circuits)
    if any(_is_same(one, other) for one in far.circuit.phase_currents for other in near.circuit.phase_currents):
        raise RelayError(f"{record.name}: both ends are the circuit of {near.circuit.name}; name the other end")
    return far


def second_circuit(near: End) -> End:
    """The record's one other set of CTs."""
    others = [
        each
        for each in near.study.circuits
        if not each.computed
        and each.is_lone == near.circuit.is_lone
        and set(each.phase_currents).isdisjoint(near.circuit.phase_currents)
        and near.study.has_events(each)
    ]
    if len(others) != 1:
        count = f"{len(others)} other circuits" if others else "no second circuit"
        raise RelayError(f"{near.record.name}: it has {count}; give the far end with --far FILE or --far-currents")
    return End(near.study, others[0])


def _is_same(one: Channel, other: Channel) -> bool:
    """Also where one file was given twice."""
    return one is other or (
        one.name == other.name and bool(one.samples.any()) and np.array_equal(one.samples, other.samples)
    )


def _size(study: Study, circuit: Circuit) -> float:
    return max(study.cycles.size(each) * scale_of(each, study.side).factor for each in circuit.phase_currents)
