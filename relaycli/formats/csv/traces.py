"""A table's columns as channels, each on the times that belong to it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relaycli.arrays import Floats
from relaycli.formats.csv.axis import from_column, from_step
from relaycli.formats.csv.body import Body
from relaycli.formats.csv.column import Column
from relaycli.formats.csv.time_column import Roles
from relaycli.formats.limits import MAX_CHANNELS, check_count
from relaycli.formats.merging import Trace, merged
from relaycli.formats.request import Request
from relaycli.record import Channel, Finding


class Source(NamedTuple):
    """Where in the table a channel lies."""

    name: str
    column: Column
    time: Column | None
    rows: tuple[int, int | None]


def sources_of(roles: Roles, runs: Mapping[int, str]) -> list[Source]:
    """A channel for each signal of each run."""
    if len(runs) < 2:
        return [Source(column.name, column, time, (0, None)) for column, time in roles.signals.items()]
    check_count(len(runs) * len(roles.signals), MAX_CHANNELS, "channels")
    return [
        Source(f"{column.name} {label or f'run {number}'}".strip(), column, time, (start, stop))
        for number, ((start, label), stop) in enumerate(zip(runs.items(), [*list(runs)[1:], None], strict=True), 1)
        for column, time in roles.signals.items()
    ]


def timed(picked: Mapping[Channel, Source], body: Body, roles: Roles, request: Request) -> Trace:
    """The channels with their samples, in the order given."""
    groups: dict[object, list[Channel]] = {}
    steps = [source.column for source in picked.values() if source.column.step_s]
    for channel, source in picked.items():
        column = source.column if source.column.kind != "blank" or not steps else steps[0]
        groups.setdefault((source.time or (column.step_s, column.start_s), source.rows), []).append(channel)
    is_ragged = len(set(roles.signals.values())) > 1 or len({column.step_s for column in roles.signals}) > 1
    traces = []
    for group in groups.values():
        source = min((picked[channel] for channel in group), key=lambda source: source.column.kind == "blank")
        rows = slice(*source.rows)
        channels = [replace(channel, samples=body.values[picked[channel].column][rows]) for channel in group]
        axis = source.time or roles.counter
        stamps = body.values[axis][rows] if axis else None
        traces.append(_trace(source, stamps, channels, request, is_ragged))
    times, channels = merged(traces)
    by_number = {channel.number: channel for channel in channels}
    findings = list(times.findings)
    if len(body.runs) > 1:
        findings.append(Finding("runs", "", f"it holds {len(body.runs)} runs, each read as channels of its own"))
    return Trace(times._replace(findings=findings), [by_number[channel.number] for channel in picked])


def _trace(
    source: Source, stamps: Floats | None, channels: Sequence[Channel], request: Request, is_ragged: bool
) -> Trace:
    rows, findings = slice(None), []
    if is_ragged:  # a shorter trace ends in empty cells
        columns = [channel.samples for channel in channels] + ([stamps] if source.time and stamps is not None else [])
        rows = slice(int(np.flatnonzero(np.isfinite(columns).any(axis=0)).max(initial=0)) + 1)
    if source.time and stamps is not None and _is_newest_first(stamps):
        rows = slice(None, None, -1)
        findings.append(Finding("newest-first", "", "the rows run from last to first, so they were turned round"))
    channels = [replace(channel, samples=np.ascontiguousarray(channel.samples[rows])) for channel in channels]
    stamps = None if stamps is None else np.ascontiguousarray(stamps[rows])
    if source.time and stamps is not None:
        times = from_column(source.time, stamps, channels, request)
    else:
        times = from_step(source.column, len(channels[0].samples), stamps, request)
    return Trace(times._replace(findings=[*findings, *times.findings]), channels)


def _is_newest_first(stamps: Floats) -> bool:
    return bool(stamps[0] > stamps[len(stamps) // 2] > stamps[-1] and (stamps[1:] <= stamps[:-1]).all())
