"""Which channels of a record make up each circuit."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from relaycli.arrays import Floats
from relaycli.circuits import names
from relaycli.circuits.circuit import ABSENT, Circuit, Triple, present
from relaycli.circuits.computed import origin_by_end, origin_by_itself, with_sums_marked
from relaycli.circuits.cycles import CyclePhasors
from relaycli.circuits.labels import titles
from relaycli.circuits.owners import OwnersCircuits
from relaycli.circuits.sequence import symmetrical, unbalance
from relaycli.formats.units import amperes_per_unit, is_current, is_named_as_signal, is_unit
from relaycli.record import Channel, Record

_BALANCED = 0.15
_FAINT = 0.08  # of the largest voltage of a set: a spare input picks up less


def find_circuits(record: Record) -> list[Circuit]:
    """Which channels of a record belong together.

    Returns:
        Three-phase circuits in the order of the file, then each current that belongs to none. They are as the file
        has them, with the `defects` of their CTs and VTs noted; those of a `Study` are mended.

    >>> [channel.name for channel in relaycli.find_circuits(relaycli.read("samples/line-fault.cfg"))[0].channels]
    ['IA', 'IB', 'IC', 'IN', 'VA', 'VB', 'VC']
    """
    from relaycli.circuits.instruments.examine import examine  # which a plain DFT does not wait for

    cycles = CyclePhasors(record)
    return [_as_wired(each) for each in examine(Grouping(record, cycles).circuits(), cycles)]


def _as_wired(circuit: Circuit) -> Circuit:
    wired, turned = circuit.wired or circuit, [each.channel for each in circuit.defects if each.defect == "reversed"]
    return replace(
        wired, defects=circuit.defects, reversed=next((c for c in wired.phase_currents if c.name in turned), None)
    )


def circuit_of(circuits: Sequence[Circuit], channel: Channel) -> Circuit:
    """The circuit whose current the channel is; any other channel stands alone."""
    own = (circuit for circuit in circuits if channel in (*circuit.currents, circuit.neutral))
    return next(own, None) or Circuit((channel, None, None))


class Grouping:
    def __init__(self, record: Record, cycles: CyclePhasors) -> None:
        self._record, self._cycles = record, cycles
        self._place = {channel: place for place, channel in enumerate(record.channels)}
        self._owners = OwnersCircuits(record)
        placed = self._owners.channels
        self._currents = [channel for channel in record.channels if is_current(channel) and channel not in placed]
        self._voltages = [
            channel for channel in record.channels if _is_voltage(channel) and not names.is_incremental(channel)
        ]

    def circuits(self) -> list[Circuit]:
        origins = {channel: origin_by_itself(channel, self._record, self._cycles) for channel in self._currents}
        sets = [
            found
            for origin in dict.fromkeys(origins.values())
            for found in self._sets([channel for channel in self._currents if origins[channel] == origin])
        ]
        sets += [each for each in self._owners.facts if len(present(each)) > 1]
        steady = [each for each in self._unnamed_voltages(sets) if each not in self._owners.facts]
        origins |= {channel: "measured" for each in self._owners.facts for channel in present(each)}
        sets = sorted((each for each in sets if each not in steady), key=lambda each: self._place[present(each)[0]])
        spare = [c for c in self._currents if not any(c in each for each in (*sets, *steady))]
        circuits = [Circuit(each, origin=origins[present(each)[0]]) for each in sets]
        circuits = self._with_neutrals(circuits, [c for c in spare if origins[c] in ("measured", "remote")])
        circuits = [self._without_unwired_phase(circuit) for circuit in circuits]
        circuits = self._with_voltages(with_sums_marked(circuits, self._cycles), steady)
        circuits = _with_titles(list(map(self._owners.completed, circuits)))
        taken = {channel for circuit in circuits for channel in circuit.channels}.union(*steady)
        alone = (c for c in self._record.channels if c in origins and c not in taken)
        return circuits + [self._owners.completed(Circuit((c, None, None), origin=origins[c])) for c in alone]

    def _sets(self, channels: Sequence[Channel]) -> list[Triple]:
        """The surest kind of evidence goes first, and whole sets before pairs."""
        ways: list[Callable[[list[Channel]], Iterable[Triple]]] = [
            lambda free: names.sets_by_name(free, names.LETTERS),
            lambda free: names.sets_by_name(free, names.LETTERS, numbered=True),
            names.sets_by_field,
            lambda free: filter(self._may_be_phases, names.sets_by_name(free, names.DIGITS)),
            self._sets_by_waveform,
        ]
        free, sets = list(channels), []
        for size in (3, 2):
            for way in ways:
                for found in way(free) if len(free) >= size else ():
                    if size == 2 and self._has_namesake(found, free):
                        continue
                    if len(set(present(found)) & set(free)) == len(present(found)) == size:
                        sets.append(found)
                        free = [channel for channel in free if channel not in found]
        return sets

    @staticmethod
    def _has_namesake(pair: Triple, free: Sequence[Channel]) -> bool:
        """Whether the missing phase is there after all, in another unit."""
        bare = {replace(channel, unit=""): channel for channel in free}
        named = ({bare[each] for each in present(found)} for found in names.sets_by_name(list(bare), names.LETTERS))
        return any(each > set(present(pair)) for each in named)

    def _may_be_phases(self, found: Triple) -> bool:
        """Numbers also count feeders and a scope's inputs, so these must not be plainly unlike."""
        if self._cycles.is_blind or not any(map(self._cycles.is_live, present(found))):
            return all(found)
        first = np.array([self._cycles.phasors(channel)[0] for channel in present(found)])
        is_idle = all(abs(each) < 2 * self._cycles.floor(c) for each, c in zip(first, present(found), strict=True))
        return self._is_balanced(found) or (all(found) and (is_idle or is_named_as_signal(present(found)[0].name)))

    def _sets_by_waveform(self, channels: Sequence[Channel]) -> list[Triple]:
        trios = zip(channels, channels[1:], channels[2:], strict=False)
        return [trio for trio in trios if len({c.unit for c in trio}) == 1 and self._is_balanced(trio)]

    def _is_balanced(self, found: Triple) -> bool:
        """Whether in some cycle the channels are of one size and 120 degrees apart."""
        if self._cycles.is_blind or not all(map(self._cycles.is_live, present(found))):
            return False
        phasors = [self._cycles.phasors(channel) for channel in present(found)]
        phases = np.array(phasors if all(found) else [phasors[0], -sum(phasors), phasors[1]])
        sizes = abs(symmetrical(phases))
        floor = 2 * max(map(self._cycles.floor, present(found)))
        largest = sizes[1:].max(axis=0)
        return bool(np.any((unbalance(phases) < _BALANCED) & (sizes[0] < _BALANCED * largest) & (largest > floor)))

    def _unnamed_voltages(self, sets: Sequence[Triple]) -> list[Triple]:
        """With no unit or name to go by, a set that never grows is the voltage of one that does."""

        def growth(found: Triple) -> float:
            sizes = np.array([abs(self._cycles.phasors(channel)) for channel in present(found)])
            return float(sizes.max() / max(sizes[:, 0].max(), 1e-12 * sizes.max(), np.finfo(float).tiny))

        mute = [s for s in sets if not any(amperes_per_unit(c.unit) or is_named_as_signal(c.name) for c in present(s))]
        if self._cycles.is_blind or self._voltages or not any(growth(found) > 2 for found in sets):
            return []
        return [found for found in mute if all(found) and growth(found) < 1.3 and self._is_balanced(found)]

    def _with_neutrals(self, circuits: list[Circuit], spare: Sequence[Channel]) -> list[Circuit]:
        pairs = [
            (self._kinship(circuit.currents, (channel,)), place, channel)
            for place, circuit in enumerate(circuits)
            for channel in spare
            if origin_by_end(channel, self._record) == circuit.origin
            and self._owners.facts.get(circuit.currents, circuit.facts).neutral is None
            and (names.is_neutral(channel) or self._is_residual(channel, circuit))
        ]
        pairs.sort(key=lambda pair: (self._is_residual(pair[2], circuits[pair[1]]), pair[0]), reverse=True)
        for _, place, channel in pairs:
            is_next = any(abs(self._place[channel] - self._place[c]) <= 2 for c in circuits[place].phase_currents)
            is_free = circuits[place].neutral is None and all(channel is not each.neutral for each in circuits)
            if is_free and (is_next or len(circuits) == 1 or self._is_residual(channel, circuits[place])):
                circuits[place] = replace(circuits[place], neutral=channel)
        return circuits

    def _is_residual(self, channel: Channel, circuit: Circuit) -> bool:
        """Whether the channel follows the sum of the phases, at any scale, and is no copy of one of them."""
        if self._cycles.is_blind or not all(circuit.currents) or not self._cycles.is_live(channel):
            return False
        own, phases = self._cycles.phasors(channel), [self._cycles.phasors(c) for c in circuit.phase_currents]
        likeness = [
            abs(np.vdot(own, x)) / (np.linalg.norm(own) * np.linalg.norm(x) or 1) for x in (sum(phases), *phases)
        ]
        return bool(likeness[0] > 0.995 and likeness[0] >= max(likeness[1:]))

    def _without_unwired_phase(self, circuit: Circuit) -> Circuit:
        """With two CTs the input for phase B is left open. A phase with no samples is no better."""
        first, middle, last = (c if c and np.isfinite(c.samples).any() else None for c in circuit.currents)
        if len(present((first, middle, last))) == 2:
            return replace(circuit, currents=(first, middle, last))
        if first and middle and last and self._is_unwired(middle, first, last, circuit.neutral):
            return replace(circuit, currents=(first, None, last))
        return circuit

    def _is_unwired(self, middle: Channel, first: Channel, last: Channel, neutral: Channel | None) -> bool:
        """Dead throughout, while A and C carry what only a third phase could return: not a fault with no load."""
        cycles = self._cycles
        returning = abs(cycles.phasors(first) + cycles.phasors(last))
        if cycles.size(middle) > 0.01 * returning.max(initial=0) or not self._is_balanced((first, None, last)):
            return False
        flows = returning > max(10 * cycles.size(middle), 2 * cycles.floor(first))
        is_not_to_ground = neutral is not None and cycles.size(neutral) < 0.05 * returning.max()
        return bool(flows[0] or flows.sum() > 40 or is_not_to_ground)

    def _with_voltages(self, circuits: list[Circuit], unnamed: list[Triple]) -> list[Circuit]:
        waves = [c for c in self._voltages if self._cycles.is_live(c) and not self._cycles.is_level(c)]
        lines = _line_sets([channel for channel in waves if names.line_of(channel)])
        others = [c for c in self._voltages if not any(c in each for each in lines) and not self._cycles.is_level(c)]
        residuals = [(c, None, None) for c in others if names.is_neutral(c) and not is_current(replace(c, unit=""))]
        stars = [each for each in self._sets(others) if all(each) and self._is_three_phase(each)] + unnamed

        stars = [each for each in stars if not lines or self._is_sound(each)]

        def nearest(to: Triple, among: Sequence[Triple]) -> Triple:
            def claim(each: Triple) -> tuple[int, bool, int]:
                shared, nearness = self._kinship(to, each)
                return shared, not all(each) or self._is_sound(each), nearness

            end = origin_by_end(present(to)[0], self._record) == "remote"
            among = [each for each in among if (origin_by_end(present(each)[0], self._record) == "remote") == end]
            return max(among, key=claim, default=ABSENT)

        def completed(circuit: Circuit) -> Circuit:
            if stars:
                return replace(circuit, voltages=nearest(circuit.currents, stars))
            line = nearest(circuit.currents, lines)
            residual = nearest(line if any(line) else circuit.currents, residuals)[0]
            return replace(circuit, line_voltages=line, residual_voltage=residual)

        return [completed(circuit) if circuit.is_own or not circuit.computed else circuit for circuit in circuits]

    def _is_three_phase(self, found: Triple) -> bool:
        """Spare inputs, and those for synchronism, are named as sets too. One VT may be dead, reversed or off ratio."""
        if self._cycles.is_blind:
            return True
        sizes = np.array([self._cycles.size(channel) for channel in present(found)])
        if sum(map(self._cycles.is_live, present(found))) < 2 or np.median(sizes) < _FAINT * sizes.max():
            return False
        return self._rotating(found, np.maximum(sizes, _FAINT * sizes.max())) > 0.55 or self._is_balanced(found)

    def _is_sound(self, found: Triple) -> bool:
        if self._cycles.is_blind or self._is_balanced(found):
            return True
        return self._rotating(found, np.full(3, max(map(self._cycles.size, present(found))) or 1)) > 0.7

    def _rotating(self, found: Triple, sizes: Floats) -> float:
        """The greater rotating sequence at its highest, with each phase over its size: 2/3 if one is dead."""
        phases = np.array([self._cycles.phasors(channel) for channel in present(found)]) / sizes[:, None]
        return float(abs(symmetrical(phases))[1:].max())

    def _kinship(self, one: Sequence[Channel | None], other: Sequence[Channel | None]) -> tuple[int, int]:
        """Words that all the names share, and then nearness in the file."""
        ours, theirs = present(one), present(other)
        shared = set.intersection(*(names.words(channel) for channel in ours + theirs))
        return len(shared), -min(abs(self._place[a] - self._place[b]) for a in ours for b in theirs)


def _with_titles(circuits: Sequence[Circuit]) -> list[Circuit]:
    own, buses = titles([c.phase_currents for c in circuits]), titles([c.voltage_channels for c in circuits])
    return [replace(c, title=title, voltage_title=bus) for c, title, bus in zip(circuits, own, buses, strict=True)]


def _is_voltage(channel: Channel) -> bool:
    unit = channel.unit.strip().casefold()
    is_other = is_unit(unit) and not any(symbol in unit for symbol in ("v", "в", "伏", "pu", "p.u", "none", "-"))
    return not is_current(channel) and not is_other and unit not in ("va", "kva", "mva", "var", "kvar", "mvar")


def _line_sets(channels: Sequence[Channel]) -> list[Triple]:
    """Line voltages in the order of the file, a new set whenever a pair of phases comes again. Two make a set."""
    sets: list[list[Channel | None]] = []
    for channel in channels:
        place = (names.line_of(channel) or (0, 1))[0]
        if not sets or sets[-1][place] is not None:
            sets.append([None, None, None])
        sets[-1][place] = channel
    return [(ab, bc, ca) for ab, bc, ca in sets if len(present((ab, bc, ca))) >= 2]
