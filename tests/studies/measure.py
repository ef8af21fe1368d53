"""What the studies share: running a method on a simulated fault, scoring it, and writing a page."""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from relaycli.analysis.chain import Signal, detect_channel, estimate_channel
from relaycli.analysis.request import plan_chain, plan_detection
from relaycli.simulation import simulate

DOCS = Path(__file__).resolve().parents[2] / "docs"


class Fault:
    """Channel IA of a simulated case, in secondary amperes."""

    def __init__(self, case, **settings):
        self.made = simulate(case, side="secondary", **settings)
        record, scenario = self.made.record, self.made.scenario
        self.time_s, self.hz, self.stages = record.time_s, scenario.frequency, self.made.stages["IA"]
        self.signal = Signal(record, record.channels[0], self.hz, scenario.ct_secondary)

    def estimate(self, method, *settings, detector=None):
        return estimate_channel(self.signal, plan_chain(method, detector, settings))

    def detect(self, detector, *settings):
        return detect_channel(self.signal, plan_detection(detector, settings)).polarity

    def scores(self, method, *settings, detector=None):
        """One for each stage of the fault."""
        phasor = self.estimate(method, *settings, detector=detector).phasor
        return [self._score(phasor, stage) for stage in self.stages]

    def rows(self, stage):
        """Those of a stage, less the last tenth of a cycle, in which a filter already shows what follows."""
        return (self.time_s >= stage.start_s - 1e-9) & (self.time_s < stage.end_s - 0.1 / self.hz)

    def _score(self, phasor, stage):
        rows = self.rows(stage)
        angle = stage.angle_rad + 2 * np.pi * (stage.frequency_hz - self.hz) * self.time_s[rows]
        return Score(self.time_s[rows] - stage.start_s, phasor[rows] / (stage.rms * np.exp(1j * angle)), self.hz)


@dataclass
class Score:
    """The estimate over the truth, against the time since inception. No estimate counts as an infinite error."""

    since_s: np.ndarray
    ratio: np.ndarray
    hz: float

    def convergence_s(self):
        outside = np.flatnonzero(~(abs(abs(self.ratio) - 1) <= 0.05))
        return np.r_[self.since_s, np.inf][outside[-1] + 1 if len(outside) else 0]

    def magnitude_pct(self, after_cycles=1.5):
        return 100 * self._worst(abs(self.ratio) - 1, after_cycles)

    def vector_pct(self, after_cycles=1.5):
        return 100 * self._worst(self.ratio - 1, after_cycles)

    def angle_rad(self, after_cycles):
        return self._worst(np.angle(self.ratio), after_cycles)

    def _worst(self, errors, after_cycles):
        errors = abs(errors[self.since_s * self.hz >= after_cycles - 1e-9])
        return np.inf if np.isnan(errors).any() else errors.max()


def figure(value, decimals=2):
    """To so many decimals, and fewer for a large value, whose last digits would say nothing."""
    if not np.isfinite(value):
        return "none"
    if abs(value) >= 1e4:
        return f"{value:.0e}".replace("e+0", "e").replace("e+", "e")
    return f"{value:.{0 if abs(value) >= 100 else decimals}f}"


def table(header, rows):
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def write_page(name, parts):
    """Fill the template `name` beside this file with what each function in `parts` returns."""
    parser = argparse.ArgumentParser(description=f"Measure the figures of docs/{name} and write that page.")
    parser.add_argument("--stdout", action="store_true", help="print the page instead")
    to_stdout = parser.parse_args().stdout
    template = (Path(__file__).parent / f"{name}.in").read_text("utf-8")
    page = template.format(**{part.__name__: part() for part in parts}).encode()
    if to_stdout:
        sys.stdout.buffer.write(page)
    else:
        (DOCS / name).write_bytes(page)
