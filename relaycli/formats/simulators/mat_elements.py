"""A level 5 MAT-file, unpacked within the limits and checked. scipy trusts each size and type, and may crash on one."""

import math
import struct
import zlib
from collections.abc import Iterator

from relaycli.errors import RelayError
from relaycli.formats.span import BLOCK_BYTES
from relaycli.formats.unpacking import check_packing, check_size

DAMAGED = "it is damaged or cut short, or not a MATLAB file; save it again with save(..., '-v7')"

_HEADER_BYTES = 128
_INT32, _UINT32, _MATRIX, _COMPRESSED = 5, 6, 14, 15
_NUMBER_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}
_TEXT_TYPES = (1, 2, 4, 16, 17, 18)
_CELL, _STRUCT, _CHAR, _NUMERIC, _OBJECT = 1, 2, 4, range(6, 16), 17
_COMPLEX = 0x800
_DEEPEST = 16

Element = tuple[int, memoryview]


def plain_variables(content: bytes) -> tuple[bytes, list[str]]:
    """A file of the variables that hold only numbers, text, cells and structures; and the names of the others."""
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    parts: list[bytes | memoryview] = [content[:_HEADER_BYTES]]
    others, total = [], 0
    try:
        for kind, body in _elements(memoryview(content)[_HEADER_BYTES:], order):
            if kind == _COMPRESSED:
                kind, body = next(_elements(_inflated(body, total, len(content)), order))
            total += len(body)
            if _is_plain((kind, body), order, _DEEPEST):
                parts += [struct.pack(f"{order}II", kind, len(body)), body]
            else:
                flags, second, third, *_ = _elements(body, order)
                name = second if _flags(flags, order) & 0xFF == _OBJECT else third
                others.append(bytes(name[1]).decode("latin-1"))
    except (ValueError, StopIteration, struct.error, zlib.error):
        raise RelayError(DAMAGED) from None
    return b"".join(parts), others


def _inflated(packed: memoryview, before: int, on_disk: int) -> memoryview:
    inflater, plain = zlib.decompressobj(), bytearray()
    step = BLOCK_BYTES // 64  # which unpacks to 4 MiB at the most
    for start in range(0, len(packed), step):
        plain += inflater.decompress(packed[start : start + step])
        check_packing(before + len(plain), on_disk)
        check_size(before + len(plain))
    return memoryview(plain)


def _elements(content: memoryview, order: str) -> Iterator[Element]:
    place = 0
    while place < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, place)
        if kind >> 16:  # up to four bytes share the tag's eight
            kind, size, start, place = kind & 0xFFFF, kind >> 16, place + 4, place + 8
        else:
            start, place = place + 8, place + 8 + size + (-size % 8) * (kind != _COMPRESSED)
        _require(start + size <= min(place, len(content)))
        yield kind, content[start : start + size]


def _flags(element: Element, order: str) -> int:
    _require(element[0] == _UINT32)
    return struct.unpack(f"{order}II", element[1])[0]


def _is_plain(element: Element, order: str, depth: int) -> bool:
    _require(element[0] == _MATRIX and depth > 0)
    if not element[1]:
        return True
    first, dimensions, _name, *data = _elements(element[1], order)
    flags = _flags(first, order)
    kind = flags & 0xFF
    if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
        return False
    shape = struct.unpack(f"{order}{len(dimensions[1]) // 4}I", dimensions[1])
    _require(dimensions[0] == _INT32 and 0 < len(shape) <= 32)
    count = math.prod(shape)
    _require(count <= len(element[1]) and max(shape) <= max(len(element[1]), 1 << 16))
    if kind in _NUMERIC:
        _require(len(data) == 1 + bool(flags & _COMPLEX))
        _require(all(own in _NUMBER_BYTES and len(body) == count * _NUMBER_BYTES[own] for own, body in data))
        return True
    if kind == _CHAR:
        _require(len(data) == 1 and data[0][0] in _TEXT_TYPES)
        return True
    if kind == _STRUCT:
        (_, length), (_, names), *data = data
        (name_bytes,) = struct.unpack(f"{order}i", length)
        _require(name_bytes > 0 and len(names) % name_bytes == 0)
        _require(all(0 in names[start : start + name_bytes] for start in range(0, len(names), name_bytes)))
        count *= len(names) // name_bytes
    _require(len(data) == count)
    return all(_is_plain(each, order, depth - 1) for each in data)


def _require(is_sound: bool) -> None:
    if not is_sound:
        raise ValueError
