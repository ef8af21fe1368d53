from dataclasses import replace

import pytest

from relaycli.formats import write
from relaycli.simulation import simulate


@pytest.fixture(scope="session")
def write_fault():
    """Write a simulated fault as a recorder would, without the ideal currents."""

    def write_one(path, station="North", **settings):
        simulation = simulate(**{"load_amps": 600, "noise_pct": 0.05, "rate": 1920} | settings)
        channels = simulation.record.channels[: len(simulation.stages)]
        path.parent.mkdir(parents=True, exist_ok=True)
        write(replace(simulation.record, station=station, device="21-1", channels=channels), path)
        return simulation

    return write_one
