"""Channel names, and the channels that a user's patterns pick."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import TypeVar

from relaycli.errors import RelayError
from relaycli.formats.findings import about, listing
from relaycli.formats.units import amperes_per_unit, is_bare_current
from relaycli.record import Channel, Finding, Record, StatusChannel

Named = TypeVar("Named", Channel, StatusChannel)

TIME_HEADING = "time_s"
_NAMES_IN_A_REFUSAL = 12


def select(record: Record, patterns: Iterable[str] = (), *, currents: bool = False) -> tuple[Channel, ...]:
    """The analog channels that the patterns pick, in their order; with no pattern, all of them or the currents."""
    return tuple(pick(record.channels, patterns, currents=currents))


def pick(channels: Sequence[Channel], patterns: Iterable[str], *, currents: bool = False) -> list[Channel]:
    picked = []
    for pattern in patterns:
        if not (found := matching(channels, pattern)):
            names = listing([channel.name for channel in channels], _NAMES_IN_A_REFUSAL) or "none"
            raise RelayError(f"no analog channel matches '{pattern}'; it has {names}")
        picked += found
    if picked:
        return list(dict.fromkeys(picked))
    if currents and any(amperes_per_unit(channel.unit) for channel in channels):
        return [channel for channel in channels if amperes_per_unit(channel.unit) or is_bare_current(channel)]
    return list(channels)


def matching(channels: Sequence[Named], pattern: str) -> list[Named]:
    """By exact name; failing that by name in any case, by number, or by glob."""
    folded = pattern.strip().casefold()
    number = folded.lstrip("0") if folded.isdecimal() else None
    return (
        [channel for channel in channels if channel.name == pattern]
        or [channel for channel in channels if folded in _spellings(channel)]
        or [channel for place, channel in enumerate(channels, 1) if _number(channel, place) == number]
        or [channel for channel in channels if fnmatchcase(channel.name, pattern)]
        or [channel for channel in channels if fnmatchcase(channel.name.casefold(), folded)]
    )


def _spellings(channel: Channel | StatusChannel) -> list[str]:
    """The name, and the headings of a CSV that it may have come from."""
    name = channel.name.casefold()
    unit = channel.unit.casefold() if isinstance(channel, Channel) else ""
    return [name, *(f"{name}{gap}{left}{unit}{right}" for gap in ("", " ") for left, right in ("[]", "()") if unit)]


def _number(channel: Channel | StatusChannel, place: int) -> str:
    return str(channel.number or place) if isinstance(channel, Channel) else "none"


def with_unique_names(channels: Sequence[Named], stem: str, reserved: Iterable[str] = ()) -> list[Named]:
    """The channels with a name each: a blank one becomes the stem and its number, a repeated one gets a suffix."""
    taken = {TIME_HEADING, *reserved}
    in_file = {channel.name for channel in channels}
    next_suffix: dict[str, int] = {}
    result = []
    for number, channel in enumerate(channels, 1):
        name = base = channel.name or f"{stem}{number}"
        while name in taken or (name != channel.name and name in in_file):
            next_suffix[base] = next_suffix.get(base, 1) + 1
            name = f"{base}_{next_suffix[base]}"
        taken.add(name)
        result.append(channel if name == channel.name else replace(channel, name=name, name_in_file=channel.name))
    return result


def renaming_findings(
    everything: Iterable[Channel | StatusChannel], chosen: Sequence[Channel | StatusChannel]
) -> list[Finding]:
    """Says which names were made up, among those chosen and their namesakes."""
    names = {channel.name for channel in chosen}
    renamed = [c.name for c in everything if c.name_in_file is not None and {c.name, c.name_in_file} & names]
    return about("channel-names", renamed, "named so because the name in the file is blank or repeated")
