"""What a comparison of methods gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from relaycli.methods.results import Phasors
from relaycli.record import Finding
from relaycli.tabular import OneRow, Rows, Tabular, brief


@dataclass(frozen=True)
class MethodScore(OneRow):
    """One method on one fault: a row of `relaycli compare`. A ranked row with no convergence never settled.

    Methods that are not `causal` come last, and are ranked among themselves.
    """

    record: str
    channel: str
    fault: int
    start_s: float
    end_s: float
    method: str
    detector: str
    rank: int | None = None
    convergence_ms: float | None = None
    magnitude_error_pct: float | None = None
    tve_pct: float | None = None
    overshoot_pct: float | None = None
    performance_index: float | None = None
    uncertainty_pct: float | None = None
    reference: str = ""
    causal: bool = True

    __repr__ = brief("channel", "fault", "method", "rank", "convergence_ms")


COLUMNS = MethodScore.COLUMNS = tuple(column.name for column in fields(MethodScore))


@dataclass(frozen=True, eq=False)
class Comparison(Tabular):
    """The methods' scores on each fault of a channel. Its table is that of `relaycli compare`.

    `estimates` holds each method's phasors, by its name; one that a detector gates is "gated NAME".

    >>> record = relaycli.read("samples/evolving.cfg")
    >>> comparison = relaycli.compare(record, "IA", methods=["dft", "flux-fit"], reference="IA_IDEAL")
    >>> [(row.rank, row.method, row.causal) for row in comparison.rows if row.fault == 1]
    [(1, 'dft', True), (1, 'flux-fit', False)]
    """

    rows: tuple[MethodScore, ...]
    estimates: Mapping[str, Phasors] = field(repr=False)
    findings: tuple[Finding, ...] = ()
    reference: str | float | None = None

    __repr__ = brief("rows", "estimates", "findings")

    def table(self) -> dict[str, Any]:
        return Rows(self.rows, MethodScore).table()
