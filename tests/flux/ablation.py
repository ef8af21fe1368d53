"""Take each rule of the flux methods out in turn, and print what fresh simulated faults then score.

    python tests/flux/ablation.py [--count 100] [--first-seed 60000] [--track] [RULE ...]

With RELAYCLI_RECORDS set, real currents through simulated CTs and real twin CT sets are scored too. They were in view
during development. A rule is a name from the tables below, or NAME=VALUE for any value of relaycli/flux/tuning.py.
"""

import argparse
import ast
import json
import os
import time
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path
from unittest.mock import patch

import numpy as np
from real_faults import fitted, restored, spill

import relaycli
from relaycli.flux import tuning

OFF = 1e-9
FIT_RULES = {
    "shared lead": {"LEAD_PRIOR": (0.0, OFF)},
    "guides": {"GUIDE_PRIOR": 1e-5},
    "sum to zero": {"NO_GROUND": 0.0},
    "joint steps": {"TIE_STEPS": 0},
    "one core": {"KNOWN_SPREAD": 1e3},
    "fast offsets": {"OFFSET_PRIORS": (1.0, 0.3, 0.4, OFF, 0.05, OFF)},
    "harmonics held": {"MOST_HARMONICS": 4.0},
    "wander": {"WANDER": OFF},
    "transient": {"TRANSIENT": OFF},
    "flux wander": {"FLUX_WANDER": OFF},
    "flux coupling": {"FLUX_COUPLING": OFF},
    "droop": {"DROOP_PRIOR": OFF},
    "lag": {"LAG_PRIOR": OFF},
    "settling": {"SETTLING_CYCLES": 1e-3},
    "closing": {"CLOSING_CYCLES": 1e-3},
    "corner": {"CORNER": (0.0, 1.0)},
    "heavy tails": {"TAILS": 1e3},
    "damping": {"DAMPING": 0.0},
    "blur": {"BLUR": (0.0, 0.0)},
    "brief cost": {"BRIEF_COST": 0.0},
    "own cost": {"OWN_COST": 0.0},
    "new step": {"NEW_STEP": 0.0},
    "further changes": {"WORTH_A_SPAN": 2.0},
    "margin by rows": {"MARGIN_ROW": 0.0, "ROUGH_ROW": 0.0},
    "the scout's average": {"SCOUT_ERROR": (0.0, 1e3)},
    "the scout alone": {"CONFIRMED": 0.0},
    "current zero": {"CHOP_COST": -1e9},
    "busy core": {"BUSY": 1.0},
}
TRACK_RULES = {
    "plain at first": {"FIRST_SCALE": 1.0},
    "corner": {"CORNER": (0.0, 1.0)},
    "caution": {"CAUTION": (0.0, 0.0)},
    "followed": {"FOLLOWED": 1.0},
    "revision": {"REVISION": (0.0, 1.0)},
    "early": {"EARLY": 0.0},
    "more rows early": {"TRACK_ROWS": 0},
}


def line_faults(seeds):
    """The record, each faulted phase with its true phasor, and the channels whose CTs stayed sound."""
    for seed in seeds:
        event = relaycli.simulate("random-line", seed=seed)
        span, cores = event.near.spans[1], event.near.cores
        faulted = [name for name, phase in zip(cores, "ABC", strict=True) if phase in event.scenario.type]
        stages = [(name, span.start_s, span.end_s, span.phasors[name], event.scenario.true_hz) for name in faulted]
        yield event.near.record, stages, [name for name, core in cores.items() if core.lost < 0.01]


def lone_faults(seeds):
    for seed in seeds:
        made = relaycli.simulate("random", seed=seed)
        stages = [
            ("IA", s.start_s, s.end_s, s.rms * np.exp(1j * s.angle_rad), s.frequency_hz) for s in made.stages["IA"]
        ]
        measured, ideal = made.record.channels
        is_sound = abs(measured.samples - ideal.samples).max() < 0.015 * abs(ideal.samples).max()
        yield replace(made.record, channels=(measured,)), stages, ["IA"] if is_sound else []


def errors(record, phasors, stage, after, before):
    """The total vector error and its stated bound in percent, less some cycles at each end of a stage."""
    _, start_s, end_s, true, frequency_hz = stage
    time_s, hz = record.time_s, record.nominal_hz
    kept = (time_s > start_s + after / hz) & (time_s < end_s - before / hz)
    error = 100 * abs(phasors.phasor / (true * np.exp(2j * np.pi * (frequency_hz - hz) * time_s)) - 1)
    return np.nan_to_num(error[kept], nan=999), np.nan_to_num(phasors.uncertainty_pct[kept], nan=999)


def spread(values, *percentiles):
    return " / ".join(f"{value:.2f}" for value in np.percentile(values, percentiles))


def score_fit(cases):
    pairs, false = [], 0
    for record, stages, sound in cases:
        fits = fitted(record, stages[0][0])
        pairs += [pair for stage in stages if len((pair := errors(record, fits[stage[0]].phasors, stage, 0.5, 0.5))[0])]
        false += sum(fits[name].phasors.saturation.polarity.any() for name in sound)
    covered = 100 * np.mean([np.mean(error <= bound) >= 0.9 for error, bound in pairs])
    misled = sum(((error > 10) & (bound < 5)).any() for error, bound in pairs)
    return [spread([error.max() for error, _ in pairs], 50, 90, 97), f"{covered:.0f}", f"{misled}, {false}"]


def score_track(cases):
    settling, late, over, covered = [], [], [], []
    for record, stages, _ in cases:
        phasors = relaycli.estimate(record, "IA", method="flux-track")
        for stage in stages:
            age = (record.time_s - stage[1]) * record.nominal_hz
            off = np.where(
                (age >= 0) & (record.time_s < stage[2] - 0.1 / record.nominal_hz),
                phasors.magnitude / abs(stage[3]) - 1,
                0,
            )
            settling.append(age[abs(off) > 0.05].max(initial=0))
            late.append(100 * abs(off[age > 1.5]).max())
            over.append(off[age > 0.5].max() > 0.1)
            covered.append(np.mean(np.less_equal(*errors(record, phasors, stage, 0.25, 0.1))))
    return [spread(settling, 50, 90), spread(late, 50, 90), str(sum(over)), f"{100 * np.mean(covered):.1f}"]


def score_real(folder):
    through = []
    for path in sorted(folder.glob("through/*.cfg")):
        record, ideal = relaycli.read(path), relaycli.read(path.parent / "ideal" / path.name)
        true = np.array([channel.samples for channel in ideal.channels[:3]])
        through.append(spill(record, restored(record, ["IA", "IB", "IC"]), true))
    twins = []
    for entry in [each for each in json.loads((folder / "field/index.json").read_text("utf-8")) if "twins" in each][
        ::3
    ]:
        record, sets = relaycli.read(folder / "field" / entry["folder"] / entry["file"]), entry["twins"]
        twins.append(spill(record, restored(record, sets["one"]), sets["sign"] * restored(record, sets["other"])))
    return [spread(through, 50, 90), spread(twins, 50, 100)]


def score(job):
    name, values, lone, line = job
    started, folder = time.process_time(), os.environ.get("RELAYCLI_RECORDS")
    with patch.multiple(tuning, **values or {"TAILS": tuning.TAILS}):
        if line is None:
            cells = score_track(lone)
        else:
            cells = score_fit(lone) + score_fit(line) + (score_real(Path(folder)) if folder else ["", ""])
    return [name, *cells, f"{time.process_time() - started:.0f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rules", nargs="*", help="all of them if none is named")
    parser.add_argument("--count", type=int, default=100, help="lone faults; there are half as many on lines")
    parser.add_argument("--first-seed", type=int, default=60_000)
    parser.add_argument("--track", action="store_true", help="score flux-track in place of flux-fit")
    options = parser.parse_args()
    table, seeds = (
        TRACK_RULES if options.track else FIT_RULES,
        range(options.first_seed, options.first_seed + options.count),
    )
    rules = {"nothing": {}}
    for rule in options.rules or table:
        name, _, value = rule.partition("=")
        rules[rule] = {name: ast.literal_eval(value)} if value else table[rule]
    lone, line = list(lone_faults(seeds)), None if options.track else list(line_faults(seeds[::2]))
    of_each = ["TVE %, median / p90 / p97", "Covered %", "Misled, falsely flagged"]
    fit = [f"{kind}: {text}" for kind in ("Lone", "Line") for text in of_each] + [
        "Real spill %, median / p90",
        "Twins, median / worst",
    ]
    track = ["Cycles to settle, median / p90", "Late error %, median / p90", "Overshoots", "Covered %"]
    header = ["Taken out", *(track if options.track else fit), "CPU s"]
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    with Pool() as pool:
        for cells in pool.imap(score, [(name, values, lone, line) for name, values in rules.items()]):
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
