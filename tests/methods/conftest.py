from dataclasses import replace

import numpy as np
import pytest

from relaycli.circuits.circuit import Circuit
from relaycli.methods.chain import Signal, detect_channel, estimate_channel
from relaycli.methods.channel import from_fit
from relaycli.methods.circuit_fit import fit_circuit
from relaycli.methods.request import plan_chain, plan_detection
from relaycli.record import Channel, Record


class Bench:
    """Runs the chain on bare arrays."""

    @staticmethod
    def signal(time_s, samples, hz=50.0, rated=1.0, is_current=True, **channel):
        channel = Channel("IA", np.asarray(samples, dtype=float), **channel)
        return Signal(Record("test", time_s, (channel,)), channel, hz, rated, is_current)

    def estimate(self, method, time_s, samples, *, detector=None, settings=(), harmonic=1, **signal):
        chain = plan_chain(method, detector, settings, harmonic=harmonic)
        if chain.estimator.name == "flux-fit" and harmonic > 1:
            return from_fit(self.signal(time_s, samples, **signal), self.fit(time_s, samples, **signal), harmonic)
        return estimate_channel(self.signal(time_s, samples, **signal), chain)

    def detect(self, detector, time_s, samples, *, settings=(), **signal):
        return detect_channel(self.signal(time_s, samples, **signal), plan_detection(detector, settings))

    def fit(self, time_s, samples, **signal):
        signal = self.signal(time_s, samples, **signal)
        record, alone = replace(signal.record, nominal_hz=signal.nominal_hz), Circuit((signal.channel, None, None))
        return fit_circuit(record, alone, with_core=signal.is_current).channels[signal.channel]

    @staticmethod
    def times(cycles, per_cycle, hz=50.0):
        return np.arange(round(cycles * per_cycle)) / (per_cycle * hz)

    @staticmethod
    def wave(time_s, phasor, hz=50.0):
        return (np.sqrt(2) * phasor * np.exp(2j * np.pi * hz * time_s)).real

    @staticmethod
    def case(name, **settings):
        """A simulated case's times and samples, the keywords that describe its signal, and the simulation."""
        from relaycli.simulation import simulate

        made = simulate(name, side="secondary", **settings)
        about = {"hz": made.scenario.frequency, "rated": made.scenario.ct_secondary}
        return made.record.time_s, made.record.channels[0].samples, about, made


@pytest.fixture(scope="session")
def bench():
    return Bench()
