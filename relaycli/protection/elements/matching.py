"""Bringing the two ends of a differential zone to one scale, angle and polarity."""

import re
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.protection.elements.element import OtherEnd
from relaycli.protection.elements.options import Reader, within

_EXPLAINED = 0.9  # how alike the two ends' loads must be to tell a polarity, as a correlation
_EXPLAINED_BY_TRANSFORMER = 0.98
_SAME_SIZE = 1.25
_LEAST_RATIO = 1.7  # with no phase shift, a smaller one is more likely two feeders with unlike loads


def _ratio(text: str) -> float:
    near, slash, far = text.partition("/")
    return within(float(near) / (float(far) if slash else 1), 1e-4, 1e4)


def _clock(text: str) -> int:
    if not (found := re.fullmatch(r"(?:[dyz]n?(?:[dyz]n?|a))?(\d+)", text.lower())):
        raise ValueError
    return int(within(int(found[1]), 0, 11))


RATIO = Reader("this end's voltage over the far end's, such as 110/10.5", _ratio)
GROUP = Reader("a vector group such as YNd11, or its clock number", _clock)


@dataclass(frozen=True)
class Matching:
    """The far end's currents are 1 / `ratio` times too large, and lag by `clock` hours; None is no transformer."""

    ratio: float
    clock: int | None
    sign: int  # -1 if the far CTs count positive out of the zone
    is_polarity_seen: bool = False
    is_inferred: bool = False  # a transformer that the load showed and nobody declared

    def near(self, currents: Complexes) -> Complexes:
        return currents if self.clock is None else turning(0) @ currents

    def far(self, currents: Complexes) -> Complexes:
        return (currents if self.clock is None else turning(self.clock) @ currents) * self.sign / self.ratio


def turning(clock: int) -> Floats:
    """Advances the sequence ABC by so many hours, sets ACB back as far, and takes the zero sequence out."""
    phases = np.arange(3)
    return 2 / 3 * np.cos(np.radians(30 * clock + 120 * (phases - phases[:, None])))


def match(end: OtherEnd, ratio: float | None, group: int | None, polarity: str | None) -> Matching:
    """What is not given comes from the load, which passes through the zone. A fault is never asked."""
    # A few columns with the same inner products as the whole load, which is all that is asked of it.
    powers, axes = np.linalg.eigh(sum(both @ both.conj().T for both in map(np.vstack, end.through())))
    near, far = np.split((axes * np.sqrt(abs(powers)))[:, powers > 0], 2)
    sizes = float(np.linalg.norm(far) / np.linalg.norm(near)) if near.size else 1.0
    if ratio is None and group is not None:
        ratio = sizes if near.size else None
    clock = None if group is None else group if (ratio or 1) >= 1 else -group % 12
    if near.size and len(near) == 3 and ratio is None and group is None and end.is_same_record:
        best = max(range(12), key=lambda hours: _likeness(near, -turning(hours) @ far))
        is_plain = best % 2 == 0 and 1 / _LEAST_RATIO < sizes < _LEAST_RATIO
        if not is_plain and _likeness(near, -turning(best) @ far) > _EXPLAINED_BY_TRANSFORMER:
            return Matching(sizes, best, 1, is_inferred=True)
    if polarity:
        return Matching(ratio or 1, clock, 1 if polarity == "in" else -1)
    plain = Matching(ratio or 1, clock, 1)
    likeness = _likeness(plain.near(near), -plain.far(far)) if near.size else 0.0
    is_seen = abs(likeness) > _EXPLAINED and 1 / _SAME_SIZE < sizes / plain.ratio < _SAME_SIZE
    return Matching(plain.ratio, clock, -1 if is_seen and likeness < 0 else 1, is_seen)


def _likeness(one: Complexes, other: Complexes) -> float:
    return float(np.vdot(one, other).real / (np.linalg.norm(one) * np.linalg.norm(other) or 1))
