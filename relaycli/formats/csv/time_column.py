"""Which columns of a table are times or row numbers, and which signals go by each."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from relaycli.errors import RelayError
from relaycli.formats.csv.column import NUMERIC, Column, mostly_rises
from relaycli.formats.findings import about, listing
from relaycli.formats.request import Request
from relaycli.formats.safe import excerpt
from relaycli.formats.units import is_named_as_signal, time_unit
from relaycli.record import Finding

_TIME_WORD = re.compile(r"t|times?(?:stamp)?|elapsed|zeit|temps|tiempo|tempo|czas|tid|время|час|时间|時間")
_AXIS_WORD = re.compile(r"x|axis|value|rel(?:ative)?|abs(?:olute)?|ch(?:annel)?|stamp|unix|epoch|utc")
_COUNTER_NAME = re.compile(
    r"|n|no\.?|nr\.?|#|№|idx|index|row|samples?(?:[ _]?(?:no\.?|number|index|#))?|unnamed: 0|seq(?:uence)?"
    r"|(?:sv\.)?smp[ _]?cnt|sample[ _]?count(?:er)?|points?|step|record"
)


class Roles(NamedTuple):
    signals: dict[Column, Column | None]  # each with its column of times
    counter: Column | None
    findings: list[Finding]


def assign_roles(columns: Sequence[Column], request: Request, rises_throughout: Callable[[Column], bool]) -> Roles:
    """A waveform can rise for as long as the first rows show, so a guess is checked with `rises_throughout`."""
    numeric = [column for column in columns if column.kind in NUMERIC]
    counters = [column for column in numeric if len(numeric) > 1 and _is_counter(column, column is numeric[0])]
    findings: list[Finding] = []
    main = _named(columns, request.time_column) if request.time_column is not None else _headed(columns)
    if main is None and (main := _guessed(numeric, counters, request, rises_throughout)) and not main.step_s:
        message = "taken as time because it rises from row to row; --time-column names another"
        findings.append(Finding("time-column", f"column {main.place + 1}", message))
    times = [main] if main else []
    if main:
        names = {word for column in numeric if not column.climbs for word in _words(column.name)}
        others = [column for column in numeric if column is not main and column not in counters]
        times += [column for column in others if _is_another_time(column, main, names) and rises_throughout(column)]
    left_out = {*times, *counters}
    # Headed columns that begin empty count, since a gap can last for seconds.
    signals = [c for c in columns if c not in left_out and (c.kind in NUMERIC or (c.kind == "blank" and c.name))]
    if not signals:
        raise _no_samples(columns)
    if main is None and request.rate is None and not any(column.step_s for column in signals):
        raise _no_times(columns, counters)
    own: dict[Column, Column | None] = dict.fromkeys(signals, main)
    if main and request.time_column is None:
        own = _own_times(signals, times)
    spare = [column.label for column in times if column not in own.values()]
    findings += about("spare-times", spare, "a further column of times, so left out")
    return Roles(own, counters[0] if counters else None, findings)


def heading_unit(column: Column) -> str | None:
    """The unit in brackets or in a row of its own, or at the end of a name such as time_ms."""
    words = _words(column.name)
    is_time_name = len(words) == 1 or any(map(_TIME_WORD.fullmatch, words[:-1]))
    return time_unit(column.unit) or (time_unit(words[-1]) if is_time_name and not _is_phase(column) else None)


def _named(columns: Sequence[Column], wanted: str) -> Column:
    folded = wanted.strip().casefold()
    usable = [column for column in columns if column.kind in (*NUMERIC, "clock")]
    named = [column for column in columns if folded in (column.name.casefold(), column.heading.casefold())]
    named = named or [column for column in columns if folded == str(column.place + 1)]
    if named and named[0] in usable:
        return named[0]
    cause = f"the column '{wanted}' holds no times" if named else f"it has no column '{wanted}'"
    names = listing([column.name or str(column.place + 1) for column in usable], 12)
    raise RelayError(f"{cause}; for --time-column it has {names}")


def _headed(columns: Sequence[Column]) -> Column | None:
    headed = [
        column for column in columns if column.kind in NUMERIC and (heading_unit(column) or says_time(column.name))
    ]
    for column in [*headed, *(column for column in columns if column.kind == "clock")]:
        if column.kind == "clock" or mostly_rises(column.first_values):
            return column
    for column in headed:
        # A single letter that does not rise is the phase S or T.
        is_plain = len(column.name) > 1 and (_TIME_WORD.fullmatch(column.name.lower()) or heading_unit(column))
        if is_plain or time_unit(column.unit) or (column.name == "t" and mostly_rises(-column.first_values)):
            return column
    return None


def _guessed(
    numeric: Sequence[Column], counters: Sequence[Column], request: Request, rises_throughout: Callable[[Column], bool]
) -> Column | None:
    first = next((column for column in numeric if column not in counters), None)
    if first and len(numeric) > 1 and not first.unit and (_is_x(first) or not is_named_as_signal(first.name)):
        is_rising = len(first.first_values) > 2 and (first.climbs or _is_x(first))
        if is_rising and len(numeric) - len(counters) > 1 and rises_throughout(first):
            return first
    return counters[0] if counters and request.time_unit and request.rate is None else None


def _is_another_time(column: Column, main: Column, signal_words: set[str]) -> bool:
    if not column.climbs or (column.unit and not time_unit(column.unit)):
        return False
    words = _words(column.name)
    if time_unit(column.unit) or words == _words(main.name) or (_is_x(column) and _is_x(main)):
        return True
    rest = [word for word in words if not (_TIME_WORD.fullmatch(word) or _AXIS_WORD.fullmatch(word) or time_unit(word))]
    is_timed = says_time(column.name) or heading_unit(column)
    return bool(is_timed) and len(column.name) > 1 and all(word in signal_words or len(word) == 1 for word in rest)


def _own_times(signals: Sequence[Column], times: Sequence[Column]) -> dict[Column, Column | None]:
    """Each signal goes by the times on its left; on its right, if the table is laid out so."""
    ordered = sorted([*signals, *times], key=lambda column: column.place)
    if ordered[0] not in times and ordered[-1] in times:
        ordered.reverse()
    own: dict[Column, Column | None] = {}
    current, adjacent = times[0], list[Column]()
    for column in ordered:
        if column in times:
            adjacent.append(column)
        else:
            current, adjacent = min(adjacent, key=times.index, default=current), []
            own[column] = current
    return {column: own[column] for column in signals}


def _is_counter(column: Column, is_first: bool) -> bool:
    """Whether the column only numbers the rows, of which a few may be lost."""
    values = column.first_values
    if len(values) < 2 or column.kind != "number" or (values % 1).any() or np.mean(np.diff(values) == 1) < 0.9:
        return False
    if _COUNTER_NAME.fullmatch(column.name.lower()) or column.unit == "Sequence":
        return True
    return is_first and not is_named_as_signal(column.name * (column.name != "i")) and not heading_unit(column)


def _no_samples(columns: Sequence[Column]) -> RelayError:
    for column in columns:
        if column.kind == "text" and column.first_cells:
            example = excerpt(max(column.first_cells, key=len))
            return RelayError(f"{column.label} holds text such as {example}; write the samples as plain numbers")
    return RelayError("it has times but no column of samples; export it with its channels")


def _no_times(columns: Sequence[Column], counters: Sequence[Column]) -> RelayError:
    for column in columns:
        if column.kind == "text" and says_time(column.name):
            example = excerpt(column.first_cells[0])
            return RelayError(f"times such as {example} cannot be read; make them plain numbers, or give --rate")
    if counters:
        return RelayError(
            f"column {counters[0].place + 1} only numbers the rows; give the sample rate with --rate, "
            "or --time-unit if those numbers are times"
        )
    return RelayError("no column of times was found; give the sample rate with --rate, or name a --time-column")


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+", spaced.lower())


def says_time(name: str) -> bool:
    return any(map(_TIME_WORD.fullmatch, _words(name)))


def _is_x(column: Column) -> bool:
    return "x" in re.split(r"[\W_\d]+", column.name.lower())


def _is_phase(column: Column) -> bool:
    """Us is a voltage, and S or Cyrillic С a phase."""
    return column.name in ("Us", "US", "S", "С") or any(map(str.isdigit, column.name)) and len(_words(column.name)) == 1
