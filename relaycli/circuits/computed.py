"""Channels that the recorder worked out from others, and so are no CT's current."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from relaycli.circuits import names
from relaycli.circuits.circuit import Circuit, Origin
from relaycli.circuits.cycles import CyclePhasors
from relaycli.record import Channel, Record

_EXACT = 0.002  # of the peak; real CTs around a node balance no better than several times this
_MOST_SETS = 6  # relays compute sums, and have no more inputs than this
_BY_SUFFIX: dict[str, Origin] = {"L": "copy", "X": "remote", "Y": "remote", "T": "differential"}


def origin_by_itself(channel: Channel, record: Record, cycles: CyclePhasors) -> Origin:
    has_angle = any(other.name.casefold().startswith(f"{channel.name.casefold()} ang") for other in record.channels)
    is_named = (has_angle or names.is_named_as_magnitude(channel)) and cycles.samples(channel).min(initial=0) >= 0
    if is_named or cycles.is_level(channel):
        return "magnitude"
    if names.is_differential(channel):
        return "differential"
    return "incremental" if names.is_incremental(channel) else origin_by_end(channel, record)


def origin_by_end(channel: Channel, record: Record) -> Origin:
    """What a line relay stores beside its own inputs. SEL's last letters mean windings in a relay with no plain IA."""
    if names.is_remote(channel):
        is_beside_own = any(each.unit == channel.unit and not names.is_remote(each) for each in record.channels)
        return "remote" if is_beside_own else "measured"
    if found := re.fullmatch(r"[IV][ABC]([LXYTR])", channel.name):
        stored = {each.name for each in record.channels}
        if {"IA", "IAL", "IAT"} <= stored and channel.name[0] == "I" and found[1] in _BY_SUFFIX:
            return _BY_SUFFIX[found[1]]
        if found[1] == "R" and {"IA", "IAR"} <= stored and not stored.isdisjoint({"VAR", "DIZA"}):
            return "remote"
    return "measured"


def with_sums_marked(circuits: Sequence[Circuit], cycles: CyclePhasors) -> list[Circuit]:
    """Of three sets that add up exactly, one was computed: the one that is named so, or else the last."""
    live = [c for c in circuits if not c.is_lone and c.origin == "measured" and cycles.is_live(c.phase_currents[0])]
    sums = set()
    for trio in combinations(live, 3) if len(live) <= _MOST_SETS and not cycles.is_blind else ():
        *parts, total = sorted(trio, key=lambda circuit: names.is_sum(circuit.phase_currents[0]))
        if _adds_up(total.phase_currents[0], *(part.phase_currents[0] for part in parts), cycles=cycles):
            sums.add(total)
    return [replace(circuit, origin="sum") if circuit in sums else circuit for circuit in circuits]


def _adds_up(total: Channel, one: Channel, other: Channel, *, cycles: CyclePhasors) -> bool:
    target, first, second = (cycles.samples(channel).ravel() for channel in (total, one, other))
    slack = _EXACT * np.ptp(target) * (10 if names.is_sum(total) else 1)
    if min(np.ptp(first), np.ptp(second)) < 20 * slack:
        return False
    return any(np.ptp(target - a * first - b * second) < slack for a in (1, -1) for b in (1, -1))
