"""What a recorder makes of a set of CTs: their connection, its filters, its rate, its noise and its limit."""

import numpy as np

from relaycli.arrays import Floats
from relaycli.simulation.training.draws import CYCLES, STEPS, Draws

_RATES = {8: 0.02, 12: 0.05, 16: 0.13, 20: 0.13, 24: 0.12, 32: 0.55}  # samples a cycle; the last stands for any more


def record(draws: Draws, true: Floats, drawn: Floats, per_cycle: int) -> Floats:
    """The measured currents and what they lack, brought to `per_cycle`."""
    from scipy import signal

    both, random = np.array([true - drawn, drawn]), draws.random
    in_delta, no_zero_sequence = draws.chance(0.03), draws.chance(0.02)
    both -= no_zero_sequence * both.mean(axis=2, keepdims=True) + in_delta * np.roll(both, 1, axis=2)
    rate = int(random.choice(list(_RATES), p=list(_RATES.values())))
    corner = rate * random.uniform(0.25, 0.9 if rate == max(_RATES) else 0.5)
    both = both[..., :1] + signal.lfilter(*signal.butter(2, corner, fs=STEPS), both - both[..., :1])
    if random.random() < 0.35:  # the input transformer droops
        both = signal.lfilter([1, -1], [1, -np.exp(-1 / STEPS / (8 * 20 ** random.random()))], both)
    both = _resampled(both, STEPS, rate)
    both[0] += draws.in_ratio(1e-4, 6e-3) * random.standard_normal(both[0].shape) + draws.normal(1e-3, 3)
    limit = abs(both[0]).max(axis=(1, 2), keepdims=True) * np.where(draws.chance(0.06), draws.between(0.3, 1), 1)
    both[0] = both[0].clip(-limit, limit)
    return _resampled(both, rate, per_cycle).astype(np.float32)


def _resampled(waves: Floats, rate: int, wanted: int) -> Floats:
    """By the cubic through the four nearest samples."""
    if rate % wanted == 0:
        return waves[..., :: rate // wanted]
    place = np.arange(CYCLES * wanted) * rate / wanted
    first = np.clip(place.astype(int) - 1, 0, waves.shape[-1] - 4)
    at = np.minimum(place - first, 3)
    weights = [np.prod([(at - other) / (own - other) for other in range(4) if other != own], 0) for own in range(4)]
    return np.sum([waves[..., first + own] * weight for own, weight in enumerate(weights)], axis=0)
