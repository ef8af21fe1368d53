"""A ranking over many records as a table for the terminal."""

from collections.abc import Iterator, Sequence
from typing import Any

from rich.console import RenderableType

from relaycli.methods.scoring.detection import CLEAN_SHARE, SATURATED_SHARE
from relaycli.methods.scoring.overall import TAIL_PCT, DetectorStanding, MethodStanding
from relaycli.methods.scoring.scores import BAND_PCT, ERROR_FROM_CYCLES
from relaycli.report import wording
from relaycli.report.console import plain, ruled_table
from relaycli.report.scoreboard import LOOKING_AHEAD

_TIME = "µs a\nsample"


def standings(rows: Sequence[Any], records: int, reference: str | float | None) -> Iterator[RenderableType]:
    if are_detectors := isinstance(rows[0], DetectorStanding):
        headings = ["Recall\n%", "Precision\n%", "Intervals\nfound, %", "Delay, ms\nmedian", f"p{TAIL_PCT}", _TIME]
    else:
        tail = f"p{TAIL_PCT}"
        headings = ["Settled\n%", "In ms\nmedian", tail, "Error\nmedian", tail, "TVE\nmedian", tail, _TIME]
    table = ruled_table(["", "Detector" if are_detectors else "Method"], headings)
    for column in table.columns[2:]:
        column.no_wrap = True
    for before, row in zip([None, *rows], rows, strict=False):
        if not row.causal and (before is None or before.causal):
            table.add_row("", plain(LOOKING_AHEAD, "dim"))
        cells = _detector_cells(row) if are_detectors else _method_cells(row)
        table.add_row(*map(plain, [str(row.rank or ""), name_of(row), *cells]), style="bold" if row.is_users else "")
    yield from (plain(heading(rows, records, reference), "bold"), table, plain(_terms(rows, reference), "dim"))


def heading(rows: Sequence[Any], records: int, reference: str | float | None) -> str:
    if isinstance(rows[0], DetectorStanding):
        scored = wording.count(rows[0].intervals, "saturated interval")
    else:
        scored = wording.count(max(row.faults for row in rows), "fault")
    against = (
        f"channel {reference}" if isinstance(reference, str) else f"{reference:g} RMS" if reference else "flux-fit"
    )
    return f"{scored} in {wording.count(records, 'record')}, against {against}"


def name_of(row: MethodStanding | DetectorStanding) -> str:
    return row.detector if isinstance(row, DetectorStanding) else row.label


def _method_cells(row: MethodStanding) -> list[str]:
    if not row.faults:
        return [*["-"] * 7, _size(row.us_per_sample)]
    times = ["never" if ms is None else f"{ms:.1f}" for ms in (row.convergence_median_ms, row.convergence_p95_ms)]
    errors = row.magnitude_error_median_pct, row.magnitude_error_p95_pct, row.tve_median_pct, row.tve_p95_pct
    return [_share(row.settled_pct), *times, *map(_size, errors), _size(row.us_per_sample)]


def _detector_cells(row: DetectorStanding) -> list[str]:
    delays = ["-" if ms is None else f"{ms:.1f}" for ms in (row.delay_median_ms, row.delay_p95_ms)]
    return [*map(_share, (row.recall_pct, row.precision_pct, row.found_pct)), *delays, _size(row.us_per_sample)]


def _share(percent: float | None) -> str:
    """Only all is 100."""
    return "-" if percent is None else "100" if percent == 100 else f"{min(percent, 99.9):.1f}"


def _size(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0e}" if value >= 99_999 else f"{value:.{0 if value >= 9.95 else 1 if value >= 0.995 else 2}f}"


def _terms(rows: Sequence[Any], reference: str | float | None) -> str:
    percent = f"{wording.UNBROKEN}%"
    if isinstance(rows[0], DetectorStanding):
        terms = [
            f"A sample is saturated if it has lost over {100 * SATURATED_SHARE:g}{percent} of the true peak, and clean "
            f"if under {100 * CLEAN_SHARE:g}{percent}. Delay: from an interval's first such sample to its first flag."
        ]
    else:
        terms = [
            f"Settled: the magnitude came to stay within {BAND_PCT:g}{percent}, so many ms after inception. Error and "
            f"TVE: the largest magnitude and total vector errors of a fault from {ERROR_FROM_CYCLES:g} cycles on, in %."
        ]
        terms += ["The reference is itself an estimate; --reference names a true one."] * (reference is None)
    terms += ["Not causal: it uses later samples, as no relay can."] * (not rows[-1].causal)
    return " ".join(terms)
