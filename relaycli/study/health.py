"""The defects of a record's instruments, as rows and in words."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from relaycli.circuits.circuit import Circuit
from relaycli.circuits.defect import Defect
from relaycli.errors import UsageError
from relaycli.study.accounts import Account
from relaycli.study.cache import Cache
from relaycli.tabular import Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rich.console import RenderableType


class Health(Rows[Defect]):
    """The recorder's defects, then those of some `circuits`. One of a VT that several share is listed once."""

    def __init__(self, cache: Cache, circuits: Sequence[Circuit], span_s: tuple[float, float]) -> None:
        found = dict.fromkeys([*cache.repair.defects, *(defect for each in circuits for defect in each.defects)])
        kept = (each for each in found if each.overlaps(*span_s))
        super().__init__((replace(each, record=cache.source.name) for each in kept), Defect)
        self.cache, self.circuits = cache, circuits


class HealthAccount(Account):
    def __init__(self, health: Health) -> None:
        super().__init__(health.cache.source)
        self._health = health

    def _body(self, width: int) -> Iterator["RenderableType"]:
        from relaycli.report.health import account

        return account(self._health, self._health.circuits)

    def _draw(self) -> "Figure":
        raise UsageError("defects have no figure; plot the events, or the estimate of a channel")
