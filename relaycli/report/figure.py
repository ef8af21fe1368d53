"""The look that all figures share, and writing one to a file."""

import logging
import os
import textwrap
import unicodedata
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from relaycli.arrays import Flags, Floats
from relaycli.dsp.runs import runs
from relaycli.formats.output import open_output
from relaycli.formats.paths import PathLike
from relaycli.formats.safe import terminal_text
from relaycli.record import Record
from relaycli.report import wording
from relaycli.report.plot_files import plot_format

MOST_POINTS = 8000

# Okabe and Ito's palette, which the colour-blind can tell apart.
BLACK, BLUE, ORANGE, RED, PURPLE, GREEN, SKY = (
    "#222222",
    "#0072B2",
    "#E69F00",
    "#D55E00",
    "#CC79A7",
    "#009E73",
    "#56B4E9",
)
PHASE_COLOURS = (RED, GREEN, BLUE)
_FALLBACK_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Micro Hei", "Microsoft YaHei", "PingFang SC")
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.1,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "svg.fonttype": "none",
    "svg.hashsalt": "relaycli",
}


def styled() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_STYLE | {"font.family": _fonts()})


def save_figure(path: PathLike, draw: Callable[[], Figure]) -> list[str]:
    """Whole or not at all, in the format that the extension names. Returns what there is to warn of."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    format = plot_format(path)
    with open_output(path) as stream, styled(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        draw().savefig(stream, format=format, dpi=150)
    lacks = format != "svg" and any("missing from" in str(each.message) for each in caught)
    return ["the font lacks some characters of the names; an .svg keeps them as text"] * lacks


def _fonts() -> list[str]:
    """Matplotlib's own, then whichever of those with Chinese characters are installed."""
    installed = {font.name for font in fontManager.ttflist}
    return ["sans-serif", *(name for name in _FALLBACK_FONTS if name in installed)]


def title(record: Record, width: int) -> str:
    started = f"{record.started:%Y-%m-%d %H:%M:%S}" if record.started else ""
    return wrapped(", ".join(filter(None, [os.path.basename(record.name), record.station, started])), width)


def wrapped(text: str, width: int) -> str:
    wide = sum(unicodedata.east_asian_width(letter) == "W" for letter in text)
    return textwrap.fill(terminal_text(text), max(width - wide, width // 2)).replace(wording.UNBROKEN, " ")


def legend_above(axes: Axes, columns: int, *entries: Any) -> None:
    """`entries` are handles and their labels; by default, whatever is labelled in the axes."""
    axes.legend(
        *entries, loc="lower left", bbox_to_anchor=(0, 0.98), ncols=columns, fontsize=8, borderpad=0, borderaxespad=0.2
    )


def shade(axes: Axes, time: Floats, flags: Flags, **style: Any) -> None:
    """A band of the axes' full height over each run of flagged samples."""
    half_step = np.gradient(time) / 2 if len(time) > 1 else np.zeros(1)
    before, after = time - half_step, time + half_step
    if spans := [(before[start], after[stop - 1] - before[start]) for start, stop in runs(flags)]:
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), alpha=0.16, linewidth=0, **style)


def extremes(values: Floats) -> slice | np.ndarray:
    """Few enough of the samples to draw quickly, with every peak among them."""
    size = 2 * len(values) // MOST_POINTS
    if size < 3:
        return slice(None)
    blocks = values[: len(values) // size * size].reshape(-1, size)
    starts = np.arange(len(blocks)) * size
    return np.unique(np.r_[starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1), len(values) - 1])
