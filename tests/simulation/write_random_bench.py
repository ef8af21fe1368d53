"""Write random faults with their truth, for scoring the methods on records that they were not tuned on.

    python tests/simulation/write_random_bench.py FOLDER [--count 500] [--first-seed 0]

Each record is binary COMTRADE with the channels IA and IA_IDEAL on one scale. truth.json lists each one's stages.
`relaycli simulate random --seed N` gives the fault in mixed-N again.
"""

import argparse
import json
import math
from pathlib import Path

import numpy as np

from relaycli.simulation import simulate

ROW = np.dtype([("number", "<u4"), ("time_us", "<u4"), ("counts", "<i2", (2,))])
LARGEST_COUNT = 32_000


def write_record(path, record):
    """Write both channels on one scale, so that the samples can be read without a COMTRADE reader; return it."""
    samples = np.column_stack([channel.samples for channel in record.channels])
    scale = float(f"{abs(samples).max() / LARGEST_COUNT:.6g}")
    rows = np.zeros(len(samples), ROW)
    rows["number"] = np.arange(len(samples)) + 1
    rows["time_us"] = np.round(record.time_s * 1e6)
    rows["counts"] = np.round(samples / scale)
    rows.tofile(path.with_suffix(".dat"))
    channels = [
        f"{number},{channel.name},A,,A,{scale},0,0,-32767,32767,{channel.primary:g},{channel.secondary:g},S"
        for number, channel in enumerate(record.channels, 1)
    ]
    stamp = record.started.strftime("%d/%m/%Y,%H:%M:%S.%f")
    sampling = [f"{record.nominal_hz:g}", "1", f"{record.rates[0][0]:g},{len(samples)}"]
    lines = [f"{path.stem},bench,1999", "2,2A,0D", *channels, *sampling, stamp, stamp, "BINARY", "1", ""]
    path.write_bytes("\r\n".join(lines).encode())
    return scale


def write_fault(folder, seed):
    simulation, name = simulate("random", seed=seed), f"mixed-{seed:04}"
    scenario = simulation.scenario
    return {
        "name": name,
        "hz": scenario.frequency,
        "rate": scenario.rate,
        "rated": scenario.ct_secondary,
        "scale": write_record(folder / f"{name}.cfg", simulation.record),
        "stages": [
            {"start": s.start_s, "end": s.end_s, "rms": s.rms, "angle": s.angle_rad, "frequency": s.frequency_hz}
            for s in simulation.stages["IA"]
        ],
        "about": {
            "drive": round(scenario.drive, 3),
            "burden_pf": round(math.cos(np.angle(scenario.burden)), 2),
            "curve": scenario.core,
            "remanence": round(scenario.remanence, 2),
            "droop_ms": round(scenario.droop_ms),
            "noise_pct": round(scenario.noise_pct, 3),
            "seed": seed,
        },
    }


def write_bench(folder, seeds):
    folder.mkdir(parents=True, exist_ok=True)
    entries = ",\n".join(json.dumps(write_fault(folder, seed)) for seed in seeds)
    (folder / "truth.json").write_text(f"[\n{entries}\n]\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    write_bench(arguments.folder, range(arguments.first_seed, arguments.first_seed + arguments.count))
