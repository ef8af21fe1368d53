"""The core of a CT: its flux, as the measurement gives it, and the current that it draws.

The measured current is `x = p - g(u)`, with `p` the primary current and `g` the magnetising curve. The flux `u` is the
integral of `x` over radians of the nominal frequency, plus a few known terms of unknown size. A core is a row of
numbers, so that many can be tried at once; currents are shares of a window's scale.
"""

from dataclasses import dataclass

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
    (rounding, rounding_spread), (slope, slope_spread) = tuning.ROUNDING_PRIOR, tuning.SLOPE_PRIOR
    curve = [(0, 1), (0, 1), (np.log(rounding), rounding_spread), (np.log(slope), slope_spread)]
    recorder = [(0, tuning.DRIFT_PRIOR), (0, tuning.DROOP_PRIOR), (0, tuning.LAG_PRIOR)]
    mean, spread = np.array([*curve, tuning.BURDEN_PRIOR, tuning.LEAD_PRIOR, *recorder]).T
    return mean, spread


def integrate(samples: Floats, per_cycle: float) -> Floats:
    """The running integral over radians along the last axis, by the trapezoid rule, from zero at the first sample."""
    return (samples.cumsum(axis=-1) - 0.5 * (samples + samples[..., :1])) * (2 * np.pi / per_cycle)


def past_corner(cores: Floats, current: float) -> Floats:
    """How much flux beyond the corner of its curve makes each core draw `current`."""
    rounding = np.exp(cores[..., LOG_ROUNDING])
    height = current / (rounding * np.exp(cores[..., LOG_SLOPE]))
    return rounding * (height + np.log(-np.expm1(-height)))


def knees_at(core: Floats, current: float) -> Floats:
    """The upper and the lower flux at which a core draws `current`."""
    return core[:LOG_ROUNDING] + _SIDES.ravel() * (past_corner(core, current) - past_corner(core, tuning.KNEE_CURRENT))


@dataclass(frozen=True, eq=False)
class Drawn:
    """What each core draws at each row, with its derivatives by the flux and by the four unknowns of the curve."""

    current: Floats
    slope: Floats
    by_curve: Floats


def draw(cores: Floats, flux: Floats) -> Drawn:
    """Each side is `bend * log(1 + exp(z))`: it grows e-fold for each `rounding` of flux, then goes on straight.

    A small rounding is a two-slope core, and a steep slope is close to a power law. A knee is where the core draws a
    set current, which keeps it in place while a fit moves between the two.
    """
    rounding, slope = np.exp(cores.T[LOG_ROUNDING:BURDEN, :, None])
    bend = rounding * slope
    height = tuning.KNEE_CURRENT / bend
    rise = -np.expm1(-height)
    reach = (flux - cores.T[:LOG_ROUNDING, :, None]) * (_SIDES / rounding)
    z = reach + (height + np.log(rise))
    grown = np.exp(np.minimum(np.maximum(z, -40.0), 30.0))
    ramp, gain = np.maximum(np.log1p(grown), z), grown / (1 + grown)
    current = bend * (ramp[0] - ramp[1])
    by_curve = np.empty((BURDEN, *flux.shape))
    np.multiply(gain, -slope, out=by_curve[:LOG_ROUNDING])
    by_curve[LOG_SLOPE] = current - (gain[0] - gain[1]) * (tuning.KNEE_CURRENT / rise)
    reach *= gain
    by_curve[LOG_ROUNDING] = by_curve[LOG_SLOPE] - bend * (reach[0] - reach[1])
    return Drawn(current, -by_curve[UPPER] - by_curve[LOWER], by_curve)
