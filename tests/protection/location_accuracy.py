"""Print the table of docs/locate.md: RELAYCLI_RECORDS=FOLDER python tests/protection/location_accuracy.py"""

import cmath
import json
import math
import os
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from relaycli import Study, read, simulate
from relaycli.protection.line import Line, Tolerances
from relaycli.protection.line_file import Entry
from relaycli.protection.line_source import LineSource

CANDIDATES = [Tolerances(z1, z0, vt_pct=vt) for z1, z0, vt in product((2, 4, 6), (10, 15, 20, 25), (1, 2))]


def miss(study, line, share, **options):
    """The error and the bound, in % of the line; NaN with no distance."""
    found = study.locate(lines=LineSource(entries=(Entry(line, {}),)), **options)
    if not found or found[0].distance is None:
        return math.nan, math.nan
    length = line.length or 100
    return 100 * abs(found[0].distance / length - share), 100 * found[0].uncertainty / length


def row(label, ends, found):
    errors, bounds = np.array(found).T
    figures = (f"{each:.1f}" for each in (*np.nanpercentile(errors, [50, 90]), np.nanmedian(bounds)))
    inside = f"{sum(errors <= bounds)} of {sum(errors >= 0)}"
    print(f"| {label} | {ends} | {len(errors)} | {' | '.join(figures)} | {inside} |", flush=True)


def real_lines(field):
    """For each candidate, (line, ends, error, bound) of each fault that its owner found."""
    entries = {each["folder"]: each for each in json.loads((field / "index.json").read_text()) if "line" in each}
    studies = {name: Study(read(field / name / each["file"])) for name, each in entries.items()}
    found = {each: [] for each in CANDIDATES}
    for (name, entry), tolerances in product(entries.items(), CANDIDATES):
        data = entry["line"]
        if not (at := data.get("at_km") or data.get("doubtful_km")):
            continue
        z1, z0 = (cmath.rect(size, math.radians(degrees)) for size, degrees in (data["z1"], data["z0"]))
        line, named = Line(z1, z0, data["km"], tolerances=tolerances), {k: data[k] for k in ("currents", "voltages")}
        found[tolerances].append((data["km"], 1, *miss(studies[name], line, at / data["km"], **named)))
        if data["is_near"] and data.get("far"):
            far = entries[data["far"]]["line"]
            named |= {"far": studies[data["far"]], "far_currents": far["currents"], "far_voltages": far["voltages"]}
            found[tolerances].append((data["km"], 2, *miss(studies[name], line, at / data["km"], **named)))
    return {key: np.array(each) for key, each in found.items()}


def interval_score(found):
    """Lowest, on average, for a bound that holds 95 % of the time (Gneiting and Raftery, 2007)."""
    errors, bounds = found[:, 2:].T
    return np.nanmean(bounds + 20 * np.maximum(errors - bounds, 0))


def each_line_left_out(found):
    held = []
    for km in np.unique(found[CANDIDATES[0]][:, 0]):
        best = min(CANDIDATES, key=lambda each, km=km: interval_score(found[each][found[each][:, 0] != km]))
        print(f"Without the line of {km:g} km: {best}")
        held += list(found[best][found[best][:, 0] == km])
    return np.array(held)


def with_errors(end, dice):
    """Each CT and VT off by a deviation of 1 %, and at one end in three, one of them by up to 10 %."""
    names = [*end.currents, *end.voltages]
    gains = dict(zip(names, dice.normal(1, 0.01, len(names)), strict=True))
    gains[dice.choice(names)] *= 1 + dice.uniform(-0.1, 0.1) * (dice.random() < 1 / 3)
    channels = (replace(each, samples=each.samples * gains.get(each.name, 1)) for each in end.record.channels)
    return Study(replace(end.record, channels=tuple(channels)))


def simulated(seeds):
    found = {1: [], 2: []}
    for seed in seeds:
        made, dice = simulate("random-line", seed=seed), np.random.default_rng(seed)
        if (case := made.scenario).where == "line":
            z1, z0 = (
                complex(z) * (1 + error * complex(*dice.normal(size=2)))
                for z, error in ((case.z1, 0.02), (case.z0, 0.08))
            )
            line, (near, *far) = Line(z1, z0, case.length_km), (with_errors(end, dice) for end in made.ends)
            found[1].append(miss(near, line, case.at))
            found[2] += [miss(near, line, case.at, far=each) for each in far]
    return found


if __name__ == "__main__":
    real = real_lines(Path(os.environ["RELAYCLI_RECORDS"]) / "field")
    print(f"On all lines: {min(CANDIDATES, key=lambda each: interval_score(real[each]))}")
    for label, rows in (("Real, each line left out", each_line_left_out(real)), ("Real", real[Tolerances()])):
        for ends in (1, 2):
            row(label, ends, rows[rows[:, 1] == ends, 2:])
    for ends, rows in simulated(range(7000, 7100)).items():
        row("Simulated", ends, rows)
