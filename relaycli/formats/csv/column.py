"""A column of a table, as its first rows show it."""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Floats

NUMERIC = ("number", "quantity")


@dataclass(frozen=True, eq=False)
class Column:
    place: int
    kind: str  # number, quantity, clock, date, text, setting, or blank if its first cells are all empty
    first_cells: tuple[str, ...]
    first_values: Floats  # of those that hold a number
    heading: str = ""
    name: str = ""
    unit: str = ""
    step_s: float | None = None  # as the file's settings state them
    start_s: float | None = None

    @property
    def label(self) -> str:
        return self.name or f"column {self.place + 1}"

    @property
    def climbs(self) -> bool:
        """Whether it begins as times and row numbers do, but for a damaged cell or two."""
        steps = np.diff(self.first_values)
        moves = int(np.count_nonzero(steps)) >= min(3, len(steps)) > 0
        return self.kind == "clock" or (moves and mostly_rises(self.first_values))


def mostly_rises(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return not len(steps) or bool(np.count_nonzero(steps < 0) < 0.05 * np.count_nonzero(steps))
