"""Something wrong with a CT, a VT or the recorder."""

from dataclasses import dataclass
from typing import Literal

from relaycli.record import Finding
from relaycli.tabular import OneRow, brief

Kind = Literal["reversed", "swapped", "rolled", "ratio", "dead", "frozen", "missing", "other-bus", "not-sum"]


@dataclass(frozen=True)
class Defect(OneRow):
    """A row of `relaycli health`.

    Attributes:
        channels: The names of those that have it; none if it is the whole recorder's.
        start_s, end_s: When it began and ended; None beyond the ends of the record.
        detail: What the record shows.
        action: What is done about it in telling events, locating and replaying.
        spoils_ohms: Whether that leaves no distance or impedance to be had.
        circuit: The name of the circuit; None for a defect of the recorder.

    >>> relaycli.Defect("reversed", ("IB",), "it counts the wrong way", "it was turned round")
    <Defect defect='reversed' channel='IB'>
    """

    defect: Kind
    channels: tuple[str, ...]
    detail: str
    action: str
    start_s: float | None = None
    end_s: float | None = None
    spoils_ohms: bool = False
    record: str | None = None
    circuit: str | None = None

    COLUMNS = ("record", "circuit", "channel", "defect", "start_s", "detail", "action")
    __repr__ = brief("defect", "channel", "start_s")

    @property
    def channel(self) -> str | None:
        return ", ".join(self.channels) or None

    def overlaps(self, start_s: float, end_s: float) -> bool:
        return (self.start_s is None or self.start_s <= end_s) and (self.end_s is None or self.end_s >= start_s)

    @property
    def finding(self) -> Finding:
        code = "reversed-ct" if self.defect == "reversed" and "CT" in self.detail else f"defect-{self.defect}"
        return Finding(code, self.channel or "", f"{self.detail}; {self.action}")
