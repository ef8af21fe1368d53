"""The yardstick: what one would write without relaycli, from the comtrade package, a sliding DFT and numpy.savetxt.

Usage: baseline.py [--channel NAME] RECORD.cfg ... > phasors.csv
"""

import sys

import numpy as np

sys.modules["pandas"] = None  # comtrade would import it where it is installed, which flatters every ratio
import comtrade  # noqa: E402


def sliding_dft(time_s, samples, nominal_hz, window):
    baseband = np.sqrt(2) * samples * np.exp(-1j * 2 * np.pi * nominal_hz * time_s)
    return np.convolve(baseband, np.ones(window) / window)[: samples.size]


def print_phasors(path, only):
    record = comtrade.load(path, use_numpy_arrays=True, use_double_precision=True)
    rate_hz, _ = record.cfg.sample_rates[0]
    for index, name in enumerate(record.analog_channel_ids):
        if only is None or name == only:
            phasor = sliding_dft(record.time, record.analog[index], record.frequency, round(rate_hz / record.frequency))
            columns = [np.full(phasor.size, index), record.time, np.abs(phasor), np.angle(phasor, deg=True)]
            np.savetxt(sys.stdout, np.column_stack(columns), "%.9g", ",")


if __name__ == "__main__":
    words = sys.argv[1:]
    channel, paths = (words[1], words[2:]) if words[0] == "--channel" else (None, words)
    for each in paths:
        print_phasors(each, channel)
