"""The magnetising current over a window, as a function of a few unknowns, for many guesses at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.runs import runs
from relaycli.flux.core import Branch, branch, integrate
from relaycli.flux.primary import carrier, wander_shapes
from relaycli.flux.window import Window

KNEE_CURRENT = 0.15  # of the window's peak

# The unknowns. Those from BURDEN on each add a known shape to the flux.
UPPER_KNEE, LOWER_KNEE, LOG_ROUNDING, LOG_SLOPE, BURDEN, DRIFT, DROOP, LAG = range(8)
_PRIORS = np.array(
    [  # mean, spread, least, most
        (0.0, 1.0, -np.inf, np.inf),
        (0.0, 1.0, -np.inf, np.inf),
        (np.log(0.03), 1.5, np.log(2e-4), np.log(0.35)),
        (np.log(5.0), 2.0, np.log(0.25), np.log(2000)),
        (0.0, 0.6, -0.02, 3.0),  # the burden's X/R
        (0.0, 0.004, -1.0, 1.0),  # the error in the recorder's offset
        (0.0, 0.01, 0.0, 0.1),  # the droop of the recorder's input transformer, in a radian
        (0.0, 0.1, -0.4, 0.4),  # what the anti-alias filter and the trapezoid rule miss of a sudden collapse
    ]
)
FIXED_UNKNOWNS = len(_PRIORS)
_FLUX_WANDER, _FLUX_COUPLING = 0.01, 0.03


@dataclass(frozen=True, eq=False)
class Drawn:
    """What the core draws under each guess."""

    current: Floats
    charge: Floats
    lost: Floats  # the current as the recorder's input would have passed it on
    flux: Floats
    sides: Branch

    @property
    def slope(self) -> Floats:
        return self.sides.by_flux[0] + self.sides.by_flux[1]


class Magnetising:
    """The curve and the flux of one window. With `wander`, the flux may stray from the current's integral."""

    def __init__(self, window: Window, *, wander: bool) -> None:
        self.window = window
        known = np.stack(
            [
                window.current,
                2 * np.pi * window.cycles,
                integrate(window.charge, window.per_cycle),
                window.lag,
            ]
        )
        slow = _wander_terms(window) if wander else np.empty((0, len(window.cycles)))
        self.terms = np.vstack([known, *_clipped_terms(window), slow])
        self.wandering = len(slow)  # this many of the last unknowns share a learnt prior
        free = np.tile([0.0, 1.0, -np.inf, np.inf], (len(self.terms) - len(known), 1))
        self.mean, self.spread, self.least, self.most = np.concatenate([_PRIORS, free]).T
        self._scaled_terms = self.terms * self.spread[BURDEN:, None]

    def widen(self, unknowns: Floats) -> Floats:
        """Guesses with as much of their wander as this window has room for."""
        unknowns = unknowns[:, : len(self.mean)]
        return np.concatenate([unknowns, np.zeros((len(unknowns), len(self.mean) - unknowns.shape[1]))], axis=1)

    def draw(self, unknowns: Floats) -> Drawn:
        flux = self.window.charge + unknowns[:, BURDEN:] @ self.terms
        past_knees = np.empty((2, *flux.shape))
        np.subtract(flux, unknowns[:, UPPER_KNEE, None], out=past_knees[0])
        np.subtract(unknowns[:, LOWER_KNEE, None], flux, out=past_knees[1])
        shape = np.exp(unknowns[:, LOG_ROUNDING : LOG_SLOPE + 1])
        sides = branch(past_knees, shape[:, :1], shape[:, :1] * shape[:, 1:], KNEE_CURRENT)
        current = sides.current[0] - sides.current[1]
        charge = integrate(current, self.window.per_cycle)
        return Drawn(current, charge, current - unknowns[:, DROOP, None] * charge, flux, sides)

    def fill_jacobian(self, drawn: Drawn, slope: Floats, rows: Floats) -> None:
        """Write how the lost current falls as each unknown rises by its prior spread."""
        sides, spread = drawn.sides, self.spread
        rows[:, UPPER_KNEE] = sides.by_flux[0]
        rows[:, LOWER_KNEE] = sides.by_flux[1]
        by_log_bend = sides.by_log_bend[1] - sides.by_log_bend[0]
        by_log_rounding = sides.by_log_rounding[1] - sides.by_log_rounding[0] + by_log_bend
        rows[:, LOG_ROUNDING] = by_log_rounding * spread[LOG_ROUNDING]
        rows[:, LOG_SLOPE] = by_log_bend * spread[LOG_SLOPE]
        np.multiply(-slope[:, None], self._scaled_terms, out=rows[:, BURDEN:])
        rows[:, DROOP] += drawn.charge * spread[DROOP]


def _clipped_terms(window: Window) -> Iterator[Floats]:
    """The flux that each clipped crest brought is only a guess, and the less sure the longer the crest."""
    places = np.arange(len(window.cycles))
    for start, stop in runs(window.clipped):
        radians = 2 * np.pi * (stop - start) / window.per_cycle
        yield np.clip((places - start + 1) / (stop - start + 1), 0, 1) * (0.01 + 0.04 * radians**3)


def _wander_terms(window: Window) -> Floats:
    """What a real CT's flux does besides.

    It strays slowly, through hysteresis. It follows the other phases, whose currents share the return lead. And it
    swings further for the same current as the burden heats up.
    """
    cycles, half = window.cycles, round(window.per_cycle / 2)
    slow = wander_shapes(cycles, max(cycles[-1], 0.5), per_cycle_of_span=1.5).T
    level = np.convolve(np.pad(window.charge, half, "reflect"), np.full(2 * half + 1, 1 / (2 * half + 1)), "valid")
    heating = (window.charge - level) * np.linspace(-1, 1, len(cycles)) ** np.array([[1], [2], [3]])
    turn = carrier(cycles)
    return np.vstack([_FLUX_WANDER * slow, _FLUX_COUPLING * np.vstack([turn.real, turn.imag, heating])])
