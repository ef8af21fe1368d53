"""A ranking over many records as a figure: a line for each method, and a panel for each measure."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from relaycli.formats.safe import terminal_text
from relaycli.methods.scoring.overall import TAIL_PCT, DetectorStanding
from relaycli.methods.scoring.scores import BAND_PCT
from relaycli.report.figure import BLUE, RED
from relaycli.report.standings import heading, name_of

_GREY = "#777777"
_SMALLEST = 0.01  # that a logarithmic axis shows


def draw(rows: Sequence[Any], records: int, reference: str | float | None) -> Figure:
    figure = Figure(figsize=(11, 1.7 + 0.28 * len(rows)), layout="constrained")
    grid = figure.subplots(1, 4, sharey=True)
    if isinstance(rows[0], DetectorStanding):
        _panel(grid[0], rows, "Recall (%)", "recall_pct", most=100)
        _panel(grid[1], rows, "Precision (%)", "precision_pct", most=100)
        _panel(grid[2], rows, "Delay (ms)", "delay_median_ms", "delay_p95_ms")
    else:
        _panel(grid[0], rows, "Faults in which it settled (%)", "settled_pct", most=100)
        settled = "convergence_median_ms", "convergence_p95_ms"
        _panel(grid[1], rows, f"Convergence to {BAND_PCT:g} % (ms)", *settled, has_never=True)
        has_angle = any(row.tve_median_pct is not None for row in rows)
        label, error = ("Total vector error", "tve") if has_angle else ("Magnitude error", "magnitude_error")
        _panel(grid[2], rows, f"{label} (%)", f"{error}_median_pct", f"{error}_p95_pct", is_log=True)
    _panel(grid[3], rows, "Time for a sample (µs)", "us_per_sample", is_log=True)
    names = [terminal_text(name_of(row)) + " (not causal)" * (not row.causal) for row in rows]
    grid[0].set_yticks(range(len(rows)), names)
    grid[0].set_ylim(len(rows) - 0.5, -0.5)
    for label, row in zip(grid[0].get_yticklabels(), rows, strict=True):
        label.set_fontweight("bold" if row.is_users else "normal")
    figure.suptitle(terminal_text(heading(rows, records, reference)), x=0.01, ha="left", fontweight="bold")
    marks = {"median, or over all": "o", f"{TAIL_PCT}th percentile": "|"}
    marks |= {} if isinstance(rows[0], DetectorStanding) else {"never settled": ">"}
    handles = [Line2D([], [], color=BLUE, marker=marker, linestyle="") for marker in marks.values()]
    figure.legend(handles, marks, loc="outside lower center", ncols=len(marks))
    return figure


def _panel(
    axes: Axes,
    rows: Sequence[Any],
    label: str,
    *columns: str,
    most: float | None = None,
    is_log: bool = False,
    has_never: bool = False,
) -> None:
    """`columns` are a figure and perhaps its tail. Never stands at the right-hand edge."""
    values = [[getattr(row, column) for column in columns] for row in rows]
    edge = most or 1.15 * max((each for own in values for each in own if each is not None), default=0) or 1
    for place, (row, own) in enumerate(zip(rows, values, strict=True)):
        colour = RED if row.is_users else BLUE if row.causal else _GREY
        points = [
            (edge, ">") if value is None else (max(value, _SMALLEST * is_log), marker)
            for value, marker in zip(own, "o|", strict=False)
            if value is not None or (has_never and row.faults)
        ]
        axes.plot([x for x, _ in points], [place] * len(points), color=colour)
        for x, marker in points:
            axes.plot(x, place, marker=marker, color=colour, clip_on=False)
    if 0 < (causal := sum(row.causal for row in rows)) < len(rows):
        axes.axhline(causal - 0.5, color=_GREY, linewidth=0.8)
    if not is_log:
        axes.set_xlim(0, edge)
    elif any(own[0] is not None for own in values):
        axes.set_xscale("log")
        axes.set_xlim(axes.get_xlim()[0] / 2, axes.get_xlim()[1] * 2)
        axes.xaxis.set_major_locator(LogLocator(numticks=5))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(label)
