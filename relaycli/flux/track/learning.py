"""What the samples before a disturbance teach: noise, offset, harmonics, frequency, and where the calm ended."""

import math

import numpy as np

from relaycli.arrays import Floats
from relaycli.flux.track.bayes import with_prior
from relaycli.flux.track.primary import carrier, in_phase_and_quadrature
from relaycli.flux.track.steady import whole_cycle
from relaycli.flux.track.window import HARMONICS, Setup
from relaycli.method import Waveform

# How much of a first cycle may be other than a sinusoid, and how much may be DC, as shares of its peak.
_DISTORTED, _OFFSET = 0.05, 0.2


def first_cycle(waveform: Waveform) -> tuple[bool, Setup]:
    """Whether a record opens on a steady sinusoid or on noise, and what its first cycle tells of the channel."""
    per_cycle = waveform.per_cycle
    samples = np.asarray(waveform.samples[: whole_cycle(per_cycle)], float)
    turn = carrier(np.arange(len(samples)) / per_cycle)
    design = np.column_stack([in_phase_and_quadrature(turn[:, None]), np.ones(len(samples))])
    fitted = np.linalg.lstsq(design, samples)[0]
    rest, peak = samples - design @ fitted, math.hypot(*fitted[:2])
    noise = max(float(np.median(abs(np.diff(rest, 3)))) / 3, _least_noise(waveform, samples))
    calm = rest.std() <= max(_DISTORTED * peak, 2.5 * noise)
    if peak > 30 * noise and abs(fitted[2]) > _OFFSET * peak:
        calm = False
    return calm, Setup(per_cycle, noise, 0.0, noise + 0.005 * peak, 1.0, waveform.is_current)


def before_change(waveform: Waveform, trigger: int, frequency_ratio: float) -> tuple[int, Setup]:
    """The sample at which the change seen at `trigger` began, and what the cycles before it tell of the channel."""
    per_cycle = waveform.per_cycle
    calm_until = trigger - max(2, round(per_cycle / 4))
    first = max(0, calm_until - round(3 * per_cycle))
    samples = np.asarray(waveform.samples[first : trigger + 1], float)
    count = calm_until - first
    cycles = (np.arange(len(samples)) - count) / per_cycle
    turn = carrier(cycles, frequency_ratio)
    orders = np.array(
        [order for order in (1, 2, 3, 5, 7, 9, 11, 13) if order == 1 or order < min(per_cycle / 2, count / 4)]
    )
    turning = np.column_stack([turn[:, None] ** orders, 0.1 * turn * cycles])
    design = np.column_stack([in_phase_and_quadrature(turning), np.ones(len(samples))])
    fitted = np.linalg.solve(with_prior(design[:count].T @ design[:count], 1e-4), design[:count].T @ samples[:count])
    rest = samples - design @ fitted
    noise = math.sqrt(rest[:count] @ rest[:count] / max(count - len(fitted), 1))
    noise = max(noise, _least_noise(waveform, samples))
    quiet = abs(rest[count - 1 : -1]) <= 3 * noise
    # A lone quiet sample may be the change passing through zero.
    paired = np.flatnonzero(quiet[1:] & quiet[:-1])
    began = calm_until + (paired[-1] + 1 if len(paired) else 0)
    phasor = complex(*fitted[:2])
    slip = (0.1 * complex(*fitted[-3:-1]) * phasor.conjugate()).imag / (abs(phasor) ** 2 + 1e-300) / (2 * np.pi)
    clear = abs(phasor) * math.sqrt(count) * count / per_cycle > 200 * noise
    ratio = float(np.clip(frequency_ratio + slip, 0.85, 1.15)) if clear else 1.0
    peaks = dict(zip(orders.tolist(), np.hypot(fitted[:-1:2], fitted[1::2]).tolist(), strict=False))
    harmonics = tuple(peaks.get(order, 0.0) for order in HARMONICS)
    offset_error = 1.5 * noise / math.sqrt(count)
    return int(began), Setup(per_cycle, noise, fitted[-1], offset_error, ratio, waveform.is_current, harmonics)


def _least_noise(waveform: Waveform, samples: Floats) -> float:
    return max(0.3 * (waveform.resolution or 0.0), 1e-6 * float(abs(samples).max()))
