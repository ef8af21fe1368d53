"""Which column of a table is time, and in what unit."""

import re
from datetime import datetime

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import RelayError
from relaycli.formats import timing
from relaycli.formats.csv.layout import Column, Layout
from relaycli.formats.dates import SECONDS_A_DAY, moment, parse_clock, parse_date
from relaycli.formats.findings import listing
from relaycli.formats.frequency import waveform_frequency
from relaycli.formats.limits import MAX_TIME_S, MAX_VALUE
from relaycli.formats.request import Request
from relaycli.formats.safe import excerpt
from relaycli.formats.units import TIME_UNITS, is_named_as_signal, time_unit
from relaycli.record import Channel, Finding

_TIME_WORD = re.compile(r"t|times?(?:stamp)?|elapsed|zeit|temps|tiempo|tempo|czas|tid|время|час|时间|時間")
_COUNTER_NAME = re.compile(r"|n|no\.?|nr\.?|#|№|idx|index|row|samples?(?:[ _]?(?:no\.?|number|#))?|unnamed: 0")
_SLOWEST_WAVEFORM_STEP_S = 0.02


def find_time_column(layout: Layout, request: Request) -> tuple[Column | None, list[Finding]]:
    if request.time_column is not None:
        return _named_column(layout, request.time_column), []
    numeric = [column for column in layout.columns if column.kind == "number"]
    headed = [column for column in numeric if _heading_unit(column) or any(map(_TIME_WORD.fullmatch, _words(column)))]
    clocks = [column for column in layout.columns if column.kind == "clock"]
    for column in [*headed, *clocks]:
        if column.kind == "clock" or _mostly_rises(_first_values(column, layout)):
            return column, []
    for column in headed:
        if len(column.name) > 1 and (_TIME_WORD.fullmatch(column.name.lower()) or _heading_unit(column)):
            return column, []  # a single letter that does not rise is the phase S or T
    first = next((column for column in numeric if not is_counter(column, layout)), None)
    if first and len(numeric) > 1 and not first.unit and not is_named_as_signal(first.name):
        steps = np.diff(_first_values(first, layout))
        if len(steps) > 1 and steps.min() > 0 and steps.max() < 2.1 * steps.min():
            message = "taken as time because it rises evenly; --time-column names another"
            return first, [Finding("time-column", f"column {first.place + 1}", message)]
    if request.rate is None:
        for column in layout.columns:
            if column.kind == "text" and any(map(_TIME_WORD.fullmatch, _words(column))):
                example = excerpt(column.first_cells[0])
                raise RelayError(f"times such as {example} cannot be read; make them plain numbers, or give --rate")
        raise RelayError("no column of times was found; give the sample rate with --rate, or name a --time-column")
    return None, []


def is_counter(column: Column, layout: Layout) -> bool:
    """Whether the column only numbers the rows."""
    if column.kind != "number" or not _COUNTER_NAME.fullmatch(column.name.lower()):
        return False
    values = _first_values(column, layout)
    if len(values) < 2 or (np.diff(values) != 1).any():
        return False
    return any(other.kind == "number" and other is not column for other in layout.columns)


def _named_column(layout: Layout, wanted: str) -> Column:
    folded = wanted.strip().casefold()
    named = [column for column in layout.columns if folded in (column.name.casefold(), column.heading.casefold())]
    for column in named or [column for column in layout.columns if folded == str(column.place + 1)]:
        if column.kind not in ("number", "clock"):
            raise RelayError(f"the column '{wanted}' holds no times; name another --time-column")
        return column
    names = listing([column.name or str(column.place + 1) for column in layout.columns], 12)
    raise RelayError(f"no column '{wanted}' for --time-column; it has {names}")


def _words(column: Column) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name)
    return re.findall(r"[^\W\d_]+", spaced.lower())


def _heading_unit(column: Column) -> str | None:
    """The unit in brackets or in a row of its own, or at the end of a name such as time_ms."""
    words = _words(column)
    is_time_name = len(words) == 1 or any(map(_TIME_WORD.fullmatch, words[:-1]))
    return time_unit(column.unit) or (time_unit(words[-1]) if is_time_name and not _is_phase(column) else None)


def _is_phase(column: Column) -> bool:
    """Us is a voltage, and S or Cyrillic С a phase."""
    return column.name in ("Us", "US", "S", "С") or any(map(str.isdigit, column.name)) and len(_words(column)) == 1


def _first_values(column: Column, layout: Layout) -> Floats:
    values = np.array([layout.dialect.number(cell) for cell in column.first_cells], float)
    return values[np.abs(values) < MAX_VALUE]


def _mostly_rises(values: Floats) -> bool:
    return len(values) < 2 or bool(values[-1] > values[0] and np.mean(np.diff(values) < 0) < 0.05)


def times_of(column: Column, stamps: Floats, channels: list[Channel], request: Request) -> timing.Timing:
    """The column's values as seconds; a time of day counts from the first sample."""
    stamps[np.abs(stamps) > MAX_VALUE] = np.nan
    try:
        if column.kind == "clock":
            first = stamps[np.isfinite(stamps)][:1].sum()
            times = timing.from_stamps(np.round(stamps - first, 9), 1.0, wraps=(3600, SECONDS_A_DAY))
            times = times._replace(findings=[finding for finding in times.findings if finding.code != "stamps-wrap"])
        else:
            unit, findings = _unit(column, stamps, channels, request)
            times = timing.from_stamps(stamps, TIME_UNITS[unit], wraps=())
            times = times._replace(findings=[*findings, *times.findings])
    except timing.UnusableStamps:
        if request.rate is None:
            raise
        finding = Finding("stamps-unusable", column.name, "these times are of no use, so --rate was used instead")
        return timing.from_rates([(request.rate, len(stamps))])._replace(findings=[finding])
    return times._replace(findings=[*times.findings, *timing.unused_rate(request.rate, times)])


def _unit(column: Column, stamps: Floats, channels: list[Channel], request: Request) -> tuple[str, list[Finding]]:
    """The stated unit; else seconds, unless they are too slow for a waveform and another unit shows one."""
    if stated := request.time_unit or _heading_unit(column):
        return stated, []
    known = stamps[np.isfinite(stamps)]
    step = float(known[-1] - known[0]) / (len(stamps) - 1) if len(known) > 1 else 0.0
    if step < _SLOWEST_WAVEFORM_STEP_S:
        return "s", []
    where = column.name or f"column {column.place + 1}"
    for unit in ("ms", "us", "ns"):
        period = step * TIME_UNITS[unit]
        if period * len(stamps) < MAX_TIME_S and _bears_out(period, len(stamps), channels, request.rate):
            return unit, [Finding("time-unit", where, f"no unit is given; {unit} fits (--time-unit overrides)")]
    message = f"no unit is given, and steps of {step:.3g} s are too slow for a waveform; if not s, give --time-unit"
    return "s", [Finding("time-unit", where, message)]


def _bears_out(period: float, count: int, channels: list[Channel], rate: float | None) -> bool:
    if rate is not None:
        return abs(period * rate - 1) < 0.01
    return waveform_frequency(np.arange(count) * period, channels) is not None


def start_of(column: Column, layout: Layout) -> tuple[datetime | None, list[Finding]]:
    """The date and time of the first sample, where the table gives both."""
    if column.kind != "clock":
        return None, []
    texts = [column.first_cells[0], *(other.first_cells[0] for other in layout.columns if other.kind == "date")]
    for text in texts:
        day_first, month_first = parse_date(text), parse_date(text, month_first=True)
        if started := moment(day_first or month_first, parse_clock(column.first_cells[0])):
            is_ambiguous = day_first and month_first and day_first != month_first and "." not in text[:6]
            return started, [Finding("date-order", "", "the date was read day first")] if is_ambiguous else []
    return None, []
