"""The manual says what the program does."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from relaycli.cli.manual import pages
from relaycli.methods.detectors import DETECTOR_NAMES, get_detector
from relaycli.methods.estimators import ESTIMATOR_NAMES, get_estimator

ROOT = Path(__file__).resolve().parents[2]
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def examples(page, language):
    """Each block of code, with the block of output that follows it."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    found = re.findall(rf"```{language}\n([^`]*)```\s*```text\n([^`]*)```", text)
    assert len(found) == text.count(f"```{language}\n") > 0
    return found


def assert_alike(shown, documented):
    """The same words, and the same numbers to within the accuracy of the fit."""
    assert NUMBER.sub("#", shown).split() == NUMBER.sub("#", documented).split()
    for ours, theirs in zip(NUMBER.findall(shown), NUMBER.findall(documented), strict=True):
        last_digit = 1.1 * 10.0 ** -len(theirs.partition(".")[2]) if "." in theirs else 0
        assert float(ours) == pytest.approx(float(theirs), rel=0.03, abs=last_digit)


def assert_shows(said, part):
    wanted = r"\s+".join(NUMBER.pattern.join(map(re.escape, NUMBER.split(word))) for word in part.split())
    assert (found := re.search(wanted, said)), said
    assert_alike(found[0], part)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)


@pytest.mark.parametrize(("script", "output"), examples("pipelines.md", "sh"), ids=lambda text: text[:30])
def test_pipeline(checkout, script, output):
    if "jq " in script and not shutil.which("jq"):
        pytest.skip("jq is not installed")
    done = subprocess.run(["bash", "-eo", "pipefail", "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert_alike(done.stdout, output)


@pytest.mark.parametrize(("script", "part"), examples("tutorial.md", "sh"), ids=lambda text: text.split()[1])
def test_the_tutorial_shows_a_part_of_what_each_command_says(checkout, script, part):
    done = subprocess.run(["bash", "-e", "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert_shows(done.stdout + done.stderr, part)


def test_python_examples(checkout, capsys):
    names = {}
    for code, output in examples("python.md", "python"):
        exec(code, names)
        assert_alike(capsys.readouterr().out, output)


def test_man_pages_are_current():
    committed = {path.name: path.read_text() for path in (ROOT / "man").iterdir()}
    assert committed == pages(), "run `python -m relaycli.cli.manual man`"


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    readme = ROOT / "README.md"
    linked = set()
    for page in [readme, *ROOT.glob("docs/*.md")]:
        targets = {(page.parent / link).resolve() for link in re.findall(r"]\(([^):#]+)[)#]", page.read_text("utf-8"))}
        assert [target for target in targets if not target.exists()] == []
        linked |= targets if page == readme else set()
    assert set(ROOT.glob("docs/*.md")) <= linked


def test_methods_lists_every_method_and_setting(relaycli, table):
    text, rows = relaycli("methods").stdout, table("methods", "--format", "csv")
    assert [row["name"] for row in rows] == [*ESTIMATOR_NAMES, *DETECTOR_NAMES]
    for method in [*map(get_estimator, ESTIMATOR_NAMES), *map(get_detector, DETECTOR_NAMES)]:
        entry = re.search(rf"(?m)^{method.name}( .*)?\n( .*\n)+", text).group()
        assert all(f" {setting.name}=" in entry for setting in method.settings)
    assert max(map(len, text.splitlines())) < 80


def test_the_readme_shows_the_answer_that_its_first_command_gives(checkout, summary):
    command, shown = re.search(
        r"bin/relaycli (.*)\n```[^`]*```text\n([^`]*)```", (ROOT / "README.md").read_text("utf-8")
    ).groups()
    assert_shows(summary(*command.split()), shown.removesuffix("...\n"))


def test_the_readme_shows_the_rows_that_its_pipelines_give(checkout):
    session = re.search(r"```console\n([^`]*)```", (ROOT / "README.md").read_text("utf-8"))[1]
    for command, shown in re.findall(r"\$ (.*)\n([^$]*)", session):
        assert_alike(subprocess.run(["bash", "-c", command], capture_output=True, text=True).stdout, shown)


def test_the_tutorial_ranks_a_method_of_ones_own(checkout):
    text = (ROOT / "docs" / "your-method.md").read_text("utf-8")
    method, program = re.findall(r"```python\n([^`]*)```", text)
    [(script, table)] = examples("your-method.md", "sh")
    Path("mine.py").write_text(method)
    done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    # The times are the machine's, and the figures of the flux methods have pages of their own.
    shown, documented = (
        {row[0]: " ".join(row[1].split()[:-1]) for row in re.findall(r"(?m)^\d+ +(\S+) +([\d.]+ +[\dn].*)", each)}
        for each in (done.stderr, table)
    )
    assert shown.keys() == {*ESTIMATOR_NAMES, "mine.py:estimate"} > documented.keys()
    assert [name for name in shown if name in documented] == list(documented)
    for name in ("dft", "mine.py:estimate"):
        assert_alike(shown[name], documented[name])
    assert "Not causal" not in subprocess.check_output([sys.executable, "-c", program], text=True, encoding="utf-8")
