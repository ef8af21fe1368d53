"""The circuits that the owner's site file names, and what it says of each."""

from collections.abc import Sequence
from dataclasses import replace

from relaycli.circuits.circuit import ABSENT, Circuit, Triple, present
from relaycli.circuits.names import line_of
from relaycli.errors import RelayError
from relaycli.record import Channel, CircuitFacts, Record


class OwnersCircuits:
    """Empty for a record that was read with no site file."""

    def __init__(self, record: Record) -> None:
        self._record, self._channels = record, {each.name: each for each in record.channels}
        named = record.site.circuits if record.site else ()
        self.facts = {
            self._triple(each.currents): each
            for each in named
            if all(name in self._channels for name in filter(None, each.currents))
        }

    @property
    def channels(self) -> set[Channel]:
        """All that have their place, and are not to be grouped by name or waveform."""
        names = (
            name
            for each in self.facts.values()
            for name in (*each.currents, each.neutral, *(each.voltages or ()), each.residual_voltage)
        )
        return {self._channels[name] for name in names if name in self._channels}

    def completed(self, circuit: Circuit) -> Circuit:
        """With its facts, and the owner's neutral and voltages in place of any that were found."""
        if not self._record.site:
            return circuit
        own = (facts for currents, facts in self.facts.items() if circuit.phase_currents[0] in currents)
        facts = next(own, self._record.site.others)
        circuit = replace(circuit, facts=facts)
        if facts.neutral is not None:
            circuit = replace(circuit, neutral=self._channels.get(facts.neutral))
        if facts.voltages is not None:
            circuit = self._with_voltages(circuit, facts)
        return circuit

    def _with_voltages(self, circuit: Circuit, facts: CircuitFacts) -> Circuit:
        volts = self._triple(facts.voltages or ())
        places = {line[0]: channel for channel in present(volts) if (line := line_of(channel))}
        if len(places) < len(present(volts)):
            if not all(volts):
                raise RelayError(
                    f"{self._record.name}: the site file gives {circuit.name} two voltages that are not named as UAB "
                    "and UBC are; name three to ground"
                )
            return replace(circuit, voltages=volts, line_voltages=ABSENT, residual_voltage=None)
        residual = circuit.residual_voltage if places else None
        if facts.residual_voltage is not None:
            residual = self._channels.get(facts.residual_voltage)
        lines = places.get(0), places.get(1), places.get(2)
        return replace(circuit, voltages=ABSENT, line_voltages=lines, residual_voltage=residual)

    def _triple(self, names: Sequence[str]) -> Triple:
        first, second, third = (self._channels.get(name) for name in (*names, "", "", "")[:3])
        return first, second, third
