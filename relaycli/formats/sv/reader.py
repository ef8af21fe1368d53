"""A capture of sampled values as one record."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from relaycli.errors import RelayError
from relaycli.formats.limits import MAX_CHANNELS, MAX_SAMPLES, check_count
from relaycli.formats.merging import Trace, merged
from relaycli.formats.request import Request
from relaycli.formats.span import Span
from relaycli.formats.sv.decoder import Decoder
from relaycli.formats.sv.stream import Block, Stream
from relaycli.formats.timing import Timing, unused_rate
from relaycli.record import Channel, Record, with_unique_names

_MOST_VALUES_A_BYTE, _ALWAYS_ALLOWED = 4, 4_000_000  # a sound capture has under one value to eight bytes


def read_capture(name: str, span: Span, request: Request) -> Record:
    span.stream.seek(span.start)
    decoder = Decoder(span.stream, rate=request.rate, dataset=request.dataset)
    blocks: dict[Stream, list[Block]] = defaultdict(list)
    count = 0
    for block in decoder:
        blocks[block.stream].append(block)
        _check_size(count := count + block.values.size, span)
    streams = decoder.streams
    places = [(stream, row) for stream in streams for row in range(len(stream.channels))]
    check_count(len(places), MAX_CHANNELS, "channels")
    chosen, _ = request.choose(channels_of(streams))
    by_grid: dict[tuple[float, float], dict[Channel, tuple[Stream, int]]] = defaultdict(dict)
    for channel in chosen:
        stream, _row = place = places[channel.number - 1]
        by_grid[stream.rate, round(stream.offset % 1, 3)][channel] = place
    times, channels = merged([_trace(picked, blocks, span) for picked in by_grid.values()])
    by_number = {channel.number: channel for channel in channels}
    started = _started(streams[0])
    return Record(
        name=name,
        time_s=times.time_s,
        channels=tuple(by_number[channel.number] for channel in chosen),
        nominal_hz=next((stream.nominal_hz for stream in streams if stream.nominal_hz), None),
        rates=times.rates,
        device=", ".join(stream.label for stream in streams),
        started=started,
        findings=(*decoder.findings(), *times.findings, *unused_rate(request.rate, times)),
        form="IEC 61850-9-2 sampled values",
        time_codes=("0", "x", "", "") if started else (),
    )


def channels_of(streams: Sequence[Stream]) -> list[Channel]:
    """Their channels in turn, numbered. Of several streams, each name follows its stream's label."""
    named = [
        replace(channel, name=f"{stream.label} {channel.name}") if len(streams) > 1 else channel
        for stream in streams
        for channel in stream.channels
    ]
    return with_unique_names([replace(channel, number=number) for number, channel in enumerate(named, 1)], "A")


def _trace(picked: dict[Channel, tuple[Stream, int]], blocks: dict[Stream, list[Block]], span: Span) -> Trace:
    """Channels of streams that sample at the same instants, over all the time that any of them ran."""
    numbers = {
        stream: int(stream.offset // 1)
        + np.concatenate([block.first + np.arange(block.values.shape[1]) for block in blocks[stream]])
        for stream in dict.fromkeys(stream for stream, _ in picked.values())
    }
    every = np.unique(np.concatenate(list(numbers.values())))
    check_count(len(every), MAX_SAMPLES, "samples")
    _check_size(len(every) * len(picked), span)
    channels = []
    for channel, (stream, row) in picked.items():
        samples = np.full(len(every), np.nan)
        samples[every.searchsorted(numbers[stream])] = np.concatenate([block.values[row] for block in blocks[stream]])
        channels.append(replace(channel, samples=samples))
    is_even = every[-1] - every[0] == len(every) - 1
    return Trace(
        Timing((every + stream.offset % 1) / stream.rate, ((stream.rate, len(every)),) * int(is_even)), channels
    )


def _check_size(values: int, span: Span) -> None:
    if values > _MOST_VALUES_A_BYTE * span.size + _ALWAYS_ALLOWED:
        raise RelayError("nearly all of its samples are missing; keep one unbroken stream with a filter in Wireshark")


def _started(stream: Stream) -> datetime | None:
    """In UTC, by the capture's clock. A synchronised counter gives the fraction of the second."""
    seconds, fraction = stream.first.arrival_s, 0.0
    if stream.first.is_synchronised and stream.first.counter < stream.rate:
        fraction = stream.first.counter / stream.rate
        seconds = round(seconds - fraction)
    with suppress(OverflowError):
        started = datetime(1970, 1, 1) + timedelta(seconds=seconds) + timedelta(seconds=fraction)
        return started if 1970 < started.year < 9000 else None  # a capture with no clock counts from 1970
    return None
