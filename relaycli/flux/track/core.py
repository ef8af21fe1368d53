"""The CT's core: its flux, as the measurement gives it, and the current that it draws.

The measured current is `x = p - g(u)`, with `p` the primary current and `g` the magnetising curve. Up to scale and
offset the flux is `u = integral(x) + (X/R) x`, with time in radians of the nominal frequency and X/R the burden's.
"""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Floats


def integrate(samples: Floats, per_cycle: float) -> Floats:
    """The running integral over radians along the last axis, by the trapezoid rule, from zero at the first sample."""
    return (np.cumsum(samples, axis=-1) - 0.5 * (samples + samples[..., :1])) * (2 * np.pi / per_cycle)


def soft_ramp(z: Floats) -> tuple[Floats, Floats]:
    """`log(1 + exp(z))` and its slope: an exponential toe that straightens into a line."""
    grown = np.exp(z.clip(-30.0, 30.0))
    return np.maximum(np.log1p(grown), z), grown / (1 + grown)


@dataclass(frozen=True, eq=False)
class Branch:
    """One side of the magnetising curve, with its derivatives."""

    current: Floats
    by_flux: Floats
    by_log_rounding: Floats
    by_log_bend: Floats


def branch(past_knee: Floats, rounding: Floats, bend: Floats, knee_current: float) -> Branch:
    """The current drawn at a flux `past_knee` beyond the point where the core draws `knee_current`.

    The curve grows e-fold for each `rounding` of flux until it nears the current `bend`, then goes on straight with
    the slope `bend / rounding`. A small bend is a two-slope core and a large one is close to a power law. Tying the
    knee to a current keeps it in place while a fit moves between the two.
    """
    ratio = knee_current / bend
    rise = -np.expm1(-ratio)
    reach = past_knee / rounding
    ramp, slope = soft_ramp(reach + (ratio + np.log(rise)))
    current, gain = bend * ramp, bend * slope
    return Branch(current, gain / rounding, -gain * reach, current - gain * (ratio / rise))
