import subprocess
import sys
from pathlib import Path

import pytest


def test_the_study_runs_and_its_dft_converges_as_nam_s_does():
    script = Path(__file__).with_name("published.py")
    page = subprocess.run([sys.executable, script, "--stdout"], capture_output=True, check=True).stdout.decode()
    rows = [line.split("|") for line in page.splitlines() if line.startswith(("| 0°", "| 45°", "| 90°"))][:15]
    assert len(rows) == 15
    assert [float(row[3]) for row in rows] == pytest.approx([float(row[2]) for row in rows], abs=0.6)
