"""What the ASCII and the binary data readers share."""

from typing import NamedTuple

from relaycli.arrays import Flags, Floats
from relaycli.record import Finding


class Wanted(NamedTuple):
    """Which columns to decode, each counted from 0 among its kind."""

    analog: list[int]
    status: list[int]
    stamps: bool


class Rows(NamedTuple):
    """The wanted columns, as counts. An empty field is NaN; codes for missing samples are still there."""

    length: int
    analog: list[Floats]
    status: list[Flags]
    stamps: Floats | None
    numbered: float  # how many rows the first and the last sample number span
    missing_codes: tuple[float, ...]
    is_whole: bool  # whether the counts are known to be integers
    findings: list[Finding]
