"""Channels that count the wrong way or by the wrong ratio. Either lasts, so one balanced cycle clears a set."""

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.circuits.instruments import limits
from relaycli.circuits.instruments.readings import TINY, Readings


def reversed_phase(phases: Readings, healthy: Flags) -> int | None:
    """The one that must be turned round to balance the set, in cycles in which the network is `healthy`."""
    usable = phases.clean(limits.ROUGH)
    if not usable.any() or (usable & (phases.imbalance < limits.CLEARS)).any():
        return None
    for place in (2, 1, 0):
        seen = phases.times(1 - 2.0 * (np.arange(3) == place)).balanced & healthy
        if phases.channels[place] and (seen[0] or (seen[1:] & seen[:-1]).any()):  # noise may manage it once
            return place
    return None


def voltage_factors(voltages: Readings, healthy: Flags, faulted: Flags) -> Floats:
    """What each VT reads of the middle one. A wrong ratio keeps the angles, as a moved star point cannot."""
    usable = voltages.clean() & ~faulted & (voltages.largest > 0.5 * voltages.largest.max())
    factors = voltages.sizes / (np.median(voltages.sizes, axis=0) + TINY)
    off = abs(factors - 1).max(axis=0)
    if not usable.any() or (usable & (off < limits.OFF_RATIO / 2) & voltages.balanced).any():
        return np.ones(3)
    is_in_place = voltages.angle_errors().max(axis=0) < np.minimum(limits.ANGLE_PER_RATIO * off, limits.WIDEST_ANGLE)
    seen = np.flatnonzero(usable & healthy & is_in_place & (factors.min(axis=0) > limits.NOTHING))
    if not len(seen):
        return np.ones(3)
    found = np.median(factors[:, seen[:3]], axis=1)
    is_off = abs(found - 1) > limits.OFF_RATIO
    if is_off.sum() == 1:
        found /= found[~is_off].mean()
    return np.where(is_off, found, 1.0)


def current_factor(currents: Readings, neutral: Complexes | None) -> tuple[int, float] | None:
    """A phase, and what its CT reads of the other two.

    Load may be unbalanced, so it takes a witness: the same factor making the phases add up at another level of
    current, or a `neutral` that does not carry what the phases leave over.
    """
    usable = currents.clean() & (currents.sizes.min(axis=0) > limits.ABOVE_FLOOR * currents.floor)
    if not usable.any() or (usable & (currents.imbalance < limits.OFF_RATIO / 5)).any():
        return None
    angles, mismatches = currents.angle_errors().max(axis=0), currents.mismatches()
    for place in range(3):
        others = (currents.sizes.sum(axis=0) - currents.sizes[place]) / 2
        factors = currents.sizes[place] / (others + TINY)
        off = abs(factors - 1)
        seen = usable & (off > limits.OFF_RATIO) & (mismatches[place] < np.minimum(limits.ALIKE_SIZE, off / 3))
        seen &= angles < np.minimum(limits.ANGLE_PER_RATIO * off, limits.PAIR_ANGLE)
        if not seen.any():
            continue
        factor = float(np.median(factors[seen]))
        seen &= abs(factors - factor) < abs(factor - 1) / 5
        mended = currents.times(np.where(np.arange(3) == place, 1 / factor, 1))
        if not seen.any() or (usable & (currents.imbalance < abs(factor - 1) / 12)).any():
            continue
        is_denied = neutral is not None and np.median(abs(neutral[seen]) / (others * off)[seen]) < 0.2
        levels = mended.sizes[place] / others[seen.argmax()]
        is_apart = (np.maximum(levels, 1 / (levels + TINY)) > limits.TWO_LEVELS) & (
            mended.sizes[place] > mended.largest / 2
        )
        closes = mended.sequences[0] < 0.25 * currents.sequences[0]
        if is_denied or (currents.clean(limits.ROUGH) & is_apart & closes).any():
            return place, factor
    return None


def follows(neutral: Complexes, currents: Readings) -> bool:
    """Whether a neutral goes with the phases' sum in any earth fault, at whatever ratio and polarity."""
    total = currents.phasors.sum(axis=0)
    to_earth = (abs(total) > limits.TO_EARTH * currents.largest) & (abs(total) > 0.1 * currents.largest.max())
    to_earth &= currents.live & (currents.imbalance < 10)  # three currents in step are a test set's
    if (seen := to_earth & currents.clean(limits.CLEAN / 2)).sum() >= 2:
        sizes = np.linalg.norm(total[seen]) * np.linalg.norm(neutral[seen])
        return bool(abs(np.vdot(total[seen], neutral[seen]).real) > limits.FOLLOWS * sizes)
    # Saturation makes a false sum, but not one phase that stands alone.
    seen = to_earth & (np.median(currents.sizes, axis=0) < limits.TO_EARTH * currents.largest)
    return bool(seen.sum() < 2 or seen[0] or abs(neutral[seen]).max() > 1.2 * abs(neutral[0]))
