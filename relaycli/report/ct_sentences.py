"""What the CTs and the recorder did to the currents of an event."""

from collections.abc import Callable, Iterator, Mapping

from relaycli.event.groups import EventGroup
from relaycli.methods.caveats import shows_saturation
from relaycli.methods.stage import Fault
from relaycli.record import Channel, Record
from relaycli.report.facts import EventFacts
from relaycli.report.sentences import MOST_NAMED
from relaycli.report.wording import lapse, listed, percent

_MOST_CTS = 6


def ct_sentences(record: Record, facts: EventFacts, in_full: bool) -> Iterator[str]:
    """Unless `in_full`, only what went wrong."""
    group = facts.group
    lead, saturated = group.lead, _first_stages(group, lambda stage: stage.saturated)
    if saturated:
        reading = f"; a {_plain_reading(facts.dft_errors_pct, len(saturated) == 1)}" if facts.dft_errors_pct else ""
        yield f"{_saturation(group, saturated)}{reading}."
        if learnt := _learnt(facts):
            yield f"The true current of {listed(learnt, MOST_NAMED)} rests on the learnt estimate alone."
    elif facts.dft_errors_pct:
        yield f"A {_plain_reading(facts.dft_errors_pct, True)}."
    if clipped := _first_stages(group, lambda stage: stage.clipped):
        yield f"The recorder clipped {listed([channel.name for channel in clipped], MOST_NAMED)}."
    if not in_full:
        return
    doubts = _first_stages(EventGroup(lead, ()), lambda stage: bool(stage.doubt))
    has_rms = lead.event != "inrush" and lead.character not in ("intermittent", "transient")
    if doubts and has_rms:
        first = next(iter(doubts.values()))
        yield f"No reliable answer for {listed([channel.name for channel in doubts])} {first.span}: {first.doubt}."
    unjudged = [e.channels.label for e in group.events if e.saturated is None and e.stages and not e.channels.computed]
    if record.filtered:
        yield "A filtered report cannot show CT saturation, and draws each change out by up to a cycle."
    elif not shows_saturation(record):
        yield "Too few samples a cycle to tell whether a CT saturated."
    elif unjudged and not saturated:
        where = f" on {listed(unjudged, MOST_NAMED)}" if group.others else ""
        yield f"CT saturation could not be judged{where}."
    elif not saturated and not lead.channels.computed:
        yield "No CT saturation was found." if lead.event == "inrush" else "No CT saturated."


def _learnt(facts: EventFacts) -> list[str]:
    fits = (pair for fitted in facts.fitted for pair in fitted.fit.channels.items())
    return [channel.name for channel, fit in fits if any(facts.group.lead.overlaps(*span) for span in fit.scouted_s)]


def _first_stages(group: EventGroup, wanted: Callable[[Fault], bool]) -> dict[Channel, Fault]:
    stages = ((channel, own) for event in group.events for channel, own in event.stages.items())
    return {channel: first for channel, own in stages if (first := next(filter(wanted, own), None))}


def _saturation(group: EventGroup, saturated: dict[Channel, Fault]) -> str:
    names, is_one = listed([channel.name for channel in saturated], _MOST_CTS), len(saturated) == 1
    text = f"The {'CT' if is_one else 'CTs'} of {names} saturated"
    times_s = [s.start_s + s.time_to_saturate_s for s in saturated.values() if s.time_to_saturate_s is not None]
    if group.lead.start_s is None or len(times_s) < len(saturated):
        return text
    return f"{text}{'' if is_one else ', the first'} after {lapse(max(min(times_s) - group.lead.start_s, 0))}"


def _plain_reading(errors_pct: Mapping[Channel, float], is_one: bool) -> str:
    worst = min(errors_pct, key=errors_pct.__getitem__)
    error = f"{percent(abs(errors_pct[worst]))} {'low' if errors_pct[worst] < 0 else 'high'}"
    return f"plain DFT reads {'it' if is_one else worst.name} up to {error}"
