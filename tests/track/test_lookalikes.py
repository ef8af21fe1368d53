"""Currents through a perfect CT that a saturating core can mimic."""

import numpy as np
import pytest

from .test_signals import track


class Event:
    """Ten cycles at a random rate, with something happening from the fourth on."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.per_cycle = int(self.random.choice([16, 20, 24, 36, 64]))
        cycles = np.arange(10 * self.per_cycle) / self.per_cycle - 4
        self.before, self.age = cycles < 0, np.maximum(cycles, 0)
        self.start = self.random.uniform(0, 6.28)
        self.angle = 2 * np.pi * cycles + self.start

    def noise(self, rms):
        return self.random.normal(0, rms, len(self.age))


def inrush(event):
    flux = -np.cos(2 * np.pi * event.age) + event.random.uniform(-0.3, 0.5) - 0.03 * event.age
    return np.maximum(flux, 0) ** 1.3 + event.noise(0.001)


def generator_fault(event):
    age, angle, start = event.age, event.angle, event.start
    size = 1 + event.random.uniform(0.4, 1.2) * np.exp(-age / event.random.uniform(0.7, 2))
    offset = 0.1 * np.cos(start + 1) - size[0] * np.cos(start)
    second = 0.1 * (np.cos(2 * angle - start) - np.cos(start))
    fault = size * np.cos(angle) + (offset + second) * np.exp(-age / 1.5)
    return np.where(event.before, 0.1 * np.cos(angle + 1), fault) + event.noise(0.002)


def growing_fault(event):
    fault = (1 - 0.3 * np.exp(-event.age / 0.6)) * np.cos(event.angle) - 0.7 * np.cos(event.start) * np.exp(-event.age)
    return fault * ~event.before + 0.05 * np.cos(event.angle + 1) + event.noise(0.001)


def breaker_opening(event):
    offset = event.random.uniform(-0.05, 0.05)
    dying = np.cos(event.start) * np.exp(-((event.age / event.random.uniform(0.08, 0.25)) ** 2))
    return np.where(event.before, np.cos(event.angle), dying) + offset + event.noise(0.003)


def switching(event):
    ringing = 0.4 * np.exp(-event.age / 0.4) * np.sin(2 * np.pi * event.age * event.random.uniform(1.5, 4))
    return np.cos(event.angle) + ringing + event.noise(0.003)


@pytest.mark.parametrize(
    ("current", "most"), [(inrush, 0), (generator_fault, 3), (growing_fault, 1), (breaker_opening, 0), (switching, 0)]
)
def test_few_of_twenty_are_flagged(current, most):
    events = map(Event, range(20))
    assert sum(track(current(event), event.per_cycle).detection.polarity.any() for event in events) <= most


@pytest.mark.parametrize("current", [generator_fault, growing_fault])
def test_a_fault_that_changes_in_size_stays_inside_its_bound(current):
    inside = []
    for event in map(Event, range(40)):
        samples = current(event)
        estimate, count = track(samples, event.per_cycle), event.per_cycle
        turn = np.exp(2j * np.pi * np.arange(len(samples)) / count)
        for at in range(5 * count, 7 * count):
            near = np.arange(at - 3 * count // 4, at + 3 * count // 4 + 1)
            shapes = np.column_stack([turn[near].real, -turn[near].imag, np.vander((near - at) / count, 3)])
            centred = complex(*np.linalg.lstsq(shapes, samples[near])[0][:2]) / np.sqrt(2)
            inside.append(100 * abs(estimate.phasor[at] / centred - 1) < estimate.uncertainty_pct[at])
    assert np.mean(inside) > 0.92


def test_narrow_humps_are_not_dismissed_as_outliers():
    count, cycles = 36, np.arange(20 * 36) / 36
    humps = 5 * np.maximum(-np.cos(2 * np.pi * cycles) - 0.9, 0) * (cycles > 4)
    samples = humps + 0.08 * np.cos(2 * np.pi * cycles + 1) + np.random.default_rng(0).normal(0, 0.001, len(cycles))
    estimate = track(samples, count)
    fundamental = np.fft.rfft(samples[-count:])[1] * np.sqrt(2) / count
    error = 100 * abs(estimate.phasor / fundamental - 1)
    assert np.mean((error < estimate.uncertainty_pct)[7 * count :]) > 0.95
