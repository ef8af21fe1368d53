"""What a scan gives for each record."""

from dataclasses import dataclass, field, fields
from typing import Any

from relaycli.protection.ct_history import CtTrial
from relaycli.record import Finding
from relaycli.tabular import OneRow, Rows, Tabular, brief


@dataclass(frozen=True)
class Row(OneRow):
    """A fault on one channel, or with `error` a record or channel that could not be analysed. None is unknown."""

    record: str
    station: str | None = None
    date_time: str | None = None
    channel: str | None = None
    start_s: float | None = None
    duration_s: float | None = None
    current: float | None = None
    unit: str | None = None
    uncertainty_pct: float | None = None
    dc_tau_s: float | None = None
    x_over_r: float | None = None
    saturated: bool | None = None
    time_to_saturate_s: float | None = None
    clipped: bool | None = None
    dft_error_pct: float | None = None
    device: str | None = None
    event: str | None = None
    doubt: str | None = None
    error: str | None = None
    partial: bool | None = None
    current_min: float | None = None
    current_max: float | None = None
    circuit: str | None = None
    type: str | None = None
    distance: float | None = None
    distance_uncertainty: float | None = None
    distance_unit: str | None = None
    ct_symmetrical_limit: float | None = None
    ct_offset_limit: float | None = None
    remanence_pct: float | None = None
    ct_limits: str | None = None
    ct_no_offset_limit: float | None = None
    saturation_cause: str | None = None
    knee_factor: float | None = None

    __repr__ = brief("record", "channel", "event", "start_s", "current", "unit", "error")


COLUMNS = Row.COLUMNS = tuple(column.name for column in fields(Row))


@dataclass
class Scanned(Tabular):
    """What one record came to. Its table is that of `relaycli scan`.

    `passed_over` counts its clipped stretches that are no faults. `trials` serve to compare its CTs over many records.

    >>> scanned = next(relaycli.scan("samples/line-fault.cfg"))
    >>> scanned.table()["channel"]
    ['IA', 'IN']
    """

    record: str
    rows: list[Row] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    passed_over: int = 0
    trials: list[CtTrial] = field(default_factory=list, repr=False)

    __repr__ = brief("record", "rows", "findings")

    def table(self) -> dict[str, Any]:
        return Rows(self.rows, Row).table()


def failure(path: str, reason: str) -> Scanned:
    return Scanned(path, [Row(path, error=reason)])
