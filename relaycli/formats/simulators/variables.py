"""Named arrays as a record. They are laid side by side as a table, whose rules then find times and status channels."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import RelayError
from relaycli.formats.csv.body import Body
from relaycli.formats.csv.column import Column, mostly_rises
from relaycli.formats.csv.dialect import Dialect
from relaycli.formats.csv.headings import names_and_units
from relaycli.formats.csv.layout import Layout
from relaycli.formats.csv.reader import table_record
from relaycli.formats.csv.settings import amounts, setting
from relaycli.formats.csv.time_column import says_time
from relaycli.formats.findings import about, listing
from relaycli.formats.limits import MAX_CHANNELS, MAX_SAMPLES, MAX_VALUE, check_count
from relaycli.formats.request import Request
from relaycli.record import Record

Variable = tuple[str, np.ndarray]

_FIRST_VALUES = 400
_THREE_PHASES = re.compile("abc|ABC")


def variables_record(
    name: str, variables: Sequence[Variable], unread: Mapping[str, str], request: Request, form: str
) -> Record:
    """`unread` says of each further variable what it is."""
    check_count(len(variables), MAX_CHANNELS, "variables")
    real = [(key, array.squeeze()) for key, array in variables if array.dtype.kind in "biuf" and array.size]
    tables = [(key, array) for key, array in real if array.ndim in (1, 2)]
    others = [f"{key or 'an array'} ({what})" for key, what in unread.items()]
    others += [_described(key, array) for key, array in variables if array.dtype.kind == "c"]
    others += [_described(key, array) for key, array in real if array.ndim > 2]
    if not tables:
        raise RelayError(
            f"it holds {listing(others) or 'no array'}, and no waveform; save one record as vectors of real numbers, "
            "or as a matrix of samples by channels"
        )
    count = _sample_count(tables)
    check_count(count, MAX_SAMPLES, "samples")
    others += [_described(key, array) for key, array in tables if count not in array.shape]
    tables = [(key, array) for key, array in tables if count in array.shape]
    check_count(sum(array.size // count for _, array in tables), MAX_CHANNELS, "channels")
    values = _columns(tables, count, _stated_step([(key, array) for key, array in real if not array.ndim]))
    findings = about("variables-unread", others, f"not real numbers for each of the {count:,} samples, so left out")
    record = table_record(
        name,
        Layout(Dialect(","), 1, list(values), findings),
        lambda wanted, _: Body({column: values[column].copy() for column in wanted}, {}, []),
        lambda column: mostly_rises(values[column]),
        request,
    )
    return replace(record, form=form)


def _described(key: str, array: np.ndarray) -> str:
    return f"{key or 'an array'} ({' by '.join(map(str, array.shape))}{', complex' * (array.dtype.kind == 'c')})"


def _is_time(key: str, array: np.ndarray) -> bool:
    return array.ndim == 1 and (key == "tout" or says_time(key)) and bool(array[-1] > array[0])


def _sample_count(tables: Sequence[Variable]) -> int:
    """The length that holds the most values; one that a vector of times has comes first."""
    sizes: Counter[int] = Counter()
    for _, array in tables:
        sizes[max(array.shape)] += array.size
    timed = {len(array) for key, array in tables if _is_time(key, array) and sizes[len(array)] > len(array)}
    return max(timed or sizes, key=sizes.__getitem__)


def _stated_step(scalars: Sequence[Variable]) -> float | None:
    """From a number named as `fs` or `dt` is. Several that disagree say nothing."""
    steps = []
    for key, value in scalars:
        if (found := setting(key.rpartition(".")[2], 0, [repr(float(value))])) and found.role in ("step", "rate"):
            stated = [amount for amount in amounts(found, Dialect(",", "."), "") if 1e-12 < amount < 1e12]
            steps += [1 / amount if found.role == "rate" else amount for amount in stated]
    return steps[0] if steps and max(steps) < 1.001 * min(steps) else None


def _columns(tables: Sequence[Variable], count: int, step_s: float | None) -> dict[Column, Floats]:
    """Times that several variables repeat are taken once, and put first."""
    times = [(key, array) for key, array in tables if _is_time(key, array)]
    if times and all(np.array_equal(array, times[0][1]) for _, array in times):
        key = "time" if times[0][0] == "tout" else times[0][0]
        tables = [(key, times[0][1]), *(table for table in tables if not _is_time(*table))]
    named = [each for key, array in tables for each in _vectors(key, array if len(array) == count else array.T)]
    columns = {}
    for place, (heading, (_, vector)) in enumerate(zip(names_and_units([key for key, _ in named]), named, strict=True)):
        with np.errstate(all="ignore"):
            values = vector.astype(float)
        values[~(abs(values) <= MAX_VALUE)] = np.nan
        first = values[:_FIRST_VALUES]
        columns[Column(place, "number", ("",), first[np.isfinite(first)], *heading, step_s)] = values
    return columns


def _vectors(key: str, array: np.ndarray) -> Iterator[Variable]:
    """The columns of Iabc are Ia, Ib and Ic, after a first one that only rises; those of any other get numbers."""
    if array.ndim == 1:
        yield key, array
        return
    vectors = list(array.T)
    if (phases := _THREE_PHASES.search(key)) and len(vectors) == 4 and (array[1:, 0] >= array[:-1, 0]).all():
        yield "time", vectors.pop(0)
    for number, vector in enumerate(vectors):
        if phases and len(vectors) == 3:
            yield key[: phases.start()] + phases[0][number] + key[phases.end() :], vector
        else:
            yield key and f"{key}_{number + 1}", vector
