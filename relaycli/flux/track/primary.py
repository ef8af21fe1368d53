"""The primary current as a sum of known shapes. Time is in cycles from the start of a stage.

Each function gives a column for each shape, scaled so that its coefficient has a prior of one standard deviation
when the fundamental's peak is about one.
"""

import numpy as np

from relaycli.arrays import Complexes, Floats

OFFSET_TAUS_CYCLES = np.array([0.35, 0.9, 2.5, 8.0, np.inf])
OFFSET_PRIORS = np.array([0.15, 0.5, 0.8, 0.8, 0.2])
HARMONIC_PRIORS = {3: 0.015, 5: 0.012, 7: 0.008}
FUNDAMENTAL_PRIOR = 2.0


def carrier(cycles: Floats, frequency_ratio: float = 1.0) -> Complexes:
    """The unit phasor that turns at `frequency_ratio` times the nominal frequency."""
    return np.exp((2j * np.pi * frequency_ratio) * cycles)


def in_phase_and_quadrature(turning: Complexes) -> Floats:
    """Two columns for each turning shape `z`, such that their coefficients `a, b` give `Re((a + jb) z)`."""
    return np.ascontiguousarray(turning.conj()).view(np.float64)


def offset_shapes(cycles: Floats) -> Floats:
    """Fixed exponentials; between them they match any decaying DC offset, or the sum of two."""
    return np.exp(cycles[:, None] / -OFFSET_TAUS_CYCLES) * OFFSET_PRIORS


def harmonic_shapes(turn: Complexes, per_cycle: float) -> Floats:
    """The odd harmonics of the carrier `turn` that the sample rate can hold."""
    orders = [order for order in HARMONIC_PRIORS if 2 * order < per_cycle]
    priors = np.array([HARMONIC_PRIORS[order] for order in orders])
    return in_phase_and_quadrature(turn[:, None] ** np.array(orders, dtype=int) * priors)


def wander_shapes(cycles: Floats, span: float, per_cycle_of_span: float = 1.0) -> Floats:
    """Slow cosines whose sum is a random walk that strays by about one in a cycle."""
    half_waves = np.arange(1, max(2, int(span * per_cycle_of_span) + 1))
    return np.cos(cycles[:, None] * (half_waves * (np.pi / span))) * (np.sqrt(2 * span) / np.pi / half_waves)
