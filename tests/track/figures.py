"""Print the figures of docs/flux-track.md: python tests/track/figures.py"""

import numpy as np

from relaycli.dsp.waveform import Waveform
from relaycli.flux.track import track_waveform
from relaycli.simulation import CASES, simulate


class Tracked:
    """A simulated fault from its sample `skip` on, and what the tracker made of it."""

    def __init__(self, case=None, skip=0, **settings):
        simulation = simulate(case, **settings)
        measured, ideal = simulation.record.channels
        self.hz, self.stages = simulation.record.nominal_hz, simulation.stages["IA"]
        self.time_s = simulation.record.time_s[skip:]
        self.lost = (ideal.samples - measured.samples)[skip:]
        self.waveform = Waveform(
            measured.samples[skip:], simulation.record.rates[0][0], self.hz, resolution=measured.resolution
        )
        self.estimate = track_waveform(self.waveform)

    def during(self, stage, after_cycles):
        return (self.time_s >= stage.start_s + after_cycles / self.hz) & (self.time_s < stage.end_s - 0.1 / self.hz)

    def magnitude_error(self, stage, after_cycles):
        return 100 * (abs(self.estimate.phasor[self.during(stage, after_cycles)]) / stage.rms - 1)

    def vector_error(self, stage):
        turn = 2 * np.pi * ((stage.frequency_hz - self.hz) * self.time_s + self.hz * self.time_s[0])
        return 100 * abs(self.estimate.phasor / (stage.rms * np.exp(1j * (stage.angle_rad + turn))) - 1)

    def settling_cycles(self, stage):
        outside = self.time_s[self.during(stage, 0)][~(abs(self.magnitude_error(stage, 0)) <= 5)]
        return (outside[-1] + 1 / self.waveform.rate_hz - stage.start_s) * self.hz if len(outside) else 0.0


def figures(runs):
    """How the tracker did over the stages of some faults."""
    stages = [(run, stage) for run in runs for stage in run.stages]
    settling = [run.settling_cycles(stage) for run, stage in stages]
    late = [abs(run.magnitude_error(stage, 1.5)).max() for run, stage in stages]
    covered, stated, misled, lost, flags = [], [], [], [], []
    for run, stage in stages:
        judged, whole = run.during(stage, 0.25), run.during(stage, 0)
        error, bound = run.vector_error(stage)[judged], run.estimate.uncertainty_pct[judged]
        covered.append(np.mean(error <= bound))
        misled.append(np.any((error > 10) & (bound < 5)))
        stated.append(np.median(run.estimate.uncertainty_pct[run.during(stage, 1.5)]))
        lost.append(run.lost[whole] / (stage.rms * 2**0.5))
        flags.append(run.estimate.detection.polarity[whole])
    lost, flags = np.concatenate(lost), np.concatenate(flags)
    return {
        "settling cycles, median": np.median(settling),
        "settling cycles, p90": np.percentile(settling, 90),
        "settling cycles, worst": max(settling),
        "late error %, median": np.median(late),
        "late error %, p90": np.percentile(late, 90),
        "late error %, worst": max(late),
        "overshoot under 10 %": 100 * np.mean([run.magnitude_error(stage, 0.5).max() < 10 for run, stage in stages]),
        "inside uncertainty %": 100 * np.mean(covered),
        "stated uncertainty %": np.median(stated),
        "misled %": 100 * np.mean(misled),
        "saturated flagged %": 100 * np.mean((flags == np.sign(lost))[abs(lost) > 0.1]),
        "clean flagged %": 100 * np.mean(flags[abs(lost) < 0.015] != 0),
    }


if __name__ == "__main__":
    grid = figures(Tracked(name) for name in CASES if name.startswith("nam-"))
    drawn = figures(Tracked("random", seed=seed) for seed in range(1000, 1500))
    print(f"{'':26}{'Nam grid':>10}{'random':>10}")
    for name in grid:
        print(f"{name:26}{grid[name]:10.2f}{drawn[name]:10.2f}")
