"""The paragraph of each incident in a record, or what to say where there is none."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from relaycli.circuits.circuit import Circuit
from relaycli.circuits.names import LETTERS, sets_by_name
from relaycli.circuits.scale import scale_of
from relaycli.event.differential import recorded_differential
from relaycli.event.groups import EventGroup
from relaycli.event.result import Event
from relaycli.event.status import trips
from relaycli.event.study import Study
from relaycli.formats import is_current
from relaycli.report import sentences as said
from relaycli.report.ct_sentences import ct_sentences
from relaycli.report.wording import instant, quantity

Addition = Callable[[EventGroup], Sequence[str]]  # further sentences, such as where the fault was

_IDLE = 0.02  # of the largest circuit's current


@dataclass(frozen=True)
class Paragraph:
    headline: str
    sentences: tuple[str, ...]
    figures: tuple[str, ...]


class Narrator:
    def __init__(self, study: Study, additions: Sequence[Addition] = ()) -> None:
        self._study, self._additions = study, additions
        whole = [each for each in study.circuits if not each.is_lone and study.has_events(each)]
        sizes = [max(map(study.cycles.size, each.phase_currents)) for each in whole]
        self._in_use = [each for each, size in zip(whole, sizes, strict=True) if size >= _IDLE * max(sizes)]
        self._names_voltages = _has_several_buses(study)

    def paragraph(self, group: EventGroup) -> Paragraph:
        event = group.lead
        is_told_in_full = group.is_main or event.may_be_fault
        ending = said.ending(event, float(self._study.record.time_s[-1]))
        sentences = [said.spread(event), ending, said.poles(event), said.reclosing(event)]
        sentences += ct_sentences(self._study, group, is_told_in_full)
        sentences += [sentence for addition in self._additions for sentence in addition(group)]
        figures = [said.figures(event, self._names_voltages), self._differential(event)] if is_told_in_full else []
        if is_told_in_full or event.event in ("switch-on", "switch-off"):
            figures.append(said.elsewhere(group))
        return Paragraph(self.headline(group), tuple(filter(None, sentences)), tuple(filter(None, figures)))

    def uneventful(self, circuits: Sequence[Circuit]) -> Iterator[str]:
        """For a record in which nothing happened."""
        live = [each for each in circuits if self._study.has_events(each)]
        levels = [(each, level) for each in live if (level := self._level(each))]
        if len(self._study.record.time_s) < 2 or np.ptp(self._study.record.time_s) * self._study.nominal_hz < 2:
            yield "The record is too short to show an event."
        elif not circuits:
            yield "The record holds no current to tell an event from."
        elif any(not self._study.trend(each).states for each in live):
            yield "Too many samples are missing to tell an event."
        elif not levels:
            yield "No event found: no current at the system's frequency stands above the noise."
        else:
            flows = [f"{each.name} carries {level}" for each, level in levels[: said.MOST_NAMED]]
            more = f", and {len(levels) - said.MOST_NAMED} more carry load" if len(levels) > said.MOST_NAMED else ""
            yield f"No event found. {'; '.join(flows)}{more}."

    def stray_trip(self, circuits: Sequence[Circuit], events: Sequence[Event]) -> str:
        """A trip that follows no event is itself worth knowing of."""
        study = self._study
        found = [trip for circuit in circuits for trip in trips(study.record, circuit, study.circuits)]
        first = min(found, key=lambda trip: trip.time_s, default=None)
        if first is None or any(event.trip_s is not None for event in events):
            return ""
        return f"{first.channel} asserted at {instant(first.time_s)}."

    def _level(self, circuit: Circuit) -> str:
        trend = self._study.trend(circuit)
        sizes = [state.largest for state in trend.states]
        if not sizes or np.median(sizes) < 0.7 * trend.floor:
            return ""
        unit = scale_of(circuit.phase_currents[0], self._study.side).unit
        low, high = np.percentile(sizes, [2, 98])
        return (
            quantity(np.median(sizes), unit) if low > 0.9 * high else f"{quantity(low, unit)} to {quantity(high, unit)}"
        )

    def headline(self, group: EventGroup) -> str:
        circuit = group.lead.channels
        is_plain = [circuit] == self._in_use or len(self._study.record.channels) == 1
        return said.headline(group.lead, "" if is_plain else circuit.name)

    def _differential(self, event: Event) -> str:
        if not (found := recorded_differential(self._study, *event.seen_s)):
            return ""
        channel, largest = found
        scale = scale_of(channel, self._study.side)
        unit = scale.unit if scale.unit == "A" else ""
        return f"The recorded differential current reached {quantity(largest * scale.factor, unit)} ({channel.name})."


def _has_several_buses(study: Study) -> bool:
    cycles = study.cycles
    live = [c for c in study.record.channels if not is_current(c) and cycles.alternates(c) and not cycles.is_level(c)]
    sets = [each for each in sets_by_name(live, LETTERS) if all(each)]
    return sum(min(sizes := [cycles.size(c) for c in each if c]) > max(sizes) / 2 for each in set(sets)) > 1
