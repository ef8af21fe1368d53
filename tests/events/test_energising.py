"""A dead feeder that is switched on, with its cable and its transformers."""

import numpy as np
import pytest

import relaycli


def test_a_rough_current_over_an_assumed_rating_is_no_fault_where_the_voltages_come_up_sound():
    random, time_s = np.random.default_rng(5), np.arange(1280) / 4000
    since_s, shifts = time_s - 0.04, 2 * np.pi / 3 * np.arange(3)[:, None]
    angle, is_on = 2 * np.pi * 50 * since_s, since_s >= 0
    pulse = 100 * np.maximum(-np.cos(angle) - random.uniform(0, 0.4), 0) * np.exp(-since_s / random.uniform(0.1, 0.3))
    spike = random.uniform(100, 500) * np.exp(-abs(since_s) / 0.0003)
    charging = random.uniform(10, 30) * np.cos(angle - shifts)
    currents = (np.array([[1], [-1], [0]]) * (pulse + spike) + charging) * is_on + random.normal(0, 0.3, (3, 1280))
    voltages = 8000 * np.sin(angle - shifts) * is_on + random.normal(0, 20, (3, 1280))
    channels = [
        relaycli.Channel(f"{symbol}{phase}", samples, unit)
        for symbol, unit, waves in (("I", "A", currents), ("V", "V", voltages))
        for phase, samples in zip("ABC", waves, strict=True)
    ]
    events = relaycli.events(relaycli.Record("feeder", time_s, tuple(channels), nominal_hz=50))
    assert [each.event for each in events] in (["inrush"], ["switch-on"])
    assert events[0].start_s == pytest.approx(0.04, abs=0.002)
