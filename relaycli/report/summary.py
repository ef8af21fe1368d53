"""The summary of a record: the answer first, then a picture, then how the methods did."""

from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from relaycli.analysis.assessment import Assessment
from relaycli.record import Record
from relaycli.report import wording
from relaycli.report.chart import chart
from relaycli.report.console import plain
from relaycli.report.digest import Digest, around, shown_events, urgency

_NARROWEST_CHART = 40
_DOTS_PER_CYCLE = 14  # fewer, and a waveform is a blur
_WIDEST_NAME = 16


def heading(record: Record) -> Text:
    facts = [record.station.strip(), f"{record.nominal_hz:g}{wording.UNBROKEN}Hz"]
    if len(record.time_s) > 1 and record.nominal_hz:
        per_cycle = 1 / (float(np.median(np.diff(record.time_s[:10_000]))) * record.nominal_hz)
        varies = len(record.rates) > 1
        facts.append(f"{len(record.rates)} sample rates" if varies else f"{per_cycle:.4g} samples a cycle")
        facts.append(wording.duration(float(record.time_s[-1] - record.time_s[0])))
    return plain(record.name, "bold") + plain(f"  {', '.join(filter(None, facts))}", "dim")


def answers(record: Record, channels: Sequence[Digest]) -> Table:
    """What happened on each channel; those on which nothing did come last."""
    table = Table.grid(padding=(0, 2))
    table.add_column(max_width=_WIDEST_NAME, overflow="fold")
    table.add_column(overflow="fold")
    for channel in sorted(channels, key=lambda each: not each.events):
        table.add_row(plain(channel.channel.name, "bold"), Text("\n").join(_story(channel, record.nominal_hz or 0)))
    return table


def picture(record: Record, channel: Digest, limits_s: tuple[float, float], width: int) -> Iterator[RenderableType]:
    """The channel around its main event, or between the limits that the user set."""
    if channel.traces is None or not channel.has_estimate or width < _NARROWEST_CHART or not record.nominal_hz:
        return
    most_cycles = 2 * width / _DOTS_PER_CYCLE
    span_s = max(limits_s[0], float(record.time_s[0])), min(limits_s[1], float(record.time_s[-1]))
    if not np.isfinite(limits_s).any():
        main = max(channel.events, key=urgency, default=None)
        near = [
            event.fault
            for event in channel.events
            if main
            and -most_cycles / 2 < (event.fault.start_s - main.fault.start_s) * record.nominal_hz < most_cycles / 2
        ]
        span_s = around(near, record.time_s, record.nominal_hz, most_cycles if near else np.inf)
    if span_s[1] > span_s[0]:
        yield ""
        for line in chart(channel, channel.traces, span_s, width):
            line.truncate(width)
            yield line


def _story(channel: Digest, nominal_hz: float) -> Iterator[Text]:
    if channel.events:
        events = shown_events(channel)
        for event in events:
            yield from _event(event, channel, nominal_hz)
        if left_out := len(channel.events) - len(events):
            yield plain(f"and {left_out} more; `relaycli scan` lists every fault", "dim")
    else:
        yield plain(wording.uneventful(channel))
    if flagged := wording.flagged(channel):
        yield plain(flagged)


def _event(event: Assessment, channel: Digest, nominal_hz: float) -> Iterator[Text]:
    fault = event.fault
    answer = plain(wording.answer(fault, channel.channel.unit), "bold green" if fault.reliable else "bold red")
    yield plain(f"{wording.when(fault, nominal_hz, channel.has_ct)}: ", "bold") + answer
    sentences = [
        ("" if fault.reliable else wording.doubt(fault), "red"),
        (wording.offset(fault) if channel.has_ct else "", ""),
        (wording.saturation(fault) if channel.has_ct else "", "red" if fault.saturated else ""),
        (wording.clipping(fault), "magenta"),
        (wording.plain_reading(event), "yellow"),
    ]
    if said := [plain(sentence, style) for sentence, style in sentences if sentence]:
        yield Text(" ").join(said)
