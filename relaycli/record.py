"""A record as plain frozen data, whatever file it came from."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from relaycli.arrays import Flags, Floats

Side = Literal["primary", "secondary"]


@dataclass(frozen=True)
class Finding:
    """Something that was assumed, repaired or left out; one for all rows that share it."""

    code: str
    where: str
    message: str


@dataclass(frozen=True, eq=False)
class Channel:
    """An analog channel in its own unit. A missing sample is NaN."""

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


@dataclass(frozen=True, eq=False)
class StatusChannel:
    """A contact or logic signal."""

    name: str
    states: Flags
    phase: str = ""
    circuit: str = ""
    normal: bool = False
    name_in_file: str | None = None


@dataclass(frozen=True, eq=False)
class Record:
    """Channels sampled at common times."""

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
