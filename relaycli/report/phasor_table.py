"""Phasors at a few instants, as a table for the terminal."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.console import RenderableType

from relaycli.report import wording
from relaycli.report.console import plain, ruled_table


def phasor_table(
    rows: Sequence[Mapping[str, Any]], method: str, harmonic: int, angle_ref: str | None
) -> Iterator[RenderableType]:
    """Each of `rows` holds the columns of `estimate` for a single row."""
    table = ruled_table(["At", "Channel"], ["RMS", "Angle", "Uncertainty", "CT"])
    previous = ""
    for row in sorted(rows, key=lambda each: _value(each, "time_s")):
        magnitude, angle = _value(row, "magnitude"), _value(row, "angle_deg")
        at = wording.instant(_value(row, "time_s"))
        table.add_row(
            at if at != previous else "",
            plain(row["channel"], "bold"),
            plain(wording.quantity(magnitude, row["unit"] or "", 4) if math.isfinite(magnitude) else "no estimate"),
            f"{round(angle, 1) + 0.0:.1f}°" if math.isfinite(angle) else "",
            wording.uncertainty(_value(row, "uncertainty_pct")),
            plain("saturated" if _value(row, "saturated") == 1 else "", "red"),
        )
        previous = at
    if rows:
        what = "Phasors" if harmonic == 1 else f"Harmonic {harmonic}"
        yield from ("", table, plain(f"{what} by {method}; angles from {angle_ref or 'a cosine at time 0'}.", "dim"))
    elif harmonic > 1:
        yield from ("", plain(f"The rows hold harmonic {harmonic}; this summary is of the fundamental."))


def _value(row: Mapping[str, Any], column: str) -> float:
    return math.nan if row[column] is None else float(row[column][0])
