"""Sampled values from a packet capture as it arrives. Each stream keeps its own times."""

from dataclasses import replace
from typing import IO, cast

import numpy as np

from relaycli.errors import RelayError
from relaycli.formats.frequency import settle_frequency, waveform_frequency
from relaycli.formats.request import Request
from relaycli.formats.sv.decoder import Decoder
from relaycli.formats.sv.reader import channels_of
from relaycli.formats.sv.stream import Block, Stream
from relaycli.formats.units import on_side
from relaycli.record import Channel, Finding, Record
from relaycli.stream.listener import FREQUENCY_SHOWN_S, LONGEST_HEAD_S, NO_FREQUENCY, READ_BYTES, Listener, Source

_STREAMS_SHOWN_S = 0.25  # by when every stream that was running at the start has been judged


class _Carried(Exception):
    """Takes a listener's error out through the decoder, which would mistake some for a damaged capture."""


class CaptureInput:
    """The decoder reads through this, so that all that one read brought is passed on at once, before the next."""

    def __init__(self, name: str, first: bytes, source: Source, request: Request, listener: Listener) -> None:
        self._name, self._first, self._source, self._request, self._listener = name, first, source, request, listener
        self._decoder = Decoder(cast(IO[bytes], self), rate=request.rate, dataset=request.dataset)
        self._waiting: dict[Stream, list[Block]] = {}
        self._picked: dict[Stream, dict[int, Channel]] = {}  # by its row in a block
        self._nominal_hz: float | None = None
        self._told: set[tuple[str, str]] = set()

    def follow(self) -> None:
        try:
            for block in self._decoder:
                self._waiting.setdefault(block.stream, []).append(block)
        except _Carried as carried:
            raise carried.args[0] from None
        self._pass_on(is_last=True)
        self._listener.warn(replace(each, code=f"{each.code} in all") for each in self._decoder.findings())

    def read(self, count: int) -> bytes:
        try:
            self._pass_on()
        except Exception as error:
            raise _Carried(error) from None
        first, self._first = self._first, b""
        return first or self._source.read1(READ_BYTES)

    def _pass_on(self, is_last: bool = False) -> None:
        if not self._waiting or not (self._nominal_hz or self._begin(is_last)):
            return
        found = self._decoder.findings()
        found += [
            Finding("stream-late", stream.label, "this stream began after the others, and is not followed")
            for stream in self._waiting.keys() - self._picked.keys()
        ]
        self._listener.warn(each for each in found if (each.code, each.where) not in self._told)
        self._told |= {(each.code, each.where) for each in found}
        for stream in self._waiting:
            if self._picked.get(stream):
                self._listener.add(self._record(stream, self._picked[stream]))
        self._waiting = {}

    def _begin(self, is_last: bool) -> bool:
        request, streams = self._request, self._decoder.streams
        span_s = max(sum(block.values.shape[1] for block in own) / each.rate for each, own in self._waiting.items())
        if span_s < max(_STREAMS_SHOWN_S, FREQUENCY_SHOWN_S) and not is_last:
            return False
        nominal_hz, findings = request.frequency, list[Finding]()
        if not nominal_hz:
            stated = next((stream.nominal_hz for stream in streams if stream.nominal_hz), None)
            heads = (self._record(stream, dict(enumerate(stream.channels))) for stream in self._waiting)
            shown = next(filter(None, (waveform_frequency(each.time_s, each.channels, stated) for each in heads)), None)
            nominal_hz, findings = settle_frequency(shown, stated)
        if not nominal_hz:
            if is_last or span_s > LONGEST_HEAD_S:
                raise RelayError(NO_FREQUENCY)
            return False
        places = [(stream, row) for stream in streams for row in range(len(stream.channels))]
        self._nominal_hz, self._picked = nominal_hz, {stream: {} for stream in streams}
        chosen = request.choose(channels_of(streams))[0]
        for channel in chosen:
            stream, row = places[channel.number - 1]
            self._picked[stream][row] = channel
        if request.side:
            sided, more = on_side([replace(each, samples=np.zeros(0)) for each in chosen], request.side)
            chosen, findings = list(sided), findings + more
        self._listener.begin(Record(self._name, np.zeros(0), tuple(chosen), (), nominal_hz, findings=tuple(findings)))
        return True

    def _record(self, stream: Stream, picked: dict[int, Channel]) -> Record:
        blocks = self._waiting[stream]
        values = np.concatenate([block.values for block in blocks], axis=1)
        channels = tuple(replace(channel, samples=values[row]) for row, channel in picked.items())
        if self._request.side and any(each.side == self._request.side or each.secondary for each in channels):
            channels = on_side(channels, self._request.side)[0]
        return Record(self._name, np.concatenate([block.time_s for block in blocks]), channels, (), self._nominal_hz)
