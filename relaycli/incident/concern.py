"""One thing about an incident that somebody should look at."""

from dataclasses import dataclass
from typing import Literal, get_args

# From the gravest.
Kind = Literal[
    "breaker-failure",
    "no-trip",
    "through-trip",
    "restrike",
    "failed-reclose",
    "slow-pole",
    "not-interrupted",
    "slow-clearing",
    "unexplained-trip",
    "earth-fault",
    "possible-fault",
    "saturation",
    "defect",
    "not-analysed",
]


@dataclass(frozen=True)
class Concern:
    kind: Kind
    is_urgent: bool
    sentence: str

    @property
    def rank(self) -> tuple[bool, int]:
        return not self.is_urgent, get_args(Kind).index(self.kind)
