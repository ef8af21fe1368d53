"""A capture as blocks of samples, each given as soon as its frames are in order. Memory does not grow."""

from collections.abc import Iterator
from typing import IO

from relaycli.errors import RelayError
from relaycli.formats.findings import about, counted
from relaycli.formats.limits import MAX_STREAMS, check_count
from relaycli.formats.safe import terminal_text
from relaycli.formats.sv.capture import Capture
from relaycli.formats.sv.clock import find_clock
from relaycli.formats.sv.dataset import find_dataset
from relaycli.formats.sv.frame import DamagedFrame, Identity, Sample, samples_in
from relaycli.formats.sv.stream import Block, Stream
from relaycli.record import Finding

_WATCHED_S = 0.2  # of a stream, before its rate is judged: Windows may stamp frames in bursts of 16 ms
_MOST_HELD = 1 << 17  # samples, within which any counter wraps
_FRAMES_A_BLOCK = 4096
_SAME_INSTANT_S = 0.005  # between the frames of one sample from two senders
_NO_RATE = "neither the counter nor the capture's times show a sample rate; give it with --rate"
_NO_PAIRS = "the data is not values with their qualities, as in 9-2LE and IEC 61869-9; export it as COMTRADE"


class Decoder:
    """Iterate over it once for the `Block`s of every stream in a pcap or pcapng capture, which may be a pipe.

    Args:
        source: A binary stream at the capture's first byte.
        rate: Samples a second, for a stream that does not show its own.
        dataset: What the values are, as "I4U4" or "IA,IB,IC".

    `streams` lists those met so far. Time 0 is the first sample of the first.
    """

    def __init__(self, source: IO[bytes], *, rate: float | None = None, dataset: str | None = None) -> None:
        self._capture, self._rate, self._dataset = Capture(source), rate, dataset
        self._streams: dict[Identity, Stream] = {}
        self._held: dict[Identity, list[Sample]] = {}
        self._next_look: dict[Identity, int] = {}
        self._left_out: dict[Identity, str] = {}
        self._damaged = 0

    @property
    def streams(self) -> list[Stream]:
        return list(self._streams.values())

    def __iter__(self) -> Iterator[Block]:
        for count, packet in enumerate(self._capture, 1):
            try:
                for sample in samples_in(*packet):
                    if stream := self._streams.get(sample.identity):
                        stream.add(sample)
                    elif sample.identity not in self._left_out:
                        self._hold(sample)
            except DamagedFrame:
                self._damaged += 1
            if self._capture.may_wait or count % _FRAMES_A_BLOCK == 0:
                for stream in self._streams.values():
                    yield from stream.blocks()
        for identity in list(self._held):
            self._open(identity, is_last_chance=True)
        if not self._streams:
            raise self._refusal()
        for stream in self._streams.values():
            yield from stream.blocks(is_last=True)

    def findings(self) -> list[Finding]:
        """What was lost, repaired or assumed so far."""
        found = [each for stream in self.streams for each in stream.findings(len(self._streams) == 1)]
        for cause in dict.fromkeys(self._left_out.values()):
            labels = [_label(identity) for identity, own in self._left_out.items() if own == cause]
            found += about("stream-unread", labels, f"left out: {cause}")
        if self._damaged:
            found.append(Finding("frames-damaged", "", f"{counted(self._damaged, 'frame')} damaged or cut, left out"))
        if self._capture.is_damaged:
            found.append(Finding("stray-bytes", "", "the capture is cut short or damaged, and was read up to there"))
        return found

    def _hold(self, sample: Sample) -> None:
        held = self._held.setdefault(sample.identity, [])
        held.append(sample)
        if len(held) == 1:
            count = len(self._streams) + len(self._held) + len(self._left_out)
            check_count(count, MAX_STREAMS, "streams", "keep those that matter with a filter in Wireshark")
        is_watched = sample.arrival_s - held[0].arrival_s >= _WATCHED_S
        if len(held) >= (self._next_look.get(sample.identity, 64) if is_watched else _MOST_HELD):
            self._next_look[sample.identity] = min(2 * len(held), _MOST_HELD)
            self._open(sample.identity, is_last_chance=len(held) >= _MOST_HELD)

    def _open(self, identity: Identity, is_last_chance: bool) -> None:
        clock = find_clock(self._held[identity], self._rate)
        if clock is None and not is_last_chance:
            return
        first, label = self._held.pop(identity), _label(identity)
        if label in (stream.label for stream in self.streams):
            label += f"#{len(self._streams) + 1}"
        if clock and (dataset := find_dataset(first, clock.rate, label, self._dataset)):
            self._streams[identity] = stream = Stream(label, clock, dataset, first)
            stream.offset = _offset(stream, self.streams[0])
        else:
            self._left_out[identity] = _NO_PAIRS if clock else _NO_RATE

    def _refusal(self) -> RelayError:
        for identity, cause in self._left_out.items():
            return RelayError(f"stream {_label(identity)}: {cause}")
        if self._damaged:
            return RelayError("its frames of sampled values are damaged or cut; capture whole frames (tcpdump -s 0)")
        return RelayError("it holds no sampled values (Ethernet type 0x88BA); capture on the process bus")


def _label(identity: Identity) -> str:
    return terminal_text(identity.sv_id.decode(errors="replace").strip("\0 "))[:129] or identity.app_id.hex()


def _offset(stream: Stream, origin: Stream) -> float:
    """By the counters, where they share a clock or agree with the times of arrival; else by those times."""
    waited_s = stream.first.arrival_s - origin.first.arrival_s
    waited_s = waited_s if abs(waited_s) < 1e7 else 0.0
    counted_s = stream.first.counter / stream.rate - origin.first.counter / origin.rate
    counted_s += round(waited_s - counted_s)
    if (stream.first.is_synchronised and origin.first.is_synchronised) or abs(counted_s - waited_s) < _SAME_INSTANT_S:
        return round(counted_s * stream.rate, 4)
    return round(waited_s * stream.rate)
