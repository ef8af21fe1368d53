"""Captures and ATP files, packed here field by field so that they owe nothing to the readers."""

import struct

EPOCH = 1_700_000_000  # 2023-11-14 22:13:20 UTC
VLAN, HSR = b"\x81\x00\x80\x01", b"\x89\x2f\x00\x70\x00\x01"


def ber(tag, content):
    length = bytes([len(content)]) if len(content) < 128 else b"\x82" + struct.pack(">H", len(content))
    return bytes([tag]) + length + content


def asdu(counter, counts, *, name=b"MU01", quality=(), synchronised=True, rate=None, code="i"):
    qualities = [*quality, *[0] * len(counts)]
    data = b"".join(struct.pack(f">{code}I", *pair) for pair in zip(counts, qualities, strict=False))
    fields = [ber(0x80, name), ber(0x82, struct.pack(">H", counter)), ber(0x83, b"\0\0\0\1")]
    fields += [ber(0x85, bytes([2 * synchronised])), ber(0x86, struct.pack(">H", rate)) if rate else b""]
    return ber(0x30, b"".join([*fields, ber(0x87, data), ber(0x88, b"\0\1") if rate else b""]))


def frame(asdus, tags=b"", simulated=False):
    pdu = ber(0x60, ber(0x80, bytes([len(asdus)])) + ber(0xA2, b"".join(asdus)))
    header = struct.pack(">HHHHH", 0x88BA, 0x4000, len(pdu) + 8, 0x8000 * simulated, 0)
    return bytes.fromhex("010ccd040001 020000000001") + tags + header + pdu


def pcap(packets, order="<", ticks=10**6, link=1):
    """Each packet is its time after EPOCH, and its bytes."""
    parts = [struct.pack(f"{order}IHHiIII", 0xA1B2C3D4 if ticks == 10**6 else 0xA1B23C4D, 2, 4, 0, 0, 65535, link)]
    for time_s, content in packets:
        seconds, fraction = divmod(round(time_s * ticks), ticks)
        parts += [struct.pack(f"{order}IIII", EPOCH + seconds, fraction, len(content), len(content)), content]
    return b"".join(parts)


def pcapng(packets, order="<"):
    """The packets come in turn from two interfaces, which count microseconds and nanoseconds."""

    def block(kind, body):
        size = struct.pack(f"{order}I", 12 + len(body) + -len(body) % 4)
        return struct.pack(f"{order}I", kind) + size + body + bytes(-len(body) % 4) + size

    parts = [block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))]
    parts += [block(1, struct.pack(f"{order}HHIHHB3xI", 1, 0, 65535, 9, 1, digits, 0)) for digits in (6, 9)]
    for number, (time_s, content) in enumerate(packets):
        ticks = 10 ** (6, 9)[number % 2]
        stamp = divmod(EPOCH * ticks + round(time_s * ticks), 1 << 32)
        parts.append(block(6, struct.pack(f"{order}5I", number % 2, *stamp, len(content), len(content)) + content))
    return b"".join(parts)


def pl4(labels, rows, step_s):
    """Each label is a kind and two nodes; each row begins with its time."""
    names = b"".join(b"%4d%-6b%-6b" % label for label in labels)
    data = b"".join(struct.pack(f"<{len(row)}f", *row) for row in rows)
    start = 80 + len(names) + 1
    sizes = struct.pack(
        "<I12xffIIII20x", len(labels), rows[-1][0], step_s, 0, 2 * len(labels), start, start + len(data)
    )
    return b"\x8401-Feb-24  10:00:00" + sizes + names + data
