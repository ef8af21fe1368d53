"""Three phases as a phasor for each cycle, and what such a set may look like."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.circuits.circuit import Circuit, Triple, present
from relaycli.circuits.cycles import CyclePhasors
from relaycli.circuits.instruments import limits
from relaycli.circuits.names import line_of
from relaycli.circuits.scale import scale_of
from relaycli.circuits.sequence import TURN, symmetrical

TINY = 1e-150


@dataclass(frozen=True, eq=False)
class Readings:
    """A row for each phase and a column for each cycle, on one scale. A phase with no channel is minus the others."""

    channels: Triple
    phasors: Complexes
    misfit: Floats  # the largest of each cycle; infinite where samples are missing
    floor: float

    @classmethod
    def of(cls, channels: Triple, cycles: CyclePhasors) -> "Readings":
        phasors, misfit, floor = np.zeros((3, cycles.count), complex), np.zeros(cycles.count), TINY
        for place, channel in enumerate(channels):
            if channel:
                factor, (own, left) = scale_of(channel).factor, cycles.fitted(channel)
                phasors[place], misfit = factor * own, np.maximum(misfit, factor * left)
                floor = max(floor, factor * cycles.floor(channel))
        return cls(channels, phasors, misfit, floor).times(np.ones(3))

    def times(self, gains: Floats) -> "Readings":
        phasors = self.phasors * gains[:, None]
        if None in self.channels:
            absent = self.channels.index(None)
            phasors[absent] -= phasors.sum(axis=0)
        return replace(self, phasors=phasors)

    @cached_property
    def sizes(self) -> Floats:
        return abs(self.phasors)

    @cached_property
    def largest(self) -> Floats:
        return self.sizes.max(axis=0)

    @cached_property
    def sequences(self) -> Floats:
        """The sizes of the zero, positive and negative sequence."""
        return abs(symmetrical(self.phasors))

    @cached_property
    def imbalance(self) -> Floats:
        """The zero or the lesser rotating sequence over the greater."""
        zero, one, other = self.sequences
        return np.maximum(zero, np.minimum(one, other)) / (np.maximum(one, other) + TINY)

    @cached_property
    def live(self) -> Flags:
        return (self.largest > limits.ABOVE_FLOOR * self.floor) & np.isfinite(self.misfit)

    def clean(self, misfit: float = limits.CLEAN) -> Flags:
        return self.live & (self.misfit < misfit * self.largest)

    @cached_property
    def balanced(self) -> Flags:
        return self.clean(limits.ROUGH) & (self.imbalance < limits.BALANCED)

    def turns_forward(self, when: Flags) -> bool:
        """Whether the rotation is ABC in most of those cycles."""
        return bool(np.mean(self.sequences[1, when] > self.sequences[2, when]) > 0.5)

    def angle_errors(self) -> Floats:
        """For each phase, how far the other two are from being 120 degrees apart, in radians."""
        between = self.phasors[[1, 2, 0]] * self.phasors[[2, 0, 1]].conj()
        return abs(abs(np.angle(between)) - np.angle(TURN))

    def mismatches(self) -> Floats:
        """For each phase, how far the other two differ in size, per unit."""
        one, other = self.sizes[[1, 2, 0]], self.sizes[[2, 0, 1]]
        return abs(one - other) / (np.maximum(one, other) + TINY)

    def names(self, places: object = (0, 1, 2)) -> tuple[str, ...]:
        return tuple(each.name for each in present(self.channels[place] for place in np.ravel(places)))  # type: ignore[call-overload]


def voltages_of(circuit: Circuit, cycles: CyclePhasors) -> Readings | None:
    """To ground, or to the star point of line voltages."""
    if all(circuit.voltages):
        return Readings.of(circuit.voltages, cycles)
    if not any(circuit.line_voltages):
        return None
    signs = np.array([(line_of(channel) or (0, 1))[1] if channel else 1 for channel in circuit.line_voltages])
    lines = Readings.of(circuit.line_voltages, cycles).times(signs)
    return replace(lines, phasors=(lines.phasors - np.roll(lines.phasors, 1, axis=0)) / 3, misfit=lines.misfit / 3**0.5)
