"""How the binary formats begin, so that one is known without importing its reader."""

import re

PCAPNG = b"\x0a\x0d\x0d\x0a"
ZIP = b"PK\x03\x04"
NPY = b"\x93NUMPY"
MAT = re.compile(rb"MATLAB 5\.0 MAT-file")
PL4 = re.compile(rb"[^ -~][ \d]\d-[A-Za-z]{3}-\d\d +\d+[:.]\d\d[:.]\d\d")
HEAD_BYTES = 512

_PCAP = (b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d")  # with microseconds and with nanoseconds


def is_capture(head: bytes) -> bool:
    """Whether the first 12 bytes are those of a pcap or pcapng file. The latter's mark alone is only blank lines."""
    if head.startswith(PCAPNG):
        return head[8:12] in (b"\x1a\x2b\x3c\x4d", b"\x4d\x3c\x2b\x1a")
    return head[:4] in _PCAP or head[3::-1] in _PCAP


def is_npz(head: bytes) -> bool:
    return head.startswith(ZIP) and head[30 : 30 + int.from_bytes(head[26:28], "little")].endswith(b".npy")
