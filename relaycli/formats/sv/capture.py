"""The packets of a pcap or pcapng capture, as they come. dpkt reads the container."""

import struct
from collections.abc import Iterator
from typing import IO, Any

import dpkt  # type: ignore[import-untyped]

from relaycli.errors import RelayError
from relaycli.formats.marks import PCAPNG
from relaycli.formats.span import BLOCK_BYTES

Packet = tuple[float, int, bytes]  # when it was captured in seconds since 1970, its link type, and its bytes

_LARGEST_BLOCK = 1 << 24  # Wireshark's own limit
_LARGEST_FRAME = 1600  # of Ethernet, with the container's fields around it
_MOST_INTERFACES = 4096


class Capture:
    """Iterates over packets. It never seeks, and waits for no more bytes than the next packet needs."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._fetch = getattr(stream, "read1", stream.read)
        self._buffer, self._place = b"", 0
        self.is_damaged = False  # it ended inside a packet, or in something that is none

    @property
    def may_wait(self) -> bool:
        """Whether the next packet may not have arrived yet."""
        return len(self._buffer) - self._place < _LARGEST_FRAME

    def read(self, count: int) -> bytes:
        """So many bytes, or none at the end of the input."""
        if not 0 <= count <= _LARGEST_BLOCK:
            raise ValueError(count)
        while len(self._buffer) - self._place < count:
            if not (more := self._fetch(BLOCK_BYTES)):
                if self._place < len(self._buffer):
                    raise ValueError(count)
                return b""
            self._buffer, self._place = self._buffer[self._place :] + more, 0
        self._place += count
        return self._buffer[self._place - count : self._place]

    def __iter__(self) -> Iterator[Packet]:
        count = 0
        try:
            mark = self.read(len(PCAPNG))
            self._place -= len(mark)
            for packet in self._pcapng() if mark == PCAPNG else self._pcap():
                count += 1
                yield packet
        except (dpkt.Error, ValueError, IndexError, struct.error):
            if not count:
                raise RelayError("it is damaged, or no pcap or pcapng capture; save it again from Wireshark") from None
            self.is_damaged = True

    def _pcap(self) -> Iterator[Packet]:
        reader = dpkt.pcap.Reader(self)
        link = reader.datalink() & 0xFFFF  # the upper bits tell of a checksum
        return ((float(arrival), link, frame) for arrival, frame in reader)

    def _pcapng(self) -> Iterator[Packet]:
        """Block by block, since dpkt's reader gives every interface the link type and clock of the first."""
        blocks, order = dpkt.pcapng, "<"
        interfaces: list[tuple[int, float, int]] = []
        while start := self.read(12):
            if start.startswith(PCAPNG):
                order, interfaces = "<" if start.endswith(b"\x1a") else ">", []
            kind, size = struct.unpack_from(f"{order}II", start)
            block = start + self.read(size - len(start))
            if kind == blocks.PCAPNG_BT_IDB and len(interfaces) < _MOST_INTERFACES:
                described = blocks.InterfaceDescriptionBlockLE if order == "<" else blocks.InterfaceDescriptionBlock
                interfaces.append(_interface(described(block), order))
            elif kind == blocks.PCAPNG_BT_EPB:
                packet = (blocks.EnhancedPacketBlockLE if order == "<" else blocks.EnhancedPacketBlock)(block)
                link, ticks_a_second, offset_s = interfaces[packet.iface_id]
                yield offset_s + (packet.ts_high << 32 | packet.ts_low) / ticks_a_second, link, packet.pkt_data


def _interface(block: Any, order: str) -> tuple[int, float, int]:
    options = {option.code: option.data for option in block.opts}
    power = options.get(dpkt.pcapng.PCAPNG_OPT_IF_TSRESOL, b"\6")[0]
    (offset_s,) = struct.unpack(f"{order}q", options.get(dpkt.pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
    return block.linktype, 2 ** (power - 128) if power >= 128 else 10**power, offset_s
