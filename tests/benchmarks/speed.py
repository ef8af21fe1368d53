"""Time relaycli against a plain script, and print the tables of docs/speed.md. Exits 1 if a target is missed.

Short records are those in $RELAYCLI_RECORDS/bench if that is set, else random ones from the simulator.
"""

import argparse
import compileall
import math
import os
import platform
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import relaycli
from relaycli.methods.detectors import DETECTOR_NAMES
from relaycli.methods.estimators import ESTIMATOR_NAMES

HERE = Path(__file__).resolve().parent
RELAYCLI = [sys.executable, "-m", "relaycli"]
BASELINE = [sys.executable, HERE / "baseline.py"]
LONG_SAMPLES, SHORT_RECORDS = 200_000, 174


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


class Bench:
    def __init__(self, folder, options):
        self.folder, self.options, self.missed = Path(folder), options, []
        self.samples = round(LONG_SAMPLES * options.scale)

    def once(self, command, one_core=False, stdin=None):
        """The cost of a whole process that writes its output to a file."""
        core = {min(os.sched_getaffinity(0))}
        with open(self.folder / "output", "wb") as output, open(self.folder / "errors", "w+") as errors:
            started = time.perf_counter()
            child = subprocess.Popen(
                command,
                stdin=stdin,
                stdout=output,
                stderr=errors,
                preexec_fn=(lambda: os.sched_setaffinity(0, core)) if one_core else None,
            )
            _, status, usage = os.wait4(child.pid, 0)
            elapsed = time.perf_counter() - started
            child.returncode = os.waitstatus_to_exitcode(status)
            if child.returncode:
                errors.seek(0)
                sys.exit(f"{' '.join(map(str, command[:8]))} failed: {errors.read()[-500:]}")
        return Cost(usage.ru_utime + usage.ru_stime if self.options.cpu else elapsed, usage.ru_maxrss * 1024 / 1e6)

    def best(self, *commands, one_core=False):
        """The least time and the most memory of each command. They take turns, so that all meet the same load."""
        runs = [[] for _ in commands]
        for _ in range(self.options.repeat):
            for costs, command in zip(runs, commands, strict=True):
                costs.append(self.once(command, one_core))
        return [Cost(min(c.seconds for c in costs), max(c.megabytes for c in costs)) for costs in runs]

    def long_record(self, channels, samples, data_format="binary"):
        path = self.folder / f"{channels}x{samples}-{data_format}.cfg"
        if not path.exists():
            self.make("long", path, channels, samples, data_format)
        return path

    @cached_property
    def short_records(self):
        count = max(round(SHORT_RECORDS * self.options.scale), 2)
        if records := os.environ.get("RELAYCLI_RECORDS"):
            return sorted(Path(records, "bench").glob("*.cfg"))[:count]
        self.make("short", self.folder / "short", count)
        return sorted((self.folder / "short").glob("*.cfg"))

    def held(self, label, value, text, limit, *, at_least=False):
        """The cell for a figure, marked if it misses its target."""
        if value >= limit if at_least else value <= limit:
            return text
        self.missed.append(label)
        return f"**{text}, missed**"

    def ratio_row(self, work, own, other, most):
        ratio = own.seconds / other.seconds
        cell = self.held(work, ratio, f"{ratio:.2f} ×", most)
        row(work, f"{own.seconds:.2f} s", f"{other.seconds:.2f} s", cell, f"at most {most:g} ×")

    def faster_row(self, work, own, other, least):
        gain = other.seconds / own.seconds
        cell = self.held(work, gain, f"{gain:.2f} times faster", least, at_least=True)
        row(work, f"{own.seconds:.2f} s", f"{other.seconds:.2f} s", cell, f"{least:g} times faster")

    def make(self, *words):
        subprocess.run([sys.executable, HERE / "make_records.py", *map(str, words)], check=True)


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def estimate(method, *words):
    return [*RELAYCLI, "estimate", "-m", method, "-q", *words]


def time_long(bench):
    path = bench.long_record(8, bench.samples)
    targets = {"dft": 0.5, "partial-sum": 0.7, "hybrid": 0.7, "flux-fit": 1.5}
    baseline, *costs = bench.best([*BASELINE, path], *(estimate(method, path) for method in targets))
    for (method, most), cost in zip(targets.items(), costs, strict=True):
        bench.ratio_row(f"`estimate -m {method}`, 8 × {bench.samples:,} samples", cost, baseline, most)


def time_many(bench):
    paths, targets = bench.short_records, {"flux-fit": 3, "flux-track": 7}
    commands = [estimate(method, "-c", "IA", *paths) for method in targets]
    baseline, *costs = bench.best([*BASELINE, "--channel", "IA", *paths], *commands, one_core=True)
    for (method, most), cost in zip(targets.items(), costs, strict=True):
        bench.ratio_row(f"`estimate -m {method} -c IA`, {len(paths)} short records, one core", cost, baseline, most)


def time_real(bench):
    """Wide real records against the DFT of the same, and three-phase events against the yardstick."""
    if not (records := os.environ.get("RELAYCLI_RECORDS")):
        return
    for work, name in (("a reclosure", "cn-220kv-ag-reclose-xtz/xtz.cfg"), ("a 16 s swing", "power-swing-16s/2.cfg")):
        own, dft = bench.best(*(estimate(m, Path(records, "field", name)) for m in ("flux-fit", "dft")), one_core=True)
        bench.ratio_row(f"`estimate` against `-m dft`, a real record of {work}", own, dft, 5)
    paths = sorted(Path(records, "events").glob("*.cfg"))
    baseline, own = bench.best([*BASELINE, *paths], estimate("flux-fit", *paths), one_core=True)
    bench.ratio_row(f"`estimate`, {len(paths)} three-phase records, one core", own, baseline, 6)


def time_one(bench):
    """The median of five records, since one fault takes longer to fit than another."""
    paths = bench.short_records[:: max(len(bench.short_records) // 5, 1)][:5]
    costs = [bench.best([*BASELINE, path], [*RELAYCLI, "estimate", path], [*RELAYCLI, "info", path]) for path in paths]
    for place, work, most in ((1, "`estimate` with its summary", 5), (2, "`info`", 1.5)):
        middle = sorted(costs, key=lambda each: each[place].seconds / each[0].seconds)[len(costs) // 2]
        bench.ratio_row(f"{work}, one short record", middle[place], middle[0], most)


def time_reading(bench):
    """The call alone, since importing numpy takes longer than reading does."""
    clock = "process_time" if bench.options.cpu else "perf_counter"
    calls = {
        "from relaycli import read": "read(path)",
        "from comtrade import load": "load(path, use_numpy_arrays=True, use_double_precision=True)",
    }

    def timed(setup, path):
        code = f"import sys; sys.modules['pandas'] = None; from time import {clock} as now; {setup}; path = sys.argv[1]"
        code += f"; started = now(); {calls[setup]}; print(now() - started)"
        runs = [subprocess.check_output([sys.executable, "-c", code, path]) for _ in range(bench.options.repeat)]
        return Cost(min(map(float, runs)), math.nan)

    for data_format, least in (("binary", 10), ("ascii", 5)):
        path = bench.long_record(8, 5 * bench.samples, data_format)
        own, other = (timed(setup, path) for setup in calls)
        bench.faster_row(f"`read` against `comtrade.load`, 8 × {5 * bench.samples:,}, {data_format}", own, other, least)


def time_scan(bench):
    paths = bench.short_records
    two, one = bench.best(*([*RELAYCLI, "scan", "-q", "-j", jobs, *paths] for jobs in "21"))
    bench.faster_row(f"`scan -j 2` against `-j 1`, {len(paths)} short records", two, one, 1.7)


def time_stream(bench):
    path, seconds = bench.folder / "bay.csv", 60 * bench.options.scale
    bench.make("bay", path, seconds)
    command, costs = estimate("flux-track", "-", "--follow", "--frequency", "60"), []
    for _ in range(bench.options.repeat):
        with open(path, "rb") as samples:
            costs.append(bench.once(command, one_core=True, stdin=samples).seconds)
    work = "`flux-track` on four currents at 4800 Hz, a minute with a saturating fault, one core"
    bench.ratio_row(work, Cost(min(costs), math.nan), Cost(seconds, math.nan), 0.25)


def weigh_replay(bench):
    path, samples = bench.folder / "line.cfg", round(600 * 3840 * bench.options.scale)
    bench.make("line", path, samples)
    words = "--z1 32@84 --z0 96@76 --currents IA,IB,IC --far-currents IA2,IB2,IC2 -e distance:reach=80%"
    words += " -e overcurrent:pickup=2000,curve=iec-si,dial=0.05 -e differential:pickup=300,slope=25%"
    costs = bench.best([*RELAYCLI, "replay", path, *words.split()], [*RELAYCLI, "events", path])
    own, events = (cost.megabytes for cost in costs)
    work = f"Peak memory of `replay` with three elements against `events`, {samples:,} samples"
    cell = bench.held(work, own / events, f"{own / events:.2f} ×", 1.5)
    row(work, f"{own:.0f} MB", f"{events:.0f} MB", cell, "at most 1.5 ×")


def time_growth(bench):
    """One channel is the hardest case for memory, since the time axis is then as large as the samples."""
    few, many = bench.samples, 10 * bench.samples
    allowed = 150 + 4 * 8 * many / 1e6
    header(
        "One channel", f"{few:,} samples", f"{many:,} samples", "Ratio (at most 11)", f"Peak (at most {allowed:.0f} MB)"
    )
    commands = [("estimate", "-m", name) for name in ESTIMATOR_NAMES]
    commands += [("detect-sat", "--samples", "-d", name) for name in DETECTOR_NAMES] + [("restore", "-o", "-")]
    for words in commands:
        if bench.options.method and words[-1] not in bench.options.method:
            continue
        small, large = bench.best(*([*RELAYCLI, *words, "-q", bench.long_record(1, count)] for count in (few, many)))
        work, ratio = f"`{' '.join(words)}`", large.seconds / small.seconds
        growth = bench.held(f"{work} growth", ratio, f"{ratio:.1f}", 11)
        memory = bench.held(f"{work} memory", large.megabytes, f"{large.megabytes:.0f} MB", allowed)
        row(work, f"{small.seconds:.2f} s", f"{large.seconds:.2f} s", growth, memory)


def machine():
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next(
        (line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine()
    )
    return (
        f"{model}, {len(os.sched_getaffinity(0))} cores; Python {platform.python_version()}, numpy {version('numpy')}."
    )


SECTIONS = {
    "long": time_long,
    "many": time_many,
    "real": time_real,
    "one": time_one,
    "read": time_reading,
    "scan": time_scan,
    "stream": time_stream,
    "replay": weigh_replay,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)} and growth; default: all")
    parser.add_argument("--repeat", type=int, default=3, help="runs of each command, of which the fastest counts")
    parser.add_argument("--scale", type=float, default=1, help="shrink the records, for a quick look")
    parser.add_argument("--method", action="append", help="in growth, only this method or detector")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for a busy machine; meaningless for scan")
    options = parser.parse_args()
    chosen = options.sections or [*SECTIONS, "growth"]
    if unknown := set(chosen) - {*SECTIONS, "growth"}:
        parser.error(f"there is no section {', '.join(sorted(unknown))}")

    compileall.compile_dir(Path(relaycli.__file__).parent, quiet=1)  # as pip does, but not for an editable install
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder, options)
        print(machine())
        if timed := [SECTIONS[name] for name in chosen if name in SECTIONS]:
            header("Work", "relaycli", "Yardstick", "Result", "Target")
        for section in timed:
            section(bench)
        if "growth" in chosen:
            time_growth(bench)
    sys.exit(f"Missed: {'; '.join(bench.missed)}" if bench.missed else 0)


if __name__ == "__main__":
    main()
