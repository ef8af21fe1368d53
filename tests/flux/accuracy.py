"""Score flux-fit and the flux detector on random simulated faults, and print the table of docs/flux-fit.md.

python tests/flux/accuracy.py [--count 500] [--first-seed 90000]
"""

import argparse

import numpy as np

from relaycli.dsp.waveform import Waveform
from relaycli.flux.lone import fit_waveform
from relaycli.simulation import simulate


def fit_simulation(simulation):
    """The fit of channel IA, and its measured and ideal samples."""
    channels = {channel.name: channel for channel in simulation.record.channels}
    measured, scenario = channels["IA"], simulation.scenario
    rated = scenario.ct_primary if scenario.side == "primary" else scenario.ct_secondary
    waveform = Waveform(measured.samples, scenario.rate, scenario.frequency, rated, resolution=measured.resolution)
    return fit_waveform(waveform), measured.samples, channels["IA_IDEAL"].samples


def score_stages(simulation):
    """For each true stage, the figures of the fit over it. The phasor is judged from half a cycle inside each end."""
    fit, measured, ideal = fit_simulation(simulation)
    time_s, hz = simulation.record.time_s, simulation.scenario.frequency
    for stage in simulation.stages["IA"]:
        whole = (time_s >= stage.start_s) & (time_s < stage.end_s)
        inner = (time_s >= stage.start_s + 0.5 / hz) & (time_s < stage.end_s - 0.5 / hz)
        true = np.exp(1j * (stage.angle_rad + 2 * np.pi * (stage.frequency_hz - hz) * time_s[inner]))
        error = 100 * abs(fit.estimate.phasor[inner] / stage.rms - true)
        bound = fit.estimate.uncertainty_pct[inner]
        lost = abs(measured - ideal)[whole] / (np.sqrt(2) * stage.rms)
        flagged = fit.estimate.detection.polarity[whole] != 0
        yield {
            "tve": np.nan_to_num(error, nan=np.inf).max(),
            "withheld": np.isnan(error).any(),
            "bound": np.median(np.nan_to_num(bound, nan=np.inf)),
            "covered": np.mean(error <= bound) >= 0.9,
            "confidently_wrong": ((error > 10) & (bound < 5)).any(),
            "restored": 100 * np.sqrt(np.mean((fit.restored - ideal)[whole] ** 2)) / stage.rms,
            "hits": np.sum(flagged & (lost > 0.1)),
            "misses": np.sum(~flagged & (lost > 0.1)),
            "false": np.sum(flagged & (lost < 0.015)),
        }


def score_random(seeds):
    stages = [stage for seed in seeds for stage in score_stages(simulate("random", seed=seed))]
    return {name: np.array([stage[name] for stage in stages]) for name in stages[0]}


def print_table(scores):
    def spread(name, *percentiles):
        return " / ".join(f"{value:.2f}" for value in np.percentile(scores[name], percentiles, method="nearest"))

    hits, misses, false = (scores[name].sum() for name in ("hits", "misses", "false"))
    recall, precision = hits / (hits + misses), hits / (hits + false)
    rows = {
        "Worst TVE in a stage, median / p90 / p97": f"{spread('tve', 50, 90, 97)} %",
        "Stages whose error is inside the stated uncertainty": f"{100 * scores['covered'].mean():.1f} %",
        "Stated uncertainty, median": f"{spread('bound', 50)} %",
        "Stages with no answer, in whole or in part": f"{scores['withheld'].sum()} of {len(scores['tve'])}",
        "Stages off by over 10 % while claiming under 5 %": scores["confidently_wrong"].sum(),
        "Restored waveform, RMS error, median / p90": f"{spread('restored', 50, 90)} %",
        "Saturated samples, recall / precision": f"{100 * recall:.1f} / {100 * precision:.1f} %",
    }
    print("| Figure | Measured |\n|---|---|")
    for label, value in rows.items():
        print(f"| {label} | {value} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=90_000)
    options = parser.parse_args()
    print_table(score_random(range(options.first_seed, options.first_seed + options.count)))
