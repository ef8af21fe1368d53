"""The summary of a record: what happened first, then a picture, then how the methods did."""

from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import RenderableType
from rich.padding import Padding
from rich.text import Text

from relaycli.circuits.circuit import Circuit
from relaycli.circuits.scale import scale_of
from relaycli.event.groups import EventGroup, group_events
from relaycli.event.study import Study
from relaycli.record import Record
from relaycli.report import wording
from relaycli.report.chart import chart
from relaycli.report.console import plain
from relaycli.report.digest import Digest, around
from relaycli.report.story import Addition, Narrator

_DOTS_PER_CYCLE = 14  # fewer, and a waveform is a blur
_MOST_MAIN, _MOST_MINOR = 6, 4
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


def account(
    study: Study,
    circuits: Sequence[Circuit],
    limits_s: tuple[float, float] = (-np.inf, np.inf),
    additions: Sequence[Addition] = (),
) -> Iterator[RenderableType]:
    """An entry for each thing that happened on these circuits, however many of them saw it."""
    narrator, events = Narrator(study, additions), study.events(circuits)
    found = [each for each in group_events(events, study.nominal_hz) if each.lead.overlaps(*limits_s)]
    shown = shown_groups(found)
    for group in shown:
        paragraph = narrator.paragraph(group)
        headline = plain(paragraph.headline, "bold" if group.is_main else "")
        yield Text(" ").join([headline, *map(plain, paragraph.sentences)])
        if paragraph.figures:
            yield Padding(plain(" ".join(paragraph.figures)), (0, 0, 0, 2), expand=False)
    if len(shown) < len(found):
        yield plain(
            f"And {wording.count(len(found) - len(shown), 'more event')}; `relaycli events` has a row for each.", "dim"
        )
    if not found:
        yield from (
            [plain("No event between --start and --end.")] if events else map(plain, narrator.uneventful(circuits))
        )
    if stray := narrator.stray_trip(circuits, events):
        yield plain(stray)
    if note := side_note(study, [group.lead.channels for group in shown]):
        yield plain(note, "dim")


def shown_groups(found: Sequence[EventGroup]) -> list[EventGroup]:
    """All of them if they are few; else the heaviest of the main ones, and the first of the rest."""
    main = sorted((each for each in found if each.is_main), key=lambda each: -(each.lead.peak or 0))[:_MOST_MAIN]
    minor = [each for each in found if not each.is_main][:_MOST_MINOR]
    return [each for each in found if each in main or each in minor]


def side_note(study: Study, circuits: Sequence[Circuit]) -> str:
    """Figures are primary unless this says otherwise."""
    firsts = [circuit.phase_currents[0] for circuit in circuits]
    sides = {scale_of(each, study.side).side or ("primary" if each.side == "primary" else None) for each in firsts}
    if None in sides:
        return "Currents are as recorded: the file gives no CT ratio."
    return "Currents are secondary." if "secondary" in sides else ""


def channel_notes(channels: Sequence[Digest]) -> Iterator[RenderableType]:
    """What the account leaves unsaid: the level of a channel with no CT, stray flags, and other detectors."""
    others = [each for each in channels if not each.has_ct and each.rms_range]
    for channel in others[:_MOST_QUIET]:
        yield plain(f"{channel.channel.name}: {wording.uneventful(channel)}.")
    for channel in channels:
        strays = [event.fault for event in channel.events if event.fault.kind == "load"]
        for said in (*map(wording.stray, strays), wording.flagged(channel)):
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
