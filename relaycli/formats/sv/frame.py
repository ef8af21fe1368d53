"""The samples in one frame: Ethernet, any tags, then the savPdu of IEC 61850-9-2 in BER."""

from collections.abc import Iterator
from typing import NamedTuple

_SAMPLED_VALUES = b"\x88\xba"
_TAG_BYTES = {b"\x81\x00": 4, b"\x88\xa8": 4, b"\x91\x00": 4, b"\x89\x2f": 6}  # three kinds of VLAN tag, and HSR's
_LINKS = {1: (6, 12, 14), 113: (6, 14, 16), 276: (12, 0, 20)}  # sender, type, payload: Ethernet, and Linux's "any"
_HEADER_BYTES, _SIMULATED = 8, 0x80
_PDU, _ASDUS, _ASDU = 0x60, 0xA2, 0x30
_ID, _COUNT, _REVISION, _SYNCH, _RATE, _DATA, _RATE_MODE = 0x80, 0x82, 0x83, 0x85, 0x86, 0x87, 0x88


class Identity(NamedTuple):
    """What tells one stream from another."""

    sv_id: bytes
    sender: bytes
    app_id: bytes
    revision: bytes
    is_simulated: bool
    data_bytes: int


class Sample(NamedTuple):
    """One ASDU."""

    identity: Identity
    arrival_s: float
    place: int  # in its frame
    counter: int
    is_synchronised: bool
    stated_rate: int  # 0 if none is
    rate_mode: int  # 0 for samples a cycle, 1 for samples a second
    data: bytes


class DamagedFrame(Exception):
    """It says that it holds sampled values, but they cannot be read."""


def samples_in(arrival_s: float, link: int, frame: bytes) -> list[Sample]:
    """Nothing for other traffic."""
    if link not in _LINKS:
        return []
    sender_at, type_at, start = _LINKS[link]
    kind = frame[type_at : type_at + 2]
    while kind in _TAG_BYTES:
        start += _TAG_BYTES[kind]
        kind = frame[start - 2 : start]
    if kind != _SAMPLED_VALUES:
        return []
    sender, app_id, samples = frame[sender_at : sender_at + 6], frame[start : start + 2], []
    try:
        tag, pdu = next(_fields(frame[start + _HEADER_BYTES :]))  # padding or PRP's trailer may follow
        for place, (each, asdu) in enumerate(_fields(dict(_fields(pdu))[_ASDUS])):
            fields = dict(_fields(asdu))
            if (tag, each) != (_PDU, _ASDU) or not 0 < len(fields[_COUNT]) <= 4:
                raise DamagedFrame
            data, is_simulated = fields[_DATA], frame[start + 4] >= _SIMULATED
            samples.append(
                Sample(
                    Identity(fields[_ID], sender, app_id, fields.get(_REVISION, b""), is_simulated, len(data)),
                    arrival_s,
                    place,
                    int.from_bytes(fields[_COUNT]),
                    any(fields.get(_SYNCH, b"")),
                    int.from_bytes(fields.get(_RATE, b"")[-3:]),
                    int.from_bytes(fields.get(_RATE_MODE, b"")),
                    data,
                )
            )
    except (LookupError, StopIteration):
        raise DamagedFrame from None
    return samples


def _fields(content: bytes) -> Iterator[tuple[int, bytes]]:
    place, end = 0, len(content)
    while place < end:
        tag, length = content[place], content[place + 1]
        place += 2
        if length >= 0x80:  # the length follows, in so many bytes
            place, length = place + length - 0x80, int.from_bytes(content[place : place + length - 0x80])
        if place + length > end:
            raise DamagedFrame
        yield tag, content[place : place + length]
        place += length
