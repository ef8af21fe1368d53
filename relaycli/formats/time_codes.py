"""What COMTRADE 2013 says of a record's clock: two offsets from UTC, the clock's quality, and any leap second."""

import re

from relaycli.record import Record

UNSTATED = ("x", "x", "F", "3")  # no offsets, a clock that is not vouched for, and no word on leap seconds
OFFSET = re.compile(r"([-+]?)(\d{1,2})(?:[hH](\d\d)?)?")

_ERRORS = ("1 ns", "10 ns", "100 ns", "1 µs", "10 µs", "100 µs", "1 ms", "10 ms", "100 ms", "1 s", "10 s")
_QUALITIES = {
    "0": "clock locked",
    **{f"{code:X}": f"clock unlocked, within {error}" for code, error in enumerate(_ERRORS, 1)},
    "F": "clock not reliable",
}
_LEAP_SECONDS = {"1": "a leap second was added", "2": "a leap second was taken out"}


def clock_line(record: Record) -> str:
    """The stated time codes in words, such as "times in UTC-05:00; clock locked"; empty if there are none."""
    stamps, site, quality, leap = (*record.time_codes, "", "", "", "")[:4]
    parts = [
        _zone(stamps) and f"times in {_zone(stamps)}",
        _zone(site) not in ("", _zone(stamps)) and f"local time is {_zone(site)}",
        _QUALITIES.get(quality.upper()),
        _LEAP_SECONDS.get(leap),
    ]
    return "; ".join(part for part in parts if part)


def _zone(code: str) -> str:
    if not (found := OFFSET.fullmatch(code)):
        return ""
    hours, minutes = int(found[2]), int(found[3] or 0)
    return f"UTC{found[1] or '+'}{hours:02}:{minutes:02}" if hours or minutes else "UTC"
