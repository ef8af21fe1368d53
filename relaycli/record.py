"""A record as plain frozen data, whatever file it came from, and the rules by which its channels are named."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fnmatch import fnmatchcase
from typing import Any, Literal, TypeVar

from relaycli.arrays import Flags, Floats
from relaycli.errors import ChannelError
from relaycli.tabular import Tabular, brief

Side = Literal["primary", "secondary"]
Earthing = Literal["solid", "resistance", "isolated", "compensated"]

TIME_HEADING = "time_s"
NAMES_IN_A_REFUSAL = 12


@dataclass(frozen=True)
class Finding:
    """Something that was assumed, repaired or left out; one for all rows that share it."""

    code: str
    where: str
    message: str


@dataclass(frozen=True, eq=False)
class Channel:
    """An analog channel.

    Attributes:
        samples: A value for each of the record's times, in `unit`. A missing one is NaN.
        unit: Such as "A" or "kV"; empty if the file gives none, and never a guess.
        primary, secondary: The two sides of the CT's or VT's ratio.
        side: Which of the two the samples are on; None if that is not known.
        skew_s: How long after the record's time each sample was taken, in seconds.

    >>> relaycli.read("samples/line-fault.cfg")["IA"]
    <Channel name='IA' unit='A' side='primary' samples=[797 items]>
    """

    name: str
    samples: Floats
    unit: str = ""
    phase: str = ""
    circuit: str = ""
    primary: float | None = None
    secondary: float | None = None
    side: Side | None = None
    skew_s: float = 0.0
    resolution: float | None = None  # one count of the converter
    limits: tuple[float, float] | None = None  # the converter's declared range
    offset: float = 0.0  # the value of a count of zero
    number: int = 0  # its place among the file's analog channels, from 1; 0 if it came from no file
    name_in_file: str | None = None  # where that was blank or repeated

    __repr__ = brief("name", "unit", "side", "samples")


@dataclass(frozen=True, eq=False)
class StatusChannel:
    """A contact or logic signal."""

    name: str
    states: Flags
    phase: str = ""
    circuit: str = ""
    normal: bool = False
    name_in_file: str | None = None

    __repr__ = brief("name", "states")


@dataclass(frozen=True)
class CircuitFacts:
    """What a site file says of a circuit, with channels by their names in the record. None where it is silent."""

    name: str = ""
    currents: tuple[str, ...] = ()
    neutral: str | None = None
    voltages: tuple[str, ...] | None = None
    residual_voltage: str | None = None
    trip: tuple[str, ...] | None = None
    breaker_closed: tuple[str, ...] | None = None
    breaker_open: tuple[str, ...] | None = None
    breaker: tuple[str, ...] | None = None  # of unknown sense
    earthing: Earthing | None = None
    clearing_s: float | None = None
    breaker_s: float | None = None


@dataclass(frozen=True, eq=False)
class SiteLines:
    """The part of a site file that is a file of lines."""

    source: str
    document: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class SiteFacts:
    """What a site file says of one record, besides the units and ratios that its channels now bear."""

    lines: SiteLines
    circuits: tuple[CircuitFacts, ...]
    others: CircuitFacts  # of any circuit that it does not name
    has_recorder: bool
    nominal_hz: float | None


@dataclass(frozen=True, eq=False)
class Record(Tabular):
    """Channels sampled at common times. `table()` and `to_pandas()` give the columns of `relaycli convert`.

    Attributes:
        time_s: Each sample's time, in seconds.
        channels, status: The analog and the status channels. `record["IA"]` is one of either.
        nominal_hz: The system's frequency in Hz; None if nothing tells it.
        started: The date and time at time 0.
        trigger_s: When the recorder triggered, on `time_s`.
        findings: What was assumed or repaired in reading it.

    >>> record = relaycli.read("samples/saturated.cfg")
    >>> record
    <Record name='samples/saturated.cfg' nominal_hz=60 time_s=[680 items] channels=['IA', 'IB', 'IC']>
    >>> list(record.table())
    ['time_s', 'IA', 'IB', 'IC']
    """

    name: str
    time_s: Floats
    channels: tuple[Channel, ...]
    status: tuple[StatusChannel, ...] = ()
    nominal_hz: float | None = None
    rates: tuple[tuple[float, int], ...] = ()  # (samples a second, how many); empty if there are only time stamps
    station: str = ""
    device: str = ""
    started: datetime | None = None
    trigger_s: float | None = None
    header: str = ""
    findings: tuple[Finding, ...] = ()
    form: str = ""  # how it was stored, such as "COMTRADE 1999 BINARY, cp1251"
    time_codes: tuple[str, ...] = ()  # COMTRADE 2013: offsets from UTC of stamps and site, clock quality, leap second
    filtered: bool = False  # the relay kept only the fundamental, so no DC offset or saturation shows
    site: SiteFacts | None = None

    __repr__ = brief("name", "nominal_hz", "time_s", "channels", "status")
    __iter__ = None  # or Python would take __getitem__ for that of a sequence

    def __getitem__(self, name: str | int) -> Channel | Any:
        """Return the one `Channel` or `StatusChannel` that a name in any case, a glob or a number from 1 picks.

        Only analog channels have numbers. Where none or several match, the error is a `RelayError` and a `KeyError`.

        >>> record = relaycli.read("samples/saturated.cfg")
        >>> record["ia"] is record[1]
        True
        """
        everything: list[Any] = [*self.channels, *self.status]
        if len(found := matching(everything, str(name))) == 1:
            return found[0]
        names = [channel.name for channel in found or everything]
        listed = ", ".join(names[:NAMES_IN_A_REFUSAL]) + ", ..." * (len(names) > NAMES_IN_A_REFUSAL)
        matches = "several channels" if found else "no channel"
        raise ChannelError(f"{self.name}: {name!r} matches {matches}; name one ({listed or 'it has none'})")

    def table(self) -> dict[str, Any]:
        analog = with_unique_names(self.channels, "A")
        status = with_unique_names(self.status, "D", [channel.name for channel in analog])
        return {TIME_HEADING: self.time_s} | {c.name: c.samples for c in analog} | {c.name: c.states for c in status}


Named = TypeVar("Named", Channel, StatusChannel)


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
