"""A text table as a record."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from relaycli.errors import RelayError
from relaycli.formats import timing
from relaycli.formats.csv.body import read_body
from relaycli.formats.csv.layout import Column, Layout, find_layout
from relaycli.formats.csv.time_column import find_time_column, is_counter, start_of, times_of
from relaycli.formats.encoding import detect_encoding, wide_encoding, wrong_encoding
from relaycli.formats.findings import about
from relaycli.formats.limits import MAX_VALUE
from relaycli.formats.request import Request
from relaycli.formats.selection import renaming_findings, with_unique_names
from relaycli.formats.source import BLOCK_BYTES, Span, line_blocks
from relaycli.formats.units import is_named_as_signal
from relaycli.record import Channel, Finding, Record, StatusChannel

_FIRST_LINES = 400
_FIRST_CHARACTERS = 200_000
_FEWEST_LINES = 8
_MOST_DEAD_CHANNELS = 8
_FOREIGN_FORMATS = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"%PDF": "a PDF document; relaycli reads COMTRADE and CSV",
    b'{"': "JSON; relaycli reads COMTRADE and CSV",
}


def read_csv(name: str, span: Span, request: Request) -> Record:
    encoding, findings = _encoding(span, request.encoding)
    layout = find_layout(list(islice(_first_lines(span, encoding), _FIRST_LINES)))
    time_column, time_findings = find_time_column(layout, request)
    signals = _signal_columns(layout, time_column)
    every = [Channel(column.name, np.empty(0), column.unit, number=n) for n, column in enumerate(signals, 1)]
    every = with_unique_names(every, "A")
    chosen, _ = request.choose(every)
    wanted = [*filter(None, [time_column]), *(signals[channel.number - 1] for channel in chosen)]
    arrays, body_findings = read_body(line_blocks(span, encoding), layout, wanted, time_column is not None)
    channels = [replace(c, samples=samples) for c, samples in zip(chosen, arrays[-len(chosen) :], strict=True)]
    for channel in channels:
        channel.samples[np.abs(channel.samples) > MAX_VALUE] = np.nan

    if time_column is None:
        times, started = timing.from_rates([(request.rate or 1.0, len(arrays[0]))]), None
    else:
        times = times_of(time_column, arrays[0], channels, request)
        started, date_findings = start_of(time_column, layout)
        time_findings += date_findings
    findings += [*layout.findings, *time_findings, *body_findings, *times.findings]
    if any(column.heading for column in layout.columns):
        findings += renaming_findings(every, chosen)
    status: list[StatusChannel] = []
    if not request.channels:
        channels, status, left_out = _sort_out(channels, signals, request)
        left_out += [column.name or f"column {column.place + 1}" for column in layout.columns if column.kind == "text"]
        findings += about("text-columns", left_out, "no numbers here, so left out")
    return Record(
        name=name,
        time_s=times.time_s,
        channels=tuple(channels),
        status=tuple(status) if request.status else (),
        rates=times.rates,
        started=started,
        findings=tuple(findings),
        form=f"CSV, {encoding}",
    )


def _encoding(span: Span, given: str | None) -> tuple[str, list[Finding]]:
    head = span.read(BLOCK_BYTES)
    for signature, what in _FOREIGN_FORMATS.items():
        if head.startswith(signature):
            raise RelayError(f"it is {what}")
    if given is None:
        if b"\0" in head[:4096].rstrip(b"\0") and not wide_encoding(head):
            raise RelayError("it is not text; relaycli reads COMTRADE (.cfg with .dat, or .cff) and CSV")
        return detect_encoding(head)
    try:
        head.decode(given)
    except UnicodeError as error:
        if len(head) == span.size or getattr(error, "start", 0) < len(head) - 4:
            raise wrong_encoding(given) from None
    return given, []


def _first_lines(span: Span, encoding: str) -> Iterator[tuple[int, str]]:
    characters = count = 0
    for first, block in line_blocks(span, encoding):
        for number, line in enumerate(block.decode().split("\n"), first):
            if line.strip():
                yield number, line.strip("\x1a\0")
                characters, count = characters + len(line), count + 1
            if characters > _FIRST_CHARACTERS and count >= _FEWEST_LINES:
                return


def _signal_columns(layout: Layout, time_column: Column | None) -> list[Column]:
    """Columns of numbers, and headed ones that begin empty, since a gap can last for seconds."""
    signals = [
        column
        for column in layout.columns
        if column is not time_column
        and (column.kind == "number" or (column.kind == "blank" and column.name))
        and not is_counter(column, layout)
    ]
    if not signals:
        raise RelayError("it has times but no column of samples; check the separator between its cells")
    return signals


def _sort_out(
    channels: list[Channel], signals: list[Column], request: Request
) -> tuple[list[Channel], list[StatusChannel], list[str]]:
    """Waveforms, status channels (0 and 1 only, as `convert` writes them), and the names of empty columns."""
    empty = [c for c in channels if signals[c.number - 1].kind == "blank" and np.isnan(c.samples).all()]
    empty = [channel for channel in empty if not is_named_as_signal(channel.name)]
    kept = [channel for channel in channels if channel not in empty]
    binary: list[Channel] = []
    while len(kept) > 1 and _is_binary(kept[-1]) and kept[-1].name not in request.also:
        binary.insert(0, kept.pop())
    # A dead analog channel is all zeros too.
    has_status = len(binary) > _MOST_DEAD_CHANNELS or any(channel.samples.any() for channel in binary)
    while binary and not binary[0].samples.any() and (not has_status or is_named_as_signal(binary[0].name)):
        kept.append(binary.pop(0))
    if not kept:
        raise RelayError("it has times but no samples")
    status = [StatusChannel(channel.name, channel.samples == 1) for channel in binary]
    return kept, status, [channel.name for channel in empty]


def _is_binary(channel: Channel) -> bool:
    return not channel.unit and bool(((channel.samples == 0) | (channel.samples == 1)).all())
