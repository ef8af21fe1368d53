"""That the benchmark still runs and that its yardstick does the same work; the times are not judged here."""

import io
import subprocess
import sys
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
