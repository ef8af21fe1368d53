"""Rows of CSV or JSON Lines, written a column at a time."""

import json
import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import IO, Any

import numpy as np

from relaycli.errors import UsageError
from relaycli.formats.numbers import Piece, as_piece, format_integers, format_times, format_values, join_pieces
from relaycli.formats.safe import spreadsheet_text

TABLE_FORMATS = ("csv", "jsonl")
_CELLS_AT_ONCE = 100_000
_ROWS_AT_ONCE = (500, 8192)  # few enough to stay in the cache, enough to be worth a numpy call
_NEEDS_QUOTES = re.compile('[",;]|^ | $')
_RAW_IN_JSON = re.compile("[\x7f-\x9f\u2028\u2029]")
_ROUNDS_TO_MINUS_180 = -179.9999995


class TableWriter:
    """Streams a table as UTF-8. The header is written at once."""

    def __init__(
        self,
        stream: IO[bytes],
        columns: Sequence[str],
        format: str = "csv",
        *,
        times: Collection[str] = ("time_s", "start_s", "end_s"),
        angles: Collection[str] = ("angle_deg",),
        header: bool = True,
    ) -> None:
        if format not in TABLE_FORMATS:
            raise UsageError(f"there is no table format {format!r}; choose {' or '.join(TABLE_FORMATS)}")
        self.columns = tuple(columns)
        self._stream, self._times, self._angles = stream, times, angles
        self._is_json = format == "jsonl"
        if self._is_json:
            self._blank, self._row_end = b"null", b"}\n"
            self._leads = [(b"," if place else b"{") + _json_text(name) + b":" for place, name in enumerate(columns)]
        else:
            self._blank, self._row_end = b"", b"\n"
            self._leads = [b"," if place else b"" for place in range(len(columns))]
            if header:
                put(stream, b",".join(map(_csv_text, columns)) + b"\n")

    def write(self, values: Mapping[str, Any]) -> None:
        """Add rows. Each column is an array, a list, or one value for every row; None, NaN or absent is unknown."""
        if strangers := values.keys() - set(self.columns):
            raise ValueError(f"the table has no column {sorted(strangers)}")
        lengths = {len(column) for column in values.values() if _is_sequence(column)} or {1}
        if len(lengths) > 1:
            raise ValueError(f"columns differ in length: {sorted(lengths)}")
        rows = lengths.pop()
        step = min(max(_CELLS_AT_ONCE // len(self.columns), _ROWS_AT_ONCE[0]), _ROWS_AT_ONCE[1])
        for start in range(0, rows, step):
            pieces: list[Piece | bytes] = []
            for lead, name in zip(self._leads, self.columns, strict=True):
                column = values.get(name)
                if _is_sequence(column):
                    pieces += [lead, *self._column(name, values[name][start : start + step])]
                else:
                    pieces += [lead, self._cell(name, column)]
            put(self._stream, join_pieces([*pieces, self._row_end], min(step, rows - start)))

    def _column(self, name: str, column: Any) -> list[Piece]:
        kind = column.dtype.kind if isinstance(column, np.ndarray) else "O"
        if kind in "biu":
            return format_integers(column)
        if kind != "f":
            return [as_piece(np.array([self._cell(name, value) for value in column], np.bytes_))]
        if name in self._angles:
            column = np.where((column <= _ROUNDS_TO_MINUS_180) & (column >= -180), 180.0, column)
        return (format_times if name in self._times else format_values)(column, self._blank)

    def _cell(self, name: str, value: Any) -> bytes:
        if value is None:
            return self._blank
        if isinstance(value, int | np.integer | np.bool_):
            return b"%d" % int(value)
        if isinstance(value, float | np.floating):
            return join_pieces([*self._column(name, np.array([value]))], 1) if math.isfinite(value) else self._blank
        return _json_text(str(value)) if self._is_json else _csv_text(str(value))


def put(stream: IO[bytes], text: bytes) -> None:
    rest = memoryview(text)
    while rest:  # an unbuffered stream may take only a part
        rest = rest[stream.write(rest) :]


def _is_sequence(column: Any) -> bool:
    return isinstance(column, list | tuple) or (isinstance(column, np.ndarray) and column.ndim > 0)


def _csv_text(text: str) -> bytes:
    text = spreadsheet_text(text)
    return ('"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text).encode()


def _json_text(text: str) -> bytes:
    quoted = _RAW_IN_JSON.sub(lambda found: f"\\u{ord(found.group()):04x}", json.dumps(text, ensure_ascii=False))
    return quoted.encode(errors="backslashreplace")
