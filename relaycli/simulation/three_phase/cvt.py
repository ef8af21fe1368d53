"""A capacitive voltage transformer: the divider's capacitance and a reactor in tune with it, feeding an R-L burden.

With s over the nominal frequency, x the reactance of each over the burden's resistance, and b that resistance over the
reactance in parallel with it, the ratio is `s² / (s² + x (s² + 1) (s + b))`: exactly 1 at the nominal frequency.
"""

import math

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.recorder import first_order
from relaycli.simulation.three_phase.scenarios import Station

INDUCTIVE_SHARE = 0.2  # b


def gain(station: Station) -> complex:
    """What it does to a phasor at the true frequency."""
    s = 1j * station.true_hz / station.frequency
    return complex(s * s / np.polyval(_denominator(station), s))


def through_cvt(station: Station, volts: Floats, steps_per_cycle: int) -> Floats:
    """A voltage whose first cycle is taken to have repeated for ever, as the secondary gives it."""
    if not station.cvt_pct:
        return volts
    step = math.tau * station.frequency / station.true_hz / steps_per_cycle
    denominator = _denominator(station)
    total = np.zeros(len(volts))
    for pole in np.roots(denominator).astype(complex):
        from_rest = np.array(first_order(pole * step, volts))
        start = from_rest[steps_per_cycle] / (1 - np.exp(pole * step * steps_per_cycle))
        state = from_rest + start * np.exp(pole * step * np.arange(len(volts)))
        total += (-pole / np.polyval(np.polyder(denominator), pole) * state).real
    return total


def _denominator(station: Station) -> Floats:
    x = station.cvt_pct / 100
    return np.array([x, 1 + x * INDUCTIVE_SHARE, x, x * INDUCTIVE_SHARE])
