"""Write docs/choosing.md: how each method bears noise, harmonics, off-nominal frequency and a low rate."""

from functools import cache

import numpy as np
from measure import Fault, figure, table, write_page

from relaycli.methods.detectors import DETECTOR_NAMES
from relaycli.methods.estimators import ESTIMATOR_NAMES, get_estimator

RANDOM_FAULTS = 100
HARMONICS = ((3, 2), (5, 2), (7, 2))
CONDITIONS = {
    "Clean": {},
    "Noise": {"noise_pct": 0.1},
    "Harmonics": {"harmonics": HARMONICS, "load_harmonics": HARMONICS},
    "1 Hz off": {"off_nominal_hz": 1},
    "16 a cycle": {"rate": 960},
    "200 a cycle": {"rate": 12_000},
    "16, noise": {"rate": 960, "noise_pct": 0.1},
    "200, noise": {"rate": 12_000, "noise_pct": 0.1},
}


@cache
def _faults(core):
    base = {"core": core, "load_amps": 1000, "start_ms": 100, "cycles": 8, "cutoff_hz": None, "bits": 16}
    return [Fault("nam-000deg-p00", **{**base, **changes}) for changes in CONDITIONS.values()]


@cache
def _random_faults():
    return [Fault("random", seed=seed) for seed in range(RANDOM_FAULTS)]


def _sensitivity(core, methods):
    def row(method):
        after_cycles = 4.5 if method == "known-tau" else 1.5
        return [
            f"`{method}`",
            *(figure(fault.scores(method)[0].vector_pct(after_cycles), 1) for fault in _faults(core)),
        ]

    return table(["Largest TVE, %", *CONDITIONS], map(row, methods))


def unsaturated():
    return _sensitivity("ideal", ESTIMATOR_NAMES)


def saturated():
    return _sensitivity("two-slope", ["flux-fit", "flux-track", "hybrid", "meet", "dft", "partial-sum"])


def random_faults():
    def row(method):
        scores = [score for fault in _random_faults() for score in fault.scores(method)]
        errors = np.percentile([score.magnitude_pct() for score in scores], [50, 90], method="higher")
        cycles = np.percentile([score.convergence_s() * score.hz for score in scores], 50, method="higher")
        settles = figure(cycles) if np.isfinite(cycles) else "never"
        return [
            f"`{method}`",
            *(figure(error, 1) for error in errors),
            settles,
            f"{get_estimator(method).min_per_cycle:g}",
        ]

    header = ["Method", "Median error, %", "90th percentile", "Median convergence, cycles", "Fewest samples a cycle"]
    return table(header, map(row, ESTIMATOR_NAMES))


def _recall_and_precision(detector, faults):
    hits = misses = false = 0
    for fault in faults:
        flagged = fault.detect(detector) != 0
        measured, ideal = (channel.samples for channel in fault.made.record.channels)
        for stage in fault.stages:
            rows = fault.rows(stage)
            lost = abs(measured - ideal)[rows] / (np.sqrt(2) * stage.rms)
            hits += np.sum(flagged[rows] & (lost > 0.1))
            misses += np.sum(~flagged[rows] & (lost > 0.1))
            false += np.sum(flagged[rows] & (lost < 0.015))
    return f"{100 * hits / (hits + misses):.0f} / {100 * hits / (hits + false):.0f}" if hits else "0"


def detectors():
    groups = [*([fault] for fault in _faults("two-slope")), _random_faults()]
    names = [name for name in DETECTOR_NAMES if name != "flux-track"]  # docs/flux-track.md has its figures
    rows = [[f"`{name}`", *(_recall_and_precision(name, faults) for faults in groups)] for name in names]
    return table(["Recall / precision, %", *CONDITIONS, "Random"], rows)


if __name__ == "__main__":
    write_page("choosing.md", [unsaturated, saturated, random_faults, detectors])
