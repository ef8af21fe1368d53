"""The summary of a record: what happened first, then a picture, then how the methods did."""

from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import RenderableType
from rich.padding import Padding
from rich.text import Text

from relaycli.event.result import Event
from relaycli.record import Record
from relaycli.report import channel_sentences, narrator, sentences, wording
from relaycli.report.chart import chart
from relaycli.report.console import plain
from relaycli.report.digest import Digest, around
from relaycli.report.facts import RecordFacts

_DOTS_PER_CYCLE = 14  # fewer, and a waveform is a blur
_MOST_QUIET = 6  # more channels with nothing to tell are only named


def heading(record: Record, width: int) -> Text:
    facts = [record.station.strip(), f"{record.nominal_hz:g}{wording.UNBROKEN}Hz"]
    if len(record.time_s) > 1 and record.nominal_hz:
        per_cycle = 1 / (float(np.median(np.diff(record.time_s[:10_000]))) * record.nominal_hz)
        varies = len(record.rates) > 1
        facts.append(f"{len(record.rates)} sample rates" if varies else f"{per_cycle:.4g} samples a cycle")
        facts.append(wording.duration(float(record.time_s[-1] - record.time_s[0])))
    name, about = plain(record.name, "bold"), plain(", ".join(filter(None, facts)), "dim")
    return Text("  " if name.cell_len + about.cell_len + 2 <= width else "\n").join([name, about])


def of_events(facts: RecordFacts) -> Iterator[RenderableType]:
    """An entry for each thing that happened, however many circuits saw it."""
    for each in facts.shown:
        paragraph = narrator.paragraph(facts.record, each, facts.side, facts.has_several_buses)
        headline = plain(paragraph.headline, "bold" if each.group.is_main else "")
        yield Text(" ").join([headline, *map(plain, paragraph.sentences)])
        if paragraph.figures:
            yield Padding(plain(" ".join(paragraph.figures)), (0, 0, 0, 2), expand=False)
    if facts.unshown:
        yield plain(f"And {wording.count(facts.unshown, 'more event')}; `relaycli events` has a row for each.", "dim")
    if not facts.shown:
        yield plain("No event between --start and --end." if facts.has_events else narrator.uneventful(facts))
    if facts.strays:
        yield plain(sentences.strays(facts.strays))
    if note := narrator.side_note([each.group.lead.channels for each in facts.shown], facts.side):
        yield plain(note, "dim")


def explained(events: Sequence[Event], names: Sequence[str]) -> Iterator[RenderableType]:
    """The evidence for each row."""
    for event, name in zip(events, names, strict=True):
        yield from ("", plain(sentences.headline(event, name), "bold"))
        for heading, tests in narrator.explanation(event):
            yield plain(f"  {heading}")
            yield from (Padding(plain(test), (0, 0, 0, 4), expand=False) for test in tests)


def of_locations(paragraphs: Sequence[Sequence[str]], footnote: str) -> Iterator[RenderableType]:
    """Each paragraph is what happened, where, and what qualifies that."""
    for what, where, *rest in paragraphs:
        yield from (plain(what), plain(" ").join([plain(where, "bold"), *map(plain, rest)]), "")
    yield plain(footnote, "dim" if paragraphs else "")


def channel_notes(channels: Sequence[Digest]) -> Iterator[RenderableType]:
    """What the account leaves unsaid: the level of a channel with no CT, stray flags, and other detectors."""
    others = [each for each in channels if not each.has_ct and each.rms_range]
    for channel in others[:_MOST_QUIET]:
        yield plain(f"{channel.channel.name}: {channel_sentences.uneventful(channel)}.")
    for channel in channels:
        strays = [event.fault for event in channel.events if event.fault.kind == "load"]
        for said in (*map(channel_sentences.stray, strays), channel_sentences.flagged(channel)):
            if said:
                yield plain(f"{channel.channel.name}: {said}")


def picture(record: Record, channel: Digest, limits_s: tuple[float, float], width: int) -> Iterator[RenderableType]:
    """The channel around its main event, or between the limits that the user set."""
    if channel.traces is None or not channel.has_estimate or not record.nominal_hz:
        return
    span_s = max(limits_s[0], float(record.time_s[0])), min(limits_s[1], float(record.time_s[-1]))
    if not np.isfinite(limits_s).any() and (channel.events or _is_steady(channel)):
        span_s = around(channel, [channel], record.time_s, record.nominal_hz, 2 * width / _DOTS_PER_CYCLE)
    if span_s[1] > span_s[0]:
        yield ""
        for line in chart(channel, channel.traces, span_s, width):
            line.truncate(width)
            yield line


def _is_steady(channel: Digest) -> bool:
    """Then a few cycles show more than the whole record does."""
    return channel.rms_range is None or channel.rms_range[0] > 0.9 * channel.rms_range[1]
