"""What the studies share: running a method on a simulated fault, scoring it, and writing a page."""

import argparse
import re
import sys
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from relaycli.methods.chain import Signal, detect_channel, estimate_channel
from relaycli.methods.request import plan_chain, plan_detection
from relaycli.simulation import simulate

DOCS = Path(__file__).resolve().parents[2] / "docs"
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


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
        return "over 10⁴"
    return f"{value:.{0 if abs(value) >= 100 else decimals}f}"


def table(header, rows):
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def stale_lines(page, fresh, template):
    """The lines of a page that a new measurement changes by more than another machine's rounding would."""
    prose = set(template.splitlines())
    pairs = zip_longest(page.splitlines(), fresh.splitlines(), fillvalue="")
    return [f"- {old}\n+ {new}" for old, new in pairs if old != new and (new in prose or not _agree(old, new))]


def _agree(old, new):
    if _NUMBER.split(old) != _NUMBER.split(new):
        return False
    for before, after in zip(_NUMBER.findall(old), _NUMBER.findall(new), strict=True):
        is_count = "." not in after and int(after) < 10
        last_digit = 0 if is_count else 10.0 ** -len(after.partition(".")[2])
        if abs(float(before) - float(after)) > 1.001 * last_digit + 0.01 * float(after):
            return False
    return True


def write_page(name, parts):
    """Fill the template `name` beside this file with what each function in `parts` returns."""
    parser = argparse.ArgumentParser(description=f"Measure the figures of docs/{name} and write that page.")
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if the page is out of date")
    is_check = parser.parse_args().check
    template = (Path(__file__).parent / f"{name}.in").read_text("utf-8")
    page = template.format(**{part.__name__: part() for part in parts})
    if not is_check:
        (DOCS / name).write_bytes(page.encode())
    elif stale := stale_lines((DOCS / name).read_text("utf-8"), page, template):
        sys.exit("\n".join([f"docs/{name} is out of date; run {sys.argv[0]}", *stale]))
