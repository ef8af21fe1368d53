"""A user's function is given all that ours are, and its mistakes are told in one line."""

import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import relaycli as api
from relaycli.methods.request import plan_chain

SATURATED = Path(__file__).parents[2] / "samples" / "saturated.cfg"
MINE = """\
import numpy as np

def estimate(samples, rate_hz, nominal_hz, gain=1, cycles=1):
    print("a word of debugging")
    n = round(cycles * rate_hz / nominal_hz)
    turned = samples * np.exp(-2j * np.pi * nominal_hz / rate_hz * np.arange(len(samples)))
    samples[:] = 0
    return np.r_[np.full(n - 1, np.nan), np.convolve(turned, np.ones(n), "valid")] * gain * np.sqrt(2) / n

def detect(samples, rate_hz, nominal_hz, rated):
    return abs(samples) > 10 * rated

def raises(samples, rate_hz, nominal_hz):
    return np.linalg.inv(samples)

def short(samples, rate_hz, nominal_hz):
    return samples[1:] * 1j

def real(samples, rate_hz, nominal_hz):
    return samples

def nothing(samples, rate_hz, nominal_hz):
    pass

def leaves(samples, rate_hz, nominal_hz):
    raise SystemExit("two\\nlines")

def peeks(samples, rate_hz, nominal_hz):
    return np.roll(estimate(samples, rate_hz, nominal_hz), -1)

def operate(time_s, currents, pickup):
    return abs(currents) > pickup
"""


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    exec(MINE, names := {})
    return names


@pytest.mark.parametrize("detector", [None, "third-difference", "flux", "mine.py:detect"])
def test_a_dft_of_ones_own_is_ours_through_gaps_and_gates(detector):
    record = api.read(SATURATED, channels="IA")
    record["IA"].samples[[90, 110, 500]] = np.nan  # which leaves a stretch shorter than the window
    own, ours = (api.estimate(record, method=each, detector=detector) for each in ("mine.py:estimate", "dft"))
    np.testing.assert_allclose(own.phasor, ours.phasor, atol=1e-6)
    assert detector is None or own.saturation.polarity.any()


def test_a_longer_window_is_held_for_longer():
    record = api.simulate(cycles=3, after_cycles=6).record
    phasors = api.estimate(record, "IA", method="mine.py:estimate", detector="mine.py:detect", settings="cycles=2")
    last = np.flatnonzero(phasors.saturation.polarity)[-1]
    assert np.flatnonzero(np.diff(phasors.phasor[last:]))[0] + 1 == 2 * 64


def test_functions_and_objects_are_taken_in_python(mine):
    class Relay:
        name = "relay"
        estimate = staticmethod(mine["estimate"])

    record, twice = api.read(SATURATED), partial(mine["estimate"], gain=2)
    ours = api.estimate(record, "IA", method="dft").phasor
    np.testing.assert_allclose(api.estimate(record, "IA", method=twice).phasor, 2 * ours, atol=1e-6)
    lambdas = [lambda *given: mine["estimate"](*given), lambda *given: twice(*given)]
    found = api.compare(record, "IA", methods=[Relay(), *lambdas]).estimates
    assert list(found) == ["relay", "<lambda>", "<lambda> 2"]
    flags = api.detect_saturation(record, "IA", detector=mine["detect"], rated=2000)
    np.testing.assert_array_equal(flags.polarity != 0, abs(record["IA"].samples) > 20_000)


def test_a_function_with_one_of_our_names_is_not_taken_for_ours():
    def flux(samples, rate_hz, nominal_hz):
        return np.zeros(len(samples))

    assert api.detect_saturation(api.read(SATURATED), "IA", detector=flux).intervals() == []


def test_workers_run_it_and_its_printing_stays_out_of_the_rows(relaycli):
    words = ("estimate", SATURATED, SATURATED, "-c", "IA", "-q", "-m", "mine.py:estimate", "--set", "gain=0.5")
    one, two = relaycli(*words, "-j", 1), relaycli(*words, "-j", 2)
    assert one.stdout == two.stdout and len(one.stdout.splitlines()) == 1 + 2 * 680
    assert "debugging" in one.stderr
    chain = pickle.loads(pickle.dumps(plan_chain("mine.py:estimate", "mine.py:detect")))  # as Windows starts a worker
    assert api.Study(api.read(SATURATED)).run("IA", chain).method == "gated mine.py:estimate"


def test_a_relay_filters_with_it(relaycli):
    words = ("replay", SATURATED, "-q", "-e", "overcurrent:pickup=22000", "-m")
    assert relaycli(*words, "mine.py:estimate").stdout == relaycli(*words, "dft").stdout != ""


def test_a_relay_element_of_ones_own_operates_as_ours_does(mine, relaycli):
    class Underimpedance:
        def operate(self, time_s, currents, voltages):
            return abs(voltages) < 15 * abs(currents)

    elements = ["overcurrent:pickup=6000", "mine.py:operate:pickup=6000", partial(mine["operate"], pickup=6000)]
    record = api.read(SATURATED.with_name("line-fault.cfg"))
    times = [(each.operate_s, each.phases) for each in api.replay(record, elements).outcomes]
    assert times[:2] == times[2:4] == times[4:] and times[1][1] == "A"
    assert api.replay(record, Underimpedance()).outcomes[1].phases == "A"
    assert "operates" in relaycli("replay", record.name, "-e", elements[1], "--plot", "own.svg").stderr.lower()


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("estimate -m mine.py:raises", 1, "mine.py, line 14: mine.py:raises raised LinAlgError"),
        ("compare -m dft -m mine.py:raises", 1, "mine.py, line 14"),
        ("compare --overall -m dft -m mine.py:raises", 1, "mine.py, line 14"),
        ("estimate -m mine.py:short", 1, "mine.py, line 16: mine.py:short returned 679 values for 680 samples"),
        ("estimate -m mine.py:real", 1, "line 19: mine.py:real returned float64 values; return complex"),
        ("detect-sat -d mine.py:real", 1, "line 19: mine.py:real returned values that are not flags"),
        ("estimate -m mine.py:nothing", 1, "line 22: mine.py:nothing returned None"),
        ("estimate -m mine.py:leaves", 1, "line 26: mine.py:leaves raised SystemExit: two lines"),
        ("estimate -m broken.py:f", 1, "broken.py, line 2: loading it raised SyntaxError"),
        ("estimate -m mine.py:estmate", 2, "defines no 'estmate'; it has estimate, detect"),
        ("replay -e overcurrent:pickup=1 -m mine.py:peeks", 2, "mine.py:peeks uses later samples"),
        ("replay -e mine.py:operate", 2, "give pickup="),
        ("replay -e mine.py:nothing:nominal-hz=1", 2, "no setting 'nominal-hz'"),
        ("replay -e mine.py:nothing", 1, "mine.py, line 22: mine.py:nothing returned object"),
        ("estimate -m mine.py", 2, "as in mine.py:estimate"),
        ("estimate -m absent.py:f", 2, "absent.py: cannot be read"),
        ("estimate -m mine.py:estimate --set gain=much", 2, "gain must be a number, not 'much'"),
    ],
)
def test_a_mistake_is_one_line(relaycli, words, status, said):
    Path("broken.py").write_text("import os\ndef f(:\n")
    result = relaycli(*words.split(), SATURATED, "-c", "IA", "-q")
    assert (result.exit_code, result.stdout, result.stderr.replace("a word of debugging\n", "").count("\n")) == (
        status,
        "",
        1,
    )
    assert said in result.stderr


def test_one_that_peeks_a_sample_ahead_is_ranked_apart():
    rows = api.compare(api.read(SATURATED), "IA", methods=["mine.py:peeks", "mine.py:estimate"]).rows
    assert [(r.method, r.rank, r.causal) for r in rows] == [("mine.py:estimate", 1, True), ("mine.py:peeks", 1, False)]


def test_an_installed_method_is_found_and_a_broken_one_spoils_nothing(relaycli, tmp_path):
    (tmp_path / "lab-1.dist-info").mkdir()
    (tmp_path / "lab-1.dist-info/METADATA").write_text("Name: lab\nVersion: 1\n")
    points = "[relaycli.estimators]\nlab = lab:estimate\ngone = gone:f\n[relaycli.detectors]\nhigh = lab:detect\n"
    (tmp_path / "lab-1.dist-info/entry_points.txt").write_text(points)
    (tmp_path / "lab.py").write_text(MINE)
    sys.path.append(str(tmp_path))
    words = ("estimate", SATURATED, "-c", "IA", "-q", "--at", "0.1")
    installed = relaycli(*words, "-m", "lab", "-d", "high")
    assert installed.stdout == relaycli(*words, "-m", "mine.py:estimate", "-d", "mine.py:detect").stdout != ""
    listed = relaycli("methods", "--format", "csv")
    assert "estimator,lab," in listed.stdout and "detector,high," in listed.stdout and "loading gone" in listed.stderr


def test_our_own_methods_read_no_package_metadata():
    code = "import sys, relaycli as r; r.estimate(r.read(sys.argv[1]), 'IA', method='dft', detector='nad')"
    loaded = subprocess.check_output([sys.executable, "-c", f"{code}; print(*sys.modules)", SATURATED], text=True)
    assert "relaycli.methods.request" in loaded and "importlib.metadata" not in loaded.split()


def test_completion_offers_a_files_functions_without_running_it():
    from click.shell_completion import ShellComplete

    from relaycli.cli import main

    def offered(line, typed):
        return [each.value for each in ShellComplete(main, {}, "relaycli", "").get_completions(line.split(), typed)]

    Path("mine.py").write_text(f"raise SystemExit\n{MINE}")
    assert offered("estimate x -m", "mi")[:3] == ["mimic", "mine.py:estimate", "mine.py:detect"]
    assert offered("compare x -m mine.py:estimate --set", "") == ["cycles=", "gain="]
    assert offered("compare x -d", "a") == ["all"]
