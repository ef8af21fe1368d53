"""Several inputs on several cores give what one core gives."""

import errno
import multiprocessing
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc

import click
import pytest

from relaycli.batch import ordered
from relaycli.cli import batch, main
from relaycli.cli.commands import COMMANDS
from relaycli.errors import UsageError
from relaycli.formats.output import open_output

MANY = [
    name for name in COMMANDS if any(p.name == "inputs" for p in main.get_command(click.Context(main), name).params)
]
WORDS = {
    "estimate": ["-m", "dft"],
    "detect-sat": ["--check", "-c", "IA"],
    "compare": ["-m", "dft", "-c", "IA"],
    "replay": ["--element", "overcurrent:pickup=2000"],
    "restore": ["--output-dir", "out", "-c", "IA"],
}
forked = pytest.mark.skipif(multiprocessing.get_start_method() != "fork", reason="a patch reaches only a forked worker")


def started_by(method):
    code = f"import multiprocessing as m; m.set_start_method('{method}'); from relaycli.cli import main; main()"
    return [sys.executable, "-c", code]


@pytest.fixture
def inputs(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return [samples / "evolving.cfg", "absent.cfg", samples / "saturated.csv", samples / "clean.cff"]


@pytest.fixture
def before_reading(monkeypatch):
    """Have something happen in the worker as it comes to each input."""

    def patch(act):
        attempt = batch._attempt
        monkeypatch.setattr(batch, "_attempt", lambda name, *more: act(name) or attempt(name, *more))

    return patch


@pytest.mark.parametrize("command", MANY)
def test_rows_warnings_summaries_and_files_are_those_of_one_job(relaycli, inputs, tmp_path, monkeypatch, command):
    def as_if_spawned(work, items, **options):
        return ordered.ordered_map(pickle.loads(pickle.dumps(work)), items, **options)

    monkeypatch.setattr(batch, "ordered_map", as_if_spawned)
    outcomes = []
    for jobs in (1, 3):
        result = relaycli(command, *inputs, *WORDS.get(command, []), "-j", jobs)
        files = {path.name: path.read_bytes() for path in tmp_path.glob("out/*")}
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        outcomes.append((result.exit_code, result.stdout, result.stderr, files))
    assert outcomes[0] == outcomes[1]
    assert result.exit_code == 1 and "absent.cfg: no such file" in result.stderr and (result.stdout or len(files) == 3)


def test_spawned_workers_give_the_same(relaycli, inputs, tmp_path):
    words = ["detect-sat", inputs[3], inputs[2], "-c", "IA", "--check", "-o"]
    done = subprocess.run([*started_by("spawn"), *words, "two.csv", "-j", "2"], capture_output=True, encoding="utf-8")
    alone = relaycli(*words, "one.csv", "-j", 1)
    assert (done.returncode, done.stdout, done.stderr) == (3, "", alone.stderr)
    assert (tmp_path / "two.csv").read_bytes() == (tmp_path / "one.csv").read_bytes()


@forked
def test_later_inputs_wait_their_turn_outside_memory(relaycli, steady, before_reading, tmp_path, monkeypatch):
    monkeypatch.setattr(ordered, "AHEAD_PER_WORKER", 6)
    first = steady({"IA": {1: (1, 0)}}, count=20_000)
    names = [shutil.copy(first, tmp_path / f"{n:02}.csv") for n in range(16)]

    def act(name):
        (tmp_path / f"{os.path.basename(name)}.begun").write_text(str(os.getpid()))
        if name == str(names[0]):
            while len(list(tmp_path.glob("*.begun"))) < 12:
                time.sleep(0.01)
            time.sleep(0.3)
            assert len(list(tmp_path.glob("*.begun"))) == 12

    before_reading(act)
    relaycli("info", "--help")
    tracemalloc.start()
    os.register_at_fork(after_in_child=tracemalloc.stop)
    relaycli("estimate", *names, "-m", "dft", "-q", "-j", 2, "-o", tmp_path / "out.txt")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    rows = (tmp_path / "out.txt").read_text()
    assert [row.split(",")[0] for row in rows.splitlines()[1::20_000]] == list(map(str, names))
    assert len({path.read_text() for path in tmp_path.glob("*.begun")} - {str(os.getpid())}) == 2
    assert peak < len(rows) / 3


@forked
def test_an_input_that_kills_its_worker_costs_only_itself(relaycli, samples, before_reading):
    before_reading(lambda name: name == "fatal" and os._exit(1))
    result = relaycli("info", "fatal", samples / "clean.cff", "fatal", "fatal", samples / "evolving.cfg", "-j", 2)
    assert (result.exit_code, result.stderr.count("fatal: the process that read it died")) == (1, 3)
    assert result.stdout == relaycli("info", samples / "clean.cff", samples / "evolving.cfg", "-j", 1).stdout
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("command", ["info", "scan"])
def test_fewer_jobs_do_where_no_process_can_be_started(relaycli, samples, monkeypatch, command):
    def refuse(process):
        raise OSError(errno.EAGAIN, "Resource temporarily unavailable")

    monkeypatch.setattr(multiprocessing.process.BaseProcess, "start", refuse)
    words = [command, samples / "clean.cff", samples / "evolving.cfg", "-c", "IA", "-q"]
    assert relaycli(*words, "-j", 2).stderr.endswith("ask for fewer --jobs\n")
    assert relaycli(*words, "-j", 1).exit_code == 0


def test_standard_input_may_be_one_of_several(relaycli, samples):
    result = relaycli("info", samples / "evolving.cfg", "-", "-j", 2, stdin=(samples / "clean.cff").read_bytes())
    assert (result.exit_code, result.stdout.count("Station")) == (0, 2)


@forked
def test_a_worker_that_is_stopped_leaves_no_draft(relaycli, inputs, tmp_path, before_reading, monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)

    def act(name):
        if name == "writing":
            with open_output("unfinished.csv"):
                time.sleep(60)
        while not os.listdir():
            time.sleep(0.01)
        raise UsageError("Enough.")

    before_reading(act)
    result = relaycli("info", "refused", "writing", "-j", 2)
    assert (result.exit_code, "Enough." in result.stderr, os.listdir()) == (2, True, [])


def test_one_input_starts_no_process(samples):
    code = "import sys; from relaycli.cli import main; main(standalone_mode=False); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, "info", samples / "clean.cff"], capture_output=True, text=True)
    assert "numpy" in done.stdout.split() and not {"multiprocessing", "zipfile"} & set(done.stdout.split())


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.parametrize(("stop", "status"), [("pipe", 0), ("ctrl-c", 130), ("terminate", -signal.SIGTERM)])
def test_a_run_that_is_cut_short_ends_quietly_with_its_workers(steady, tmp_path, method, stop, status):
    (spills := tmp_path / "spills").mkdir()
    words = [
        "estimate",
        *[steady({"IA": {1: (1, 0)}}, count=20_000)] * 40,
        "-m",
        "dft",
        "--frequency",
        "50",
        "-q",
        "-j2",
    ]
    with subprocess.Popen(
        [*started_by(method), *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        process_group=0,
        env=os.environ | {"TMPDIR": str(spills)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as child:
        assert child.stdout.readline().startswith(b"record,")
        assert list(spills.glob("*/*"))
        if stop == "pipe":
            child.stdout.close()
        elif stop == "terminate":
            child.terminate()
        else:
            os.killpg(child.pid, signal.SIGINT)
        # The workers hold standard error open for as long as they live.
        assert (child.stderr.read(), child.wait()) == (b"", status)
    assert not list(spills.iterdir())
