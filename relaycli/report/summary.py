"""The summary of a record: the answer first, then a picture, then how the methods did."""

from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import RenderableType
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from relaycli.analysis.assessment import Assessment
from relaycli.record import Record
from relaycli.report import wording
from relaycli.report.chart import chart
from relaycli.report.console import plain, ruled_table
from relaycli.report.digest import Digest, around, shown_events, urgency

_DOTS_PER_CYCLE = 14  # fewer, and a waveform is a blur
_WIDEST_NAME = 10  # a longer one gets a line to itself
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


def answers(record: Record, channels: Sequence[Digest]) -> Iterator[RenderableType]:
    """What happened on each channel; those on which nothing did come last."""
    quiet = [each for each in channels if not each.events and not each.intervals]
    brief = [each for each in channels if each.events and not shown_events(each, channels)]
    told = [each for each in channels if each not in quiet + brief] + (quiet if len(quiet) <= _MOST_QUIET else [])
    names = [plain(channel.channel.name, "bold") for channel in told]
    stories = [Text("\n").join(_story(channel, channels, record.nominal_hz or 0)) for channel in told]
    if any(name.cell_len > _WIDEST_NAME for name in names):
        for name, story in zip(names, stories, strict=True):
            yield from (name, Padding(story, (0, 0, 0, 4), expand=False))
    elif told:
        table = Table.grid(Column(no_wrap=True), Column(overflow="fold"), padding=(0, 2))
        for name, story in zip(names, stories, strict=True):
            table.add_row(name, story)
        yield table
    if brief:
        yield from ("", _main_events(brief))
        yield plain("-c tells all of a channel; `relaycli scan` lists every fault.", "dim")
    if len(quiet) > _MOST_QUIET:
        yield from [""] if told else []
        yield from _roll_call(quiet)


def _main_events(channels: Sequence[Digest]) -> Table:
    table = ruled_table(["Other channels", "Main event"], ["Current", "CT"])
    for channel in channels:
        fault = max(channel.events, key=urgency).fault
        table.add_row(
            plain(channel.channel.name),
            f"{fault.kind} at {wording.instant(fault.start_s)}",
            plain(wording.answer(fault, channel.channel.unit)),
            plain("saturated" if fault.saturated else "clipped" if fault.clipped else "", "red"),
        )
    return table


def _roll_call(quiet: Sequence[Digest]) -> Iterator[Text]:
    groups: dict[str, list[str]] = {}
    for channel in quiet:
        groups.setdefault(wording.verdict(channel), []).append(channel.channel.name)
    for verdict, names in groups.items():
        yield plain(f"{verdict[0].upper()}{verdict[1:]}: ", "bold") + plain(", ".join(names))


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


def _story(channel: Digest, among: Sequence[Digest], nominal_hz: float) -> Iterator[Text]:
    if channel.events:
        events = shown_events(channel, among)
        for event in events:
            yield from _event(event, channel, nominal_hz)
        if left_out := len(channel.events) - len(events):
            yield plain(f"and {left_out} more, which `relaycli scan` lists", "dim")
    else:
        yield plain(wording.uneventful(channel))
    if flagged := wording.flagged(channel):
        yield plain(flagged)


def _event(event: Assessment, channel: Digest, nominal_hz: float) -> Iterator[Text]:
    fault = event.fault
    answer = plain(wording.answer(fault, channel.channel.unit), "bold green" if fault.reliable else "bold red")
    yield plain(f"{wording.when(fault, nominal_hz, channel.has_ct)}: ", "bold") + answer
    if details := wording.details(event, channel):
        yield Text(" ").join(plain(sentence, colour) for sentence, colour in details)
