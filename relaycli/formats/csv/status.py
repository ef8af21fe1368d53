"""Which columns of a table are status channels."""

import re
from collections.abc import Collection, Sequence
from itertools import groupby

from relaycli.formats.units import is_named_as_signal
from relaycli.record import Channel

_MOST_DEAD_CHANNELS = 8
_NO_UNIT = ("", "-", "_", "none")
_PHASE_SIGNAL = re.compile(r"3?[IUV][_ ]?(?:[ABCNGE0]{1,2}|L?[123])?", re.IGNORECASE)


def status_columns(channels: Sequence[Channel], analog: Collection[str]) -> list[Channel]:
    """Those that hold only 0 and 1, but for any named in `analog`. A dead analog channel is all zeros too."""
    found: list[Channel] = []
    for is_binary, neighbours in groupby(channels, lambda channel: _is_binary(channel) and channel.name not in analog):
        if is_binary:
            run = list(neighbours)
            found += _at_the_end(run, len(run) == len(channels)) if run[-1] is channels[-1] else _further_left(run)
    return found


def _at_the_end(run: list[Channel], is_all: bool) -> list[Channel]:
    """As `convert` writes them: every column after the first status channel is one."""
    run = run[is_all:]
    has_status = len(run) > _MOST_DEAD_CHANNELS or any(channel.samples.any() for channel in run)
    return next((run[place:] for place, channel in enumerate(run) if _is_status(channel, has_status)), [])


def _further_left(run: list[Channel]) -> list[Channel]:
    """An idle phase, in the converter's counts, may flicker between 0 and 1."""
    run = [channel for channel in run if not _PHASE_SIGNAL.fullmatch(channel.name)]
    has_status = any(channel.samples.any() for channel in run)
    return [channel for channel in run if _is_status(channel, has_status)]


def _is_status(channel: Channel, beside_status: bool) -> bool:
    is_likely = beside_status or bool(channel.unit)
    return bool(channel.samples.any()) or (is_likely and not is_named_as_signal(channel.name))


def _is_binary(channel: Channel) -> bool:
    return channel.unit.lower() in _NO_UNIT and bool(((channel.samples == 0) | (channel.samples == 1)).all())
