"""Against a real Dask scheduler and workers, all on loopback."""

import json
import os
import re
import socket
import subprocess
import sys
import time
import tomllib
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from relaycli.batch import cluster
from relaycli.batch.scan import WORKER_DIED

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PIPED = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
FATAL_RECORD = """
import os, time
from relaycli.formats import reading

def read_span(name, *more, read=reading.read_span):
    if "fatal" in name:
        time.sleep(0.5)  # for the scheduler to hear of the records before it
        os._exit(1)
    return read(name, *more)

reading.read_span = read_span
"""


@contextmanager
def running(*words, **options):
    with subprocess.Popen([sys.executable, "-m", *map(str, words)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return value


@contextmanager
def scheduler_in(folder, **variables):
    contact = folder / "scheduler.json"
    words = ["dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", contact]
    with running(*words, stderr=subprocess.DEVNULL, cwd=folder, env=os.environ | variables) as scheduler:
        until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        yield scheduler, json.loads(contact.read_text())["address"]


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A client of a scheduler, and its two workers by their names."""
    folder = tmp_path_factory.mktemp("dask")
    with scheduler_in(folder) as (_, address), ExitStack() as stack:
        words = ["dask", "worker", address, *LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", folder]
        workers = {
            name: stack.enter_context(running(*words, "--name", name, stderr=subprocess.DEVNULL, cwd=folder))
            for name in ("one", "two")
        }
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client, workers


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that leads elsewhere in each process")
def test_an_archive_that_the_workers_cannot_see_is_refused(dask, relaycli, write_fault, tmp_path, monkeypatch):
    write_fault(tmp_path / "here/x.cff")
    monkeypatch.chdir(tmp_path)
    result = relaycli("scan", "/proc/self/cwd/here", "--scheduler", dask[0].scheduler.address)
    assert result.exit_code == 1
    assert "cannot see /proc/self/cwd/here" in result.stderr


def test_a_killed_worker_changes_no_row(dask, relaycli, write_fault, tmp_path, monkeypatch):
    client, workers = dask
    for n in range(24):
        write_fault(tmp_path / f"archive/{n:02}.cff", angle_deg=15 * n, seed=n)
    (tmp_path / "archive/05.cff").write_text("not a record\n")
    monkeypatch.chdir(tmp_path / "archive")
    address = client.scheduler.address
    doomed = next(key for key, about in client.scheduler_info()["workers"].items() if about["name"] == "one")

    with running("relaycli", "scan", ".", "--scheduler", address, **PIPED) as scan:
        early = scan.stdout.readline() + scan.stdout.readline()
        assert client.processing()[doomed], "the worker had nothing left to lose"
        workers["one"].kill()
        late, said = scan.communicate(timeout=120)

    local = relaycli("scan", ".", "-j", 1)
    assert len(local.stdout.splitlines()) >= 25
    assert ((early + late).decode(), said.decode(), scan.returncode) == (local.stdout, local.stderr, 1)
    until(lambda: len(client.nthreads()) == 1)


def test_a_record_that_kills_workers_costs_only_its_own_rows(relaycli, write_fault, tmp_path, monkeypatch):
    for name in ("a", "b", "fatal", "y", "z"):
        write_fault(tmp_path / f"archive/{name}.cff")
    (tmp_path / "preload.py").write_text(FATAL_RECORD)
    monkeypatch.chdir(tmp_path)
    with (
        scheduler_in(tmp_path, DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="0") as (_, address),
        ExitStack() as stack,
    ):
        words = ["dask", "worker", address, *LOOPBACK, "--nthreads", 1, "--no-nanny", "--preload", "preload.py"]
        workers = [stack.enter_context(running(*words, stderr=subprocess.DEVNULL)) for _ in range(2)]
        result = relaycli("scan", "archive", "--scheduler", address, "-q")
        assert sorted(worker.poll() or 0 for worker in workers) == [0, 1]
    rows = result.stdout.splitlines()
    assert [WORKER_DIED in row for row in rows if "fatal" in row] == [True] and result.exit_code == 1
    others = relaycli("scan", "archive", "--exclude", "fatal.cff", "-j", 1, "-q").stdout.splitlines()
    assert [row for row in rows if "fatal" not in row] == others and len(others) >= 5


def test_waits_for_workers_but_not_for_a_lost_scheduler(write_fault, tmp_path):
    write_fault(tmp_path / "x.cff")
    with scheduler_in(tmp_path) as (scheduler, address):
        words = ["relaycli", "scan", tmp_path, "--scheduler", address, "-o", tmp_path / "faults.csv"]
        with running(*words, **PIPED) as scan:
            assert b"has no workers" in scan.stderr.readline()
            scheduler.kill()
            said = scan.communicate(timeout=120)[1].decode()
    assert (scan.returncode, said.count("\n")) == (1, 1), said
    assert "the scheduler was lost" in said
    assert not (tmp_path / "faults.csv").exists()


@pytest.mark.parametrize(("scheme", "said"), [("tcp", "no Dask scheduler answers"), ("tls", "TLS configuration")])
def test_an_address_with_no_scheduler_is_refused(relaycli, write_fault, tmp_path, monkeypatch, scheme, said):
    write_fault(tmp_path / "x.cff")
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = relaycli("scan", tmp_path, "--scheduler", f"{scheme}://127.0.0.1:{deaf.getsockname()[1]}")
    assert result.exit_code == 1
    assert said in result.stderr


@pytest.mark.parametrize("address", ["", "127.0.0.1", "tcp://127.0.0.1:99999", "post://127.0.0.1:8786"])
def test_a_malformed_address_is_wrong_usage(relaycli, write_fault, tmp_path, address):
    write_fault(tmp_path / "x.cff")
    result = relaycli("scan", tmp_path, "--scheduler", address)
    assert result.exit_code == 2
    assert "tcp://127.0.0.1:8786" in result.stderr


def test_the_advice_for_a_missing_dask_names_an_extra_that_brings_it(relaycli, write_fault, tmp_path, monkeypatch):
    write_fault(tmp_path / "x.cff")
    monkeypatch.setitem(sys.modules, "distributed", None)
    said = relaycli("scan", tmp_path, "--scheduler", "tcp://127.0.0.1:1").stderr
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert "dask[distributed]" in project["optional-dependencies"][re.search(r'pip install "\.\[(\w+)]"', said)[1]][0]
