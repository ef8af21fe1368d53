"""Totals of a scan, and the CTs that most need attention."""

import heapq
import math
import os
from dataclasses import dataclass, field

from relaycli.batch.scan_result import Row, Scanned
from relaycli.protection.ct_history import CtHistory, histories_of

MOST_CTS = 20_000  # beyond this the better half is forgotten, so that memory stays flat
UNKNOWABLE_PCT = 50.0  # what a saturated or clipped fault counts for when its current cannot be told


@dataclass
class Ct:
    """The history of one channel of one device. `worst` is its most harmful saturated or clipped fault."""

    place: str
    channel: str
    faults: int = 0
    saturated: int = 0
    clipped: int = 0
    soonest_s: float = math.inf
    worst: Row | None = None
    history: CtHistory = field(default_factory=CtHistory)

    def add(self, row: Row) -> None:
        self.faults += 1
        self.saturated += bool(row.saturated)
        self.clipped += bool(row.clipped)
        if row.time_to_saturate_s is not None and row.event != "evolution":  # which may begin saturated
            self.soonest_s = min(self.soonest_s, row.time_to_saturate_s)
        if (row.saturated or row.clipped) and _harm_pct(row) > _harm_pct(self.worst):
            self.worst = row

    def need(self) -> tuple[int, float, int]:
        """Harm in whole percent, so that among equals the sooner and the more often saturated comes first."""
        return round(_harm_pct(self.worst)), -self.soonest_s, self.saturated + self.clipped


def _harm_pct(row: Row | None) -> float:
    """How far a plain DFT reads low, which is what saturation and clipping do to it."""
    if row is None:
        return -1.0
    return UNKNOWABLE_PCT if row.doubt else max(-(row.dft_error_pct or 0.0), 0.0)


def _place(row: Row) -> tuple[str, str]:
    """A record that names no station, as a CSV does not, is taken to belong with the others in its folder."""
    return row.station or os.path.dirname(row.record) or os.curdir, row.device or ""


class Tally:
    def __init__(self) -> None:
        self.records = self.uneventful = self.failed = 0
        self.faults = self.saturated = self.clipped = self.doubtful = self.passed_over = 0
        self.forgot_some = False
        self._cts: dict[tuple[str, str, str], Ct] = {}

    def add(self, scanned: Scanned) -> None:
        self.records += 1
        self.uneventful += not scanned.rows
        self.failed += any(row.error for row in scanned.rows)
        self.passed_over += scanned.passed_over
        for row in scanned.rows:
            if not row.error:
                self._add_fault(row)
        place = next((_place(row) for row in scanned.rows if not row.error), None)
        for channel, history in histories_of(scanned.trials).items():
            if place and (ct := self._cts.get((*place, channel))):
                ct.history.extend(history)
        if len(self._cts) > MOST_CTS:
            self._cts = dict(heapq.nlargest(MOST_CTS // 2, self._cts.items(), key=lambda item: item[1].need()))
            self.forgot_some = True

    def in_need(self) -> list[Ct]:
        """Each CT that saturated or clipped, the neediest first."""
        return sorted((ct for ct in self._cts.values() if ct.worst), key=Ct.need, reverse=True)

    def _add_fault(self, row: Row) -> None:
        self.faults += 1
        self.saturated += bool(row.saturated)
        self.clipped += bool(row.clipped)
        self.doubtful += bool(row.doubt)
        key = (*_place(row), row.channel or "")
        self._cts.setdefault(key, Ct(", ".join(filter(None, key[:2])), key[2])).add(row)
