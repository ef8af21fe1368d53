"""Writes the records that speed.py times. It is a process of its own because a child inherits its parent's peak memory.

Usage: make_records.py long PATH CHANNELS SAMPLES DATA_FORMAT | short FOLDER COUNT | line PATH SAMPLES
                     | bay PATH SECONDS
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


def long_line(count):
    """A line's voltages and the currents of both its ends: load, and near the end a fault that saturates a CT."""
    case = relaycli.simulate("line", type="AG", z1="32@84", z0="96@76", knee_volts=60, angle_deg=0, rate=RATE_HZ)
    far = [replace(each, name=f"{each.name}2") for each in case.far.record.channels if each.name.startswith("I")]
    channels, random = [], np.random.default_rng(0)
    for each in (*case.near.record.channels, *far):
        load = np.tile(each.samples[:PER_CYCLE], (count - each.samples.size) // PER_CYCLE)
        samples = np.r_[load, each.samples]
        samples += random.normal(0, 0.002 * abs(load).max(), samples.size)
        channels.append(replace(each, samples=samples, limits=None))
    time_s, rates = np.arange(samples.size) / RATE_HZ, ((RATE_HZ, samples.size),)
    return replace(case.near.record, time_s=time_s, channels=tuple(channels), status=(), rates=rates)


def write_line(path, count):
    relaycli.write(long_line(int(count)), path, data_format="binary")


def write_bay(path, seconds):
    """Three phases and their neutral as a merging unit samples them: load, and midway a fault that saturates a CT."""
    rate_hz, per_cycle = 4800, 80
    case = relaycli.simulate("line", type="AG", z1="32@84", z0="96@76", knee_volts=60, angle_deg=0, rate=rate_hz)
    count, random, phases = round(float(seconds) * rate_hz), np.random.default_rng(0), []
    for name in ("IA", "IB", "IC"):
        fault = case.near.record[name].samples
        samples, middle = np.resize(fault[:per_cycle], count), count // (2 * per_cycle) * per_cycle
        samples[middle : middle + fault.size] = fault[: count - middle]
        phases.append(samples + random.normal(0, 0.002 * abs(fault[:per_cycle]).max(), count))
    table = np.column_stack([np.arange(count) / rate_hz, *phases, sum(phases)])
    np.savetxt(path, table, ["%.9f", *["%.3f"] * 4], ",", header="time_s,IA,IB,IC,IN", comments="")


def write_short(folder, count):
    Path(folder).mkdir()
    for seed in range(int(count)):
        relaycli.write(relaycli.simulate("random", seed=seed).record, f"{folder}/{seed:03}.cfg", data_format="binary")


if __name__ == "__main__":
    {"long": write_long, "short": write_short, "line": write_line, "bay": write_bay}[sys.argv[1]](*sys.argv[2:])
