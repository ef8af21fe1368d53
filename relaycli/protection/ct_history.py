"""What many records say of one CT: the most that it has fallen short, and whether it is weaker than its fellows.

CTs are compared only within one event, since the kind of fault decides how much of a shared lead burdens them. Where a
CT showed both knees, one event settles it. Where it showed one, remanence may be to blame, and it takes several.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from typing import Literal

import numpy as np

from relaycli.circuits.scale import scale_of
from relaycli.event.fitted import FittedCircuit
from relaycli.event.result import Event
from relaycli.protection.ct_margin import ct_margin
from relaycli.record import Channel

Kin = Literal["sister", "twin"]

_WEAKER = 1.5  # times the flux; a shared lead and the fit's error each make up to a fifth
_SAME_CURRENT = 0.05  # between twins
_SAME_START_CYCLES = 1.0
_FEWEST_EVENTS = 4  # by one knee; so many fall one way by chance once in 16 times, and seldom all by _WEAKER
_MOST_EVENTS = 50  # that are kept, so that memory stays flat
_MOST_DISSENT = 0.1  # of the events
_TRUSTED_CYCLES = 8  # of an integral


@dataclass(frozen=True)
class CtTrial:
    """One CT in one event, small enough to pass between processes. Fluxes are in primary ampere seconds.

    `half` is from the middle of its curve to a knee, and `room` from rest to a knee. Each is only a least value unless
    it `is_half_known` or `is_room_known`.
    """

    channel: str
    circuit: str
    phase: int
    rating: float | None
    start_s: float
    cycle_s: float
    current: float
    half: float
    room: float
    is_half_known: bool = False
    is_room_known: bool = False
    factor: float | None = None


def trial_of(fitted: FittedCircuit, event: Event, channel: Channel) -> CtTrial | None:
    """None for a neutral, and for a CT whose flux cannot be followed."""
    stages, circuit = event.stages.get(channel, ()), fitted.circuit
    if channel not in circuit.currents or circuit.computed or not stages or not all(each.reliable for each in stages):
        return None
    scale, cycle_s = scale_of(channel).factor, 1 / fitted.nominal_hz
    current = scale * max(each.rms for each in stages)
    who = (
        channel.name,
        circuit.name,
        circuit.currents.index(channel),
        channel.primary,
        event.seen_s[0],
        cycle_s,
        current,
    )
    if margin := ct_margin(fitted, event, channel):
        half, room = (scale * (each or 0) for each in (margin.knee_flux, margin.room))
        return CtTrial(*who, half, room, margin.is_measured, bool(room), margin.factor)
    if event.start_s is None or any(each.saturated or each.clipped or not each.judged for each in stages):
        return None
    time_s, last_s = fitted.record.time_s, min(event.seen_s[1], event.start_s + _TRUSTED_CYCLES * cycle_s)
    first, onset, stop = np.searchsorted(time_s, [event.start_s - cycle_s, event.start_s, last_s])
    samples = channel.samples[first:stop]
    if time_s[0] > event.start_s - cycle_s or onset == first or not np.isfinite(samples).all():
        return None
    flux = scale * np.cumsum((samples - samples[: onset - first].mean()) * np.gradient(time_s[first:stop]))
    return CtTrial(*who, float(np.ptp(flux)) / 2, float(abs(flux - flux[: onset - first].mean()).max()))


@dataclass
class _Contest:
    """One CT against one fellow: the fellow's flux over its own, in each event that tells."""

    kin: Kin
    by_both_knees: list[float] = field(default_factory=list)
    by_one_knee: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class Weakness:
    """The fellow bears at least `ratio` times the flux, in the median of so many events."""

    fellow: str
    kin: Kin
    ratio: float
    events: int


@dataclass
class CtHistory:
    """`factor` is the largest that any event asked of it."""

    factor: float | None = None
    contests: dict[str, _Contest] = field(default_factory=dict)

    def extend(self, other: "CtHistory") -> None:
        """Take in what further records say."""
        self.factor = max(self.factor or 0, other.factor or 0) or None
        for fellow, contest in other.contests.items():
            own = self.contests.setdefault(fellow, _Contest(contest.kin))
            own.by_both_knees = (own.by_both_knees + contest.by_both_knees)[-_MOST_EVENTS:]
            own.by_one_knee = (own.by_one_knee + contest.by_one_knee)[-_MOST_EVENTS:]

    def weaknesses(self) -> list[Weakness]:
        """Against each fellow that is clearly stronger, the strongest first."""
        found = []
        for fellow, contest in self.contests.items():
            ratios = contest.by_both_knees or contest.by_one_knee
            if len(ratios) < (1 if contest.by_both_knees else _FEWEST_EVENTS):
                continue
            if np.median(ratios) >= _WEAKER and np.mean(np.array(ratios) <= 1) <= _MOST_DISSENT:
                found.append(Weakness(fellow, contest.kin, float(np.median(ratios)), len(ratios)))
        return sorted(found, key=lambda each: -each.ratio)


def histories_of(trials: Sequence[CtTrial]) -> dict[str, CtHistory]:
    """What the trials of one record say of each channel."""
    found = {each.channel: CtHistory() for each in trials}
    for trial in trials:
        found[trial.channel].extend(CtHistory(trial.factor))
    for one, other, kin in _fellows(trials):
        contest = found[one.channel].contests.setdefault(other.channel, _Contest(kin))
        if one.is_half_known and (other.is_half_known or other.half >= _WEAKER * one.half):
            contest.by_both_knees.append(other.half / one.half)
        # A fellow that was not driven as far shows nothing; one that saturated where this did not is the weaker.
        if one.room and other.room and (one.is_room_known if other.room > one.room else other.is_room_known):
            contest.by_one_knee.append(other.room / one.room)
    return found


def _fellows(trials: Iterable[CtTrial]) -> Iterator[tuple[CtTrial, CtTrial, Kin]]:
    """Sisters are of one set. Twins are of two sets with one ratio, and carry the same current."""
    for one, other in permutations(trials, 2):
        is_tried = one.is_room_known or one.is_half_known or other.is_room_known
        if not is_tried or one.channel == other.channel:
            continue
        if abs(one.start_s - other.start_s) > _SAME_START_CYCLES * one.cycle_s:
            continue
        if one.circuit == other.circuit:
            yield one, other, "sister"
        elif (one.phase, one.rating) == (other.phase, other.rating) and math.isclose(
            one.current, other.current, rel_tol=_SAME_CURRENT
        ):
            yield one, other, "twin"
