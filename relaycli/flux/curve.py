"""The core of a CT: its flux, as the measurement gives it, and the current that it draws.

The measured current is `x = p - g(u)`, with `p` the primary current and `g` the magnetising curve. The flux `u` is the
integral of `x` over radians of the nominal frequency, plus a few known terms of unknown size. A core is a row of
numbers, so that many can be tried at once; currents are shares of a window's scale.
"""

import math

import numpy as np

from relaycli.arrays import Floats
from relaycli.flux import tuning

# A core's unknowns. Each from BURDEN on is the size of one term of the flux; a window may add more.
UPPER, LOWER, LOG_ROUNDING, LOG_SLOPE, BURDEN, LEAD, DRIFT, DROOP, LAG = range(9)
UNKNOWNS = LAG + 1
LEAST = np.array([-np.inf, -np.inf, np.log(2e-4), np.log(0.25), -0.02, 0.0, -1.0, 0.0, -0.4])
MOST = np.array([np.inf, np.inf, np.log(0.6), np.log(2000), 3.0, 2.0, 1.0, 0.1, 0.4])

_SIDES = np.array([1.0, -1.0])[:, None, None]


def usual_core() -> tuple[Floats, Floats]:
    """The prior mean and spread of the unknowns of a CT that has shown nothing yet."""
    rounding, slope, burden, lead = tuning.ROUNDING_PRIOR, tuning.SLOPE_PRIOR, tuning.BURDEN_PRIOR, tuning.LEAD_PRIOR
    recorder = tuning.DRIFT_PRIOR, tuning.DROOP_PRIOR, tuning.LAG_PRIOR
    mean = np.array([0, 0, math.log(rounding[0]), math.log(slope[0]), burden[0], lead[0], 0, 0, 0])
    return mean, np.array([1, 1, rounding[1], slope[1], burden[1], lead[1], *recorder])


def integrate(samples: Floats, per_cycle: float) -> Floats:
    """The running integral over radians along the last axis, by the trapezoid rule, from zero at the first sample."""
    running = np.zeros(samples.shape)
    np.add.accumulate(samples[..., 1:] + samples[..., :-1], axis=-1, out=running[..., 1:])
    return running * (np.pi / per_cycle)


def past_corner(cores: Floats, current: float) -> Floats:
    """How much flux beyond the corner of its curve makes each core draw `current`."""
    rounding = np.exp(cores[..., LOG_ROUNDING])
    height = current / (rounding * np.exp(cores[..., LOG_SLOPE]))
    return rounding * (height + np.log(-np.expm1(-height)))


def knees_at(core: Floats, current: float) -> Floats:
    """The upper and the lower flux at which a core draws `current`."""
    return core[:LOG_ROUNDING] + _SIDES.ravel() * (past_corner(core, current) - past_corner(core, tuning.KNEE_CURRENT))


class Drawn:
    """The `current` that each core draws at each row, and its `slope` by the flux.

    Each side is `bend * log(1 + exp(z))`: it grows e-fold for each `rounding` of flux, then goes on straight. A small
    rounding is a two-slope core, and a steep slope is close to a power law. A knee is where the core draws a set
    current, which keeps it in place while a fit moves between the two.
    """

    def __init__(self, cores: Floats, flux: Floats) -> None:
        curves = cores.T[:BURDEN, :, None]
        shape = np.exp(curves[LOG_ROUNDING:])
        rounding, steepest = shape[0], shape[1]
        self._bend = rounding * steepest
        height = tuning.KNEE_CURRENT / self._bend
        self._rise = -np.expm1(-height)
        self._past = flux - curves[:LOG_ROUNDING]
        z = self._past * (_SIDES / rounding) + (height + np.log(self._rise))
        grown = np.exp(np.minimum(np.maximum(z, -40.0), 30.0))
        ramp, self._slopes = np.maximum(np.log1p(grown), z), steepest * (grown / (1 + grown))
        self._steepest = steepest
        self.current, self.slope = self._bend * (ramp[0] - ramp[1]), self._slopes[0] + self._slopes[1]

    def put_relief(self, lines: Floats) -> None:
        """Fill a line for each unknown of the curve with the derivative by it of minus the current."""
        slopes = self._slopes
        lines[:LOG_ROUNDING] = slopes
        by_slope = (slopes[0] - slopes[1]) * (tuning.KNEE_CURRENT / (self._rise * self._steepest)) - self.current
        moments = slopes * self._past
        lines[LOG_SLOPE], lines[LOG_ROUNDING] = by_slope, by_slope + moments[0] + moments[1]
