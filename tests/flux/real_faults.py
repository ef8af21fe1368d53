"""Pass real fault currents through fresh random sets of three CTs, restore them, and print what is left wrong.

    python tests/flux/real_faults.py [--sets 6] [--first-seed 0] [--worst 0]

The faults are those of $RELAYCLI_RECORDS/through. The CTs are the simulator's, with a shared return lead.
"""

import argparse
import os
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from scipy.signal import butter, lfilter, lfilter_zi, resample_poly

import relaycli
from relaycli.circuits.grouping import circuit_of
from relaycli.methods.circuit_fit import fit_circuit
from relaycli.simulation.dice import Dice
from relaycli.simulation.instruments import Instruments
from relaycli.simulation.random_fault import HIGHEST_LOAD_FLUX, random_ct
from relaycli.simulation.transformer import wye_currents

FINER = 8  # the CTs are solved at so many times the record's rate
SECONDARY_AMPS = 50.0
PHASES = ("IA", "IB", "IC")


def one_cycle_dft(record, lines):
    turn = np.exp(-2j * np.pi * record.nominal_hz * record.time_s)
    window = np.ones(round(1 / record.nominal_hz / np.median(np.diff(record.time_s))))
    return np.array([abs(np.convolve(line * turn, window, "valid")) for line in lines]) * 2 / len(window)


def spill(record, one, other):
    """The largest one-cycle DFT of the difference between two sets, in percent of the largest of either."""
    return 100 * one_cycle_dft(record, one - other).max() / one_cycle_dft(record, [*one, *other]).max()


def fitted(record, name):
    channel = next(each for each in record.channels if each.name == name)
    return {
        each.name: fit
        for each, fit in fit_circuit(record, circuit_of(relaycli.find_circuits(record), channel)).channels.items()
    }


def restored(record, names):
    fits = fitted(record, names[0])
    return np.array([fits[name].restored for name in names])


def currents(record):
    return np.array([channel.samples for channel in record.channels[:3]], dtype=float)


def through_random_cts(path, seed):
    """The record as three random CTs would have given it, and its true currents. All pass the recorder's filter."""
    record, true = relaycli.read(path), currents(relaycli.read(path.parent / "ideal" / path.name))
    dice, hz, rate = Dice(seed), record.nominal_hz, record.rates[0][0]
    peaks = one_cycle_dft(record, true)
    drive, lead_share, amps = dice.in_ratio(0.3, 1.8), dice.between(0.1, 0.45), peaks.max() / np.sqrt(2)
    ct = random_ct(dice, hz, 2.0, SECONDARY_AMPS, drive)
    most_left = np.clip(HIGHEST_LOAD_FLUX - 2 * drive * peaks[:, 0].max() / peaks.max(), 0, 0.7)
    own = ct | {"frequency": hz, "burden_ohms": ct["burden_ohms"] * (1 - lead_share)}
    cts = [
        Instruments(
            **own
            | {"knee_volts": ct["knee_volts"] * dice.between(0.92, 1.08), "remanence": dice.between(-1, 1) * most_left}
        )
        for _ in PHASES
    ]
    true -= true[:, : round(rate / hz)].mean(axis=1, keepdims=True)
    fine = resample_poly([*true, *(each.samples for each in record.channels[3:])], FINER, 1, axis=1, padtype="line")
    burdens = wye_currents(cts, ct["burden_ohms"] * lead_share, fine[:3] * SECONDARY_AMPS / amps, 1 / rate / FINER)[0]
    lines, taps = np.vstack([fine[:3], burdens * amps / SECONDARY_AMPS, fine[3:]]), butter(2, 0.8 / FINER)
    lines = lfilter(*taps, lines, zi=lfilter_zi(*taps) * lines[:, :1])[0][:, ::FINER]
    lines[3:6] += np.random.default_rng(seed).normal(0, 5e-4 * amps, true.shape)
    channels = [replace(channel, samples=line) for channel, line in zip(record.channels, lines[3:], strict=True)]
    return replace(record, channels=tuple(channels)), lines[:3]


def score(job):
    """The spill as measured and as restored, whether a doubt was voiced, and the case's name."""
    path, seed = job
    record, true = through_random_cts(path, seed)
    fits = fitted(record, PHASES[0])
    after = spill(record, np.array([fits[name].restored for name in PHASES]), true)
    return spill(record, currents(record), true), after, any(fit.doubts for fit in fits.values()), f"{path.stem} {seed}"


def cases(sets, first_seed):
    paths = sorted(Path(os.environ["RELAYCLI_RECORDS"], "through").glob("*.cfg"))
    return [(path, seed) for seed, path in enumerate(paths * sets, first_seed)]


def print_table(scores):
    before, after, is_doubted = (np.array(column) for column in list(zip(*scores, strict=True))[:3])
    saturated = before > 10

    def spread(values):
        return " / ".join(f"{value:.1f}" for value in np.percentile(values[saturated], [50, 75, 90]))

    rows = {
        "Sets of CTs, and those with over 10 % of spill": f"{len(before)}, {saturated.sum()}",
        "Their spill as measured, median / p75 / p90": f"{spread(before)} %",
        "Their spill as restored": f"{spread(after)} %",
        "Left over 10 %, and those of them with no warning": f"{sum(after > 10)}, {sum((after > 10) & ~is_doubted)}",
        "Made worse by over 0.5 % of the current": sum(after > before + 0.5),
    }
    print("| Figure | Measured |\n|---|---|")
    for label, value in rows.items():
        print(f"| {label} | {value} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sets", type=int, default=6, help="of CTs, for each fault")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--worst", type=int, default=0, help="name so many of the worst cases")
    options = parser.parse_args()
    with Pool() as pool:
        scored = pool.map(score, cases(options.sets, options.first_seed), 1)
    print_table(scored)
    for before, after, is_doubted, name in sorted(scored, key=lambda each: -each[1])[: options.worst]:
        print(f"{name}: {before:.1f} % became {after:.1f} %{', with a warning' * is_doubted}")
