"""The places from which an incident was seen, and the line between two of them."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from relaycli.event.result import Event
from relaycli.incident.digest import Digest, Sight, Terminal
from relaycli.incident.grouping import Member
from relaycli.incident.zone import Zone, is_same_place, zone_between

_TOGETHER_CYCLES = 3
_MOST_PAIRED = 40  # places that are tried against each other; a line's ends carry most, and come first


@dataclass(frozen=True, eq=False)
class Shot:
    """An event in one of the incident's records."""

    member: Member
    sight: Sight

    @property
    def event(self) -> Event:
        return self.sight.event

    @property
    def start_s(self) -> float:
        """On the leading record's `time_s`, as is `end_s`."""
        return self.event.seen_s[0] + self.member.shift_s

    @property
    def end_s(self) -> float:
        return self.event.seen_s[1] + self.member.shift_s

    @property
    def is_tripped(self) -> bool:
        return self.event.trip_s is not None


@dataclass(eq=False)
class Bay:
    """One circuit at one station. `shots` are all its events in order of time, and `main` is the incident's own."""

    main: Shot
    shots: list[Shot] = field(default_factory=list)
    name: str = ""

    @property
    def terminal(self) -> Terminal:
        return self.main.sight.terminal

    @property
    def digest(self) -> Digest:
        return self.main.member.digest


@dataclass(frozen=True, eq=False)
class Scene:
    """With a `zone`, the first two bays are its ends."""

    members: Sequence[Member]
    bays: Sequence[Bay] = ()
    zone: Zone | None = None

    @property
    def ends(self) -> Sequence[Bay]:
        """The bays of the line, or else the one that leads."""
        return self.bays[: 2 if self.zone else 1]

    @property
    def in_zone(self) -> bool | None:
        return self.zone.is_inside if self.zone else None


def scene_of(members: Sequence[Member]) -> Scene:
    if (main := members[0].digest.main) is None:
        return Scene(members)
    originals = [each for each in members if not each.copy_of]
    bays: list[Bay] = []
    for shot in sorted(_at_once(originals, Shot(members[0], main.lead)), key=_worth, reverse=True):
        if not any(_is_same(bay.main, shot) for bay in bays[:_MOST_PAIRED]):
            bays.append(Bay(shot))
    lead = next((each for each in bays if _is_same(each.main, Shot(members[0], main.lead))), bays[0])
    ends, zone = _line(bays[:_MOST_PAIRED], lead)
    others = [each for each in dict.fromkeys([lead, *bays]) if each not in ends and _matters(each)]
    bays = _with_shots([*ends, *others], originals)
    _name(bays)
    return Scene(members, bays, zone)


def place_name(digest: Digest) -> str:
    """The station; else the device, unless that is only a firmware's name; else the file."""
    device = "" if digest.device.startswith("FID=") or len(digest.device) < 3 else digest.device
    return " ".join((digest.station or device or os.path.basename(digest.path)).split())


def _at_once(members: Sequence[Member], lead: Shot) -> Iterator[Shot]:
    for member in members:
        shots = [[Shot(member, sight) for sight in each.sights] for each in member.digest.happenings]
        during = [each for each in shots if _overlap(each[0], lead)]
        yield from min(during, key=lambda each: abs(each[0].start_s - lead.start_s), default=[])


def _overlap(one: Shot, other: Shot) -> bool:
    slack_s = _TOGETHER_CYCLES / one.member.digest.nominal_hz
    return one.start_s <= other.end_s + slack_s and other.start_s <= one.end_s + slack_s


def _worth(shot: Shot) -> tuple[bool | float, ...]:
    """Of several views of one place, the one to tell it from."""
    digest, event = shot.member.digest, shot.event
    is_lead = any(each.lead is shot.sight for each in digest.happenings)
    return shot.is_tripped, not digest.is_filtered, is_lead, shot.member.clock_error_s is None, event.current or 0


def _is_same(one: Shot, other: Shot) -> bool:
    return one.sight is other.sight or is_same_place(one.sight, other.sight)


def _line(bays: Sequence[Bay], lead: Bay) -> tuple[list[Bay], Zone | None]:
    """The faulted line, else the one that the lead is an end of. A healthy line beside it is paired off first."""
    pairs = (pair for pair in combinations(bays, 2) if pair[0].main.member is not pair[1].main.member)
    zones = [(zone, pair) for pair in pairs if (zone := zone_between(pair[0].main.sight, pair[1].main.sight))]
    zones.sort(key=lambda each: (each[0].basis != "load", each[0].is_inside is not False, each[0].mismatch))
    taken: set[Bay] = set()
    lines = []
    for zone, pair in zones:
        if taken.isdisjoint(pair):
            taken.update(pair)
            lines += [(zone, pair)] if zone.is_inside or lead in pair else []
    if not lines:
        return [lead], None
    zone, pair = max(lines, key=lambda each: (bool(each[0].is_inside), lead in each[1]))
    return sorted(pair, key=lambda bay: bay is not lead), zone


def _matters(bay: Bay) -> bool:
    is_lead = any(each.lead is bay.main.sight for each in bay.digest.happenings)
    return is_lead or (bay.main.is_tripped and bay.main.event.interrupted and bay.main.event.direction != "reverse")


def _with_shots(bays: list[Bay], members: Sequence[Member]) -> list[Bay]:
    """A bay's events come from its own record, and from its recorder's others. A record of neither is a new bay."""
    by_record = {each.main.member for each in bays}
    for member in (each for each in members if each not in by_record and each.digest.main):
        shots = [Shot(member, sight) for each in member.digest.happenings for sight in each.sights]
        own = [bay for bay in bays if member.digest.recorder and bay.digest.recorder == member.digest.recorder]
        for bay in own:
            later = (each for each in shots if each.sight.terminal.name == bay.terminal.name)
            bay.shots += [each for each in later if not _overlap(each, bay.main) or each.event.start_s is None]
        if not own and member.digest.main and not any(_overlap(each, bays[0].main) for each in shots):
            bays.append(Bay(Shot(member, member.digest.main.lead)))
    for bay in bays:
        sights = (sight for each in bay.digest.happenings for sight in each.sights if sight.terminal is bay.terminal)
        others = (Shot(bay.main.member, each) for each in sights if each is not bay.main.sight)
        bay.shots = sorted([bay.main, *bay.shots, *others], key=lambda each: each.start_s)
    return bays


def _name(bays: Sequence[Bay]) -> None:
    """Each by as little as sets it apart."""
    for bay in bays:
        bay.name = place_name(bay.digest) + (f" {bay.terminal.label}" if _is_titled(bay.terminal) else "")
    plain = {bay: bay.name for bay in bays}
    for detail in (
        lambda bay: bay.digest.device.removeprefix("FID=")[:30],
        lambda bay: os.path.basename(bay.digest.path),
        lambda bay: bay.terminal.name,
        lambda bay: f"{bay.digest.path}, {bay.terminal.name}",
    ):
        counts = Counter(bay.name for bay in bays)
        alike = [bay for bay in bays if counts[bay.name] > 1]
        tried = Counter((plain[bay], detail(bay)) for bay in alike)
        for bay in (each for each in alike if detail(each) and tried[plain[each], detail(each)] == 1):
            bay.name = f"{plain[bay]} ({detail(bay)})"


def _is_titled(terminal: Terminal) -> bool:
    return bool(terminal.label) and not terminal.label.startswith(terminal.name)
