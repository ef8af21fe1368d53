"""The circuit that a user names."""

from collections.abc import Sequence
from dataclasses import replace

from relaycli.circuits.circuit import ABSENT, Circuit, Triple, present
from relaycli.circuits.grouping import circuit_of
from relaycli.circuits.names import line_of
from relaycli.errors import RelayError, UsageError
from relaycli.formats import is_current, select
from relaycli.formats.units import amperes_per_unit
from relaycli.record import Channel, Record

Names = (
    str | Sequence[str | int | None] | None
)  # "IA,IB,IC" or the same as a sequence; an empty name is a phase with none


def one_channel(record: Record, pattern: str | int | None) -> Channel:
    found = select(record, () if pattern is None else (str(pattern),), currents=True)
    if len(found) != 1:
        names = ", ".join(channel.name for channel in found[:8]) + (", ..." if len(found) > 8 else "")
        asked = "it has several channels" if pattern is None else f"{pattern!r} matches several channels"
        raise RelayError(f"{record.name}: {asked} ({names}); name one")
    return found[0]


def three_names(names: Names, option: str) -> tuple[str, ...]:
    """Empty for no names at all. Raises UsageError unless they are three, of which one may be blank."""
    if not names:
        return ()
    parts = tuple(str(name or "").strip() for name in (names.split(",") if isinstance(names, str) else names))
    if len(parts) != 3 or sum(map(bool, parts)) < 2:
        raise UsageError(f"{option} takes three channels, as in A,B,C, or A,,C; use its number for a name with a comma")
    return parts


def named_circuit(
    record: Record,
    circuits: Sequence[Circuit],
    holding: str | int | None = None,
    currents: Names = None,
    voltages: Names = None,
    prefix: str = "",
) -> Circuit | None:
    """The circuit that holds a channel, or that these channels make up; None if nothing is named.

    With `voltages` alone the record must have one three-phase circuit. `prefix` is that of the options, as in "far-".
    """
    if holding is not None and currents:
        raise UsageError("--circuit and --currents both name a circuit; give one of them")
    circuit = None if holding is None else _called(circuits, str(holding))
    if holding is not None and circuit is None:
        circuit = _holding(record, circuits, one_channel(record, holding))
    if phases := _channels(record, currents, f"--{prefix}currents"):
        if strangers := [channel.name for channel in present(phases) if not is_current(channel) and channel.unit]:
            raise RelayError(f"{record.name}: {strangers[0]} is no current; `relaycli info` lists the channels")
        if len({(each.unit.casefold(), each.side) for each in present(phases)}) > 1:
            units = ", ".join(" ".join(filter(None, [c.name, "in", c.side, c.unit])) for c in present(phases))
            raise RelayError(f"{record.name}: --{prefix}currents needs channels of one unit and side, not {units}")
        found = circuit_of(circuits, present(phases)[0])
        # In any other order its voltages would be those of other phases.
        is_in_order = all(named in (None, own) for named, own in zip(phases, found.currents, strict=True))
        circuit = replace(found, currents=phases) if is_in_order else Circuit(phases, facts=found.facts)
    if circuit and circuit.origin in ("remote", "copy"):
        circuit = replace(circuit, origin="measured")  # the user knows whose it is
    if volts := _channels(record, voltages, f"--{prefix}voltages"):
        circuit = _with_voltages(record, circuit or _only_circuit(record, circuits, prefix), volts, prefix)
    return circuit


def three_phases(record: Record, circuits: Sequence[Circuit], names: Names) -> list[Channel]:
    """The channels of those names, or with none the currents of the record's one three-phase circuit."""
    phases = [one_channel(record, name) for name in three_names(names, "--sequence")]
    if not phases:
        whole = [each for each in circuits if all(each.currents) and each.origin == "measured"]
        if len(whole) != 1:
            raise RelayError(f"{record.name}: it has {len(whole)} sets of three currents; name phases A, B and C")
        phases = list(whole[0].phase_currents)
    if len(set(phases)) < len(phases):
        raise RelayError(f"{record.name}: --sequence names one channel twice; name phases A, B and C")
    if len({(phase.unit.casefold(), phase.side) for phase in phases}) > 1:
        units = ", ".join(" ".join(filter(None, [phase.name, "in", phase.side, phase.unit])) for phase in phases)
        raise RelayError(f"{record.name}: --sequence needs three channels of one unit and side, not {units}")
    return phases


def _called(circuits: Sequence[Circuit], name: str) -> Circuit | None:
    """By the name that a site file gives it."""
    return next((each for each in circuits if name and each.facts.name.casefold() == name.casefold()), None)


def _holding(record: Record, circuits: Sequence[Circuit], channel: Channel) -> Circuit:
    found = [circuit for circuit in circuits if channel in circuit.channels]
    if len(found) != 1:
        count = "several circuits" if found else "no circuit"
        raise RelayError(f"{record.name}: {channel.name} belongs to {count}; give --circuit one of its currents")
    return found[0]


def _only_circuit(record: Record, circuits: Sequence[Circuit], prefix: str) -> Circuit:
    whole = [circuit for circuit in circuits if not circuit.is_lone and circuit.origin == "measured"]
    if len(whole) != 1:
        raise RelayError(f"{record.name}: it has {len(whole)} three-phase circuits; name one with --{prefix}currents")
    return whole[0]


def _with_voltages(record: Record, circuit: Circuit, volts: Triple, prefix: str) -> Circuit:
    if strangers := [channel.name for channel in present(volts) if amperes_per_unit(channel.unit)]:
        raise RelayError(f"{record.name}: {strangers[0]} is no voltage; `relaycli info` lists the channels")
    if circuit.is_lone:
        raise RelayError(f"{record.name}: {circuit.name} is in no three-phase set; name one with --{prefix}currents")
    circuit = replace(circuit, voltage_title=circuit.voltage_title if volts == circuit.voltages else "")
    places = [line[0] for channel in present(volts) if (line := line_of(channel))]
    if len(set(places)) == len(present(volts)):
        by_place = dict(zip(places, present(volts), strict=True))
        return replace(circuit, voltages=ABSENT, line_voltages=(by_place.get(0), by_place.get(1), by_place.get(2)))
    if not all(volts):
        raise RelayError(f"{record.name}: --{prefix}voltages takes three to ground, or two named as UAB and UBC are")
    return replace(circuit, voltages=volts, line_voltages=ABSENT, residual_voltage=None)


def _channels(record: Record, names: Names, option: str) -> Triple | None:
    if not (parts := three_names(names, option)):
        return None
    first, second, third = (one_channel(record, name) if name else None for name in parts)
    if len(set(present((first, second, third)))) < sum(map(bool, parts)):
        raise RelayError(f"{record.name}: {option} names one channel twice; name phases A, B and C")
    return first, second, third
