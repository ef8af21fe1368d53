"""The times of a table's samples: from a column of times, or from a step and the rows' numbers."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import RelayError
from relaycli.formats import timing
from relaycli.formats.csv.column import Column
from relaycli.formats.csv.lost_rows import lost_by_times, lost_finding, unwrapped
from relaycli.formats.csv.rounding import even_times
from relaycli.formats.csv.time_column import heading_unit
from relaycli.formats.dates import SECONDS_A_DAY, moment, parse_clock, parse_date
from relaycli.formats.frequency import waveform_frequency
from relaycli.formats.limits import MAX_TIME_S, RATE_RANGE_HZ
from relaycli.formats.request import Request
from relaycli.formats.units import TIME_UNITS
from relaycli.record import Channel, Finding

_SLOWEST_WAVEFORM_STEP_S = 0.02
_LONGEST_COUNT = 2  # times the rows that are there: a counter that runs further is not believed


def from_step(signal: Column, count: int, numbers: Floats | None, request: Request) -> timing.Timing:
    """Times by --rate, or else by the step that the file states. Row numbers show where rows are lost."""
    stated = _stated_rate(signal)
    if not (rate := request.rate or stated):
        raise RelayError(f"the file states no sample interval for {signal.label}; give the sample rate with --rate")
    if rate > RATE_RANGE_HZ[1]:
        raise _too_fast(rate)
    start = signal.start_s or 0.0
    if rate < RATE_RANGE_HZ[0] or abs(start) + 1 / rate > min(MAX_TIME_S, 1e13 / rate):
        if request.rate is None:
            raise timing.UnusableStamps("the stated start and interval are too large to be times")
        start = 0.0
    times = timing.from_rates([(rate, count)])
    findings = []
    counted = None if numbers is None else unwrapped(numbers, rate)
    if numbers is not None and (counted is None or counted[-1] - counted[0] > _LONGEST_COUNT * count):
        message = "the row numbers repeat, run back or leap, so times go by position and may be wrong after that"
        findings.append(Finding("rows-skipped", "", message))
    elif (numbers := counted) is not None:
        if signal.start_s is not None and 1 < numbers[0] < 1e9:  # the start is that of row 0
            start += numbers[0] / rate
        if numbers[-1] - numbers[0] >= count:
            times = timing.Timing((numbers - numbers[0]) / rate, ())
            findings.append(lost_finding("the row numbers show", int(numbers[-1] - numbers[0]) + 1 - count, count))
    if request.rate is None:
        message = f"the times come from the file's settings: {rate:g} samples a second from {start:g} s"
        findings.append(Finding("stated-rate", "", message))
    elif stated and abs(stated / rate - 1) > 1e-3:
        findings.append(Finding("stated-rate", "", f"the file states {stated:g} samples a second; --rate was used"))
    return timing.Timing(np.add(times.time_s, start, out=times.time_s), times.rates, findings)


def from_column(column: Column, stamps: Floats, channels: Sequence[Channel], request: Request) -> timing.Timing:
    """The column's values as seconds; a time of day counts from the first sample. The stamps are overwritten."""
    rate = request.rate or _stated_rate(column)
    try:
        if column.kind == "clock":
            first = stamps[np.isfinite(stamps)][:1].sum()
            times = _from_stamps(np.round(stamps - first, 9), 1.0, rate, (3600, SECONDS_A_DAY))
            findings = [finding for finding in times.findings if finding.code != "stamps-wrap"]
            times = timing.Timing(times.time_s - times.time_s[0], times.rates, findings)
        else:
            unit, findings = _unit(column, stamps, channels, request, rate)
            times = _from_stamps(stamps, TIME_UNITS[unit], rate, ())
            times = times._replace(findings=[*findings, *times.findings])
    except RelayError as error:
        if request.rate is None and not (rate and isinstance(error, timing.UnusableStamps)):
            raise
        source = "--rate" if request.rate else "the stated interval"
        finding = Finding("stamps-unusable", column.name, f"these times are of no use, so {source} was used instead")
        return from_step(column, len(stamps), None, request)._replace(findings=[finding])
    lost = [] if times.rates else lost_by_times(times.time_s)
    return times._replace(findings=[*times.findings, *lost, *timing.unused_rate(request.rate, times)])


def _stated_rate(column: Column) -> float | None:
    """A step is written with few digits, so 2.604167E-04 stands for 3840 a second."""
    if not column.step_s:
        return None
    rate = min(1 / column.step_s, 1e300)
    return float(round(rate)) if abs(round(rate) - rate) < 2e-6 * rate else rate


def _from_stamps(stamps: Floats, unit_s: float, rate: float | None, wraps: Sequence[float]) -> timing.Timing:
    back = np.flatnonzero(stamps[1:] < stamps[:-1]) + 1
    if not wraps and len(back) and back[0] > 3 and (np.r_[stamps, np.inf][back + 1] <= stamps[2]).all():
        raise several_runs(f"sample {back[0] + 1}", ", or give --rate if it is all one record")
    span_s = float(stamps[-1] - stamps[0]) * unit_s
    if not len(back) and 0 < span_s * RATE_RANGE_HZ[1] < (len(stamps) - 1) * (1 - 1e-9):
        raise _too_fast((len(stamps) - 1) / span_s)
    if (
        abs(stamps[0]) * unit_s < MAX_TIME_S / 10
        and span_s < MAX_TIME_S / 10
        and (even := even_times(stamps, unit_s, rate))
    ):
        start, rate = even
        time_s = start + np.arange(len(stamps)) / rate
        if np.abs(time_s - stamps * unit_s).max() * rate > 0.005 and RATE_RANGE_HZ[0] <= rate <= RATE_RANGE_HZ[1]:
            code = "stamps-repeat" if (stamps[1:] == stamps[:-1]).any() else "stamps-rounded"
            message = f"the times have too few digits; the samples were spaced evenly, {rate:g} a second"
            return timing.Timing(time_s, ((rate, len(stamps)),), [Finding(code, "", message)])
    return timing.from_stamps(stamps, unit_s, wraps)


def several_runs(where: str, alternative: str = "") -> RelayError:
    return RelayError(f"time starts again at {where}, so it holds several runs; save each as a file{alternative}")


def _too_fast(rate: float) -> RelayError:
    return RelayError(
        f"its rate of {rate:.3g} samples a second is over the limit of {RATE_RANGE_HZ[1]:g}; export it at a lower rate"
    )


def _unit(
    column: Column, stamps: Floats, channels: Sequence[Channel], request: Request, rate: float | None
) -> tuple[str, list[Finding]]:
    """The stated unit; else seconds, unless another unit fits the rate, or shows a waveform where they are too slow."""
    known = stamps[np.isfinite(stamps)]
    step = float(known[-1] - known[0]) / (len(stamps) - 1) if len(known) > 1 else 0.0
    stated = request.time_unit or heading_unit(column)
    fitting = [unit for unit, size in TIME_UNITS.items() if rate and abs(step * size * rate - 1) < 0.01]
    if rate and not fitting and step == 1 and not request.time_unit and stated in (None, "s"):
        raise timing.UnusableStamps("the times only number the rows")
    if stated or fitting == ["s"] or (step < _SLOWEST_WAVEFORM_STEP_S and not fitting):
        return stated or "s", []
    for unit in fitting or ("ms", "us", "ns"):
        period = step * TIME_UNITS[unit]
        is_possible = request.rate is None and period * len(stamps) < MAX_TIME_S
        if fitting or (is_possible and waveform_frequency(np.arange(len(stamps)) * period, channels)):
            return unit, [Finding("time-unit", column.label, f"no unit is given; {unit} fits (--time-unit overrides)")]
    if request.rate:
        raise timing.UnusableStamps("the times fit the rate in no unit")
    message = f"no unit is given, and steps of {step:.3g} s are too slow for a waveform; if not s, give --time-unit"
    return "s", [Finding("time-unit", column.label, message)]


def start_of(column: Column | None, columns: Sequence[Column]) -> tuple[datetime | None, list[Finding]]:
    """The date and time of the first sample, where the table gives both."""
    if column is None or column.kind != "clock":
        return None, []
    texts = [column.first_cells[0], *(other.first_cells[0] for other in columns if other.kind == "date")]
    for text in texts:
        day_first, month_first = parse_date(text), parse_date(text, month_first=True)
        if started := moment(day_first or month_first, parse_clock(texts[0])):
            is_ambiguous = day_first and month_first and day_first != month_first and "." not in text[:6]
            return started, [Finding("date-order", "", "the date was read day first")] if is_ambiguous else []
    return None, []
