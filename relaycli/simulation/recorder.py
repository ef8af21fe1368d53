"""The recorder: its input transformer, anti-alias filter, noise and converter."""

import cmath
import math
from dataclasses import replace
from itertools import accumulate

import numpy as np

from relaycli.arrays import Floats
from relaycli.record import Channel
from relaycli.simulation.instruments import Instruments

CUTOFF_SHARE = 0.4  # of the rate
HEADROOM = 1.025  # of a converter that is sized to the signal


def gain(settings: Instruments, frequency_hz: float) -> complex:
    """What the analog stages do to a phasor at this frequency."""
    s = 1j * math.tau * frequency_hz
    response = complex(math.prod(pole / (pole - s) for pole in _filter_poles(settings)))
    return response * s / (s + 1e3 / settings.droop_ms) if settings.droop_ms else response


def through_analog_stages(settings: Instruments, signal: Floats, step_s: float) -> Floats:
    """A finely sampled signal that starts at rest, after the input transformer and the anti-alias filter."""
    if settings.droop_ms:
        signal = signal - _low_pass([complex(-1e3 / settings.droop_ms)], signal, step_s)
    poles = _filter_poles(settings)
    return _low_pass(poles, signal, step_s) if poles else signal


def digitised(
    settings: Instruments, channel: Channel, peak: float, full_scale: float | None, random: np.random.Generator
) -> Channel:
    """The channel with offset, noise, spikes, clipping and rounding. `peak` and `full_scale` are in its unit."""
    noise = random.standard_normal(len(channel.samples))
    samples = channel.samples + peak / 100 * (settings.offset_pct + settings.noise_pct * noise)
    for sample, amps in settings.spikes:
        samples[int(sample)] += amps
    if full_scale is None:
        full_scale = HEADROOM * float(abs(samples).max()) or 1.0
    else:
        samples = samples.clip(-full_scale, full_scale)
        channel = replace(channel, limits=(-full_scale, full_scale))
    if not settings.bits:
        return replace(channel, samples=samples)
    count = full_scale / (2 ** (settings.bits - 1) - 1)
    return replace(
        channel, samples=np.round(samples / count) * count, resolution=count, limits=(-full_scale, full_scale)
    )


def _filter_poles(settings: Instruments) -> list[complex]:
    cutoff_hz = CUTOFF_SHARE * settings.rate if settings.cutoff_hz is None else settings.cutoff_hz
    order = settings.filter_order if cutoff_hz else 0
    return [cmath.rect(math.tau * cutoff_hz, math.pi * (0.5 + (k + 0.5) / order)) for k in range(order)]


def _low_pass(poles: list[complex], signal: Floats, step_s: float) -> Floats:
    """An all-pole filter of unit DC gain as a sum of first-order ones, exact for straight lines between samples."""
    total = np.zeros(len(signal))
    for pole in poles:
        share = math.prod(other / (other - pole) for other in poles if other != pole)
        total += (share * np.array(first_order(pole * step_s, signal))).real
    return total


def first_order(pole_per_step: complex, signal: Floats) -> list[complex]:
    """A low-pass filter with one pole and unit DC gain, from rest."""
    decay = cmath.exp(pole_per_step)
    mean_decay = complex(np.expm1(pole_per_step)) / pole_per_step
    fed = (1 - mean_decay) * signal[1:] + (mean_decay - decay) * signal[:-1]
    return list(accumulate(fed.tolist(), lambda state, new: decay * state + new, initial=0j))
