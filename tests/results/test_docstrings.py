"""The examples in the docstrings of the public names, of their methods, and of the results that they lead to."""

import doctest
import shutil
from pathlib import Path

import pytest

import relaycli
from relaycli.batch.scan_result import Scanned

SAMPLES = Path(__file__).parents[2] / "samples"


def examples():
    public = [Scanned, *(getattr(relaycli, name) for name in relaycli.__all__)]
    with_bases = [base for each in public for base in getattr(each, "__mro__", [each])]
    own = [each for each in with_bases if each.__module__.startswith("relaycli")]
    found = (test for each in own for test in doctest.DocTestFinder().find(each, globs={"relaycli": relaycli}))
    return {test.name: test for test in found if test.examples}


EXAMPLES = examples()


def test_functions_classes_and_methods_are_all_found():
    assert {"read", "Record", "Record.__getitem__", "Tabular.to_pandas"} <= EXAMPLES.keys()


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    if any("pandas" in each.source for each in EXAMPLES[name].examples):
        pytest.importorskip("pandas")
    shutil.copytree(SAMPLES, tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(EXAMPLES[name], out=report.append).failed, "".join(report)
