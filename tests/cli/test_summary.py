import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import relaycli as api
from relaycli.methods.circuit_fit import Doubt
from relaycli.report import wording
from relaycli.report.braille import Canvas
from relaycli.study import cache as study

HOSTILE = "[red]$x^$\x1b[2J:bell:[/"


def test_the_summary_leads_with_the_answer(summary, samples):
    said = summary("estimate", samples / "saturated.csv", "-c", "IA", "--frequency", 50)
    pattern = (
        r"Fault on IA at (\S+) ms, (\S+) ± \S+ %\. Cleared after (\S+) ms\. The CT of IA saturated after \S+ ms; "
        r"a plain DFT reads it up to \d+ % low\..* Peak \S+, DC time constant (\S+) ms \(X/R (\S+)\)\."
    )
    found = re.search(pattern, said)
    assert found.start() < said.index("measured") < said.index("Convergence")
    start_ms, rms, lasted_ms, tau_ms, x_over_r = map(float, found.groups())
    assert (start_ms, rms) == pytest.approx((60, 50), rel=0.02)
    assert (lasted_ms, tau_ms, x_over_r) == pytest.approx((104, 40, 12.6), rel=0.15)
    assert "flux-fit reference ±" in said
    assert "itself an estimate" in said


def test_a_chosen_method_stands_beside_the_plain_dft(summary, samples):
    said = summary("estimate", samples / "saturated.csv", "-c", "IA", "-m", "dft", "-d", "nad", "--reference", 50)
    assert re.search(r"gated dft .* dft ", said[said.index("Convergence") :])
    assert "Reference: 50 RMS" in said


def test_healthy_phases_are_neither_told_nor_scored(summary, samples):
    said = summary("detect-sat", samples / "clean.cff")
    assert re.search(r"A-G fault at 8\d\.\d ms, 4\.0\d kA .* No CT saturated\.", said)
    assert not re.search("IB|IC", said)


@pytest.mark.parametrize("command", ["estimate", "detect-sat", "compare"])
def test_a_redirected_summary_is_plain_and_fits_80_columns(relaycli, samples, command):
    lines = relaycli(command, samples / "evolving.cfg", "-c", "IA").stderr.splitlines()
    assert any(line.startswith("CT sat.") for line in lines)
    assert all(len(line) <= 80 and line.isprintable() and line == line.rstrip() for line in lines)


def test_an_answer_in_doubt_gives_no_number_and_no_score(relaycli, samples, monkeypatch):
    fit_circuit = study.fit_circuit

    def doubtful(record, circuit, rated):
        whole = fit_circuit(record, circuit, rated=rated)
        for channel, fit in whole.channels.items():
            fit.phasors.phasor[(record.time_s > 0.053) & (record.time_s < 0.14)] = np.nan
            whole.channels[channel] = replace(fit, doubts=(Doubt(0.053, 0.14, "too few samples"),))
        return whole

    monkeypatch.setattr(study, "fit_circuit", doubtful)
    words = ("estimate", samples / "saturated.cfg", "-c", "IA")
    said = " ".join(relaycli(*words).stderr.split())
    assert re.search("current unknown.* No reliable answer for IA.*: too few samples", said)
    assert not re.search("±|Convergence|DFT reads|nan", said)
    assert re.search("warning: .* IA: no reliable answer from 0.05.*too few samples", relaycli(*words, "-q").stderr)


def test_a_record_too_slow_to_show_saturation_is_not_called_clean(summary, tmp_path):
    api.write(api.simulate(rate=360, load_amps=800).record, tmp_path / "slow.cfg")
    said = summary("detect-sat", tmp_path / "slow.cfg", "-c", "IA")
    assert "IA: too few samples a cycle to look for CT saturation" in said
    assert not re.search("No CT saturat", said.partition("corrected")[2])


def test_a_current_that_swings_is_given_with_its_range(relaycli, summary, tmp_path):
    time_s = np.arange(1360) / 1600
    rms = np.where(time_s < 0.2, 100, 1000 + 800 * (time_s - 0.2))
    current = api.Channel("IA", np.sqrt(2) * rms * np.sin(2 * np.pi * 50 * time_s), unit="A")
    api.write(api.Record("swing", time_s, (current,), nominal_hz=50), tmp_path / "x.cff")
    found = re.search(r"ot steady, from (\S+) kA to (\S+) kA", summary("estimate", tmp_path / "x.cff"))
    assert tuple(map(float, found.groups())) == pytest.approx((1.0, 1.5), abs=0.015)  # less the last 0.8 cycle
    row = json.loads(relaycli("scan", tmp_path, "--format", "jsonl").stdout)
    assert (row["current_min"], row["current_max"], row["partial"]) == pytest.approx((1000, 1500, 1), rel=0.02)


def test_inrush_gets_its_peak_and_no_phasor(relaycli, summary, tmp_path):
    time_s = np.arange(800) / 1600
    humps = np.maximum(-np.cos(2 * np.pi * 50 * time_s) - 0.2 * (1 + time_s), 0) * (time_s > 0.1)
    current = api.Channel("IA", 900 * humps + np.random.default_rng(1).normal(0, 0.5, 800), unit="A")
    api.write(api.Record("inrush", time_s, (current,), nominal_hz=50), tmp_path / "x.cff")
    peak = re.search(r"Transformer inrush at \S+ ms, peak (\d+) A", summary("estimate", tmp_path / "x.cff"))[1]
    assert float(peak) == pytest.approx(900 * humps.max(), rel=0.01)
    row = json.loads(relaycli("scan", tmp_path, "--all-events", "--format", "jsonl").stdout)
    assert (row["event"], row["current"], row["uncertainty_pct"]) == ("inrush", None, None)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (30_012, "A", "30.0 kA"),
        (999.7, "A", "1.00 kA"),
        (9.996, "kA", "10.0 kA"),
        (12_345.6, "", "12346"),
        (0, "A", "0 A"),
    ],
)
def test_quantities(value, unit, text):
    assert wording.quantity(value, unit).replace(wording.UNBROKEN, " ") == text


def test_the_canvas_draws_a_ramp_and_leaves_a_gap():
    canvas = Canvas(4, 1, (0, 8), (0, 3))
    canvas.line(np.array([0, 1.99, 2, 5.99, 6, 8]), np.array([3, 3, np.nan, np.nan, 0, 0]), "")
    drawn = canvas.rows()[0].plain
    assert drawn[:2] + drawn[3] == "⠉ ⣀"


@pytest.fixture
def hostile(samples, tmp_path):
    record = api.read(samples / "saturated.cfg", channels="IA")
    path = tmp_path / "[b]$a_$.cff"
    api.write(replace(record, station="[/x]$_$", channels=(replace(record.channels[0], name="@", unit="A"),)), path)
    path.write_bytes(path.read_bytes().replace(b",@,", f",{HOSTILE},".encode(), 1))
    return path


@pytest.mark.parametrize("words", [["estimate", "--at", 0.1], ["compare", "-m", "dft"], ["restore", "-o", "-"]])
def test_names_stay_text_in_the_summary(relaycli, hostile, words):
    said = "".join(relaycli(*words, hostile).stderr.split())
    assert "\x1b" not in said
    assert all(name in said for name in ("[b]$a_$.cff", "[/x]$_$", HOSTILE.replace("\x1b", r"\x1b")))


def test_names_stay_text_in_a_plot(relaycli, hostile, tmp_path):
    assert relaycli("estimate", hostile, "-q", "--plot", tmp_path / "x.svg").stderr == ""
    texts = list(ElementTree.parse(tmp_path / "x.svg").getroot().itertext())
    assert any(text.startswith(HOSTILE.replace("\x1b", r"\x1b") + ": Fault at") for text in texts)
    assert {"measured", "restored", "CT saturated", "reference ± 5 %", "flux-fit", "dft", "Angle (°)"} <= set(texts)


@pytest.mark.parametrize(
    ("words", "name", "magic"),
    [
        (["detect-sat"], "x.PNG", b"\x89PNG"),
        (["restore", "-o", "-"], "x.pdf", b"%PDF"),
        (["compare", "-m", "hybrid"], "x.svg", b"<?xml"),
    ],
)
def test_each_command_plots(relaycli, samples, tmp_path, words, name, magic):
    assert relaycli(*words, samples / "saturated.cfg", "-c", "IA", "-q", "--plot", tmp_path / name).exit_code == 0
    assert (tmp_path / name).read_bytes().startswith(magic)


@pytest.mark.parametrize("count", [5, 400])
def test_a_dead_or_tiny_record_is_summarised_and_plotted(summary, steady, tmp_path, count):
    said = summary(
        "estimate", steady({"IA": {1: (0, 0)}}, count=count), "--frequency", 50, "--plot", tmp_path / "x.svg"
    )
    assert re.search("too short to show an event" if count == 5 else "no current .* above the noise", said)
