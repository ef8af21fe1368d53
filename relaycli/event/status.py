"""What the status channels add to an event: when a relay tripped, and which show a breaker."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relaycli.circuits.circuit import Circuit
from relaycli.circuits.names import words
from relaycli.record import Record, StatusChannel

# A command to the breaker, and then whatever else is called a trip.
_COMMAND = re.compile(
    r"^(?:trip|tr)(?:_?\d+| ?(?:phase |l)?[abc1-3])?$|trip ?(?:coil|out|cmd|command)|эмо|отключение|跳闸|出口"
)
_TRIP = re.compile(
    r"trip|(?<![a-z])(?:trp|tp[abc]\d?|aus|disp)(?![a-z])|disparo|d[eé]clench|ausl[oö]s|跳"
    r"|откл(?:юч\.|ючить|\.?$|\.? ?(?:от|выкл|\d))"
)
_NO_TRIP = re.compile(
    r"start|pick|block|bl[ko]|superv|circuit|cct|monitor|tcs|alarm|lamp|led\b|reset|perm|prm|enab|ready|rx|rec(?:ei)?v|"
    r"force|strip|triple|not? ?trip|trip\W+(?:\w+\W+)?(?:fail|fault|health)|"
    r"пуск|блок|запрет|разр|цеп|неиспр|положен|рпо|位|启动|闭锁|监视"
)
_BREAKER = re.compile(r"(?<!\d)52|b(?:rea)?ke?r.*(?:open|clos)|(?:cb|qa\d).*(?:open|clos)|^brk|рп[ов]|[合分跳]位")
_LATEST_AFTER_S = 0.5  # a time-delayed trip can follow a fault that others have cleared


@dataclass(frozen=True)
class Trip:
    time_s: float
    channel: str
    is_command: bool


def trips(record: Record, circuit: Circuit, circuits: Sequence[Circuit]) -> list[Trip]:
    """Each time that a trip of this circuit's asserted. One that is named after another circuit is that one's."""
    found = []
    for channel in record.status:
        name = " ".join((channel.name_in_file or channel.name).casefold().split())
        is_command = bool(_COMMAND.search(name))
        if (is_command or _TRIP.search(name)) and not _NO_TRIP.search(name) and _belongs(channel, circuit, circuits):
            at_rest = channel.normal and channel.states[0]  # many files give a normal state that is not so
            asserted = np.flatnonzero((channel.states[1:] != at_rest) & (channel.states[:-1] == at_rest))
            found += [Trip(float(record.time_s[row + 1]), channel.name, is_command) for row in asserted]
    return sorted(found, key=lambda trip: trip.time_s)


def is_breaker_position(channel: StatusChannel) -> bool:
    return bool(_BREAKER.search(channel.name.casefold()))


def first_trip(among: Sequence[Trip], start_s: float, end_s: float, next_s: float) -> Trip | None:
    """The trip that answered an event: a command to the breaker if there is one, before the next event began."""
    own = [trip for trip in among if start_s <= trip.time_s <= min(end_s + _LATEST_AFTER_S, next_s)]
    commands = [trip for trip in own if trip.is_command and trip.time_s <= max(end_s, own[0].time_s + 0.02)]
    return next(iter(commands or own), None)


def _belongs(channel: StatusChannel, circuit: Circuit, circuits: Sequence[Circuit]) -> bool:
    named = {
        each: set.intersection(*map(words, each.phase_currents))
        for each in circuits
        if not each.is_lone and not each.computed
    }
    common = set.intersection(*named.values()) if named else set()
    shared = {
        each: sum(len(word) for word in (own - common) & words(channel) if len(word) > 2) for each, own in named.items()
    }
    best = max(shared.values(), default=0)
    return not best or shared.get(circuit) == best
