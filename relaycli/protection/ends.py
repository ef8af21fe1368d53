"""One end of a line or zone."""

from dataclasses import dataclass

from relaycli.event.fitted import FittedCircuit
from relaycli.event.result import Event


@dataclass(frozen=True, eq=False, repr=False)
class End(FittedCircuit):
    events: list[Event]
    partner: "End | None"  # the other breaker's CTs, where a relay takes the line's current as the sum of two

    @property
    def faults(self) -> list[Event]:
        return [event for event in self.events if event.event == "fault"]
