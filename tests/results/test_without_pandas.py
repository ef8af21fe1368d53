"""No command imports pandas, and keeping it out costs a user's own program nothing."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from relaycli.cli import main

ROOT = Path(__file__).parents[2]
RECORD = str(ROOT / "samples" / "line-fault.cfg")
WORDS = {
    "report": [RECORD, "-o", "report.html"],
    "compare": [RECORD, "-c", "IA", "-m", "dft"],
    "completion": ["bash"],
    "locate": [RECORD, "--z1", "19.2@82", "--z0", "60@77"],
    "methods": [],
    "replay": [RECORD, "--element", "overcurrent:pickup=6000"],
    "restore": [RECORD, "-o", "restored.cff"],
    "scan": [RECORD, "-j", "1"],
    "simulate": [],
}


@pytest.fixture
def python(tmp_path):
    """Run a program for which an empty module stands in for pandas, whether that is installed or not."""
    (tmp_path / "pandas.py").write_text("DataFrame = dict\n")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}

    def run(*lines):
        words = [sys.executable, "-c", "\n".join(lines)]
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return run


def test_no_command_imports_pandas(python):
    commands = [[name, *WORDS.get(name, [RECORD])] for name in main.list_commands(None)]
    assert len(commands) > 10
    python(
        "import sys; from click.testing import CliRunner; from relaycli.cli import main",
        f"for words in {commands!r}:",
        "    assert CliRunner().invoke(main, words).exit_code == 0, words",
        "    assert 'pandas' not in sys.modules, words",
    )


@pytest.mark.parametrize("order", [1, -1], ids=["before", "after"])
def test_the_users_own_comtrade_still_has_pandas(python, order):
    steps = ["import comtrade, pandas", f"import relaycli; relaycli.read({RECORD!r})"][::order]
    python(*steps, f"assert 'IA' in comtrade.load({RECORD!r}).to_dataframe(index_type='sample')")


def test_the_baseline_is_timed_without_it(python):
    baseline = str(ROOT / "tests" / "benchmarks" / "baseline.py")
    python(f"import runpy, sys; runpy.run_path({baseline!r})", "assert not sys.modules.get('pandas')")
