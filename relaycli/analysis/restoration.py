"""A record with the saturation of its CTs taken out."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from relaycli import __version__
from relaycli.analysis.channel import Analysis
from relaycli.record import Channel, Record


def restore_record(record: Record, analyses: Iterable[Analysis]) -> Record:
    """Replace the analysed channels that need it, and say in the header which they were."""
    restored: dict[Channel, Channel] = {}
    notes, findings = [], list(record.findings)
    for analysis in analyses:
        channel = analysis.channel
        findings += analysis.fit.phasors.findings
        if not np.array_equal(analysis.restored, channel.samples, equal_nan=True):
            # The converter's limits bound what was measured, not what has been put back.
            restored[channel] = replace(channel, samples=analysis.restored, limits=None)
        notes += [
            f"{channel.name} has no reliable answer from {event.start_s:.4f} to {event.end_s:.4f} s: {event.doubt}"
            for event in analysis.events
            if not event.reliable
        ]
    names = ", ".join(channel.name for channel in restored) or "none; no CT saturation was found"
    lines = [record.header.rstrip(), f"Channels restored by relaycli {__version__}: {names}", *notes]
    return replace(
        record,
        channels=tuple(restored.get(channel, channel) for channel in record.channels),
        header="\n".join(filter(None, lines)) + "\n",
        findings=tuple(dict.fromkeys(findings)),
    )
