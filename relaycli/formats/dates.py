"""Dates and times of day, as recorders and spreadsheets spell them."""

import re
from datetime import date, datetime, timedelta

SECONDS_A_DAY = 86_400

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?i:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_DATE = rf"(?:\d{{1,4}}[-/.]\d{{1,2}}[-/.]|\d\d?[-/ ]{_MONTH}[-/ ]|{_MONTH} \d\d?,? )\d{{1,4}}"
_CLOCK = r"(?:(\d{1,2}):)?(\d{1,2}): ?(\d{1,2})(?:[.,:](\d{0,12}))? ?([AaPp][Mm])? ?(?:Z|UTC|[-+]\d\d:?\d\d)?"
_NO_DOT = re.compile(r"(\d:\d\d?:\d\d)(\d{3}|\d{6}|\d{9})(?![\d.,])", re.ASCII)
_RUN_TOGETHER = re.compile(r"(?<![\d:])\d\d?:\d\d?:\d{4}", re.ASCII)
_WITH_HOURS = re.compile(r"\d:\d\d?: ?\d\d?(?!\d)", re.ASCII)
DATE = re.compile(_DATE, re.ASCII)
DATE_AND_CLOCK = re.compile(rf"(?:{_DATE}[ T,_]+)?{_CLOCK}", re.ASCII)
_YEARS = range(1900, 2200)
_FIRST_SHORT_YEAR = 1970


def parse_date(text: str, *, month_first: bool = False) -> date | None:
    """None for what is no date in that order. A leading year of four digits is followed by the month."""
    if not (found := DATE.match(text.strip())):
        return None
    parts = re.findall(r"\w+", found.group())
    if parts[0].isalpha() or parts[1].isalpha():
        month_first = parts[0].isalpha()
    first, second, third = (_MONTHS.index(part[:3].lower()) + 1 if part.isalpha() else int(part) for part in parts)
    if parts[0].isdigit() and len(parts[0]) == 4:
        year, month, day = first, second, third
    else:
        year = _FIRST_SHORT_YEAR + (third - _FIRST_SHORT_YEAR) % 100 if len(parts[2]) == 2 else third
        month, day = (first, second) if month_first else (second, first)
    try:
        return date(year, month, day) if year in _YEARS else None
    except ValueError:
        return None


def with_dot(text: str) -> str:
    """11:28:18581309 as 11:28:18.581309. Only milli-, micro- or nanoseconds show where the seconds end."""
    return _NO_DOT.sub(r"\1.\2", text)


def parse_time_of_day(text: str) -> float | None:
    """As `parse_clock`, but never minutes and seconds alone."""
    return parse_clock(text) if _WITH_HOURS.search(with_dot(text)) else None


def parse_clock(text: str) -> float | None:
    """Seconds since midnight, from a time of day with or without a date before it."""
    text = with_dot(text).strip()
    if not (found := DATE_AND_CLOCK.fullmatch(text)) or _RUN_TOGETHER.search(text):
        return None
    hour_text, minutes, seconds, fraction, half_day = found.groups()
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
