"""Dates and times of day, as recorders and spreadsheets spell them."""

import re
from datetime import date, datetime, timedelta

SECONDS_A_DAY = 86_400

_DATE = r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4})"
_CLOCK = r"(?:(\d{1,2}):)?(\d{1,2}): ?(\d{1,2})(?:[.,:](\d{0,12}))? ?([AaPp][Mm])? ?(?:Z|UTC|[-+]\d\d:?\d\d)?"
DATE = re.compile(_DATE, re.ASCII)
CLOCK = re.compile(_CLOCK, re.ASCII)
DATE_AND_CLOCK = re.compile(rf"(?:{_DATE}[ T,_]+)?(?P<clock>{_CLOCK})", re.ASCII)
_YEARS = range(1900, 2200)
_FIRST_SHORT_YEAR = 1970


def parse_date(text: str, *, month_first: bool = False) -> date | None:
    """None for what is no date in that order. A leading year of four digits is followed by the month."""
    if not (found := DATE.match(text.strip())):
        return None
    first, second, third = map(int, found.groups())
    if len(found[1]) == 4:
        year, month, day = first, second, third
    else:
        year = _FIRST_SHORT_YEAR + (third - _FIRST_SHORT_YEAR) % 100 if len(found[3]) == 2 else third
        month, day = (first, second) if month_first else (second, first)
    try:
        return date(year, month, day) if year in _YEARS else None
    except ValueError:
        return None


def parse_clock(text: str) -> float | None:
    """Seconds since midnight, from a time of day with or without a date before it."""
    if not (found := DATE_AND_CLOCK.fullmatch(text.strip())):
        return None
    hour_text, minutes, seconds, fraction, half_day = found.groups()[-5:]
    hours = int(hour_text or 0)
    if half_day:
        hours = hours % 12 + 12 * (half_day.lower() == "pm")
    if hours > 24 or int(minutes) > 59 or int(seconds) > 60:
        return None
    return hours * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction or 0}")


def moment(day: date | None, seconds: float | None) -> datetime | None:
    if day is None or seconds is None:
        return None
    return datetime(day.year, day.month, day.day) + timedelta(seconds=seconds)
