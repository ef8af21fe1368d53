"""Numbers in text cells, and the columns that they are gathered into."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from relaycli.arrays import Floats
from relaycli.formats.limits import MAX_SAMPLES, check_count

_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?", re.ASCII | re.IGNORECASE)
_PLAIN_SIGNS = str.maketrans("\u2212\u2010\u2011\u2012\u2013\u2014dD", "------ee")
_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "inf", "+inf", "-inf"}


def parse_number(cell: str) -> float | None:
    """The number in a cell, NaN if it is empty or marked as missing, and None if it holds anything else."""
    cell = cell.strip()
    if not _NUMBER.fullmatch(cell):
        cell = cell.translate(_PLAIN_SIGNS)
        if not _NUMBER.fullmatch(cell):
            return math.nan if cell.lower() in _MISSING else None
    value = float(cell.translate(_PLAIN_SIGNS) if "d" in cell or "D" in cell else cell)
    return value if math.isfinite(value) else math.nan


def parse_plain_rows(text: str, delimiter: str, width: int, columns: Sequence[int]) -> Floats | None:
    """A row for each wanted column, if every line has `width` cells and the wanted ones hold plain numbers."""
    lines = text.split("\n")[:-1]
    if not all(lines) or {line.count(delimiter) for line in lines} != {width - 1} or text.isspace():
        return None
    try:
        values = np.loadtxt(lines, delimiter=delimiter, comments=None, usecols=columns, ndmin=2).T
    except ValueError:
        return None
    values[np.isinf(values)] = np.nan
    return values if values.shape[1] == len(lines) else None


class Columns:
    """Arrays that grow with the rows that are really there."""

    def __init__(self, kinds: Iterable[type[float] | type[bool]]) -> None:
        self._buffers = [(kind, bytearray()) for kind in kinds]
        self.rows = 0

    def extend(self, block: Floats) -> None:
        """Add a block that has a row for each column."""
        self.rows += block.shape[1]
        check_count(self.rows, MAX_SAMPLES, "samples")
        for (kind, buffer), values in zip(self._buffers, block, strict=True):
            buffer += (np.abs(values) > 0 if kind is bool else np.ascontiguousarray(values, float)).data

    def arrays(self) -> list[np.ndarray]:
        return [np.frombuffer(buffer, kind) for kind, buffer in self._buffers]
