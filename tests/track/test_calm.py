"""The tracker returns to its cheap sliding phasor once nothing is happening."""

import numpy as np

from relaycli import Tracker
from relaycli.flux.track.disturbance import Disturbance


def test_a_lasting_rise_of_current_is_not_fitted_for_ever(monkeypatch):
    fitted_at, update = [], Disturbance.update
    monkeypatch.setattr(Disturbance, "update", lambda self, stop: fitted_at.append(stop / 32) or update(self, stop))
    cycles = np.arange(32 * 80) / 32
    wave = np.sqrt(2) * np.sin(2 * np.pi * cycles) * np.where(cycles < 5, 1, 10)
    phasor = Tracker(1600, 50).update(wave + np.random.default_rng(0).normal(0, 0.002, len(wave))).phasor
    assert 5 < max(fitted_at) < 45
    np.testing.assert_allclose(abs(phasor[32 * 8 :]), 10, rtol=0.005)
