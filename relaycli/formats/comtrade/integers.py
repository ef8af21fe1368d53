"""Comma-separated integers, parsed eight characters at a time.

This is nearly every ASCII data file, and several times faster than `numpy.loadtxt`. Each field is loaded as one
64-bit word, in which three multiplications combine neighbouring digits into pairs, fours and eights.
"""

from collections.abc import Sequence

import numpy as np

from relaycli.arrays import Floats

_WORD = 8
_MINUS, _PLUS, _SPACE, _COMMA, _LINE_FEED, _OTHER = 0x10, 0x20, 0x30, 0x40, 0x80, 0xFF
_CODES = dict(zip(b"0123456789-+ ,\n", [*range(10), _MINUS, _PLUS, _SPACE, _COMMA, _LINE_FEED], strict=True))
_RECODE = bytes(_CODES.get(byte, _OTHER) for byte in range(256))
_SIGN_BITS = 0x3030303030303030
_FOLDS = ((10, 8, 0x00FF00FF00FF00FF), (100, 16, 0x0000FFFF0000FFFF), (10_000, 32, 0xFFFFFFFF))


def parse_integer_rows(lines: bytes, width: int, columns: Sequence[int]) -> Floats | None:
    """A row for each wanted column, NaN for an empty field; None unless all lines are `width` short integers."""
    coded = _coded(lines)
    if coded is None:
        return None
    characters = np.frombuffer(coded, np.uint8)
    bounds = np.flatnonzero(characters >= _COMMA)
    rows, leftover = divmod(len(bounds) - 1, width)
    is_line_end = characters == _LINE_FEED
    if leftover or np.count_nonzero(is_line_end) != rows + 1 or not is_line_end[bounds[::width]].all():
        return None
    before = bounds[:-1].reshape(rows, width).T[list(columns)]
    lengths = bounds[1:].reshape(rows, width).T[list(columns)] - before - 1
    if lengths.max(initial=0) > _WORD:
        return None
    words = np.ndarray(len(coded) - _WORD, "<u8", coded, offset=1, strides=(1,))[before]
    return _values(words, lengths)


def _coded(lines: bytes) -> bytes | None:
    """The characters' codes without leading spaces, between a line feed and a word of padding."""
    coded = (b"\n" + lines + b"0" * _WORD).translate(_RECODE)
    if _OTHER in coded:
        return None
    if _SPACE not in coded:
        return coded
    characters = np.frombuffer(coded, np.uint8)
    if ((characters[1:] == _SPACE) & (characters[:-1] < _SPACE)).any():
        return None
    return coded.translate(None, bytes([_SPACE]))


def _values(words: np.ndarray, lengths: np.ndarray) -> Floats | None:
    first = words.astype(np.uint8)
    words &= ~np.uint64(0x30)
    words <<= ((_WORD - lengths) * 8).view(np.uint64)  # drops what follows the field, and brings in leading zeros
    if np.bitwise_or.reduce(words, axis=None) & np.uint64(_SIGN_BITS):
        return None
    for factor, bits, mask in _FOLDS:
        words *= np.uint64((factor << bits) + 1)
        words >>= np.uint64(bits)
        words &= np.uint64(mask)
    values = words.view(np.int64).astype(float)
    values *= 1 - 2 * (first == _MINUS).view(np.int8)
    is_empty = lengths <= (first >= _MINUS)  # a lone minus marks a missing value too
    if (first[is_empty] == _PLUS).any():
        return None
    values[is_empty] = np.nan
    return values
