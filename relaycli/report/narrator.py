"""The one narrator: the paragraph of each thing that happened, or what to say where nothing did."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relaycli.circuits.circuit import Circuit
from relaycli.circuits.scale import scale_of
from relaycli.event.result import Event
from relaycli.record import Record, Side
from relaycli.report import sentences as said
from relaycli.report.ct_margin import ct_adequacy
from relaycli.report.ct_sentences import ct_sentences
from relaycli.report.facts import EventFacts, Load, RecordFacts
from relaycli.report.location_sentences import place_in_paragraph
from relaycli.report.wording import quantity


@dataclass(frozen=True)
class Paragraph:
    headline: str
    sentences: tuple[str, ...]
    figures: tuple[str, ...]

    @property
    def account(self) -> str:
        return " ".join([self.headline, *self.sentences])


def headline(facts: EventFacts) -> str:
    return said.headline(facts.group.lead, facts.circuit_name)


def paragraph(record: Record, facts: EventFacts, side: Side | None = None, names_voltages: bool = False) -> Paragraph:
    event = facts.group.lead
    is_told_in_full = facts.group.is_main or event.may_be_fault
    ending = said.ending(event, float(record.time_s[-1])) if facts.is_ended else ""
    sentences = [said.spread(event), ending, said.poles(event), said.regaining(event), said.reclosing(event)]
    sentences += [*ct_sentences(record, facts, is_told_in_full), ct_adequacy(facts.margins, side)]
    sentences += place_in_paragraph(facts.location, event) if facts.location else []
    figures = [said.figures(event, names_voltages), _differential(facts, side)] if is_told_in_full else []
    if is_told_in_full or event.event in ("switch-on", "switch-off"):
        figures.append(said.elsewhere(facts.group))
    figures.append(said.operations(facts.group))
    return Paragraph(headline(facts), tuple(filter(None, sentences)), tuple(filter(None, figures)))


def uneventful(facts: RecordFacts) -> str:
    record, loads = facts.record, facts.loads
    if len(record.time_s) < 2 or np.ptp(record.time_s) * (record.nominal_hz or 0) < 2:
        return "The record is too short to show an event."
    if not facts.circuits:
        return "The record holds no current to tell an event from."
    if loads is None:
        return "Too many samples are missing to tell an event."
    if not loads:
        return "No event found: no current at the system's frequency stands above the noise."
    flows = [
        f"{load.circuit.label} {'carry' if ',' in load.circuit.label else 'carries'} {_level(load, facts.side)}"
        for load in loads[: said.MOST_NAMED]
    ]
    more = f", and {len(loads) - said.MOST_NAMED} more carry load" if len(loads) > said.MOST_NAMED else ""
    return f"No event found. {'; '.join(flows)}{more}."


def explanation(event: Event) -> list[tuple[str, list[str]]]:
    """A heading for each judgement, and the tests that led to it."""
    judged = {"kind": event.event, "type": event.type, "direction": event.direction}
    tests = {about: [said.evidence(each) for each in event.evidence if each.about == about] for about in judged}
    return [(f"{about}: {judged[about] or 'not told'}", own) for about, own in tests.items() if own]


def side_note(circuits: Sequence[Circuit], side: Side | None) -> str:
    """Figures are primary unless this says otherwise."""
    firsts = [circuit.phase_currents[0] for circuit in circuits]
    sides = {scale_of(each, side).side or ("primary" if each.side == "primary" else None) for each in firsts}
    if None in sides:
        return "Currents are as recorded: the file gives no CT ratio."
    return "Currents are secondary." if "secondary" in sides else ""


def _level(load: Load, side: Side | None) -> str:
    unit = scale_of(load.circuit.phase_currents[0], side).unit
    if load.low > 0.9 * load.high:
        return quantity(load.median, unit)
    return f"{quantity(load.low, unit)} to {quantity(load.high, unit)}"


def _differential(facts: EventFacts, side: Side | None) -> str:
    if not facts.differential:
        return ""
    channel, largest = facts.differential
    scale = scale_of(channel, side)
    unit = scale.unit if scale.unit == "A" else ""
    return f"The recorded differential current reached {quantity(largest * scale.factor, unit)} ({channel.name})."
