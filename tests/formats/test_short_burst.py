"""A few cycles of fault current in seconds of nothing, in a file that states no frequency."""

import numpy as np

from relaycli import Channel
from relaycli.formats.frequency import waveform_frequency


def burst(seed, hz):
    """Three cycles that die away, after which the input drifts back to its zero. With no `hz`, a single pulse."""
    random, time_s = np.random.default_rng(seed), np.arange(2400) / 1200
    since_s = np.maximum(time_s - random.uniform(0.05, 0.1), 0)
    channels = []
    for angle in random.uniform(0, 7) + np.array([0, 2.1, 4.2]):
        wave = np.cos(2 * np.pi * hz * since_s + angle) * (since_s < 3 / hz) if hz else 1
        wave *= np.exp(-since_s / random.uniform(0.02, 0.06))
        drift = random.uniform(-1, 1) * np.exp(-since_s / random.uniform(0.02, 0.3))
        channels.append(Channel("I", (wave + drift) * (since_s > 0) + random.normal(-4, 0.02, len(time_s)), "A"))
    return time_s, channels


def test_it_is_told_and_a_pulse_tells_nothing():
    for hz in (50, 60, None):
        assert {waveform_frequency(*burst(seed, hz)) for seed in range(100, 160)} == {hz}
