import os
import tracemalloc

import pytest

from relaycli.batch import walk
from relaycli.batch.scan_result import COLUMNS


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(*names):
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).touch()

    return make


def found(*paths, exclude=()):
    return [source.path.replace(os.sep, "/") for source in walk.find_records(paths, exclude)]


def test_each_record_comes_once_in_order_of_name(files):
    files("x/c.cff", "x/B.CFG", "x/b.dat", "x/b.hdr", "x/a.csv", "x/a/z.cfg", "x/a/z.DAT", "x/lone.dat", "x/notes.txt")
    assert found("x") == ["x/a/z.cfg", "x/a.csv", "x/B.CFG", "x/c.cff", "x/lone.dat"]


def test_the_files_of_a_shell_glob_count_as_one_record(files):
    files("a.cfg", "a.dat", "a.hdr", "b.dat", "c.txt")
    assert found("a.cfg", "a.dat", "a.hdr", "b.dat", "c.txt", "a.cfg") == ["a.cfg", "b.dat", "c.txt"]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes and links")
def test_hidden_files_pipes_and_loops_are_left_out(files):
    files("x/a.cff", "x/._a.cff", "x/.git/b.cff")
    os.mkfifo("x/pipe.csv")
    os.symlink(".", "x/loop")
    os.symlink("a.cff", "x/link.cff")
    os.symlink("gone.cff", "x/broken.cff")
    assert found("x") == ["x/a.cff", "x/broken.cff", "x/link.cff"]


def test_exclude_takes_names_and_paths_in_any_case(files):
    files("x/a.CSV", "x/old/b.cff", "x/new/c.cfg", "x/new/c.dat", "x/new/d.cff")
    assert found("x", exclude=["*.csv", "old/", "x/new/c.cfg"]) == ["x/new/d.cff"]


def test_the_table_of_an_earlier_scan_is_no_record(files, tmp_path):
    files("x/a.csv")
    (tmp_path / "x/faults.csv").write_text(",".join(COLUMNS) + "\n")
    assert found("x") == ["x/a.csv"]


def test_a_folder_that_cannot_be_listed_is_reported_and_the_walk_goes_on(files):
    files("x/a.cff", "x/b/c.cff", "x/d.cff")
    sources = walk.find_records(["x"])
    next(sources)
    os.rename("x/b", "elsewhere")
    lost, last = sources
    assert (lost.path, last) == ("x/b", ("x/d.cff", ""))
    assert "cannot be listed" in lost.error


def test_a_folder_ten_times_as_large_takes_no_more_memory(files, monkeypatch):
    monkeypatch.setattr(walk, "NAMES_AT_ONCE", 75)  # odd, so that some pairs are split between listings
    peaks = []
    for count in (80, 800):
        files(*(f"{count}/{n:04}.{kind}" for n in range(count) for kind in ("cfg", "dat")))
        tracemalloc.start()
        for n, source in zip(range(count), walk.find_records([str(count)]), strict=True):
            assert source.path == f"{count}/{n:04}.cfg"
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]
