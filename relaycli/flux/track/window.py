"""What one update fits: the recent rows, the shapes of the primary current over them, and how far to trust each."""

import cmath
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from relaycli.arrays import Floats, Integers
from relaycli.flux.track import grades
from relaycli.flux.track.primary import HARMONIC_PRIORS, carrier, in_phase_and_quadrature
from relaycli.flux.track.rows import CLIPPED, CURRENT, FLUX_VARIANCE, KINK, Span

HARMONICS = (2, *HARMONIC_PRIORS)
_ORDERS = np.array([*HARMONICS, 1])
_MINOR_TAUS_CYCLES = np.array([0.38, 1.6])
_MINOR_PRIORS = np.array([0.08, 0.02])
_LEVEL_PRIOR = 0.003
PEAK_PRIOR = 1.5
_RINGING_CYCLES = 0.27
_FADING_CYCLES, _SALIENT_CYCLES = 0.35, 1.5
_ROWS = 40  # samples are thinned to one row for each block while that leaves so many rows
_FEWEST_A_CYCLE = 20
_AVERAGED = 0.2  # of each block; the curve of a mean is not the mean of the curve, so a wider mean biases the fit
_KINK_SHARE = 0.1  # the recorder's filter rings at a corner

# The shapes, in order: two minor DC terms, the DC's level and drift, a machine's fading fundamental and second
# harmonic, the phasor's drift, harmonics, the fundamental.
MINOR, FADING, SALIENT, SLIP = slice(0, 2), slice(5, 7), slice(7, 9), 10
SHAPES = SLIP + 1 + 2 * len(_ORDERS)


@cache
def _shape_priors() -> Floats:
    """A line for each grade, for a peak of one."""
    dc = [*np.outer(_MINOR_PRIORS, grades.MINOR_DC), _LEVEL_PRIOR * grades.MINOR_DC, grades.DC_DRIFT, grades.DC_DRIFT]
    harmonics = [grades.SECOND] * 2 + [grades.ODD] * (2 * len(HARMONIC_PRIORS))
    passing = [grades.FADING] * 2 + [grades.SALIENT] * 2 + [grades.SWAY, grades.SLIP]
    return np.column_stack([*dc, *passing, *harmonics, np.full((len(grades.ODD), 2), PEAK_PRIOR)])


@dataclass(frozen=True)
class Setup:
    """What is known of the channel when a stage begins."""

    per_cycle: float
    noise: float
    offset: float
    offset_error: float
    frequency_ratio: float
    has_core: bool
    harmonics: tuple[float, ...] = ()  # the peak of each of HARMONICS in the load
    carried: float = 0.0  # the peak of a current that the CT has carried without saturating


@dataclass(frozen=True, eq=False)
class Memory:
    """Rows from before the window, with what the core drew at each. They keep the curve in place."""

    rows: Floats
    drawn: Floats
    variance: Floats


class Window:
    """The rows from about `start` to `stop`, after those of the memory.

    `peak` is the likely size of the current, `heading` its likely phasor, and `began` the stage's start.
    """

    def __init__(
        self, span: Span, memory: Memory, setup: Setup, began: int, start: int, stop: int, peak: float, heading: complex
    ) -> None:
        per_cycle = setup.per_cycle
        block = max(1, min((stop - start) // _ROWS, int(per_cycle / _FEWEST_A_CYCLE)))
        count = (stop - start) // block
        width = math.ceil(_AVERAGED * block)
        live = span.means(stop, count, block, width)
        self.setup, self.start, self.stop, self.peak = setup, start, stop, peak
        self.heading = heading / abs(heading) if heading else 1.0
        self.step = 2 * np.pi * block / per_cycle
        self.remembered = old = len(memory.drawn)
        self.rows = np.concatenate([memory.rows, live], axis=1)
        _mark_rail(self.rows)
        self.live = np.arange(old + count) >= old
        self.target = np.concatenate([-memory.drawn, live[CURRENT]])
        self.samples = stop - (width + 1) / 2 - block * np.arange(count - 1, -1, -1)
        self.cycles = np.concatenate([np.zeros(old), (self.samples - start) / per_cycle])
        self.shapes = np.zeros((SHAPES, old + count))
        self.shapes[:, old:] = self.shapes_at(self.samples)
        self.shapes[-2:] *= math.sin(math.pi * width / per_cycle) / (width * math.sin(math.pi / per_cycle))
        self.priors = self._priors((start - began) / per_cycle)
        self.expected = np.zeros(2)
        self.noise_variance = setup.noise**2 / width
        self.variance = self._variance(memory, began, width)
        self.flux_variance = self.rows[FLUX_VARIANCE] + (grades.FLUX[:, None] * peak) ** 2

    def expect(self, phasor: complex, spread: float) -> None:
        """Centre the fundamental's prior on a phasor, in place of the rows that have left the window."""
        self.expected = np.array([phasor.real, phasor.imag])
        self.priors[:, -2:] = spread

    def _priors(self, age: float) -> Floats:
        """The standard deviation of each shape's coefficient, with a line for each grade."""
        priors = _shape_priors() * self.peak
        priors[:, MINOR] *= np.exp(-age / _MINOR_TAUS_CYCLES)
        priors[:, FADING] *= math.exp(-age / _FADING_CYCLES)
        priors[:, SALIENT] *= math.exp(-age / _SALIENT_CYCLES)
        if self.setup.harmonics:
            priors[:, SLIP + 1 : -2] += np.repeat(self.setup.harmonics, 2) / math.sqrt(2)
        return priors + 1e-5 * self.peak

    def _variance(self, memory: Memory, began: int, width: int) -> Floats:
        """What the model leaves out of each row, with a line for each grade."""
        old, peak = self.remembered, self.peak
        ringing = np.exp((self.samples - began) * (-2 / _RINGING_CYCLES / self.setup.per_cycle)) / math.sqrt(width)
        ringing[0] += self.start == began
        kink = self.rows[KINK, old:].copy()
        kink[:-1] += self.rows[KINK, old + 1 :]
        variance = np.empty((len(grades.FLOOR), len(self.target)))
        variance[:, :old] = memory.variance
        variance[:, old:] = (grades.RINGING[:, None] * peak) ** 2 * ringing + kink * (_KINK_SHARE**2 / width)
        return variance + (grades.FLOOR[:, None] ** 2 + self.rows[CLIPPED]) * peak**2

    def shapes_at(self, samples: Floats | Integers) -> Floats:
        """A line for each shape of the primary current but the main DC term."""
        per_cycle = self.setup.per_cycle
        cycles = (samples - (self.stop - 1)) / per_cycle
        # The fundamental's coefficients are the phasor at the window's last sample, against the nominal carrier.
        turn = carrier(cycles, self.setup.frequency_ratio) * cmath.exp(2j * math.pi * (self.stop - 1) / per_cycle)
        since = (samples - self.start) / per_cycle
        turning = np.empty((len(samples), 3 + len(_ORDERS)), complex)
        fading = np.exp(since / -_FADING_CYCLES) - math.exp((self.start + 1 - self.stop) / per_cycle / _FADING_CYCLES)
        turning[:, 0] = turn * fading
        turning[:, 1] = turn**2 * np.exp(since / -_SALIENT_CYCLES)
        turning[:, 2] = turn * cycles * (2 * math.pi * self.heading)
        turning[:, 3:] = turn[:, None] ** _ORDERS
        shapes = np.empty((SHAPES, len(samples)))
        shapes[MINOR] = np.exp(since / -_MINOR_TAUS_CYCLES[:, None])
        shapes[2], shapes[3], shapes[4] = 1, since, -0.5 * since * cycles
        shapes[5:] = in_phase_and_quadrature(turning).T
        return shapes


def _mark_rail(rows: Floats) -> None:
    """Mark as clipped the rows that stood at the rail before it was revealed."""
    at_rail = rows[CLIPPED] > 0.99
    if at_rail.any():
        size = abs(rows[CURRENT])
        rows[CLIPPED, size > 0.995 * size[at_rail].min()] = 1
