"""A figure for a fault report: a column for each channel, with waveform, magnitude and angle on one time axis."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from relaycli.arrays import Floats
from relaycli.formats.safe import terminal_text
from relaycli.methods.channel import FIT_METHOD, PLAIN_METHOD
from relaycli.methods.results import Phasors
from relaycli.methods.scoring.scores import BAND_PCT
from relaycli.record import Record
from relaycli.report import channel_sentences, narrator, sentences, wording
from relaycli.report.digest import Digest, Traces, around, drawn_estimates, urgency
from relaycli.report.figure import (
    BLACK,
    BLUE,
    GREEN,
    MOST_POINTS,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    extremes,
    shade,
    title,
    wrapped,
)

_MOST_METHODS = 5
_MOST_CYCLES = 40
_FAINTEST = 0.004  # of the peak, for an angle to be drawn

_OTHERS = (GREEN, PURPLE, SKY, RED, "#777777")
_BELOW: dict[str, Any] = {"loc": "outside lower center"}


def draw(record: Record, channels: Sequence[Digest], limits_s: tuple[float, float]) -> Figure:
    nominal_hz = record.nominal_hz or 50.0
    figure = Figure(figsize=(max(9, 5.2 * len(channels)), 7.5), layout="constrained")
    grid = figure.subplots(3, len(channels), sharex=True, squeeze=False, height_ratios=(3, 2.2, 1.5))
    span_s = _span(record, channels, limits_s, nominal_hz)
    for channel, axes in zip(channels, grid.T, strict=True):
        if channel.traces:
            column = _Column(channel, channel.traces, span_s)
            column.waveform(axes[0])
            column.magnitude(axes[1])
            column.angle(axes[2])
        axes[0].set_title(
            _caption(record, channel, span_s, 115 if len(channels) == 1 else 62), loc="left", fontsize=9.5
        )
    figure.suptitle(title(record, round(11 * figure.get_figwidth())), x=0.01, ha="left", fontweight="bold")
    figure.align_ylabels()
    _legend(figure, most_columns=6 + len(channels))
    return figure


def _legend(figure: Figure, most_columns: int) -> None:
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    rows = math.ceil(len(entries) / most_columns)
    columns = math.ceil(len(entries) / rows)
    figure.legend(entries.values(), entries.keys(), ncols=columns, columnspacing=1.2, **_BELOW)


def _span(
    record: Record, channels: Sequence[Digest], limits_s: tuple[float, float], nominal_hz: float
) -> tuple[float, float]:
    whole = float(record.time_s[0]), float(record.time_s[-1])
    asked = max(limits_s[0], whole[0]), min(limits_s[1], whole[1])
    eventful = [channel for channel in channels if channel.events]
    if np.isfinite(limits_s).any() or not eventful:
        return asked if asked[1] > asked[0] else whole
    main = max(eventful, key=lambda channel: channel.urgency)
    return around(main, channels, record.time_s, nominal_hz, _MOST_CYCLES)


def _caption(record: Record, channel: Digest, span_s: tuple[float, float], width: int) -> str:
    """The channel's main event among those drawn."""
    name = channel.channel.name
    drawn = [each for each in channel.events if each.fault.start_s < span_s[1] and each.fault.end_s > span_s[0]]
    if not (main := max(drawn, key=urgency, default=None)):
        return wrapped(name if channel.events else f"{name}: {channel_sentences.uneventful(channel)}", width)
    if not (facts := channel.facts.get(main.fault)):
        return wrapped(f"{name}: {channel_sentences.stray(main.fault)}", width)
    paragraph, offset = narrator.paragraph(record, facts), sentences.offset(main.fault)
    name += ", at a new level" * (main.fault.onset == "evolution")
    lines = f"{name}: {paragraph.headline}", " ".join([*paragraph.sentences, offset and f"{offset}."])
    return "\n".join(wrapped(line, width) for line in lines)


class _Column:
    """The three panels of one channel."""

    def __init__(self, channel: Digest, traces: Traces, span_s: tuple[float, float]) -> None:
        self._channel, self._traces, self._span_s = channel, traces, span_s
        first, last = np.searchsorted(traces.time_s, span_s)
        self._rows = slice(max(int(first) - 1, 0), int(last) + 1)
        self._per_second, self._time_unit = (1e3, "ms") if max(map(abs, span_s)) < 10 else (1.0, "s")
        self._time = traces.time_s[self._rows] * self._per_second
        self._estimates = drawn_estimates(channel, traces, _MOST_METHODS)
        self._largest = np.nanmax(np.abs(traces.restored[self._rows]), initial=0)
        self._divisor, unit = wording.scaled_unit(self._largest, terminal_text(channel.channel.unit))
        self._unit = f" ({unit})" if unit else ""

    def waveform(self, axes: Axes) -> None:
        measured, restored = self._channel.channel.samples[self._rows], self._traces.restored[self._rows]
        self._line(axes, measured / self._divisor, label="measured", color=BLACK, linewidth=1, zorder=3)
        if not np.array_equal(measured, restored, equal_nan=True):
            self._line(axes, restored / self._divisor, label="restored", color=BLUE, linestyle=(0, (3, 1.2)))
        if saturation := self._traces.saturation:
            label = f"flagged by {self._channel.detector}" if self._channel.detector else "CT saturated"
            shade(axes, self._time, saturation.polarity[self._rows] != 0, label=label, color=RED)
            shade(axes, self._time, saturation.clipped[self._rows], label="clipped", color=PURPLE)
        axes.set_ylabel(("Current" if self._channel.has_ct else "Value") + self._unit)

    def magnitude(self, axes: Axes) -> None:
        levels = [0.0]
        for event in self._channel.assessments:
            if reference := event.reference:
                time = self._traces.time_s[reference.rows] * self._per_second
                level = np.abs(reference.phasor) / self._divisor
                self._band(
                    axes, time, level, BAND_PCT, label=f"reference ± {BAND_PCT:g} %", color="#bbbbbb", alpha=0.45
                )
                levels.append(np.nanmax(level, initial=0))
        for method, phasors in self._estimates.items():
            magnitude = np.abs(phasors.phasor[self._rows]) / self._divisor
            self._line(axes, magnitude, label=method, **self._pen(method))
            if phasors.uncertainty_pct is not None and method == next(iter(self._estimates)):
                bound, colour = phasors.uncertainty_pct[self._rows], self._pen(method)["color"]
                self._band(axes, self._time, magnitude, bound, label="its uncertainty", color=colour, alpha=0.3)
        highest = max((np.nanmax(line.get_ydata(), initial=0) for line in axes.lines), default=0)
        highest = min(highest, self._channel.peak / self._divisor)  # so that a wild method flattens nothing
        axes.set_ylim(0, 1.12 * max(highest, *levels) or 1)
        axes.set_ylabel(f"RMS{self._unit}")

    def angle(self, axes: Axes) -> None:
        """The axis is centred on the strongest current, so that the angle does not wrap where it matters."""
        leading = np.nan_to_num(next(iter(self._estimates.values())).phasor[self._rows])
        centre = 90 * round(np.angle(np.sum(leading * np.abs(leading)), deg=True) / 90)
        for method, phasors in self._estimates.items():
            self._line(axes, self._angle(phasors, centre), **self._pen(method))
        ticks = range(centre - 180, centre + 181, 90)
        axes.set_yticks(ticks, [f"{180 - (180 - tick) % 360}".replace("-", "\N{MINUS SIGN}") for tick in ticks])
        axes.set(ylim=(centre - 190, centre + 190), ylabel="Angle (°)", xlabel=f"Time ({self._time_unit})")
        axes.set_xlim(self._span_s[0] * self._per_second, self._span_s[1] * self._per_second)

    def _angle(self, phasors: Phasors, centre: float) -> Floats:
        """With no line where it wraps, nor where there is too little signal to have an angle."""
        phasor = phasors.phasor[self._rows]
        angle = centre + np.angle(phasor * np.exp(-1j * np.radians(centre)), deg=True)
        angle[np.abs(phasor) <= _FAINTEST * self._largest] = np.nan
        if phasors.uncertainty_pct is not None:
            angle[phasors.uncertainty_pct[self._rows] >= 100] = np.nan
        angle[1:][np.abs(np.diff(angle)) > 180] = np.nan
        return angle

    def _pen(self, method: str) -> dict[str, Any]:
        if method == FIT_METHOD:
            return {"color": BLUE, "linewidth": 1.5, "zorder": 4}
        if method == PLAIN_METHOD:
            return {"color": ORANGE, "linestyle": (0, (5, 1.2)), "zorder": 2.5}
        others = [name for name in self._estimates if name not in (FIT_METHOD, PLAIN_METHOD)]
        return {"color": _OTHERS[others.index(method) % len(_OTHERS)], "zorder": 3}

    def _line(self, axes: Axes, values: Floats, **style: Any) -> None:
        kept = extremes(values)
        axes.plot(self._time[kept], values[kept], **style)

    def _band(self, axes: Axes, time: Floats, level: Floats, percent: Floats | float, **style: Any) -> None:
        every = slice(None, None, len(time) // MOST_POINTS + 1)
        reach = level * percent / 100
        axes.fill_between(time[every], (level - reach)[every], (level + reach)[every], linewidth=0, **style)
