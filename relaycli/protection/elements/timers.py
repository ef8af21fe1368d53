"""Definite and inverse time. A timer serves one unit, and gives the share of its time that has run."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.protection.elements.element import blocks


@dataclass(frozen=True)
class Curve:
    """At M times pickup it operates after dial * (a / (M**p - 1) + b), and resets in dial * reset / (1 - M**q)."""

    a: float
    p: float
    b: float
    reset: float
    q: float = 2


CURVES = {
    "iec-si": Curve(0.14, 0.02, 0, 13.5),  # IEC 60255-151, A to C, with the reset times of SEL's C1 to C5
    "iec-vi": Curve(13.5, 1, 0, 47.3),
    "iec-ei": Curve(80, 2, 0, 80),
    "iec-lti": Curve(120, 1, 0, 120, q=1),
    "iec-sti": Curve(0.05, 0.04, 0, 4.85),
    "ieee-mi": Curve(0.0515, 0.02, 0.114, 4.85),  # IEEE C37.112, which are the IEC's D to F
    "ieee-vi": Curve(19.61, 2, 0.491, 21.6),
    "ieee-ei": Curve(28.2, 2, 0.1217, 29.1),
    "us-mi": Curve(0.0104, 0.02, 0.0226, 1.08),  # U1 to U5 of SEL relays
    "us-i": Curve(5.95, 2, 0.18, 5.95),
    "us-vi": Curve(3.88, 2, 0.0963, 3.88),
    "us-ei": Curve(5.67, 2, 0.0352, 5.67),
    "us-ei-400": Curve(5.64, 2, 0.02434, 5.64),  # U4 in the manuals of the SEL-421 and 411L
    "us-sti": Curve(0.00342, 0.02, 0.00262, 0.323),
}


def latched(sets: Flags, holds: Flags) -> Flags:
    """True from where it is set for as long as it is held."""
    return _last(sets) > _last(~holds & ~sets)


def timed_out(travels: Iterable[Floats]) -> tuple[Flags, float]:
    """Where each unit's time has run out, and the most that ran of any."""
    operated, most = [], 0.0
    for travel in travels:
        operated.append(travel >= 1)
        most = max(most, float(travel.max()))
        del travel  # before the next one is made
    return np.array(operated), most


def held_for(flags: Flags, time_s: Floats, wait_s: float) -> Flags:
    return timed_out(definite_time(row, time_s, wait_s) for row in flags)[0]


def definite_time(picked: Flags, time_s: Floats, delay_s: float) -> Floats:
    travel = np.zeros(len(picked))
    travel[picked] = (time_s[picked] - time_s[_last(~picked)[picked] + 1] + 1e-9) / delay_s if delay_s else 1.0
    return travel


def inverse_time(
    multiple: Floats, picked: Flags, time_s: Floats, curve: Curve, dial: float, winds_back: bool
) -> Floats:
    """The integral of dt / t(M). Once dropped out it resets at once, or `winds_back` as an induction disc does."""
    total = np.diff(time_s, prepend=time_s[0])
    for at in blocks(len(time_s)):
        excess = np.maximum(np.nan_to_num(multiple[at]) ** curve.p - 1, 0) * picked[at]
        rate = excess / (curve.a + curve.b * excess)
        if winds_back:
            rate = np.where(
                excess > 0, rate, (np.where(multiple[at] < 1, multiple[at], 0) ** curve.q - 1) / curve.reset
            )
        total[at] = rate * total[at] / dial
    np.cumsum(total, out=total)
    at_rest = np.minimum(total, 0) if winds_back else np.where(picked, 0, total)
    total -= (np.minimum if winds_back else np.maximum).accumulate(at_rest, out=at_rest)
    return total


def _last(flags: Flags) -> np.ndarray:
    """The latest column that was true; -1 before any."""
    columns = np.where(flags, np.arange(flags.shape[-1], dtype=np.int32), -1)
    return np.maximum.accumulate(columns, axis=-1, out=columns)
