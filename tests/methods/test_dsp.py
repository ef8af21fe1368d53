"""The quick stand-ins for numpy's own functions give what those give."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from relaycli.dsp.median import median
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
