"""What a comparison of methods gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

from relaycli.methods.results import Phasors
from relaycli.record import Finding


@dataclass(frozen=True)
class MethodScore:
    """One method on one fault: a row of `relaycli compare`. A ranked row with no convergence never settled."""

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


COLUMNS = tuple(column.name for column in fields(MethodScore))


@dataclass(frozen=True, eq=False)
class Comparison:
    """`estimates` holds each method's phasors, by its name; one that a detector gates is "gated NAME"."""

    rows: tuple[MethodScore, ...]
    estimates: Mapping[str, Phasors] = field(repr=False)
    findings: tuple[Finding, ...] = ()
