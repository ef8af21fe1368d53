"""Filling in samples that are missing. A fit that starts afresh in a fault has lost far more than a guess costs."""

import numpy as np

from relaycli.arrays import Floats
from relaycli.circuits.instruments import limits
from relaycli.dsp.phasor import shapes_of
from relaycli.dsp.runs import runs

_STEADY = 0.03  # of the largest channel's RMS


def bridged(time_s: Floats, samples: Floats, nominal_hz: float, longest_cycles: float = 0.17) -> Floats:
    """The samples with each brief dropout filled; the same array if they have none.

    It is a sinusoid on a slope through two samples either side. `longest_cycles` counts from one side to the other.
    """
    is_missing = np.isnan(samples)
    if not is_missing.any():
        return samples
    known, lost = np.flatnonzero(np.isfinite(samples)), np.flatnonzero(is_missing)
    after = np.searchsorted(known, lost)
    is_within = (after >= 2) & (after + 2 <= len(known))
    lost, nodes = lost[is_within], known[after[is_within, None] + np.arange(-2, 2)]
    cycles = (time_s[nodes] - time_s[lost, None]) * nominal_hz
    steps = np.diff(cycles, axis=1)
    is_brief = (steps.min(axis=1, initial=1) > 1e-6) & (steps.max(axis=1, initial=0) <= longest_cycles)
    if not is_brief.any():
        return samples
    angles = 2 * np.pi * cycles[is_brief]
    shapes = np.stack([np.ones_like(angles), angles, 1 - np.cos(angles), angles - np.sin(angles)], axis=-1)
    result = samples.astype(float)
    result[lost[is_brief]] = np.linalg.solve(shapes, result[nodes[is_brief], None])[:, 0, 0]
    return result


def across_steady(time_s: Floats, waves: list[Floats], nominal_hz: float) -> None:
    """Fill, in place, each longer gap that has one and the same steady wave either side of it in every channel."""
    for start, stop in runs(np.any([np.isnan(each) for each in waves], axis=0))[:100]:
        if not start or stop == len(time_s) or (time_s[stop] - time_s[start]) * nominal_hz > limits.STEADY_GAP_CYCLES:
            continue
        first, last = np.searchsorted(time_s, time_s[[start, stop]] + np.array([-1, 0.3]) / nominal_hz)
        block = np.array([each[first : last + 1] for each in waves])
        known = np.isfinite(block).all(axis=0)
        if known.sum() < 10 or known[stop - first :].sum() < 2:
            continue
        around = block[:, known]
        cycles = (time_s[first : last + 1] - time_s[start]) * nominal_hz
        harmonics = 5 if known.sum() > 30 else 1
        tries = (shapes_of(cycles * ratio, 1, harmonics) for ratio in np.linspace(0.97, 1.03, 61))
        fits = [np.linalg.lstsq(each[:, known].T, around.T)[0].T @ each for each in tries]
        misfits = np.array([(fit[:, known] - around).std(axis=1) for fit in fits]) / (around.std(axis=1) + 1e-150)
        is_wave = misfits.min(axis=0) < 0.5  # the rest are idle inputs
        best = int(misfits[:, is_wave].sum(axis=1).argmin())
        if is_wave.any() and misfits[best, is_wave].max() < _STEADY:
            for wave, fit in zip(waves, fits[best], strict=True):
                np.copyto(wave[first : last + 1], fit, where=np.isnan(wave[first : last + 1]))
