"""Three phase currents with their neutral and voltages, or a current on its own."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from relaycli.circuits.defect import Defect
from relaycli.circuits.labels import listed
from relaycli.record import Channel, CircuitFacts
from relaycli.tabular import brief

PHASES = "ABC"
Triple = tuple[Channel | None, Channel | None, Channel | None]
ABSENT: Triple = (None, None, None)
Origin = Literal["measured", "sum", "differential", "magnitude", "incremental", "remote", "copy"]


@dataclass(frozen=True, eq=False)
class Circuit:
    """Channels in the order A, B, C, with None where the record has none. A lone current stands first.

    >>> relaycli.find_circuits(relaycli.read("samples/line-fault.cfg"))[0]
    <Circuit currents=['IA', 'IB', 'IC'] neutral='IN' voltage_channels=['VA', 'VB', 'VC'] origin='measured'>
    """

    currents: Triple
    neutral: Channel | None = None
    voltages: Triple = ABSENT  # phase to ground
    line_voltages: Triple = ABSENT  # AB, BC, CA
    residual_voltage: Channel | None = None
    origin: Origin = "measured"
    reversed: Channel | None = None  # a phase whose CT faces the other way
    title: str = ""  # what the file calls this circuit and no other
    voltage_title: str = ""
    defects: tuple[Defect, ...] = ()  # of its CTs and VTs
    gains: tuple[tuple[str, float], ...] = ()  # by what each named current was multiplied to mend it
    wired: "Circuit | None" = None  # as the file has it, if its defects have been mended or withheld here
    facts: CircuitFacts = CircuitFacts()  # the owner's
    before_loss: "Circuit | None" = None  # with its voltages, if they are withheld for a VT that died in the record

    __repr__ = brief("currents", "neutral", "voltage_channels", "origin")

    @property
    def computed(self) -> bool:
        """Sums, differences and RMS values are no CT's current."""
        return self.origin not in ("measured", "remote", "copy")

    @property
    def is_own(self) -> bool:
        """Whether it flows here. A line differential relay also stores the far end's current, and a copy of its own."""
        return self.origin in ("measured", "sum")

    @property
    def ohms_spoilt_by(self) -> Defect | None:
        return next((defect for defect in self.defects if defect.spoils_ohms), None)

    @property
    def voltages_lost_s(self) -> float | None:
        """When a VT died that could not be rebuilt, if that is all that is wrong with its voltages."""
        spoiling = [defect for defect in self.defects if defect.spoils_ohms]
        return spoiling[0].start_s if [defect.defect for defect in spoiling] == ["dead"] else None

    @property
    def name(self) -> str:
        return (self.wired or self).phase_currents[0].name

    @property
    def label(self) -> str:
        """Its name in a sentence, such as "Line 1" or "IA, IB, IC"."""
        return self.facts.name or self.title or listed((self.wired or self).phase_currents)

    @property
    def voltage_label(self) -> str:
        """That of its voltages; empty if it has none."""
        return (self.voltage_title or listed(self.voltage_channels)) if self.voltage_channels else ""

    @property
    def phase_currents(self) -> tuple[Channel, ...]:
        return present(self.currents)

    @property
    def is_lone(self) -> bool:
        return len(self.phase_currents) == 1

    @property
    def voltage_channels(self) -> tuple[Channel, ...]:
        """Those to ground where there are three, else whichever there are."""
        return present(self.voltages if all(self.voltages) else self.voltages + self.line_voltages)

    @property
    def channels(self) -> tuple[Channel, ...]:
        return present((*self.currents, self.neutral, *self.voltages, *self.line_voltages, self.residual_voltage))


def present(channels: Iterable[Channel | None]) -> tuple[Channel, ...]:
    return tuple(channel for channel in channels if channel is not None)
