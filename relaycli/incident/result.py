"""An incident, and a list of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from relaycli.incident import account
from relaycli.incident.account import Distance
from relaycli.incident.duty import Duty, State, cleared_after_s, duty, last_state
from relaycli.incident.scene import Scene, place_name
from relaycli.incident.verdict import Attention, Verdict
from relaycli.record import Finding
from relaycli.report.wording import UNBROKEN
from relaycli.tabular import OneRow, Rows, brief, without_in_frames

COLUMNS = (
    *("incident", "date_time", "record", "records", "event", "type", "in_zone", "attention", "reason"),
    *("concerns", "stations", "current", "unit", "tripped", "element", "relay_time_s", "clearing_s", "state_at_end"),
    *("distance", "distance_uncertainty", "distance_unit", "distance_from", "copies"),
)
_MOST_REASONS = 3


@dataclass(frozen=True)
class IncidentRecord(OneRow):
    """A row of `relaycli incidents --records`. `clock_error_s` is how far it was ahead of the leading record."""

    incident: int
    record: str
    station: str | None
    clock_error_s: float | None
    copy_of: str | None

    COLUMNS = ("incident", "record", "station", "clock_error_s", "copy_of")
    __repr__ = brief("incident", "record", "copy_of")


@without_in_frames("scene", "verdict", "located")
@dataclass(frozen=True, eq=False)
class Incident(OneRow):
    """One thing that happened, with every record that saw it. `row()` gives the columns of `relaycli incidents`.

    None is what the records do not tell. `account` is what a report says of it, in paragraphs.

    >>> incident = relaycli.incidents(["samples/line-fault.cfg", "samples/line-fault-far.cfg"])[0]
    >>> incident
    <Incident incident=1 event='fault' type='AG' records=2 attention='none'>
    >>> incident.in_zone, incident.tripped
    (True, 'near; far')
    """

    incident: int
    date_time: str | None
    record: str
    records: int
    event: str | None
    type: str | None
    in_zone: bool | None
    attention: Attention
    reason: str
    concerns: str | None
    stations: str
    current: float | None
    unit: str | None
    tripped: str | None
    element: str | None
    relay_time_s: float | None
    clearing_s: float | None
    state_at_end: State | None
    distance: float | None
    distance_uncertainty: float | None
    distance_unit: str | None
    distance_from: str | None
    copies: int
    headline: str
    account: tuple[str, ...]
    start_s: float  # on the leading record's `time_s`
    # The rest serves the page.
    scene: Scene = field(repr=False)
    verdict: Verdict = field(repr=False)
    located: Distance | None = field(repr=False)

    COLUMNS = COLUMNS
    __repr__ = brief("incident", "event", "type", "records", "attention")

    @property
    def paths(self) -> list[str]:
        return [each.digest.path for each in self.scene.members]

    @property
    def duties(self) -> Rows[Duty]:
        """What each relay and breaker did about each fault, and about anything else that they tripped for."""
        shots = ((bay, shot) for bay in self.scene.bays for shot in bay.shots)
        return Rows((duty(bay, shot) for bay, shot in shots if shot.event.event == "fault" or shot.is_tripped), Duty)

    def clock(self, time_s: float) -> datetime | None:
        """The leading record's clock at that `time_s`."""
        return _clock(self.scene, time_s)


class Incidents(Rows[Incident]):
    """The most urgent first. `findings` are what `relaycli incidents` warns of, by record.

    >>> found = relaycli.incidents(["samples/line-fault.cfg", "samples/line-fault-far.cfg", "samples/clean.cff"])
    >>> sorted(found.table()["records"]), len(found.records())
    ([1, 2], 3)
    """

    def __init__(self, incidents: Iterable[Incident]) -> None:
        super().__init__(incidents, Incident)
        digests = (member.digest for each in self for member in each.scene.members)
        self.findings: dict[str, Sequence[Finding]] = {each.path: each.findings for each in digests if each.findings}

    def records(self) -> Rows[IncidentRecord]:
        """The rows of `relaycli incidents --records`."""
        rows = (
            IncidentRecord(each.incident, one.digest.path, one.digest.station or None, one.clock_error_s, one.copy_of)
            for each in self
            for one in each.scene.members
        )
        return Rows(rows, IncidentRecord)


def incident_of(scene: Scene, verdict: Verdict, located: Distance | None) -> Incident:
    """Not yet numbered."""
    digest = scene.members[0].digest
    event = digest.main.lead.event if digest.main else None
    start_s = event.seen_s[0] if event else digest.span_s[0] if digest.trigger_s is None else digest.trigger_s
    when, location = _clock(scene, start_s), located.location if located else None
    tripped = [bay for bay in scene.bays if bay.main.is_tripped]
    first = min(tripped, key=lambda bay: (bay.main.event.trip_s or 0) + bay.main.member.shift_s, default=None)
    states = {last_state(bay) for bay in scene.ends}
    reasons = [each.sentence for each in verdict.concerns] or [account.outcome(scene, event)]
    if verdict.concerns and event and all(each.kind in ("defect", "saturation") for each in verdict.concerns):
        reasons.append(account.outcome(scene, event))  # which the concerns leave untold
    more = f" And {len(reasons) - _MOST_REASONS} more." * (len(reasons) > _MOST_REASONS)
    is_placed = location is not None and location.distance is not None and scene.in_zone is not False
    return Incident(
        incident=0,
        date_time=when.isoformat(timespec="microseconds") if when else None,
        record=digest.path,
        records=len(scene.members),
        event=event.event if event else None,
        type=event.type if event else None,
        in_zone=scene.in_zone,
        attention=verdict.attention,
        reason=spaced(" ".join(reasons[:_MOST_REASONS]) + more),
        concerns=" ".join(dict.fromkeys(each.kind for each in verdict.concerns)) or None,
        stations="; ".join(bay.name for bay in scene.bays) or place_name(digest),
        current=event.current if event else None,
        unit=event.unit if event and event.current else None,
        tripped="; ".join(bay.name for bay in tripped) or None,
        element=duty(first, first.main).element if first else None,
        relay_time_s=first.main.event.relay_time_s if first else None,
        clearing_s=cleared_after_s(scene),
        state_at_end="open" if "open" in states else "closed" if states == {"closed"} else None,
        distance=location.distance if location and is_placed else None,
        distance_uncertainty=location.uncertainty if location and is_placed else None,
        distance_unit=location.unit if location and is_placed else None,
        distance_from=located.origin.name if located and is_placed else None,
        copies=sum(bool(each.copy_of) for each in scene.members),
        headline=spaced(account.headline(scene, event)),
        account=tuple(map(spaced, account.paragraphs(scene, event, located, bool(verdict.concerns)))),
        start_s=start_s,
        scene=scene,
        verdict=verdict,
        located=located,
    )


def spaced(text: str) -> str:
    return text.replace(UNBROKEN, " ")


def _clock(scene: Scene, time_s: float) -> datetime | None:
    started = scene.members[0].digest.started
    try:
        return started and started + timedelta(seconds=time_s)
    except OverflowError:
        return None
