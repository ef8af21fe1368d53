"""What a judgement rested on: each figure that was held against a threshold, and each fact that was looked at."""

from dataclasses import dataclass
from typing import Literal

About = Literal["kind", "type", "direction"]


@dataclass(frozen=True)
class Evidence:
    """One test behind an event's kind, type or direction.

    With a `threshold`, `holds` says whether `value` was over it. With only a `value` it is a figure that was used as
    it is, and with neither, `holds` says whether the statement in `what` is true.

    >>> event = relaycli.events(relaycli.read("samples/line-fault.cfg"))[0]
    >>> sorted({each.about for each in event.evidence})
    ['direction', 'kind', 'type']
    """

    about: About
    what: str
    holds: bool = True
    value: float | None = None
    threshold: float | None = None
    unit: str = ""


class Reasons:
    """Makes the tests of one judgement and keeps them, so that what is explained is what was decided by."""

    def __init__(self, about: About) -> None:
        self._about = about
        self._made: dict[tuple[str, float | None], Evidence] = {}

    @property
    def evidence(self) -> tuple[Evidence, ...]:
        return tuple(self._made.values())

    def over(self, what: str, value: float, threshold: float, unit: str = "") -> bool:
        return self._keep(Evidence(self._about, what, bool(value > threshold), float(value), float(threshold), unit))

    def under(self, what: str, value: float, threshold: float, unit: str = "") -> bool:
        return not self.over(what, value, threshold, unit)

    def fact(self, what: str, holds: object = True) -> bool:
        return self._keep(Evidence(self._about, what, bool(holds)))

    def figure(self, what: str, value: float, unit: str = "") -> float:
        self._keep(Evidence(self._about, what, value=float(value), unit=unit))
        return float(value)

    def _keep(self, evidence: Evidence) -> bool:
        self._made[evidence.what, evidence.threshold] = evidence
        return evidence.holds
