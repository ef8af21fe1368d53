"""A file is written whole or not at all, and never over an input."""

import errno
import os
import signal
import subprocess
import sys

import pytest

from relaycli.errors import RelayError
from relaycli.formats import read, write
from relaycli.formats.output import check_outputs, open_output, open_outputs


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(params=["nameless drafts", "named drafts"])
def earlier(request, tmp_path, monkeypatch):
    if request.param == "named drafts":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    for name in ("y.cfg", "y.dat"):
        (tmp_path / name).write_text(f"earlier {name}")
    return [tmp_path / "y.cfg", tmp_path / "y.dat"]


def test_files_are_replaced_together_and_keep_their_permissions(tmp_path, earlier):
    earlier[0].chmod(0o640)
    with open_outputs(earlier) as streams:
        for stream in streams:
            stream.write(b"new")
    assert contents(tmp_path) == {"y.cfg": b"new", "y.dat": b"new"}
    assert earlier[0].stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    ("cause", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), RelayError)]
)
def test_an_interruption_leaves_what_was_there(tmp_path, earlier, cause, raised):
    before = contents(tmp_path)
    with pytest.raises(raised), open_outputs(earlier) as streams:
        streams[1].write(b"half")
        raise cause
    assert contents(tmp_path) == before


@pytest.mark.parametrize("failing_call", range(4))
def test_a_failure_while_swapping_a_pair_is_undone(tmp_path, earlier, monkeypatch, failing_call):
    before, calls, replace = contents(tmp_path), iter(range(99)), os.replace

    def faulty(source, target):
        assert earlier[1].exists() or not earlier[0].exists()
        if next(calls) == failing_call:
            raise OSError(errno.EIO, "broken")
        replace(source, target)

    monkeypatch.setattr(os, "replace", faulty)
    with pytest.raises(RelayError, match="broken"), open_outputs(earlier) as streams:
        streams[0].write(b"new")
    assert contents(tmp_path) == before


def test_a_kill_leaves_the_earlier_file(tmp_path):
    (tmp_path / "y.csv").write_text("earlier")
    script = """
import os, sys
from relaycli.formats.output import open_output
with open_output(sys.argv[1]) as stream:
    stream.write(bytes(100_000))
    os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "y.csv"]).returncode == -signal.SIGKILL
    assert {name: data for name, data in contents(tmp_path).items() if name[0] != "."} == {"y.csv": b"earlier"}


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="needs signal masks")
def test_a_stop_just_as_the_draft_appears_leaves_nothing(tmp_path):
    script = """
import os, signal, sys
from relaycli.formats import output
vars(os).pop("O_TMPFILE", None)
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
output.open = lambda *words: (open(*words), signal.raise_signal(signal.SIGTERM))[0]
with output.open_output(sys.argv[1]):
    pass
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "y.csv"]).returncode == 7
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("name", ["y.cfg", "y.cff", "y.csv"])
def test_running_out_of_room_leaves_nothing(build, tmp_path, name):
    resource = pytest.importorskip("resource")
    path = build().save()
    done = subprocess.run(
        [sys.executable, "-B", "-m", "relaycli", "convert", path, "-o", tmp_path / name],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1) and "cannot be written" in done.stderr
    assert set(contents(tmp_path)) == {"x.cfg", "x.dat"}


@pytest.mark.parametrize("name", ["x.cfg", "x.CFG", "x.dat", "link.csv", "hard.csv", "sub/../x.cfg"])
def test_no_part_of_an_input_is_overwritten(build, tmp_path, name):
    path = build().save()
    (tmp_path / "link.csv").symlink_to("x.dat")
    os.link(path, tmp_path / "hard.csv")
    (tmp_path / "sub").mkdir()
    with pytest.raises(RelayError, match="is an input"):
        write(read(path), tmp_path / name, inputs=[path])


def test_one_output_for_two_inputs_is_refused(tmp_path):
    with pytest.raises(RelayError, match="two inputs"):
        check_outputs([tmp_path / "a.csv", tmp_path / "b.csv", f"{tmp_path}/./a.csv"])


@pytest.mark.parametrize(("name", "remedy"), [("absent/y.csv", "create the folder"), ("", "name a file")])
def test_a_place_that_cannot_hold_a_file(tmp_path, name, remedy):
    with pytest.raises(RelayError, match=remedy), open_output(tmp_path / name):
        pass


def test_a_link_is_written_through_and_a_pipe_is_not_replaced(tmp_path):
    (tmp_path / "link").symlink_to("real")
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    for name in ("link", "pipe"):
        with open_output(tmp_path / name) as stream:
            stream.write(b"rows")
    assert (tmp_path / "real").read_bytes() == os.read(reader, 9) == b"rows"
    os.close(reader)
