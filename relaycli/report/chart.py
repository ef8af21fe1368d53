"""The waveform and the magnitude of one channel, drawn in the terminal."""

import math
from collections.abc import Sequence

import numpy as np
from rich.text import Text

from relaycli.arrays import Flags, Floats
from relaycli.formats.safe import terminal_text
from relaycli.report import wording
from relaycli.report.braille import Canvas, envelope
from relaycli.report.digest import Digest, Traces, drawn_estimates

_GUTTER = 8
_WAVEFORM_ROWS, _MAGNITUDE_ROWS = 8, 6
_SOLID, _DOTTED = "⠒⠒", "⠂⠂"
_SATURATED, _CLIPPED = ("▀", "red"), ("x", "magenta")

Line = tuple[str, Floats, str]  # label, values, style


def chart(channel: Digest, traces: Traces, span_s: tuple[float, float], width: int) -> list[Text]:
    first, last = np.searchsorted(traces.time_s, span_s)
    rows = slice(max(first - 1, 0), last + 1)
    time_s, columns = traces.time_s[rows], width - _GUTTER
    name, unit = terminal_text(channel.channel.name), terminal_text(channel.channel.unit)

    waves: list[Line] = [("measured", channel.channel.samples[rows], "cyan")]
    if not np.array_equal(traces.restored[rows], waves[0][1], equal_nan=True):
        waves.append(("restored", traces.restored[rows], "green"))
    estimates = zip(drawn_estimates(channel, traces, 2).items(), ("green", "yellow"), strict=False)
    magnitudes = [(method, np.abs(phasors.phasor[rows]), style) for (method, phasors), style in estimates]
    ceiling = channel.peak  # so that a wild method flattens nothing
    return [
        *_panel(name, unit, time_s, waves, span_s, (columns, _WAVEFORM_ROWS)),
        *_marks("flagged" if channel.detector else "CT sat.", traces, rows, span_s, columns),
        *_panel("RMS", unit, time_s, magnitudes, span_s, (columns, _MAGNITUDE_ROWS), ceiling),
        *_time_axis(span_s, columns),
    ]


def _panel(
    title: str,
    unit: str,
    time_s: Floats,
    lines: Sequence[Line],
    span_s: tuple[float, float],
    size: tuple[int, int],
    ceiling: float = math.inf,
) -> list[Text]:
    """The first line is solid and the second dotted, so that they differ without colour too."""
    values = np.concatenate([[0.0], *(line[1] for line in lines)])
    values = values[np.isfinite(values)]
    low, high = float(values.min()), min(float(values.max()), ceiling)
    if high <= low:
        high = low + 1
    canvas = Canvas(*size, span_s, (low, high))
    for place, (_, samples, style) in reversed(list(enumerate(lines))):
        canvas.line(time_s, samples, style, dotted=place > 0)

    divisor, unit = wording.scaled_unit(max(high, -low), unit)
    labels = {canvas.row_of(value): _axis_label(value / divisor) for value in (low, high, 0.0)}
    heading = Text.assemble((f"{title}, {unit}" if unit else title, "bold"))
    for (label, _, style), key in zip(lines, (_SOLID, _DOTTED), strict=False):
        heading.append("   ").append(key, style).append(f" {label}")
    gutters = [f"{labels[row]:>{_GUTTER - 2}} ┤" if row in labels else f"{'│':>{_GUTTER}}" for row in range(size[1])]
    return [heading, *(Text.assemble((gutter, "dim"), row) for gutter, row in zip(gutters, canvas.rows(), strict=True))]


def _axis_label(value: float) -> str:
    candidates = (wording.figure(value), wording.figure(value, 1), f"{value:.0e}")
    return next((label for label in candidates if len(label) <= _GUTTER - 2), "")


def _marks(title: str, traces: Traces, rows: slice, span_s: tuple[float, float], columns: int) -> list[Text]:
    if traces.saturation is None:
        return []
    kinds: list[tuple[str, Flags, tuple[str, str]]] = [
        (title, traces.saturation.polarity[rows] != 0, _SATURATED),
        ("clipped", traces.saturation.clipped[rows], _CLIPPED),
    ]
    strips = []
    for label, flags, (mark, style) in kinds:
        marked = envelope(traces.time_s[rows], flags.astype(float), np.linspace(*span_s, columns + 1))[1] > 0.5
        if marked.any():
            strips.append(Text.assemble((label.ljust(_GUTTER) + "".join(np.where(marked, mark, " ")), style)))
    return strips


def _time_axis(span_s: tuple[float, float], columns: int) -> list[Text]:
    scale, unit = (1e3, "ms") if max(map(abs, span_s)) < 10 else (1.0, "s")
    first, last = span_s[0] * scale, span_s[1] * scale
    room = len(f"{last:.0f}") + 7
    roughly = (last - first) * room / columns
    power = 10.0 ** math.floor(math.log10(roughly))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= roughly)
    rule, labels = ["─"] * columns, f"{unit:>{_GUTTER - 2}}"
    for tick in range(math.ceil(first / step), math.floor(last / step) + 1):
        column = min(int((tick * step - first) / (last - first) * columns), columns - 1)
        rule[column] = "┬"
        label = f"{tick * step:.{max(-math.floor(math.log10(step)), 0)}f}"
        place = min(_GUTTER + column - len(label) // 2, _GUTTER + columns - len(label))
        if place > len(labels):
            labels = labels.ljust(place) + label
    return [Text(f"{'└':>{_GUTTER}}{''.join(rule)}", "dim"), Text(labels, "dim")]
