"""Line charts in Braille characters: two dots across and four down in each cell."""

import numpy as np
from rich.text import Text

from relaycli.arrays import Flags, Floats

_BLANK = 0x2800
_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])


def envelope(time_s: Floats, values: Floats, edges_s: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest that the line through the samples goes between each two edges; NaN where it is absent."""
    at_edges = np.interp(edges_s, time_s, values, left=np.nan, right=np.nan)
    low, high = np.fmin(at_edges[:-1], at_edges[1:]), np.fmax(at_edges[:-1], at_edges[1:])
    inside = slice(*np.searchsorted(time_s, edges_s[[0, -1]]))
    column = np.searchsorted(edges_s, time_s[inside], side="right") - 1
    np.fmin.at(low, column, values[inside])
    np.fmax.at(high, column, values[inside])
    return low, high


class Canvas:
    """`width` by `height` cells over a span of time and of values. A later line takes the colour of a shared cell."""

    def __init__(self, width: int, height: int, span_s: tuple[float, float], limits: tuple[float, float]) -> None:
        self._edges_s = np.linspace(*span_s, 2 * width + 1)
        self._limits = limits
        self._dots = np.zeros((4 * height, 2 * width), dtype=bool)
        self._styles = np.full((height, width), "", dtype=object)

    def row_of(self, value: float) -> int:
        return int(self._dot_row(np.array(value))) // 4

    def line(self, time_s: Floats, values: Floats, style: str, *, dotted: bool = False) -> None:
        low, high = envelope(time_s, values, self._edges_s)
        rows, columns = np.indices(self._dots.shape)
        dots = (rows >= self._dot_row(high)) & (rows <= self._dot_row(low))
        if dotted:
            dots &= _sparse(dots, rows, columns)
        self._dots |= dots
        self._styles[self._cells(dots).any(axis=(1, 3))] = style

    def rows(self) -> list[Text]:
        codes = (self._cells(self._dots) * _DOT_BITS[:, None, :]).sum(axis=(1, 3))
        return [
            Text.assemble(*((chr(_BLANK + code) if code else " ", style) for code, style in zip(*row, strict=True)))
            for row in zip(codes.tolist(), self._styles, strict=True)
        ]

    def _dot_row(self, values: Floats) -> Floats:
        low, high = self._limits
        last = len(self._dots) - 1
        return np.clip(np.round((high - values) / (high - low) * last), 0, last)

    def _cells(self, dots: Flags) -> Flags:
        return dots.reshape(len(self._styles), 4, -1, 2)


def _sparse(dots: Flags, rows: np.ndarray, columns: np.ndarray) -> Flags:
    """Every other dot along the line, whether it is steep or flat there."""
    steep = dots.sum(axis=0) > 2
    return np.where(steep, rows % 2 == 0, (columns % 2 == 0) & (rows == dots.argmax(axis=0)))
