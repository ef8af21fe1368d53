"""A few cycles of one CT's current, scaled and thinned for fitting."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats, Integers
from relaycli.dsp.phasor import carrier
from relaycli.dsp.runs import runs
from relaycli.flux import tuning
from relaycli.flux.curve import BURDEN, integrate, usual_core
from relaycli.flux.scout import Proposal


@dataclass(eq=False)
class Window:
    """Rows at times in cycles. At those before time zero the core is known to draw nothing.

    Currents are less the recorder's offset and over `scale`.
    """

    cycles: Floats
    current: Floats
    charge: Floats  # the current's integral
    terms: Floats  # a line for each further term of the flux
    clipped: Flags
    usable: Floats  # one for a row that is fitted, else zero
    per_cycle: float
    scale: float
    noise: float  # the recorder's
    age: float  # the cycles from the last sudden change to time zero
    prior: tuple[Floats, Floats]  # the mean and spread of the core's unknowns
    is_causal: bool  # whether more samples are to come, so that the last span is young rather than brief
    share: float = 1.0  # the size of this current beside the circuit's largest
    is_within: bool = False  # whether the flux stays within a swing that this CT has carried cleanly
    is_vouched: bool = False  # whether the CT's rating, or its twin, says that it was sound
    is_delta: bool = False  # whether the phases sum to zero at every sample, and so may be no one core's current
    guides: Floats | None = None  # the roughness of other channels
    proposal: Proposal | None = None  # the scout's

    @cached_property
    def first(self) -> int:
        """The row at time zero."""
        return int(self.cycles.searchsorted(0))

    @cached_property
    def is_live(self) -> Floats:
        """One from time zero on, else zero."""
        return (self.cycles >= 0).astype(float)

    @cached_property
    def target(self) -> Floats:
        """What the primary current, less the core's, must explain."""
        return self.current * self.is_live

    @property
    def scouted(self) -> Floats:
        """What the scout proposes that the core took."""
        return self.proposal.lost if self.proposal else np.zeros(len(self.cycles))

    def chance_of_loss(self, rows: slice = slice(None)) -> float:
        """By the scout, that the core drew enough to matter somewhere in some rows."""
        matters = (abs(self.scouted) * self.is_live)[rows] > tuning.PROPOSED
        return float(self.proposal.chance[rows][matters].max(initial=0)) if self.proposal else 0.0

    @cached_property
    def floor(self) -> Floats:
        """The least variance of each row. The recorder's filter rounds the corner at a change."""
        floor = np.full(len(self.cycles), self.noise**2 + 1e-9)
        floor[: self.first] = tuning.DRAWING**2 / 4
        if not self.age:
            floor[self.first :] += tuning.CORNER[0] ** 2 * np.exp(self.cycles[self.first :] * (-2 / tuning.CORNER[1]))
        return floor

    @cached_property
    def ends_dead(self) -> bool:
        """Whether the circuit has been opened for good, and nothing flows in the last half cycle."""
        return not self.is_causal and abs(self.current[-round(self.per_cycle / 2) :]).max() < tuning.DRAWING

    @property
    def knows_core(self) -> bool:
        """Whether another window has shown this CT's core. Only then does the prior expect a reactive burden."""
        return bool(self.prior[0][BURDEN])

    def blurred(self, changes: tuple[float, ...]) -> "Window":
        """Without the rows about some changes whose places are only roughly known."""
        since = self.cycles - np.array(changes)[:, None]
        near = ((since > -tuning.BLUR[0]) & (since < tuning.BLUR[1])).any(axis=0)
        return replace(self, usable=self.usable * ~near) if changes else self

    def pick(self, rows: Integers | slice, per_cycle: float) -> "Window":
        return replace(
            self,
            cycles=self.cycles[rows],
            current=self.current[rows],
            charge=self.charge[rows],
            terms=self.terms[:, rows],
            clipped=self.clipped[rows],
            usable=self.usable[rows],
            per_cycle=per_cycle,
            guides=None if self.guides is None else self.guides[:, rows],
            proposal=self.proposal and self.proposal.pick(rows),
        )

    def thinned(self, per_cycle: float) -> "Window":
        """With at least so many rows a cycle. More would cost time, and their errors are not independent."""
        stride = max(1, int(self.per_cycle / per_cycle + 1e-9))
        before = np.arange(self.first - 1, -1, -max(1, round(self.per_cycle / 4)))[::-1]
        after = np.arange(self.first, len(self.cycles), stride)
        return self.pick(np.concatenate([before, after]), self.per_cycle / stride)

    def fundamental(self, values: Floats, frequency: float = 1.0) -> Complexes:
        """The peak phasor of the cycle about each row."""
        turned = 2 * values * self.is_live * carrier(self.cycles, -frequency)
        return self.smoothed(turned.real, cycles=1) + 1j * self.smoothed(turned.imag, cycles=1)

    def smoothed(self, values: Floats, cycles: float) -> Floats:
        """The mean over the `cycles` about each row, counting what lies beyond the window as zero."""
        count = min(max(2, round(cycles * self.per_cycle)), len(values))
        return np.convolve(values, np.full(count, 1 / count), "same")


def cut_window(
    samples: Floats,
    residual: Floats | None,
    clipped: Flags,
    per_cycle: float,
    first: int,
    noise: float,
    age: float,
    *,
    scale: float = 0.0,
    is_causal: bool = False,
) -> Window:
    """Time zero is at the sample `first`, and clipped crests have been bridged.

    `residual` is the current in the return lead that the CT shares, if that is known.
    """
    scale = scale or float(abs(samples).max()) or 1.0
    current, cycles = samples / scale, (np.arange(len(samples)) - first) / per_cycle
    returned = np.zeros(len(samples)) if residual is None else integrate(residual / scale, per_cycle)
    charge, lag = integrate(current, per_cycle), np.zeros(len(samples))
    lag[1:] = (current[1:] - current[:-1]) * (2 * np.pi / per_cycle)
    if not is_causal:
        lag[:-1] = (lag[:-1] + lag[1:]) / 2
    terms = [current, returned, 2 * np.pi * cycles, integrate(charge, per_cycle), lag]
    for start, stop in runs(clipped):  # the flux that a clipped crest brought is a guess, less sure for a longer one
        ramp = np.clip((np.arange(len(samples)) - start + 1) / (stop - start + 1), 0, 1)
        terms.append(ramp * (0.01 + 0.04 * (2 * np.pi * (stop - start) / per_cycle) ** 3))
    noise = min(noise / scale, 0.004)
    return Window(
        cycles,
        current,
        charge,
        np.array(terms),
        clipped,
        1.0 - clipped,
        per_cycle,
        scale,
        noise,
        age,
        usual_core(),
        is_causal,
    )
