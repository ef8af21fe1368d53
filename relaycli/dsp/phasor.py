"""The least squares fit of a sinusoid on an offset. Time is in cycles, and need not be evenly sampled."""

import numpy as np

from relaycli.arrays import Complexes, Floats


def carrier(cycles: Floats, frequency: float = 1.0) -> Complexes:
    return np.exp((2j * np.pi * frequency) * cycles)


def shapes_of(cycles: Floats, terms: int = 2, harmonics: int = 1) -> Floats:
    """Rows: the real and imaginary parts of each harmonic's peak phasor, then an offset's terms about the middle."""
    angle, centred = 2 * np.pi * (cycles % 1), cycles - cycles.sum() / len(cycles)
    waves = [wave(-order * angle) for order in range(1, harmonics + 1) for wave in (np.cos, np.sin)]
    return np.array(waves + [centred**power for power in range(terms)])


def fitting_taps(shapes: Floats) -> Floats:
    """For each shape, the row that gives its coefficient. The shapes must be well apart: see `np.linalg.pinv`."""
    return np.linalg.inv(shapes @ shapes.T) @ shapes


def fit_phasors(cycles: Floats, samples: Floats, terms: int, harmonics: int = 1) -> tuple[Complexes, Floats, Floats]:
    """For rows of samples: a row of RMS phasors for each harmonic, the offsets at the middle, and what is left over."""
    shapes = shapes_of(cycles, terms, harmonics)
    # Harmonics of a slow recorder can alias, which the normal equations would not survive.
    weights = (fitting_taps(shapes) if harmonics == 1 else np.linalg.pinv(shapes.T)) @ samples.T
    phasors = (weights[0:-terms:2] + 1j * weights[1:-terms:2]) / np.sqrt(2)
    return phasors, weights[-terms], samples - weights.T @ shapes


def demodulated(cycles: Floats, samples: Floats) -> Complexes:
    """Its mean over a whole cycle is the RMS phasor: the plain DFT, for many windows that each have their own times."""
    return np.sqrt(2) * (samples - samples.mean(axis=-1, keepdims=True)) * carrier(cycles % 1, -1)
