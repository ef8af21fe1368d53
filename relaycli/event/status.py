"""What the status channels add to an event: when a relay tripped, and when a breaker moved."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from relaycli.circuits.circuit import Circuit
from relaycli.circuits.names import words
from relaycli.event import thresholds as limit
from relaycli.record import CircuitFacts, Record, StatusChannel

Role = Literal["trip", "breaker_closed", "breaker_open", "breaker"]  # as a site file calls them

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
_BREAKER = re.compile(
    r"(?<!\d)52|(?:b(?:rea)?ke?r|(?<![a-z])cb|qa\d).*(?:open|clos)|^brk|рп[ов]|[合分跳]位|(?:от|в)ключен(?:о|\b)"
)
_NO_BREAKER = re.compile(r"cmd|command|fail|alarm|block|coil|reclos|ready|spring|неиспр|52[ct]s?(?![a-z])")
_MEANS_OPEN = re.compile(r"52[-_ ]?b|open|рпо|[分跳]位|отключен")
_MEANS_CLOSED = re.compile(r"52[-_ ]?a|52.?cl|clos|рпв|合位|включен")


@dataclass(frozen=True)
class Operation:
    """A status channel's word that a relay tripped, or that a breaker opened or closed.

    A breaker only `moved` if the channel's name does not tell which way. `is_command` marks a trip that goes to the
    breaker, as against one element's own output.
    """

    time_s: float
    channel: str
    kind: Literal["trip", "opened", "closed", "moved"]
    is_command: bool = False


def operations(record: Record, circuit: Circuit, circuits: Sequence[Circuit]) -> list[Operation]:
    """Those of this circuit, in order. One that is named after another circuit is that one's."""
    found = []
    for channel, role in roles([each for each in record.status if _moves(each)], circuit, circuits):
        at_rest = channel.normal and channel.states[0]  # many files give a normal state that is not so
        for row in np.flatnonzero(channel.states[1:] != channel.states[:-1]) + 1:
            time_s, state = float(record.time_s[row]), bool(channel.states[row])
            if role != "trip":
                found.append(Operation(time_s, channel.name, _position(role, state)))
            elif state != at_rest:
                found.append(Operation(time_s, channel.name, "trip", bool(_COMMAND.search(_folded(channel)))))
    return sorted(found, key=lambda each: each.time_s)


def roles(
    channels: Sequence[StatusChannel], circuit: Circuit, circuits: Sequence[Circuit]
) -> list[tuple[StatusChannel, Role]]:
    """The circuit's trips and breaker positions. Of either kind, those that its owner lists; else by their names."""
    circuit = next((each for each in circuits if each.before_loss is circuit), circuit)
    listed = _listed(circuit.facts)
    settled = {role == "trip" for role in get_args(Role) if getattr(circuit.facts, role) is not None}
    rivals = circuits if circuit.is_own and not circuit.is_lone else ()
    taken = {name for each in rivals for name in _listed(each.facts)}
    found = []
    for channel in channels:
        if channel.name in listed:
            found.append((channel, listed[channel.name]))
        elif channel.name in taken or not (role := _role_by_name(channel)) or (role == "trip") in settled:
            continue
        elif _belongs(channel, circuit, circuits):
            found.append((channel, role))
    return found


def is_breaker_position(channel: StatusChannel, record: Record | None = None) -> bool:
    """By what the `record`'s site file says of it, else by its name."""
    for facts in record.site.circuits if record and record.site else ():
        if role := _listed(facts).get(channel.name):
            return role != "trip"
    name = _folded(channel)
    return bool(_BREAKER.search(name)) and not _NO_BREAKER.search(name)


def likeliest_trips(among: Sequence[Operation], end_s: float) -> list[Operation]:
    """The first of each channel that may have opened the breaker: the commands to it, if there are any."""
    trips = [each for each in among if each.kind == "trip"]
    in_time = [each for each in trips if each.time_s <= max(end_s, trips[0].time_s + 2 * limit.SAME_TRIP_S)]
    firsts = {each.channel: each for each in reversed([each for each in in_time if each.is_command] or in_time)}
    return sorted(firsts.values(), key=trips.index)


def _folded(channel: StatusChannel) -> str:
    return " ".join((channel.name_in_file or channel.name).casefold().split())


def _moves(channel: StatusChannel) -> bool:
    return bool(channel.states.any() and not channel.states.all())


def _listed(facts: CircuitFacts) -> dict[str, Role]:
    return {name: role for role in get_args(Role) for name in getattr(facts, role) or ()}


def _role_by_name(channel: StatusChannel) -> Role | None:
    name = _folded(channel)
    if (_COMMAND.search(name) or _TRIP.search(name)) and not _NO_TRIP.search(name):
        return "trip"
    if not is_breaker_position(channel):
        return None
    means_open, means_closed = (bool(each.search(name)) for each in (_MEANS_OPEN, _MEANS_CLOSED))
    return "breaker" if means_open == means_closed else "breaker_open" if means_open else "breaker_closed"


def _position(role: Role, state: bool) -> Literal["opened", "closed", "moved"]:
    return "moved" if role == "breaker" else "opened" if state == (role == "breaker_open") else "closed"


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
