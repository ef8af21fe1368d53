"""The quick stand-ins for numpy's own functions give what those give."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from relaycli.dsp.frequency import channel_frequency, circuit_frequency
from relaycli.dsp.median import median
from relaycli.dsp.phasor import fit_phasors
from relaycli.dsp.resample import cubic_at
from relaycli.dsp.sliding import windows_of


@pytest.mark.parametrize("values", [[2.0], [3.0, 1.0], [5.0, -1.0, 2.0], [4.0, np.inf, 1.0, 2.0], [1.0, np.nan, 2.0]])
def test_the_median_is_numpy_s(values):
    np.testing.assert_equal(median(np.array(values)), np.median(values))


@pytest.mark.parametrize("count", [1, 3, 6])
def test_the_windows_are_numpy_s_however_the_values_lie_in_memory(count):
    values = np.arange(36.0).reshape(3, 12)
    values.flags.writeable = False
    for each in (values, values[1], values[:, 2:9], values[::2, ::-2]):
        np.testing.assert_array_equal(windows_of(each, count), sliding_window_view(each, count, axis=-1))


def test_the_fit_recovers_harmonics_and_offset_from_uneven_samples():
    cycles = 1000 + np.sort(np.random.default_rng(1).uniform(0, 1.2, 30))
    wave = 3 * np.cos(2 * np.pi * cycles + 0.4) + np.cos(4 * np.pi * cycles - 1) + 5 + 2 * (cycles - cycles.mean())
    phasors, offset, left = fit_phasors(cycles, wave[None], terms=2, harmonics=2)
    assert np.allclose(np.sqrt(2) * phasors[:, 0], [3 * np.exp(0.4j), np.exp(-1j)])
    assert np.allclose(offset, 5) and np.allclose(left, 0)


def test_both_measures_find_an_off_nominal_frequency():
    waves = np.cos(2 * np.pi * (1.02 * np.arange(400) / 20 - np.arange(3)[:, None] / 3))
    assert abs(circuit_frequency(waves, 20.0, 20) - 1.02) < 1e-3
    assert abs(channel_frequency(waves[0], 20.0) - 1.02) < 1e-3


def test_a_cubic_is_exact_but_for_the_outside_a_gap_and_a_missing_sample():
    time_s = np.r_[0:10, 50:60].astype(float)
    samples = np.where(time_s == 55, np.nan, time_s**3 - time_s)
    wanted_s = np.linspace(0, 8, 40_000)
    assert np.allclose(cubic_at(wanted_s, time_s, samples), wanted_s**3 - wanted_s)
    assert np.isnan(cubic_at(np.array([-0.1, 30, 54.5, 59.1]), time_s, samples)).all()
