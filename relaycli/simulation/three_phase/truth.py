"""The records of a three-phase event, and what is true of them."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from relaycli.arrays import Floats
from relaycli.record import Record
from relaycli.simulation.three_phase.mishaps import TrueDefect
from relaycli.simulation.three_phase.scenarios import ThreePhase
from relaycli.tabular import brief


class TrueSpan(NamedTuple):
    """A stretch in which nothing switches, and each channel's RMS phasor in it, behind the recorder's filter.

    The fundamental is the real part of `sqrt(2) phasor exp(2j pi f t)`, at the true frequency and the record's time.
    """

    start_s: float
    end_s: float
    phasors: dict[str, complex]


class TrueCore(NamedTuple):
    knee_flux: float  # peak, in secondary volt seconds
    remanence: float  # over the knee's flux
    lost: float  # the largest exciting current, over the largest AC peak of any phase


@dataclass(frozen=True, eq=False)
class End:
    """One station's record and its truth, in that record's time and units.

    `ideal` has the currents of perfect CTs behind the same filter, under the same names. `flux` is each core's over
    that of its knee, and `exciting` the current lost to it, at each sample. `spans` begin with the one before the
    event; inrush, a motor start and a swing have only that one.
    """

    record: Record
    ideal: Record
    currents: tuple[str, ...]
    voltages: tuple[str, ...]
    start_s: float
    cleared_s: tuple[float, ...]  # when each pole broke the current, in the first shot
    trips_s: tuple[float, ...]
    reclosed_s: float | None
    spans: tuple[TrueSpan, ...]
    cores: dict[str, TrueCore]
    flux: dict[str, Floats]
    exciting: dict[str, Floats]
    station: ThreePhase  # the settings, with this end's own in place
    direction: str | None = None  # of a fault: forward or reverse
    strikes: tuple[tuple[float, float | None], ...] = ()  # from when to when the fault burned; None if to the end
    defects: tuple[TrueDefect, ...] = ()
    poles_s: dict[str, float] = field(default_factory=dict)  # when each pole's current ended, in a line's first shot
    backup_s: float | None = None  # when the contacts behind the bus parted
    restrike_s: float | None = None

    __repr__ = brief("record", "start_s")


@dataclass(frozen=True, eq=False)
class SimulatedEvent:
    """The record and the truth of each end of a three-phase event.

    `kind` is the event's name as `relaycli events` gives it. `scenario` holds the type, place and line data.

    >>> event = relaycli.simulate("motor-start")
    >>> event
    <SimulatedEvent kind='motor-start' record='motor-start' ends=[1 item]>
    >>> event.near.currents
    ('IA', 'IB', 'IC')
    """

    kind: str
    ends: tuple[End, ...]
    scenario: ThreePhase

    __repr__ = brief("kind", "record", "ends")

    @property
    def near(self) -> End:
        return self.ends[0]

    @property
    def far(self) -> End | None:
        return self.ends[1] if len(self.ends) > 1 else None

    @property
    def record(self) -> Record:
        return self.near.record

    def truth(self, end: End | None = None) -> dict[str, Any]:
        """One end's truth as a flat row, with None for what does not apply. By default that of the near end."""
        end = end or self.near
        row = {
            "event": self.kind,
            "direction": end.direction,
            "start_s": None if self.kind == "none" else end.start_s,
            "end_s": end.strikes[-1][1] if end.strikes else max(end.cleared_s, default=None),
            "trip_s": min(end.trips_s, default=None),
            "defects": " ".join(defect.kind for defect in end.defects) or None,
            "defect_channels": " ".join(name for defect in end.defects for name in defect.channels) or None,
            "date_time": self.scenario.date,
            "clock_ahead_s": end.station.clock_ms / 1e3 + end.station.zone_hours * 3600,
            **self.scenario.facts,
        }
        if "verdict" in row:
            row |= {f"pole_{pole.lower()}_s": end.poles_s.get(pole) for pole in "ABC"}
            row |= {"backup_s": end.backup_s, "restrike_s": end.restrike_s, "reclosed_s": end.reclosed_s}
        if "character" in row:
            # A gap that never reached its voltage again has not restruck, whatever was asked.
            is_single = row["character"] == "intermittent" and len(end.strikes) == 1
            row |= {"character": "transient" if is_single else row["character"], "strikes": len(end.strikes)}
        return row
