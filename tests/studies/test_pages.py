"""The generated pages of docs/ against what the code measures today."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
measure = runpy.run_path(str(HERE / "measure.py"))


@pytest.mark.parametrize("page", ["published", "choosing"])
def test_the_page_is_up_to_date(page):
    result = subprocess.run([sys.executable, HERE / f"{page}.py", "--check"], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    ("page", "is_stale"),
    [
        ("Within 5.0 %\n| a | 0.28 | 8 of 9 | 341 |", False),
        ("Within 5.0 %\n| a | 0.29 | 8 of 9 | 342 |", True),
        ("Within 5.0 %\n| a | 0.27 | 7 of 9 | 342 |", True),
        ("Within 5.0 %\n| b | 0.27 | 8 of 9 | 342 |", True),
        ("Within 5.1 %\n| a | 0.27 | 8 of 9 | 342 |", True),
        ("Within 5.0 %", True),
    ],
)
def test_only_a_figure_s_last_digit_may_differ(page, is_stale):
    fresh = "Within 5.0 %\n| a | 0.27 | 8 of 9 | 342 |"
    assert bool(measure["stale_lines"](page, fresh, "Within 5.0 %\n{table}")) == is_stale


def test_the_dft_converges_as_nam_s_does():
    lines = (measure["DOCS"] / "published.md").read_text("utf-8").splitlines()
    rows = [line.split("|") for line in lines if line.startswith(("| 0°", "| 45°", "| 90°"))][:15]
    assert len(rows) == 15
    assert [float(row[3]) for row in rows] == pytest.approx([float(row[2]) for row in rows], abs=0.6)
