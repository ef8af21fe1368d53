import numpy as np
import pytest

import relaycli as api
from relaycli.record import StatusChannel

TURN = np.exp(-2j * np.pi / 3)
BALANCED = TURN ** np.arange(3)


@pytest.fixture(scope="session")
def balanced():
    """Unit phasors of phases A, B and C."""
    return BALANCED


@pytest.fixture(scope="session")
def build():
    """A 50 Hz record from `{name: [(from_s, rms phasor), ...]}`. Units follow the names unless `units` gives them."""

    def record(levels, *, seconds=0.4, rate=1600, units=None, status=(), noise=1e-4, **fields):
        time_s, random = np.arange(round(seconds * rate)) / rate, np.random.default_rng(1)
        channels = []
        for number, (name, steps) in enumerate(levels.items(), 1):
            phasor = np.zeros(len(time_s), complex)
            for from_s, value in steps:
                phasor[time_s >= from_s] = value
            samples = np.sqrt(2) * (phasor * np.exp(100j * np.pi * time_s)).real
            samples += random.normal(0, noise * (abs(phasor).max() or 1), len(time_s))
            unit = ("V" if name.lstrip("3")[0] in "UV" else "A") if units is None else units[number - 1]
            channels.append(api.Channel(name, samples, unit=unit, number=number, **fields))
        flags = tuple(StatusChannel(name, (time_s >= on_s) & (time_s < off_s)) for name, on_s, off_s in status)
        return api.Record("built", time_s, tuple(channels), flags, nominal_hz=50)

    return record
