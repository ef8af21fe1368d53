"""The channels that a user's patterns pick."""

from collections.abc import Iterable, Sequence

from relaycli.errors import RelayError
from relaycli.formats.findings import about, listing
from relaycli.formats.units import amperes_per_unit, is_bare_current
from relaycli.record import NAMES_IN_A_REFUSAL, Channel, Finding, Record, StatusChannel, matching


def select(record: Record, patterns: Iterable[str] = (), *, currents: bool = False) -> tuple[Channel, ...]:
    """The analog channels that the patterns pick, in their order; with no pattern, all of them or the currents."""
    return tuple(pick(record.channels, patterns, currents=currents))


def pick(channels: Sequence[Channel], patterns: Iterable[str], *, currents: bool = False) -> list[Channel]:
    picked = []
    for pattern in patterns:
        if not (found := matching(channels, pattern)):
            names = listing([channel.name for channel in channels], NAMES_IN_A_REFUSAL) or "none"
            raise RelayError(f"no analog channel matches '{pattern}'; it has {names}")
        picked += found
    if picked:
        return list(dict.fromkeys(picked))
    if currents and any(amperes_per_unit(channel.unit) for channel in channels):
        return [channel for channel in channels if amperes_per_unit(channel.unit) or is_bare_current(channel)]
    return list(channels)


def renaming_findings(
    everything: Iterable[Channel | StatusChannel], chosen: Sequence[Channel | StatusChannel]
) -> list[Finding]:
    """Says which names were made up, among those chosen and their namesakes."""
    names = {channel.name for channel in chosen}
    renamed = [c.name for c in everything if c.name_in_file is not None and {c.name, c.name_in_file} & names]
    return about("channel-names", renamed, "named so because the name in the file is blank or repeated")
