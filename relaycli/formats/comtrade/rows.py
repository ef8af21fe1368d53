"""What the ASCII and the binary data readers share."""

from typing import NamedTuple

import numpy as np

from relaycli.arrays import Flags, Floats, Integers
from relaycli.formats.findings import counted
from relaycli.record import Finding

ASCII_MISSING_CODES = (99999.0, 999999.0)
MOST_LOST_PER_ROW = 4  # beyond it, sample numbers are not believed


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


def with_gaps(rows: Rows, places: Integers) -> Rows:
    """The rows at their places. Those that were lost have missing samples, and the states of the row before."""
    length = int(places[-1]) + 1
    if length == rows.length:
        return rows

    def spread(values: Floats) -> Floats:
        whole = np.full(length, np.nan)
        whole[places] = values
        return whole

    latest = np.maximum(np.searchsorted(places, np.arange(length), "right") - 1, 0)
    first = int(np.argmax(places != np.arange(len(places)))) + 1
    lost = f"{counted(length - rows.length, 'row')} of data lost or damaged, the first being row {first:,}"
    return rows._replace(
        length=length,
        analog=list(map(spread, rows.analog)),
        status=[states[latest] for states in rows.status],
        stamps=None if rows.stamps is None else spread(rows.stamps),
        numbered=length,
        findings=[*rows.findings, Finding("rows-lost", "", f"{lost}; the others keep their times")],
    )
