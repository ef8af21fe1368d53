import importlib
import multiprocessing
from itertools import count, islice

import pytest

from relaycli.batch.ordered import AHEAD_PER_WORKER, ordered_map
from relaycli.batch.scan import WORKER_DIED, scan_records
from relaycli.batch.walk import Source

WORK = """
import os, time
from relaycli.batch.scan_result import Scanned

def work(source):
    if source.path == "fatal":
        os._exit(1)
    if source.path.endswith("unlucky") and not os.path.exists(source.path):
        os.mkdir(source.path)
        os._exit(1)
    time.sleep(0.2 if source.path == "slow" else 0)
    return Scanned(source.path, passed_over=os.getpid())
"""


@pytest.fixture
def work(tmp_path, monkeypatch):
    """A stand-in for the analysis, in a module that a fresh process can import."""
    (tmp_path / "scan_work.py").write_text(WORK)
    monkeypatch.syspath_prepend(tmp_path)
    return importlib.import_module("scan_work").work


def test_results_keep_their_order_though_a_later_one_is_ready_first(work):
    names = ["slow", *map(str, range(150))]
    results = list(scan_records(work, map(Source, names), 2))
    assert [result.record for result in results] == names
    assert len({result.passed_over for result in results}) == 2


def test_a_record_that_kills_its_worker_alone_is_blamed(work):
    names = ["slow", "a", "fatal", "b", "fatal", *map(str, range(80)), "fatal"]
    results = list(scan_records(work, map(Source, names), 2))
    assert [(result.record, [row.error for row in result.rows]) for result in results] == [
        (name, [WORKER_DIED] if name == "fatal" else []) for name in names
    ]


def test_an_endless_archive_is_taken_a_little_at_a_time_and_can_be_left(work):
    numbers = count()
    results = scan_records(work, (Source(str(n)) for n in numbers), 2)
    assert len(list(islice(results, 200))) == 200
    results.close()
    assert next(numbers) <= 200 + 2 * AHEAD_PER_WORKER
    assert not multiprocessing.active_children()


def test_a_record_whose_worker_dies_only_in_company_is_not_blamed(work, tmp_path):
    names = ["slow", str(tmp_path / "unlucky"), "a"]
    results = scan_records(work, map(Source, names), 2)
    assert [(result.record, result.rows) for result in results] == [(name, []) for name in names]
    assert (tmp_path / "unlucky").exists()


@pytest.mark.parametrize("jobs", [1, 2])
def test_what_the_work_raises_comes_in_its_turn(jobs):
    results = ordered_map(int, ["1", "2", "three", "4"], jobs=jobs, died=len)
    assert list(islice(results, 2)) == [1, 2]
    with pytest.raises(ValueError, match="three"):
        next(results)
    assert not multiprocessing.active_children()
