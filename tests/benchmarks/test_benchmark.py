"""That the benchmark still runs and that its yardstick does the same work; the times are not judged here."""

import io
import runpy
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import relaycli as api

HERE = Path(__file__).resolve().parent


def test_the_baseline_computes_the_same_dft():
    path = HERE.parents[1] / "samples" / "saturated.cfg"
    printed = subprocess.check_output([sys.executable, HERE / "baseline.py", "--channel", "IB", path], text=True)
    magnitude, angle_deg = np.loadtxt(io.StringIO(printed), delimiter=",")[63:, 2:].T
    ours = api.estimate(api.read(path), "IB", method="dft").phasor[63:]
    assert magnitude * np.exp(1j * np.radians(angle_deg)) == pytest.approx(ours, abs=0.01)


@pytest.mark.skipif(sys.platform != "linux", reason="the benchmark pins cores and reads /proc")
def test_the_benchmark_prints_its_tables():
    words = ["growth", "--method", "dft", "--scale", "0.005", "--repeat", "1"]
    done = subprocess.run([sys.executable, HERE / "speed.py", *words], capture_output=True, text=True)
    assert "| `estimate -m dft` | " in done.stdout
    assert done.stdout.endswith(" MB |\n")


def test_replay_holds_little_more_than_its_filtered_channels():
    count = 100_000
    study = api.Study(runpy.run_path(str(HERE / "make_records.py"))["long_line"](count))
    specs = [
        "distance:reach=80%",
        "overcurrent:pickup=2000,curve=iec-si,dial=0.05",
        "differential:pickup=300,slope=25%",
    ]
    where = {"z1": "32@84", "z0": "96@76", "currents": "IA,IB,IC", "far_currents": "IA2,IB2,IC2"}
    study.replay("overcurrent:pickup=2000", **where)  # the fits are not what is weighed
    tracemalloc.start()
    try:
        result = study.replay(specs, **where)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert all(outcome.pickup_s for outcome in result.outcomes)
    filtered = 10 * 16 * count  # nine channels and a restored one, as complex numbers
    assert peak < 2 * filtered
