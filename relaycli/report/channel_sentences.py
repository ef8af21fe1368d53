"""What is said of one channel beyond its circuit's events."""

from relaycli.methods.stage import Fault
from relaycli.report.digest import Digest
from relaycli.report.wording import count, instant, quantity


def _verdict(channel: Digest) -> str:
    """Of a channel with no event."""
    if not channel.has_estimate:
        return "nothing to analyse"
    if channel.rms_range is None:
        return f"no {'current' if channel.has_ct else 'signal'} above the noise"
    if not channel.has_ct:
        return "not a current"
    return "no fault on this channel"


def uneventful(channel: Digest) -> str:
    if channel.rms_range is None:
        return _verdict(channel)
    low, high = (quantity(value, channel.channel.unit) for value in channel.rms_range)
    level = high if low == high or channel.rms_range[0] >= 0.99 * channel.rms_range[1] else f"{low} to {high}"
    return f"{_verdict(channel)}; {level}" if channel.has_ct else f"{level} RMS"


def stray(stage: Fault) -> str:
    """Of saturation or clipping outside any event."""
    what = " and ".join(["the CT saturated"] * stage.saturated + ["the recorder clipped"] * stage.clipped)
    return f"{what} {stage.span}, outside any event."


def flagged(channel: Digest) -> str:
    """What the user's own choice of detector found."""
    if not channel.detector or not channel.has_ct:
        return ""
    if not channel.intervals:
        return f"the {channel.detector} detector flagged nothing."
    first = instant(channel.intervals[0].start_s)
    return f"the {channel.detector} detector flagged {count(len(channel.intervals), 'interval')}, from {first}."
