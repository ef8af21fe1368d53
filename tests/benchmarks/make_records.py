"""Writes the records that speed.py times. It is a process of its own because a child inherits its parent's peak memory.

Usage: make_records.py long PATH CHANNELS SAMPLES DATA_FORMAT | make_records.py short FOLDER COUNT
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import relaycli

RATE_HZ, NOMINAL_HZ, PER_CYCLE = 3840, 60, 64
LOAD_AMPS, NOISE_AMPS, AMPS_PER_COUNT = 800, 4, 2.5


def long_channel(number, count):
    """Steady load with noise, and in the middle one fault that saturates the CT."""
    simulated = relaycli.simulate(load_amps=LOAD_AMPS, angle_deg=45 * number, cycles=6, after_cycles=0).record
    fault = simulated.channels[0]
    samples = np.resize(fault.samples[:PER_CYCLE], count)
    middle = count // (2 * PER_CYCLE) * PER_CYCLE
    samples[middle : middle + fault.samples.size] = fault.samples[: count - middle]
    samples += np.random.default_rng(number).normal(0, NOISE_AMPS, count)
    samples = np.round(samples / AMPS_PER_COUNT) * AMPS_PER_COUNT
    return replace(fault, name=f"I{number + 1}", samples=samples, resolution=AMPS_PER_COUNT, limits=None)


def write_long(path, channels, count, data_format):
    count = int(count)
    record = relaycli.Record(
        "long",
        np.arange(count) / RATE_HZ,
        tuple(long_channel(number, count) for number in range(int(channels))),
        nominal_hz=NOMINAL_HZ,
        rates=((RATE_HZ, count),),
        started=relaycli.simulate(cycles=1).record.started,
        trigger_s=0.0,
    )
    relaycli.write(record, path, data_format=data_format)


def write_short(folder, count):
    Path(folder).mkdir()
    for seed in range(int(count)):
        relaycli.write(relaycli.simulate("random", seed=seed).record, f"{folder}/{seed:03}.cfg", data_format="binary")


if __name__ == "__main__":
    {"long": write_long, "short": write_short}[sys.argv[1]](*sys.argv[2:])
