"""From the links between records to the groups that they make, each on one clock."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import get_args

from relaycli.incident.digest import Digest, weight
from relaycli.incident.links import DRIFTS, Kind, Link, clock_s, copies, same_changes, sequels, split_error

_FIRST_SHOT_S = 0.15  # a fault that begins any later is a reclose
_ONE_CLOCK_S = 0.05  # by which two records of one recorder may be put apart from what its clock says


@dataclass(frozen=True, eq=False)
class Member:
    """A record of an incident. Its `time_s` plus `shift_s` is that of the record that leads."""

    digest: Digest
    shift_s: float = 0.0
    clock_error_s: float | None = None  # by how much its clock was ahead of the leading record's
    copy_of: str | None = None


@dataclass(eq=False)
class _Group:
    shifts_s: dict[int, float]
    clocks_s: dict[str, float] = field(default_factory=dict)  # what each recorder's clock read at the group's time 0
    has_line: bool = False  # both ends of one
    has_faulted_line: bool = False


def group_records(digests: Sequence[Digest]) -> list[list[Member]]:
    """The members of each incident, led by the record that tells it best."""
    originals = {link.second: link.first for link in copies(digests)}
    places = [at for at, each in enumerate(digests) if each.happenings and at not in originals]
    groups = {at: _Group({at: 0.0}) for at in range(len(digests)) if at not in originals}
    for place in (each for each in places if digests[each].recorder and digests[each].started):
        groups[place].clocks_s[digests[place].recorder] = clock_s(digests[place])
    links = [*sequels(digests, places), *same_changes(digests, places)]
    links.sort(key=lambda link: (not link.is_firm, get_args(Kind).index(link.kind), link.cost))
    for link in (each for each in links if each.kind not in DRIFTS):
        _join(groups, link)
    for kind in DRIFTS:
        for link in _unrivalled(groups, [each for each in links if each.kind == kind]):
            _join(groups, link)
    copied = defaultdict(list)
    for place, original in originals.items():
        copied[original].append(place)
    return [_members(digests, group, copied) for group in dict.fromkeys(groups.values())]


def _join(groups: dict[int, _Group], link: Link) -> None:
    kept, other = groups[link.first], groups[link.second]
    if kept is other:
        kept.has_line |= link.is_line
        kept.has_faulted_line |= link.is_inside
        return
    shift_s = kept.shifts_s[link.first] + link.shift_s - other.shifts_s[link.second]
    if len(kept.shifts_s) < len(other.shifts_s):
        kept, other, shift_s = other, kept, -shift_s
    clocks_s = {recorder: read_s - shift_s for recorder, read_s in other.clocks_s.items()}
    is_torn = any(abs(kept.clocks_s.get(each, read_s) - read_s) > _ONE_CLOCK_S for each, read_s in clocks_s.items())
    are_alone = len(kept.shifts_s) == 1  # the two ends of a line may bear one name
    if (is_torn and not are_alone) or (kept.has_faulted_line and other.has_faulted_line and not link.is_firm):
        return
    for place, own_s in other.shifts_s.items():
        kept.shifts_s[place], groups[place] = own_s + shift_s, kept
    kept.clocks_s |= clocks_s
    kept.has_line |= other.has_line or link.is_line
    kept.has_faulted_line |= other.has_faulted_line or link.is_inside


def _unrivalled(groups: dict[int, _Group], links: Sequence[Link]) -> list[Link]:
    """Minutes apart, a line may have had the same fault twice. Two ends are joined only if nothing else could be."""
    links = [each for each in links if not groups[each.first].has_line and not groups[each.second].has_line]
    rivals = defaultdict(set)
    for link in links:
        first, second = groups[link.first], groups[link.second]
        rivals[first].add(second)
        rivals[second].add(first)
    return [each for each in links if len(rivals[groups[each.first]]) == len(rivals[groups[each.second]]) == 1]


def _members(digests: Sequence[Digest], group: _Group, copied: dict[int, list[int]]) -> list[Member]:
    def rank(place: int) -> tuple[object, ...]:
        if (main := (digest := digests[place]).main) is None:
            return ()
        event, at_s = main.lead.event, group.shifts_s[place] + main.lead.event.seen_s[0]
        is_first = at_s < first_s + _FIRST_SHOT_S
        return (
            *weight(event),
            event.start_s is not None,
            is_first,
            not digest.is_filtered,
            event.current or event.measured or 0,
            -place,
        )

    mains = [(main.lead.event, shift_s) for at, shift_s in group.shifts_s.items() if (main := digests[at].main)]
    first_s = min((shift_s + each.seen_s[0] for each, shift_s in mains if each.event == "fault"), default=0.0)
    places = sorted(group.shifts_s, key=rank, reverse=True)
    members = []
    for place in places:
        shift_s, error_s = group.shifts_s[place] - group.shifts_s[places[0]], None
        if place != places[0] and digests[place].started:
            error_s = clock_s(digests[place]) - clock_s(digests[places[0]]) - shift_s
            error_s = sum(round(part, 5) for part in split_error(error_s))
        members.append(Member(digests[place], shift_s, error_s))
        members += [Member(digests[each], shift_s, error_s, digests[place].path) for each in copied.get(place, ())]
    return members
