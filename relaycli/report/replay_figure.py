"""The figure of a replay: each element against time, and in the plane in which it decides."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.formats.safe import terminal_text
from relaycli.protection.replay_result import Outcome, Replay, ReplayedElement
from relaycli.report import replay as words
from relaycli.report.figure import BLACK, BLUE, RED, extremes, title, wrapped
from relaycli.report.wording import listed

_WIDTH_IN, _TEXT_WIDTH, _LINE_IN, _BLOCK_IN = 10.0, 135, 0.16, 3.2
_MOST_ELEMENTS = 6
_STYLES: dict[str, dict[str, Any]] = {
    "measured": {"color": RED},
    "restored": {"color": BLUE, "linestyle": (0, (3, 1.2))},
}
_GREY = "#777777"


def draw(replay: Replay, opening: str, limits_s: tuple[float, float]) -> Figure:
    told = words.telling(replay)
    drawn = (told or list(replay.elements))[:_MOST_ELEMENTS]
    texts = [_caption(replay, each) for each in drawn]
    undrawn = f"Not drawn: {listed([each.name for each in told[len(drawn) :]])}." * (len(told) > len(drawn))
    notes = [opening, undrawn, *words.closing(replay, told), *words.footnotes(replay)]
    footer = wrapped(" ".join(filter(None, notes)), _TEXT_WIDTH)
    heights = [_BLOCK_IN + _LINE_IN * len(text.splitlines()) for text in texts]
    figure = Figure(figsize=(_WIDTH_IN, sum(heights) + 0.4 + _LINE_IN * len(footer.splitlines())), layout="constrained")
    parts = figure.subfigures(len(drawn), 1, height_ratios=heights, squeeze=False)[:, 0]
    rows = _rows(replay, drawn, limits_s)
    for part, element, text in zip(parts, drawn, texts, strict=True):
        part.suptitle(text, x=0.01, ha="left", fontsize=9)
        _Block(replay, element, rows).draw(part)
    figure.suptitle(title(replay.near.record, 100), x=0.01, ha="left", fontweight="bold", fontsize=11)
    figure.supxlabel(footer, x=0.01, ha="left", fontsize=9)
    return figure


def _caption(replay: Replay, element: ReplayedElement) -> str:
    name = "  ".join(dict.fromkeys([element.name, element.measured.element]))
    return f"{wrapped(name, _TEXT_WIDTH)}\n{wrapped(' '.join(words.sentences(replay, element)), _TEXT_WIDTH)}"


def _rows(replay: Replay, elements: list[ReplayedElement], limits_s: tuple[float, float]) -> slice:
    """From before the first event or pickup until after the last; a long event is cut once all have decided."""
    trend = replay.near.trend
    moments_s = [
        moment
        for each in elements
        for outcome in (each.measured, each.restored)
        for moment in (outcome.pickup_s, outcome.operate_s)
        if moment is not None
    ]
    for event in [each for each in replay.near.events if each.event in words.TIMED_FROM][:1]:
        moments_s += [event.seen_s[0], min(event.seen_s[1], event.seen_s[0] + 20 * trend.cycle_s)]
    if moments_s and not np.isfinite(limits_s).any():
        limits_s = min(moments_s) - trend.cycle_s, max(moments_s) + 3 * trend.cycle_s
    return trend.waves.rows(*limits_s)


class _Block:
    def __init__(self, replay: Replay, element: ReplayedElement, rows: slice) -> None:
        self._replay, self._element, self._rows = replay, element, rows
        self._outcomes = (element.measured, element.restored)
        self._per_second, self._time_unit = (1e3, "ms") if abs(replay.time_s[rows]).max() < 10 else (1.0, "s")
        self._time = replay.time_s[rows] * self._per_second

    def draw(self, part: SubFigure) -> None:
        has_plane = self._element.measured.response.plane is not None
        left, right = part.subfigures(1, 2, width_ratios=(1.5, 1), squeeze=False)[0] if has_plane else (part, None)
        above, below = left.subplots(2, 1, sharex=True, height_ratios=(3.2, 1), squeeze=False)[:, 0]
        self._levels(above)
        self._states(below)
        below.set_xlabel(f"Time ({self._time_unit})")
        below.margins(x=0)
        above.margins(x=0)
        if right:
            self._plane(right.subplots())

    def _levels(self, axes: Axes) -> None:
        for outcome in self._outcomes:
            values = self._level(outcome)
            kept = extremes(np.nan_to_num(values))
            axes.plot(self._time[kept], values[kept], label=outcome.source, **_STYLES[outcome.source])
        if plane := self._element.measured.response.plane if self._element.measured.peak_pct is None else None:
            axes.set(ylabel=f"|Z| of {self._names()} (ohm)", ylim=(0, 2.5 * _extent(plane.outlines)))
        else:
            axes.axhline(100, color=BLACK, linewidth=0.8, label="threshold")
            axes.set(ylabel="% of threshold", ylim=(0, None))
        axes.legend(loc="lower left", bbox_to_anchor=(0, 0.98), ncols=3, fontsize=8, borderpad=0, borderaxespad=0.2)

    def _level(self, outcome: Outcome) -> Floats:
        response = outcome.response
        if response.level is not None:
            return np.asarray(100 * np.fmax.reduce(response.level[:, self._rows]))
        assert response.plane is not None
        return np.asarray(np.fmin.reduce(abs(response.plane.paths[self._units(), self._rows])))

    def _states(self, axes: Axes) -> None:
        """A thin bar while picked up, and a thick one once operated."""
        bars: list[tuple[str, Flags, Flags]] = [
            (each.source, each.response.picked, each.response.operated) for each in self._outcomes
        ]
        if bit := self._element.bit:
            bars.append((f"relay's {terminal_text(bit.name)}", bit.states[None], np.zeros((1, len(bit.states)), bool)))
        for place, ((_, picked, operated), colour) in enumerate(zip(bars, (RED, BLUE, BLACK), strict=False)):
            axes.plot(self._time[[0, -1]], [place, place], color=_GREY, linewidth=0.5)
            for flags, half in ((picked, 0.12), (operated, 0.36)):
                where = flags[:, self._rows].any(axis=0).tolist()
                axes.fill_between(self._time, place - half, place + half, where=where, color=colour, linewidth=0)
        axes.set_yticks(range(len(bars)), [name for name, *_ in bars], fontsize=8)
        axes.set_ylim(len(bars) - 0.4, -0.6)
        axes.set_title("thin: picked up; thick: operated", loc="right", fontsize=7, color=_GREY, pad=1)
        axes.grid(False, axis="y")

    def _plane(self, axes: Axes) -> None:
        plane = self._element.measured.response.plane
        assert plane is not None
        for name, outline in plane.outlines.items():
            colour, width = (_GREY, 2.5) if name == "line" else (BLACK, 1)
            axes.plot(outline.real, outline.imag, label=name, color=colour, linewidth=width)
        for outcome in self._outcomes:
            assert outcome.response.plane is not None
            paths = outcome.response.plane.paths[self._units()]
            shown = paths[:, self._until_cleared()][:, :: max(len(self._time) // 3000, 1)]
            axes.plot(shown.real.T, shown.imag.T, linewidth=0.9, **_STYLES[outcome.source])
            if outcome.operate_s is not None:
                row = int(np.searchsorted(self._replay.time_s, outcome.operate_s))
                points = paths[outcome.response.operated[self._units(), row], row]
                axes.plot(points.real, points.imag, "o", color=_STYLES[outcome.source]["color"], markersize=5)
        if plane.is_impedance:
            corners = np.concatenate(list(plane.outlines.values()))
            half = 0.75 * max(np.ptp(corners.real), np.ptp(corners.imag))
            x, y = (corners.real.min() + corners.real.max()) / 2, (corners.imag.min() + corners.imag.max()) / 2
            axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect="equal")
        else:
            axes.set(xlim=(0, None), ylim=(0, None))
        axes.set(xlabel=plane.x_label, ylabel=plane.y_label)
        axes.set_title(f"{self._names()}; a dot where it operates", loc="right", fontsize=7, color=_GREY, pad=2)
        axes.legend(loc="lower left" if plane.is_impedance else "upper left", fontsize=7)

    def _until_cleared(self) -> slice:
        """The way back from a fault would only hide the way there."""
        time_s = self._replay.time_s
        ends_s = [each.seen_s[1] for each in self._replay.near.faults if each.seen_s[0] < time_s[self._rows][-1]]
        last_s = max([*ends_s, *(each.operate_s or -np.inf for each in self._outcomes)]) if ends_s else np.inf
        return slice(self._rows.start, min(self._rows.stop, int(np.searchsorted(time_s, last_s)) + 1))

    def _units(self) -> list[int]:
        """Every phase of a current element. Of the loops, those that pick up, or else the one that comes nearest."""
        response = self._element.restored.response
        if response.level is not None or response.plane is None:
            return list(range(len(response.units)))
        picked = np.flatnonzero((response.picked | self._element.measured.response.picked).any(axis=1))
        sizes = np.nan_to_num(abs(response.plane.paths[:, self._rows]), nan=1e30)
        return picked.tolist() or [int(np.quantile(sizes, 0.2, axis=1).argmin())]

    def _names(self) -> str:
        return ", ".join(self._element.measured.response.units[each] for each in self._units())


def _extent(outlines: Mapping[str, Complexes]) -> float:
    return float(max(abs(outline).max() for outline in outlines.values()))
