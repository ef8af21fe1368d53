"""Whole arrays of numbers as decimal text.

A column of text is a list of pieces: matrices of bytes with a row for each number. A zero byte is padding,
which the caller deletes once the columns stand side by side. Digits are looked up four at a time.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from relaycli.arrays import Flags, Floats, Integers

Piece = NDArray[np.uint8]

SIGNIFICANT = 9
_TIME_DECIMALS = 9
_MAX_DECIMALS = 12
_GROUP = 10_000
_PLAIN_EXPONENTS = (-4, 14)  # outside these, scientific notation
_POWERS = 10.0 ** np.arange(_MAX_DECIMALS + 1)


def format_values(values: Floats, blank: bytes = b"") -> list[Piece]:
    """Nine significant digits, without trailing zeros; `blank` for what is not finite."""
    return _format(values, blank, fixed_decimals=None)


def format_times(seconds: Floats, blank: bytes = b"") -> list[Piece]:
    """To the nanosecond, without trailing zeros."""
    return _format(seconds, blank, fixed_decimals=_TIME_DECIMALS)


def format_integers(values: Integers | Flags) -> list[Piece]:
    if values.dtype == np.bool_:
        return [as_piece(values + np.uint8(ord("0")))]
    return [*_marks(values < 0, b"-"), *_whole_digits(np.abs(values.astype(np.int64)))]


def _format(values: Floats, blank: bytes, fixed_decimals: int | None) -> list[Piece]:
    unknown = ~np.isfinite(values)
    if unknown.all():
        return _marks(unknown, blank)
    size = np.abs(values, dtype=np.float64)
    size[unknown] = 0
    exponent = np.floor(np.log10(size + (size == 0))).astype(np.intp)
    scientific = exponent > _PLAIN_EXPONENTS[1]
    if fixed_decimals is None:
        scientific |= exponent < _PLAIN_EXPONENTS[0]
    suffix = _split_off_exponents(size, exponent, scientific)
    decimals = fixed_decimals or np.maximum(SIGNIFICANT - 1 - exponent, 0)
    whole, fraction = _round(size, decimals)
    digits = [*_whole_digits(whole), *_fraction_digits(fraction), *suffix]
    if unknown.any():
        digits[len(_whole_groups(whole)) - 1][unknown] = 0
    negative = (values < 0) & ((whole | fraction) != 0)
    return [*_marks(negative, b"-"), *digits, *_marks(unknown, blank)]


def _split_off_exponents(size: Floats, exponent: Integers, scientific: Flags) -> list[Piece]:
    """Reduce the chosen sizes to their mantissas, in place, and give the text of their exponents."""
    if not scientific.any():
        return []
    powers = exponent[scientific]
    half = powers // 2  # in two steps, since 10 ** 320 is not a float
    size[scientific] = size[scientific] * 10.0**-half * 10.0 ** (half - powers)
    exponent[scientific] = 0
    lowest = int(powers.min())
    texts = np.array([b"e%+03d" % power for power in range(lowest, int(powers.max()) + 1)])
    suffix = np.zeros(len(size), texts.dtype)
    suffix[scientific] = texts[powers - lowest]
    return [as_piece(suffix)]


def _round(size: Floats, decimals: Integers | int) -> tuple[Integers, Integers]:
    """The whole part, and the fraction in units of the twelfth decimal."""
    whole = np.floor(size)
    scale = _POWERS[decimals]
    fraction = np.rint((size - whole) * scale)
    carry = fraction >= scale
    fraction[carry] = 0
    fraction *= _POWERS[-1] / scale
    return (whole + carry).astype(np.int64), fraction.astype(np.int64)


def _whole_groups(whole: Integers) -> range:
    return range((len(str(int(whole.max()))) + 3) // 4)


def _whole_digits(whole: Integers) -> list[Piece]:
    width = len(str(int(whole.max())))
    units, upper, _ = _digit_tables()
    pieces = []
    for place in _whole_groups(whole):
        above = whole // _GROUP
        entry = whole - above * _GROUP + (above == 0) * _GROUP
        pieces.append(as_piece((upper if place else units).take(entry))[:, -min(4, width - 4 * place) :])
        whole = above
    return pieces[::-1]


def _fraction_digits(fraction: Integers) -> list[Piece]:
    pieces = _marks(fraction != 0, b".")
    for unit in (_GROUP**2, _GROUP, 1):
        if not fraction.any():
            break
        group = fraction // unit
        fraction = fraction - group * unit
        pieces.append(as_piece(_digit_tables()[2].take(group + (fraction == 0) * _GROUP)))
    return pieces


@cache
def _digit_tables() -> tuple[NDArray[np.uint32], ...]:
    """0000 to 9999 in full, followed by the same as the outermost group: of units, of higher places, of decimals."""
    digits = (np.arange(_GROUP)[:, None] // np.array([1000, 100, 10, 1]) % 10).astype(np.uint8)
    text = digits + np.uint8(ord("0"))
    upper = text * np.logical_or.accumulate(digits, axis=1)
    units = upper.copy()
    units[0, -1] = ord("0")
    decimals = text * np.logical_or.accumulate(digits[:, ::-1], axis=1)[:, ::-1]
    return tuple(np.vstack([text, outermost]).view(np.uint32).ravel() for outermost in (units, upper, decimals))


def as_piece(items: NDArray[np.generic]) -> Piece:
    """The bytes of each item as a row."""
    return items.view(np.uint8).reshape(len(items), -1)


def _marks(rows: Flags, text: bytes) -> list[Piece]:
    return [rows.astype(np.uint8)[:, None] * np.frombuffer(text, np.uint8)] if text and rows.any() else []


def join_pieces(pieces: list[Piece | bytes], rows: int) -> bytes:
    """The rows of the pieces side by side, without the padding. Plain bytes go into every row."""
    template = b"".join(piece if isinstance(piece, bytes) else bytes(piece.shape[1]) for piece in pieces)
    text = bytearray(template) * rows
    start = 0
    for piece in pieces:
        width = len(piece) if isinstance(piece, bytes) else piece.shape[1]
        if not isinstance(piece, bytes):
            cell = np.dtype((np.void, width))  # one copy a row, not one a byte
            np.ndarray(rows, cell, text, start, (len(template),))[:] = piece.view(cell)[:, 0]
        start += width
    return bytes(text.translate(None, b"\0"))
