"""A page for a fault's location: the line with the fault on it, the currents, and the distance through time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from relaycli.circuits.circuit import PHASES
from relaycli.formats.safe import terminal_text
from relaycli.protection.ends import End
from relaycli.protection.location_result import Location
from relaycli.report import location_sentences as words
from relaycli.report.figure import BLACK, BLUE, ORANGE, PHASE_COLOURS, RED, extremes, legend_above, title, wrapped
from relaycli.report.wording import UNBROKEN, scaled_unit

_WIDTH_IN, _TEXT_WIDTH, _LINE_IN = 9.0, 125, 0.16
_SKETCH_IN, _PANEL_IN = 0.9, 1.9
_MOST_FAULTS = 3
_RESTORED = (0, (2.5, 1.2))


def draw(near: End, far: End | None, told: Sequence[tuple[Location, str]], notes: str) -> Figure:
    """`told` pairs each location with its paragraph."""
    blocks = [(location, wrapped(text, _TEXT_WIDTH)) for location, text in told[:_MOST_FAULTS]]
    heights = [
        _SKETCH_IN + _PANEL_IN * (1 + _is_placed(each)) + _LINE_IN * len(text.splitlines()) for each, text in blocks
    ]
    more = f" {len(told) - len(blocks)} more faults are in the table." * (len(told) > len(blocks))
    notes = wrapped(notes + more, _TEXT_WIDTH)
    figure = Figure(figsize=(_WIDTH_IN, sum(heights) + 0.9 + _LINE_IN * len(notes.splitlines())), layout="constrained")
    figure.suptitle(title(near.record, 90), x=0.01, ha="left", fontweight="bold", fontsize=11)
    figure.supxlabel(notes, x=0.01, ha="left", fontsize=8)
    if blocks:
        parts = figure.subfigures(len(blocks), 1, height_ratios=heights, squeeze=False)[:, 0]
        for (location, text), part in zip(blocks, parts, strict=True):
            part.suptitle(text, x=0.01, ha="left", fontsize=9)
            _block(part, location, near, far)
    return figure


def _is_placed(location: Location) -> bool:
    return location.distance is not None


def _block(part: SubFigure, location: Location, near: End, far: End | None) -> None:
    heights = [_SKETCH_IN] + [_PANEL_IN] * (1 + _is_placed(location))
    sketch, *panels = part.subplots(len(heights), 1, height_ratios=heights)
    _sketch(sketch, location, _name(near), _name(far) if far and _name(far) != _name(near) else "far end")
    cycle_s, (start_s, end_s) = 1 / near.nominal_hz, location.event.seen_s
    span_s = start_s - cycle_s, min(end_s, start_s + 25 * cycle_s) + cycle_s
    _currents(panels[0], near, span_s)
    if _is_placed(location):
        _distances(panels[1], location)
        panels[0].tick_params(labelbottom=False)
    for axes in panels:
        axes.set_xlim(span_s[0] * 1e3, span_s[1] * 1e3)
        for track in location.tracks:
            axes.axvspan(track.span_s[0] * 1e3, track.span_s[1] * 1e3, color=BLACK, alpha=0.05, linewidth=0)
    panels[-1].set_xlabel("Time (ms)" + "; the shaded part was used" * bool(location.tracks))


def _name(end: End) -> str:
    return terminal_text(end.record.station.strip() or end.circuit.name)[:30]


def _sketch(axes: Axes, location: Location, near: str, far: str) -> None:
    length = location.line.length or 100.0
    axes.plot([0, length], [0, 0], color=BLACK, linewidth=1.5, marker="|", markersize=20, markeredgewidth=3)
    axes.text(0, -0.55, near, ha="left", va="top")
    axes.text(length, -0.55, f"{far}, {length:g} {location.unit}", ha="right", va="top")
    axes.set(xlim=(-0.1 * length, 1.1 * length), ylim=(-1.2, 1.2))
    axes.set_axis_off()
    if location.distance is not None and location.uncertainty is not None:
        at, bound = location.distance, location.uncertainty
        reach = length if location.on_line else 1.1 * length
        axes.plot(
            [max(at - bound, 0), min(at + bound, reach)], [0, 0], color=RED, alpha=0.3, lw=11, solid_capstyle="butt"
        )
        label = f"{words.distance_text(location, at)} {words.bound_text(location)}".replace(UNBROKEN, " ")
    elif location.place in ("behind", "beyond"):
        at, label = length * (-0.05 if location.place == "behind" else 1.05), location.place
    else:
        return
    axes.plot(at, 0, "X", color=RED, markersize=9)
    axes.text(at, 0.5, label, color=RED, fontweight="bold", ha="center")


def _currents(axes: Axes, end: End, span_s: tuple[float, float]) -> None:
    waves = end.trend.waves
    rows = waves.rows(*span_s)
    restored, measured = waves.currents(rows), end.waves(restored=False).currents(rows)
    time_ms, peak = waves.time_s[rows] * 1e3, np.nanmax(abs(restored), initial=0)
    divisor, unit = scaled_unit(float(peak), "A")
    differs = np.nanmax(abs(restored - measured), axis=1, initial=0) > 0.02 * peak
    for phase, colour in enumerate(PHASE_COLOURS):
        kept = extremes(restored[phase])
        axes.plot(time_ms[kept], measured[phase][kept] / divisor, color=colour, linewidth=1, label=PHASES[phase])
        if differs[phase]:
            axes.plot(time_ms[kept], restored[phase][kept] / divisor, color=colour, linewidth=1, linestyle=_RESTORED)
    if differs.any():
        axes.plot([], [], color=BLACK, linewidth=1, linestyle=_RESTORED, label="restored")
    axes.set_ylabel(f"Current here ({unit})")
    legend_above(axes, 5)


def _distances(axes: Axes, location: Location) -> None:
    assert location.distance is not None and location.uncertainty is not None
    at, bound = location.distance, location.uncertainty
    axes.axhspan(at - bound, at + bound, color=RED, alpha=0.12, linewidth=0, label="95 % bound")
    axes.axhline(at, color=RED, linewidth=1, label="result")
    for place, track in enumerate(location.tracks):
        hidden = "_" * (place > 0)
        axes.plot(track.time_s * 1e3, track.distance, ".-", color=BLUE, label=f"{hidden}one cycle at a time")
        if track.uncorrected is not None and abs(track.uncorrected - track.distance).max() > 0.1 * bound:
            label = "uncorrected current"
            is_named = label in axes.get_legend_handles_labels()[1]
            axes.plot(track.time_s * 1e3, track.uncorrected, ".--", color=ORANGE, label="_" * is_named + label)
    low, high = axes.get_ylim()
    axes.set(ylim=(min(low, at - 2 * bound), max(high, at + 2 * bound)), ylabel=f"Distance ({location.unit})")
    legend_above(axes, 5)
