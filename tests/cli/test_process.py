"""What only a real process shows: pipes, signals, terminals, locales and imports."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

RELAYCLI = [sys.executable, "-m", "relaycli"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, descriptors or bash")


def on_terminal(*words, **variables):
    ours, theirs = pytest.importorskip("pty").openpty()
    environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    environment |= {"TERM": "xterm", "COLUMNS": "80", **variables}
    with subprocess.Popen([*RELAYCLI, *words], stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # Linux ends a terminal's output with an error
            while chunk := os.read(ours, 1 << 16):
                shown += chunk
    os.close(ours)
    return shown.decode()


@pytest.fixture
def long_record(steady):
    return steady({"IA": {1: (1, 0)}}, count=20_000)


def test_a_terminal_gets_the_summary_and_rows_only_on_request(samples):
    words = ("estimate", samples / "saturated.cfg", "-c", "IA")
    shown = on_terminal(*words)
    assert "time_s" not in shown
    assert "-o - prints" in shown
    assert "\x1b[31m" in shown
    shown = on_terminal(*words, "-o", "-", NO_COLOR="1")
    assert shown.rindex("saturated.cfg,IA,") < shown.index("fault at")
    assert "\x1b[3" not in shown


def test_workers_fill_the_terminal_in_its_colours(samples):
    words = ("events", samples / "saturated.cfg", samples / "clean.cff", "-o", os.devnull, "-j")
    shown = on_terminal(*words, "2", COLUMNS="120")
    assert shown == on_terminal(*words, "1", COLUMNS="120")
    assert "\x1b[" in shown and max(map(len, re.sub("\x1b.*?m", "", shown).splitlines())) > 100


def test_a_closed_pipe_ends_quietly(long_record):
    words = ["estimate", long_record, "-m", "dft", "--frequency", "50"]
    with subprocess.Popen([*RELAYCLI, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        assert child.stdout.readline().startswith(b"record,")
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)


def test_a_closed_pipe_does_not_hide_a_failure(long_record):
    words = ["estimate", "absent.cfg", long_record, "-m", "dft"]
    with subprocess.Popen([*RELAYCLI, *words], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        child.stdout.close()
        assert child.wait() == 1


def with_no_reader(stream, *words):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, stream: writer}
    try:
        return subprocess.run([*RELAYCLI, *words], **streams)
    finally:
        os.close(writer)


@pytest.mark.parametrize("name", ["saturated.cfg", "saturated.csv"], ids=["summary", "warning"])
@pytest.mark.parametrize("command", ["estimate", "restore", "scan"])
def test_an_unread_standard_error_does_not_cost_the_output_file(relaycli, samples, tmp_path, command, name):
    words = [command, samples / name, "-c", "IA", "-o"]
    assert with_no_reader("stderr", *words, tmp_path / "unread.csv").returncode == 0
    relaycli(*words, tmp_path / "read.csv")
    assert (tmp_path / "unread.csv").read_bytes() == (tmp_path / "read.csv").read_bytes()


@pytest.mark.parametrize("command", [["estimate"], ["detect-sat"], ["restore"], ["compare", "-m", "dft"]], ids=" ".join)
def test_unread_rows_do_not_cost_the_plot(samples, tmp_path, command):
    words = [*command, samples / "saturated.cfg", "-c", "IA", "-q", "-o", "-", "--plot", tmp_path / "x.svg"]
    done = with_no_reader("stdout", *words)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (tmp_path / "x.svg").read_text().rstrip().endswith("</svg>")


@posix
def test_ctrl_c_ends_quietly_and_leaves_the_earlier_file(long_record, tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    words = ["estimate", long_record, "-", "-m", "dft", "-q", "-o", tmp_path / "out.csv"]
    with subprocess.Popen(
        [*RELAYCLI, *words],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as child:
        assert b"warning" in child.stderr.readline()  # it is under way, and will wait for standard input
        child.send_signal(signal.SIGINT)
        assert (child.stderr.read(), child.wait()) == (b"", 130)
    assert (tmp_path / "out.csv").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.csv", "steady.csv"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_one_line(samples):
    with open("/dev/full", "wb") as full:
        words = ["estimate", samples / "clean.cff", "-m", "dft"]
        done = subprocess.run([*RELAYCLI, *words], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "relaycli: error: standard output: No space left on device\n")


@posix
def test_a_closed_standard_error_does_not_spill_into_the_rows(samples):
    words = ["estimate", samples / "saturated.csv", "-c", "IA", "--at", "0.1"]
    done = subprocess.run([*RELAYCLI, *words], stdout=subprocess.PIPE, preexec_fn=lambda: os.close(2))
    assert (done.returncode, done.stdout.count(b"\n")) == (0, 2)


def test_names_are_utf8_both_ways_under_an_ascii_locale(steady, tmp_path):
    path = steady({"Ток": {1: (1, 0)}}).rename(tmp_path / "запись.csv")
    environment = os.environ | {"LC_ALL": "POSIX", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run([*RELAYCLI, "estimate", path, "-c", "Ток"], capture_output=True, env=environment)
    assert "запись.csv,Ток," in done.stdout.decode()
    assert "Ток carries" in done.stderr.decode()


def test_blas_is_limited_before_numpy_loads_and_quiet_runs_skip_slow_imports(samples):
    code = """if True:
        import os, sys
        from relaycli.cli import main
        assert "numpy" not in sys.modules and os.environ["OPENBLAS_NUM_THREADS"] == "1"
        main(["estimate", sys.argv[1], "-q", "-o", os.devnull], standalone_mode=False)
        assert "numpy" in sys.modules and not {"rich", "matplotlib"} & set(sys.modules)
    """
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    assert subprocess.run([sys.executable, "-c", code, samples / "clean.cff"], env=environment).returncode == 0


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("det", ["detect-sat"]),
        ("estimate -m flux", ["flux-fit", "flux-track"]),
        ("estimate samples/evolving.cfg -c ia", ["IA", "IA_IDEAL"]),
    ],
)
@posix
def test_bash_completes(root, typed, offered):
    script = f"""
        eval "$(relaycli completion bash)"
        COMP_WORDS=(relaycli {typed}) COMP_CWORD={len(typed.split())}
        _relaycli_completion relaycli
        echo "${{COMPREPLY[@]}}"
    """
    environment = os.environ | {"PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])}
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, cwd=root, env=environment)
    assert done.stdout.split() == offered
