"""A record with the saturation of its CTs taken out."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from relaycli.methods.caveats import learnt_text, shows_saturation, span_text
from relaycli.methods.channel import FittedChannel
from relaycli.methods.derived import stage_rows
from relaycli.record import Channel, Finding, Record
from relaycli.version import __version__


def restore_record(record: Record, channels: Iterable[FittedChannel]) -> Record:
    """Replace the analysed channels that need it, and say in the header which they were."""
    restored: dict[Channel, Channel] = {}
    notes, findings = [], list(record.findings)
    for fitted in channels:
        channel = fitted.channel
        findings += fitted.fit.phasors.findings
        if _is_changed(fitted):
            # The converter's limits bound what was measured, not what has been put back.
            restored[channel] = replace(channel, samples=fitted.fit.restored, limits=None)
        caveats = list(_caveats(fitted))
        findings += [Finding("not-restored", channel.name, caveat) for caveat in caveats]
        caveats += [learnt_text(fitted.fit)] if fitted.fit.scouted_s else []
        notes += [f"{channel.name}: {note}" for note in (*_bounds(fitted), *caveats)]
    names = ", ".join(channel.name for channel in restored) or "none"
    lines = [record.header.rstrip(), f"Channels restored by relaycli {__version__}: {names}", *notes]
    return replace(
        record,
        channels=tuple(restored.get(channel, channel) for channel in record.channels),
        header="\n".join(filter(None, lines)) + "\n",
        findings=tuple(dict.fromkeys(findings)),
    )


def _bounds(fitted: FittedChannel) -> Iterator[str]:
    for event in fitted.stages:
        if event.reliable and (event.saturated or event.clipped):
            rows = stage_rows(fitted.record.time_s, event.start_s, event.end_s)
            if _is_changed(fitted, rows):
                yield f"restored {event.span}, with its phasor uncertain by {event.uncertainty_pct:.1f} %"


def _is_changed(fitted: FittedChannel, rows: slice = slice(None)) -> bool:
    return not np.array_equal(fitted.fit.restored[rows], fitted.channel.samples[rows], equal_nan=True)


def _caveats(fitted: FittedChannel) -> Iterator[str]:
    """What stays as measured though it may be wrong."""
    if fitted.signal.is_current and not shows_saturation(fitted.record):
        yield "left as measured: too few samples a cycle to look for CT saturation"
    flags = fitted.fit.phasors.saturation
    for doubt in fitted.fit.doubts:
        rows = stage_rows(fitted.record.time_s, doubt.start_s, doubt.end_s)
        state = "saturated but left" if flags and flags.polarity[rows].any() else "left"
        yield f"{state} as measured {span_text(doubt.start_s, doubt.end_s)}, with no reliable answer: {doubt.reason}"
