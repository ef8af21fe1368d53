"""What differs on Windows, emulated."""

import ast
import errno
import io
import os
import shutil
import sys
from types import SimpleNamespace

import click
import pytest

from relaycli import processes
from relaycli.batch import local
from relaycli.batch.ordered import ordered_map
from relaycli.batch.walk import find_records
from relaycli.cli import main, options, pipes

WINDOWS = SimpleNamespace(platform="win32")


@pytest.fixture
def folder(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old").mkdir()
    for name in ("a.cff", "b [1].cff", "b 1.cff", "old/c.cff"):
        shutil.copy(samples / "clean.cff", name)
    shutil.copy(samples / "saturated.csv", "old/d.csv")
    shutil.copy(samples / "saturated.csv", "e.csv")
    shutil.copy(samples / "saturated.csv", "f.csv")


@pytest.fixture
def typed(monkeypatch, capsys):
    """Run a command line as click takes it from a shell of Windows."""
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(options, "sys", WINDOWS)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["relaycli", *words])
        with pytest.raises(SystemExit) as exit:
            main(prog_name="relaycli")
        return exit.value.code, *capsys.readouterr()

    return run


def first_cells(table, count=1):
    return list(dict.fromkeys(",".join(row.split(",")[:count]) for row in table.splitlines()[1:]))


def test_inputs_are_expanded_and_channel_patterns_are_not(folder, typed):
    status, rows, _ = typed("estimate", "?.cff", "b [1].cff", "-c", "*B", "-m", "dft", "--at", "0.1", "-q", "-j1")
    assert (status, first_cells(rows, 2)) == (0, ["a.cff,IB", "b [1].cff,IB"])
    assert typed("convert", "a*", "-c", "*")[1].startswith("time_s,IA,IB,IC")
    assert typed("convert", "*.cff")[0] == 2
    assert "x*.cfg: no such file" in typed("info", "x*.cfg")[2]


def test_an_exclusion_adds_no_files(folder, typed):
    status, rows, _ = typed("scan", "o*", "--exclude", "*.csv", "-q", "-j1")
    assert (status, first_cells(rows)) == (0, [os.path.join("old", "c.cff")])


def test_a_home_folder_is_still_expanded(folder, typed, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "old"))
    assert typed("convert", "~/c.cff", "-o", "~/g.csv")[0] == 0
    assert (tmp_path / "old" / "g.csv").exists()


@pytest.mark.parametrize("pattern", ["old\\c.cff", ".\\old\\c*", "OLD\\*.CFF", "old/c.cff"])
def test_an_exclusion_takes_either_slash(folder, pattern):
    assert [source.path for source in find_records(["old"], [pattern])] == [os.path.join("old", "d.csv")]
    assert list(find_records(["old\\c.cff"], [pattern])) == []


class Unread(io.RawIOBase):
    def writable(self):
        return True

    def write(self, data):
        raise OSError(errno.EINVAL, "Invalid argument")


@pytest.mark.parametrize(("platform", "status"), [("win32", 0), ("linux", 1)])
def test_a_closed_pipe_is_an_invalid_argument(folder, typed, monkeypatch, platform, status):
    monkeypatch.setattr(pipes, "sys", SimpleNamespace(platform=platform))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", io.TextIOWrapper(Unread(), write_through=True))
        ended, _, said = typed("estimate", "a.cff", "-m", "dft", "-q")
    assert (ended, bool(said)) == (status, bool(status))


def test_an_unread_standard_error_does_not_cost_the_file(folder, typed, monkeypatch):
    monkeypatch.setattr(pipes, "sys", WINDOWS)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", io.TextIOWrapper(Unread(), write_through=True))
        assert typed("estimate", "e.csv", "-c", "IA", "-m", "dft", "-o", "out.csv")[0] == 0
    assert os.path.getsize("out.csv") > 10_000


@pytest.mark.parametrize("jobs", [None, 200])
def test_a_pool_has_at_most_61_workers(relaycli, monkeypatch, jobs):
    sizes, real = [], local.Pool

    def pool(work, died, size):
        sizes.append(size)
        return real(work, died, 1)

    monkeypatch.setattr(processes, "sys", WINDOWS)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(128), raising=False)
    monkeypatch.setattr(local, "Pool", pool)
    assert list(ordered_map(abs, range(100), jobs=jobs, died=str)) == list(range(100))
    relaycli("info", *range(100), *(["-j", jobs] if jobs else []))
    assert sizes == [61, 61]


def test_no_module_begins_by_importing_what_windows_lacks(root):
    lacking = {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}
    for path in [*root.glob("relaycli/**/*.py"), *root.glob("tests/**/test_*.py"), *root.glob("tests/**/conftest.py")]:
        imports = [node for node in ast.parse(path.read_bytes()).body if isinstance(node, ast.Import | ast.ImportFrom)]
        assert not lacking & {getattr(node, "module", each.name) for node in imports for each in node.names}, path
