"""The reasons: one table of thresholds, and the evidence for each judgement."""

import ast
import re
from pathlib import Path

import pytest

import relaycli as api
from relaycli.event import thresholds

SAMPLE = Path(__file__).parents[2] / "samples" / "line-fault.cfg"
TABLE = Path(thresholds.__file__)
MODULES = [path for path in TABLE.parent.glob("*.py") if path != TABLE]
ARITHMETIC = {0, 1, 2, 3, 4, 5, 6, 8, 60, 100, 180, 1e-9}  # counts, ranks, degrees, per cent and a rounding margin


def test_no_threshold_stands_in_the_code():
    trees = ((path.name, ast.parse(path.read_text(encoding="utf-8"))) for path in MODULES)
    numbers = ((name, node) for name, tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant))
    assert [
        (name, n.value) for name, n in numbers if isinstance(n.value, int | float) and n.value not in ARITHMETIC
    ] == []


def test_each_threshold_is_used_and_has_an_origin():
    code = "".join(path.read_text(encoding="utf-8") for path in MODULES)
    lines = re.findall(r"^([A-Z_]+) = (.*)", TABLE.read_text(encoding="utf-8"), re.MULTILINE)
    assert [name for name, _ in lines if not re.search(rf"\b{name}\b", code)] == []
    assert [name for name, rest in lines if not re.search(r"#.*\b(physics|format|sim|real)\b", rest)] == []


def test_the_evidence_holds_the_figure_that_decided(build, balanced):
    levels = {f"I{p}": [(0, 100 * u)] for p, u in zip("ABC", balanced, strict=True)}
    levels["IA"] += [(0.1, 2500), (0.2, 100)]
    [event] = api.events(build(levels))
    [rise] = [each for each in event.evidence if each.what == "current over that before"]
    assert (rise.about, rise.holds, rise.value) == ("kind", True, pytest.approx(25, rel=0.01))
    assert [(each.what, each.holds) for each in event.evidence if each.about == "direction"] == [
        ("there are voltages", False)
    ]


def test_explain_prints_it_beside_the_rows(relaycli):
    result = relaycli("events", SAMPLE, "--explain", "-q")
    assert result.stdout == relaycli("events", SAMPLE).stdout
    assert re.search(r"kind: fault\n.*type: AG\n.*direction: forward\n.*not over 72°", result.stderr, re.DOTALL)


def test_the_page_draws_the_heaviest_three(build):
    sizes = (1000, 5000, 2000, 6000, 4000)
    steps = [step for k, size in enumerate(sizes) for step in ((0.1 + 0.3 * k, size), (0.18 + 0.3 * k, 100))]
    pytest.importorskip("matplotlib")
    figure = api.Study(build({"IA": [(0, 100), *steps]}, seconds=1.5, rate=800)).account().figure()
    assert [re.search(r"([\d.]+)\skA", part.get_suptitle())[1] for part in figure.subfigs] == ["5.00", "6.00", "4.00"]
