"""The progress bar and the summary of a scan."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console, RenderableType
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
from rich.text import Text

from relaycli.batch.ranking import Ct, Tally
from relaycli.batch.scan_result import Row
from relaycli.report import wording
from relaycli.report.console import plain, ruled_table
from relaycli.report.ct_margin import factor_text, weaker_than

_REDRAW_S = 0.1


class Bar:
    """Drawn by the caller's own thread, since worker processes are forked while it shows."""

    def __init__(self, console: Console, total: int) -> None:
        columns = "Scanning", BarColumn(), MofNCompleteColumn(), "records", TimeRemainingColumn()
        self._progress = Progress(
            *columns, console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        self._task = self._progress.add_task("", total=total)
        self._drawn_s = 0.0

    def __enter__(self) -> "Bar":
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._progress.stop()

    def advance(self) -> None:
        self._progress.advance(self._task)
        if time.monotonic() - self._drawn_s > _REDRAW_S:
            self._progress.refresh()
            self._drawn_s = time.monotonic()

    @contextmanager
    def lifted(self) -> Iterator[None]:
        """Take the bar off the terminal while something else is printed there."""
        self._progress.stop()
        yield
        self._progress.start()


def summary(tally: Tally, top: int, noun: str) -> Iterator[RenderableType]:
    """`noun` is what a row stands for."""
    yield plain(" ".join(_totals(tally, noun)))
    in_need = tally.in_need()
    if not in_need or not top:
        return
    table = ruled_table(["", "Station", "Channel"], ["Saturated", "Soonest", "Current", "DFT error", "Factor"])
    ranks_by_record: dict[str, list[str]] = {}
    for rank, ct in enumerate(in_need[:top], 1):
        if ct.worst:
            table.add_row(str(rank), *_cells(ct, ct.worst))
            ranks_by_record.setdefault(ct.worst.record, []).append(str(rank))
    among = f" (of {'over ' if tally.forgot_some else ''}{len(in_need):,}; see --top)" if len(in_need) > top else ""
    yield from ("", plain(f"CTs that most need attention{among}", "bold"), table, "")
    yield plain("Ranked by how low a plain DFT reads against flux-fit, at worst in:", "dim")
    for record, ranks in ranks_by_record.items():
        yield plain(f"  {record} ({', '.join(ranks)})")
    yield plain("Factor: by how much its knee must rise, or its burden fall, to carry the worst of its events.", "dim")
    weak = [(ct, found) for ct in in_need if (found := ct.history.weaknesses())]
    yield from [""] * bool(weak)
    for ct, found in weak[:top]:
        yield plain(f"{ct.place}: {weaker_than(ct.channel, found)}")
    if len(weak) > top:
        yield plain(f"{len(weak) - top} more are weaker than their fellows; see --top.")


def _totals(tally: Tally, noun: str) -> Iterator[str]:
    kinds = {"saturated": tally.saturated, "clipped": tally.clipped, "with no reliable answer": tally.doubtful}
    parts = ", ".join(f"{number:,} {kind}" for kind, number in kinds.items() if number or kind == "saturated")
    found = f"{wording.count(tally.faults, noun)} (counted on each channel): {parts}" if tally.faults else f"no {noun}"
    yield f"{wording.count(tally.records, 'record')}, {found}."
    if tally.uneventful and tally.faults:
        yield f"No {noun} in {wording.count(tally.uneventful, 'record')}."
    if tally.failed:
        yield f"{wording.count(tally.failed, 'record')} could not be analysed in full; see the error column."
    if tally.passed_over:
        times = wording.count(tally.passed_over, "time")
        yield f"Outside faults, a channel clipped {times}; --all-events adds those."


def _cells(ct: Ct, worst: Row) -> list[Text]:
    how_often = Text(f"{ct.saturated} of {ct.faults}" + (f"\n{ct.clipped} clipped" if ct.clipped else ""))
    soonest = wording.duration(ct.soonest_s) if math.isfinite(ct.soonest_s) else "-"
    current = "unknown" if worst.current is None else wording.quantity(worst.current, worst.unit or "")
    error = "-" if worst.dft_error_pct is None else wording.percent(worst.dft_error_pct, signed=True)
    factor = factor_text(ct.history.factor) if ct.history.factor else "-"
    figures = plain(soonest), plain(current), plain(error, "yellow"), plain(factor)
    return [plain(ct.place), plain(ct.channel), how_often, *figures]
