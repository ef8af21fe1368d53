"""Currents against voltages: whether each is on its own phase, and whether they are of one bus.

Load turns the way the voltages do. In a fault, the change in voltage is the drop that the change in current makes in
an inductive source, phase by phase, ahead of the CTs or behind them.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.circuits.cycles import CyclePhasors
from relaycli.circuits.instruments import limits
from relaycli.circuits.instruments.readings import TINY, Readings

Order = tuple[int, ...]  # for phases A, B and C, the place of the current that belongs there
AS_WIRED: Order = (0, 1, 2)
ROLLS = (AS_WIRED, (1, 2, 0), (2, 0, 1))
SWAPS = tuple(order for order in permutations(range(3)) if order not in ROLLS)
_FAULT_CYCLES = 4


@dataclass(frozen=True)
class Fault:
    """The changes in each of its first cycles, without their zero sequence, which has a source of its own."""

    currents: Complexes
    voltages: Complexes
    weights: Floats
    sags: bool  # whether the voltage fell by most of its change, as it does not in a swing or behind a capacitor

    def fit(self, order: Order, *, any_angle: bool = False) -> float:
        """A cosine: 1 if the currents in this order would make just that drop."""
        sizes = np.linalg.norm(self.currents, axis=0) * np.linalg.norm(self.voltages, axis=0)
        alike = (self.currents[list(order)].conj() * self.voltages).sum(axis=0) / sizes
        along = alike if any_angle else (alike * np.exp(-1j * np.radians(limits.SOURCE_DEGREES))).real
        return float(np.average(abs(along), weights=self.weights))


def true_order(currents: Readings, voltages: Readings, cycles: CyclePhasors) -> Order | None:
    """None if the currents are plainly out of order, and the record does not tell how."""
    loaded = currents.balanced & voltages.balanced
    is_swapped = bool(loaded.any()) and currents.turns_forward(loaded) != voltages.turns_forward(loaded)
    doubt = None if is_swapped else AS_WIRED
    if not (fault := _first_fault(currents, voltages, cycles)):
        return doubt
    possible = SWAPS if is_swapped else ROLLS if loaded.any() else ROLLS + SWAPS
    best, second = sorted(possible, key=fault.fit, reverse=True)[:2]
    if best == AS_WIRED or (not is_swapped and fault.fit(AS_WIRED) > limits.MISFITS * fault.fit(best)):
        return AS_WIRED
    if fault.fit(second, any_angle=True) < limits.MISFITS * fault.fit(best, any_angle=True):
        return best if is_swapped or fault.fit(best, any_angle=True) > limits.FITS else doubt
    if not loaded.any():
        is_astray = fault.fit(AS_WIRED, any_angle=True) < limits.MISFITS and fault.fit(best) > limits.FITS
        return None if is_astray else AS_WIRED
    # A balanced fault has only its angle to tell by, so the load must not say otherwise.
    cycle = int(loaded.argmax())

    def as_load(order: Order) -> float:
        power = np.vdot(currents.phasors[list(order), cycle], voltages.phasors[:, cycle])
        return abs(np.cos(np.angle(power) - np.radians(limits.LOAD_DEGREES)))

    is_borne_out = as_load(best) > as_load(second if is_swapped else AS_WIRED)
    return best if fault.fit(best) > limits.FITS and fault.sags and is_borne_out else doubt


def is_other_bus(currents: Readings, voltages: Readings, heavy: float) -> bool:
    """Whether the voltages hardly stir, though the current leaps to over `heavy` amperes."""
    known = np.isfinite(voltages.misfit + currents.misfit)
    if known.sum() < 3 or not voltages.balanced[known].all():
        return False
    sizes, sequences = currents.largest[known], voltages.sequences[:, known]
    load = max(sizes[0], currents.floor)
    heavy = heavy if currents.balanced[0] else max(heavy, limits.HEAVY_FROM_REST_A)
    is_heavy = sizes > max(heavy, limits.HEAVY_RISE * load, 0.7 * np.sort(sizes)[-2])
    if is_heavy.sum() < 2:
        return False
    before, during = sequences[:, : is_heavy.argmax()], sequences[:, is_heavy]
    moved = abs(np.median(during, axis=1) - np.median(before, axis=1)) / before.max()
    return bool(moved.max() < limits.UNMOVED_BUS)


def _first_fault(currents: Readings, voltages: Readings, cycles: CyclePhasors) -> Fault | None:
    """The first large rise of current after two healthy cycles, which give the frequency."""
    healthy = voltages.balanced & (voltages.largest > 0.8 * voltages.largest.max()) & np.isfinite(currents.misfit)
    if not healthy.any():
        return None
    first = int(healthy.argmax())
    load = max(currents.largest[first], limits.ABOVE_FLOOR * currents.floor)
    risen = np.flatnonzero(currents.largest[first:] > limits.FAULT_RISE * load) + first
    if not len(risen):
        return None
    calm = np.flatnonzero(healthy[: risen[0]])[-4:]
    calm = calm[voltages.misfit[calm] < 2 * voltages.misfit[calm].min(initial=np.inf) + 0.003 * voltages.largest[calm]]
    calm = calm[:-1] if len(calm) > 2 else calm  # the last may hold the inception
    if len(calm) < 2:
        return None
    earlier, before = calm[-2:]
    during = risen[risen < risen[0] + _FAULT_CYCLES]
    turn = np.angle(np.vdot(voltages.phasors[:, earlier], voltages.phasors[:, before]))
    turned = np.exp(1j * turn * (cycles.start_s[during] - cycles.start_s[before]) / np.diff(cycles.start_s[calm[-2:]]))
    amps, volts = (each.phasors[:, during] - each.phasors[:, [before]] * turned for each in (currents, voltages))
    amps, volts = amps - amps.mean(axis=0), volts - volts.mean(axis=0)
    rise, dip = abs(amps).max(axis=0), abs(volts).max(axis=0)
    roughness = currents.misfit[during] / (rise + TINY) + voltages.misfit[during] / (dip + TINY)
    kept = (rise > limits.FAULT_RISE * load / 2) & (dip > limits.LEAST_DIP * voltages.largest[before]) & (roughness < 1)
    if not kept.any() or currents.largest[before] > 1.2 * load:
        return None
    fall = voltages.sizes[:, before].min() - voltages.sizes[:, during].min(axis=0)
    return Fault(amps[:, kept], volts[:, kept], 1 / (roughness[kept] + 0.05) ** 2, (fall > 0.6 * dip)[kept].any())
