"""A text table as a record."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from relaycli.errors import RelayError
from relaycli.formats.csv.axis import start_of
from relaycli.formats.csv.body import Body, read_body
from relaycli.formats.csv.column import Column, mostly_rises
from relaycli.formats.csv.dialect import LIKE_DATA
from relaycli.formats.csv.layout import Layout, find_layout
from relaycli.formats.csv.pscad import with_inf_names
from relaycli.formats.csv.status import status_columns
from relaycli.formats.csv.time_column import assign_roles
from relaycli.formats.csv.traces import Source, sources_of, timed
from relaycli.formats.encoding import detect_encoding, wide_encoding, wrong_encoding
from relaycli.formats.findings import about
from relaycli.formats.request import Request
from relaycli.formats.selection import renaming_findings
from relaycli.formats.source import line_blocks
from relaycli.formats.span import BLOCK_BYTES, Span
from relaycli.formats.units import is_named_as_signal
from relaycli.record import Channel, Finding, Record, StatusChannel, with_unique_names

_FIRST_LINES = 400
_MOST_TITLE_LINES = 2000
_FIRST_CHARACTERS = 200_000
_FEWEST_LINES = 8
_FOREIGN_FORMATS = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"%PDF": "a PDF document; relaycli reads COMTRADE and CSV",
    b'{"': "JSON; relaycli reads COMTRADE and CSV",
}


def read_csv(name: str, span: Span, request: Request) -> Record:
    encoding, findings = _encoding(span, request.encoding)
    layout = with_inf_names(find_layout(list(_first_lines(span, encoding))), name)
    record = table_record(
        name,
        layout,
        lambda wanted, has_time: read_body(line_blocks(span, encoding), layout, wanted, has_time),
        partial(_rises_throughout, span, encoding, layout),
        request,
    )
    return replace(record, findings=(*findings, *record.findings), form=f"CSV, {encoding}")


def table_record(
    name: str,
    layout: Layout,
    read_columns: Callable[[list[Column], bool], Body],
    rises_throughout: Callable[[Column], bool],
    request: Request,
) -> Record:
    """The record in some columns. `read_columns` is told which are wanted, and whether the first holds times."""
    roles = assign_roles(layout.columns, request, rises_throughout)

    def read(signals: Sequence[Column]) -> Body:
        times = [time for signal in signals if (time := roles.signals[signal])]
        wanted = dict.fromkeys([*(times or filter(None, [roles.counter])), *signals])
        return read_columns(list(wanted), bool(times))

    # Each run has channels of its own, which are known only once all is read.
    body = read(list(roles.signals)) if layout.has_runs else None
    sources = sources_of(roles, body.runs if body else {})
    every = [Channel(source.name, np.empty(0), source.column.unit, number=n) for n, source in enumerate(sources, 1)]
    every = with_unique_names(every, "A")
    chosen, _ = request.choose(every)
    picked = {channel: sources[channel.number - 1] for channel in chosen}
    body = body or read([source.column for source in picked.values()])
    times, channels = timed(picked, body, roles, request)
    started, date_findings = start_of(picked[chosen[0]].time, layout.columns)

    findings = [*layout.findings, *roles.findings, *date_findings, *body.findings, *times.findings]
    if any(column.name for column in roles.signals) or any(column.heading for column in layout.columns):
        findings += renaming_findings(every, chosen)
    else:
        findings.append(Finding("no-heading", "", "the columns have no headings, so they are named by number"))
    status: list[StatusChannel] = []
    if not request.channels:
        channels, status, left_out = _sort_out(channels, sources, request)
        left_out += [column.label for column in layout.columns if column.kind == "text"]
        findings += about("text-columns", left_out, "no numbers here, so left out")
    return Record(
        name=name,
        time_s=times.time_s,
        channels=tuple(channels),
        status=tuple(status) if request.status else (),
        rates=times.rates,
        started=started,
        findings=tuple(findings),
    )


def _encoding(span: Span, given: str | None) -> tuple[str, list[Finding]]:
    head = span.read(BLOCK_BYTES)
    for signature, what in _FOREIGN_FORMATS.items():
        if head.startswith(signature):
            raise RelayError(f"it is {what}")
    if given is None:
        if b"\0" in head[:4096].rstrip(b"\0") and not wide_encoding(head):
            raise RelayError(
                "it is not text; relaycli reads COMTRADE (.cfg with .dat, or .cff), CSV, pcap, .mat, .npy and .pl4"
            )
        return detect_encoding(head)
    try:
        head.decode(given)
    except UnicodeError as error:
        if len(head) == span.size or getattr(error, "start", 0) < len(head) - 4:
            raise wrong_encoding(given) from None
    return given, []


def _first_lines(span: Span, encoding: str) -> Iterator[tuple[int, str]]:
    characters = count = titles = 0
    for first, block in line_blocks(span, encoding):
        for number, line in enumerate(block.decode().split("\n"), first):
            if line.strip():
                yield number, line.strip("\x1a\0")
                titles += titles == count < _MOST_TITLE_LINES and not LIKE_DATA.match(line)
                characters, count = characters + len(line), count + 1
            if count - titles >= _FIRST_LINES or (characters > _FIRST_CHARACTERS and count >= _FEWEST_LINES):
                return


def _rises_throughout(span: Span, encoding: str, layout: Layout, column: Column) -> bool:
    steps = np.diff(column.first_values)
    if len(steps) > 8 and np.ptp(steps) < 1e-6 * steps[0]:  # no waveform is so straight
        return True
    values = read_body(line_blocks(span, encoding), layout, [column], True).values[column]
    return mostly_rises(values)


def _sort_out(
    channels: list[Channel], sources: Sequence[Source], request: Request
) -> tuple[list[Channel], list[StatusChannel], list[str]]:
    """Waveforms, status channels, and the names of empty columns."""
    empty = [c for c in channels if sources[c.number - 1].column.kind == "blank" and np.isnan(c.samples).all()]
    empty = [channel for channel in empty if not is_named_as_signal(channel.name)]
    kept = [channel for channel in channels if channel not in empty]
    if not kept:
        raise RelayError("it has times but no samples; export it again with a channel switched on")
    binary = dict.fromkeys(status_columns(kept, request.also))
    status = [StatusChannel(channel.name, channel.samples == 1) for channel in binary]
    return [channel for channel in kept if channel not in binary], status, [channel.name for channel in empty]
