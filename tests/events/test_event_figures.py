"""The figures of an event and the words for them, against waves whose truth is a closed form."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import relaycli as api

RATE, OMEGA = 1600, 100 * np.pi
PHASES = np.exp(-2j * np.pi / 3 * np.arange(3))
LAG = np.exp(-1j * np.radians(80))
LOAD, VOLTS = 200 * PHASES * np.exp(-0.3j), 63_500 * PHASES
OPEN = np.zeros(3)


def made(steps, seconds=0.4, skews_s=(0, 0)):
    """From `(from_s, currents, voltages)`. The currents and the voltages are each sampled late by their skew."""
    time_s, random, channels = np.arange(round(seconds * RATE)) / RATE, np.random.default_rng(2), []
    step_of_row = np.searchsorted([step[0] - 1e-9 for step in steps], time_s) - 1
    for place, (letter, unit, noise) in enumerate((("I", "A", 0.1), ("V", "V", 5))):
        phasors = np.array([step[place + 1] for step in steps])[step_of_row].T
        waves = np.sqrt(2) * (phasors * np.exp(1j * OMEGA * (time_s + skews_s[place]))).real
        for phase, wave in zip("ABC", waves, strict=True):
            samples = wave + random.normal(0, noise, len(wave))
            channels.append(api.Channel(letter + phase, samples, unit, skew_s=skews_s[place]))
    return api.Record("made", time_s, tuple(channels), nominal_hz=50)


def grounded(phase=0, amperes=4000, left=0.5):
    """The currents and voltages of a fault from one phase to ground."""
    is_faulted = np.arange(3) == phase
    return np.where(is_faulted, amperes * LAG * PHASES, LOAD), np.where(is_faulted, left * VOLTS, VOLTS)


def cleared(currents, voltages, after=OPEN, **options):
    """Load, a fault from 0.1 to 0.2 s, and what the breaker leaves."""
    return made([(0, LOAD, VOLTS), (0.1, currents, voltages), (0.2, after, VOLTS)], **options)


def added(record, wave):
    """With something more in IA."""
    first, *rest = record.channels
    return replace(record, channels=(replace(first, samples=first.samples + wave), *rest))


def faults(record, **options):
    return [event for event in api.events(record, **options) if event.event == "fault"]


@pytest.fixture(scope="module")
def contact():
    """The class of status channels has no public name."""
    return type(api.read(Path(__file__).parents[2] / "samples/line-fault.cfg").status[0])


@pytest.fixture
def told(relaycli, tmp_path):
    """The summary of a record, on one line and with plain spaces."""

    def summary(record):
        api.write(record, tmp_path / "made.cff")
        result = relaycli("events", tmp_path / "made.cff")
        assert result.exit_code == 0, result.stderr
        return " ".join(result.stderr.split())

    return summary


@pytest.mark.parametrize(("sign", "direction"), [(1, "forward"), (-1, "reverse")])
def test_direction_on_closing_onto_a_three_phase_fault(sign, direction):
    # With VTs on a line that was dead there is no change to go by, only the angle of the current behind the voltage.
    closing = (0.2, sign * 5000 * LAG * PHASES, 0.4 * VOLTS)
    record = made([(0, LOAD, VOLTS), (0.08, OPEN, OPEN), closing, (0.3, OPEN, OPEN)])
    [fault] = faults(record)
    assert (fault.type, fault.direction) == ("ABC", direction)


def test_i2t_is_that_of_the_worst_phase():
    [fault] = faults(cleared(np.array([5000, 4500, 4500]) * LAG * PHASES, 0.4 * VOLTS))
    assert fault.i2t == pytest.approx(5000**2 * 0.1, rel=0.02)


def test_the_current_is_that_of_the_worst_phase_and_the_residual_their_sum():
    currents = np.array([LOAD[0], 4000 * LAG * PHASES[1], 5000 * LAG * PHASES[2]])
    [fault] = faults(cleared(currents, np.array([1, 0.4, 0.4]) * VOLTS))
    assert (fault.type, fault.current) == ("BCG", pytest.approx(5000, rel=0.01))
    assert fault.residual_current == pytest.approx(abs(currents.sum()), rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("recorder_offset", [0, 300])
def test_the_dc_offset_and_the_peak_are_the_faults_and_not_the_recorders(sign, recorder_offset):
    tau_s, amplitude, time_s = 0.03, 4000 * np.sqrt(2), np.arange(640) / RATE
    currents, voltages = grounded()
    # Fully offset: the AC part starts at its crest, and the DC part cancels it.
    turn = -sign / LAG
    record = made([(0, 1j * LOAD * np.exp(0.3j), turn * VOLTS), (0.1, turn * currents, turn * voltages)])
    decay = np.where(time_s >= 0.1, sign * amplitude * np.exp((0.1 - time_s) / tau_s), 0)
    record = added(record, decay + recorder_offset)
    [stage], [fault] = api.Analysis(record, "IA").faults, faults(record)
    assert stage.dc_offset == pytest.approx(sign * amplitude, rel=0.03)
    assert (stage.dc_tau_s, stage.x_over_r) == pytest.approx((tau_s, OMEGA * tau_s), rel=0.04)
    assert fault.peak == pytest.approx(amplitude * (1 + np.exp(-0.01 / tau_s)), rel=0.01)


@pytest.mark.parametrize("has_ground_voltages", [True, False])
def test_the_lowest_voltage_of_a_fault_between_phases_is_the_line_voltage(has_ground_voltages):
    # B and C close in on each other, until 30 % is left between them and 56 % from each to ground.
    voltages = VOLTS.real + 0.3j * VOLTS.imag
    record = cleared(LOAD + np.array([0, -4000j, 4000j]) * LAG, voltages)
    if not has_ground_voltages:
        stars = record.channels[3:]
        pairs = zip(stars, (*stars[1:], stars[0]), strict=True)
        lines = [
            replace(one, name=one.name + other.name[1], samples=one.samples - other.samples) for one, other in pairs
        ]
        record = replace(record, channels=(*record.channels[:3], *lines))
    [fault] = faults(record)
    assert (fault.type, fault.lowest_voltage_pct) == ("BC", pytest.approx(30, abs=0.5))


def test_the_lowest_voltage_is_that_of_the_deepest_stage():
    record = made(
        [(0, LOAD, VOLTS), (0.1, *grounded(0, 3000, 0.7)), (0.2, *grounded(0, 7000, 0.3)), (0.3, OPEN, VOLTS)]
    )
    [fault] = faults(record)
    assert (fault.lowest_voltage_pct, fault.current) == pytest.approx((30, 7000), rel=0.02)


@pytest.mark.parametrize("skews_s", [(5e-4, 0), (0, 5e-4)])
def test_skew_between_currents_and_voltages_does_not_move_the_fault(skews_s):
    # 9 degrees of skew, on a line whose angle is low enough for the reactance to feel it.
    z1 = 20 * np.exp(1j * np.radians(50))
    currents = 0.4 * VOLTS / (0.6 * z1)
    [found] = api.locate(cleared(currents, 0.4 * VOLTS, skews_s=skews_s), z1=z1, z0=3 * z1)
    assert found.distance == pytest.approx(60, abs=0.5)


@pytest.mark.parametrize("method", ["flux-fit", "dft"])
def test_skew_is_taken_out_of_a_phasor_and_put_back_into_its_wave(relaycli, tmp_path, method):
    record = made([(0, LOAD, VOLTS)], seconds=0.1, skews_s=(5e-4, 0))
    api.write(record, tmp_path / "made.cff")
    words = "-c", "IA", "-m", method, "--columns", "fundamental", "-q"
    header, *_, last = relaycli("estimate", tmp_path / "made.cff", *words).stdout.splitlines()
    row = dict(zip(header.split(","), last.split(","), strict=True))
    assert float(row["angle_deg"]) == pytest.approx(np.degrees(-0.3), abs=0.2)
    assert float(row["fundamental"]) == pytest.approx(record.channels[0].samples[-1], abs=1)


@pytest.mark.parametrize(
    ("normal", "at_rest"),
    [(False, False), (True, True), (True, False)],
    ids=["normally open", "normally closed", "wrongly declared closed"],
)
def test_a_trip_is_the_contact_leaving_its_state_of_rest(contact, normal, at_rest):
    record = cleared(*grounded())
    is_tripping = (record.time_s >= 0.13) & (record.time_s < 0.25)
    [fault] = faults(replace(record, status=(contact("TRIP", is_tripping ^ at_rest, normal=normal),)))
    assert (fault.trip_s, fault.relay_time_s, fault.breaker_time_s) == pytest.approx((0.13, 0.03, 0.07), abs=0.002)


def test_the_command_to_the_breaker_counts_before_an_elements_own_trip(contact):
    record = cleared(*grounded())
    status = contact("Zone 1 trip", record.time_s >= 0.12), contact("TRIP", record.time_s >= 0.13)
    [fault] = faults(replace(record, status=status))
    assert (fault.trip_channel, fault.trip_s) == ("TRIP", pytest.approx(0.13))


@pytest.mark.parametrize("phase", range(3))
def test_the_pole_that_opened_is_named(told, phase):
    summary = told(cleared(*grounded(phase), after=np.where(np.arange(3) == phase, 0, LOAD)))
    assert re.findall(r"pole (\w) opened", summary) == ["ABC"[phase]]


def test_no_pole_is_named_where_all_three_opened(told):
    summary = told(cleared(*grounded(1)))
    assert "B-G fault" in summary and "Only pole" not in summary


def many_faults(*sizes_ka):
    """One every 0.2 s from 0.1 s."""
    steps = [(0, LOAD, VOLTS)]
    for place, kiloamperes in enumerate(sizes_ka):
        steps += [(0.1 + 0.2 * place, *grounded(0, 1000 * kiloamperes)), (0.18 + 0.2 * place, LOAD, VOLTS)]
    return made(steps, seconds=0.1 + 0.2 * len(sizes_ka))


def test_of_many_faults_the_summary_tells_the_heaviest_in_order_of_time(told):
    summary = told(many_faults(4, 2, 8, 5, 9, 7, 3, 6))
    assert [round(float(each)) for each in re.findall(r"forward, (\S+) kA", summary)] == [4, 8, 5, 9, 7, 6]
    assert "2 more events" in summary


def test_of_many_faults_the_heaviest_are_scored(relaycli, tmp_path):
    api.write(many_faults(4, 2, 8, 5, 9, 7, 3, 6, 10, 11), tmp_path / "made.cff")
    summary = relaycli("estimate", tmp_path / "made.cff", "-c", "IA", "-o", tmp_path / "rows.csv").stderr
    starts = re.findall(r"^\s*IA\s+([\d.]+)\s(m?s)\s", summary, flags=re.MULTILINE)
    starts_s = [float(number) / (1000 if unit == "ms" else 1) for number, unit in starts]
    assert starts_s == pytest.approx([0.1 + 0.2 * place for place in (0, 2, 3, 4, 5, 7, 8, 9)], abs=0.005)


def test_the_dead_time_runs_from_clearing_to_reclosing_and_shots_are_counted():
    steps = [(0, LOAD, VOLTS)]
    for start_s in (0.1, 0.5, 1.0):
        steps += [(start_s, *grounded()), (start_s + 0.1, OPEN, VOLTS)]
    found = faults(made(steps, seconds=1.2))
    assert [(each.shot, each.reclose) for each in found] == [(1, "failed"), (2, "failed"), (3, None)]
    assert [each.dead_time_s for each in found[:2]] == pytest.approx([0.3, 0.4], abs=0.003)


def test_the_summary_gives_each_figure_in_primary_units(told, contact):
    currents, voltages = grounded(2, left=0.45)
    record = cleared(currents, voltages)
    secondary = [
        replace(each, samples=each.samples / 200, primary=1000, secondary=5, side="secondary")
        for each in record.channels[:3]
    ]
    status = (contact("TRIP", record.time_s >= 0.13),)
    summary = told(replace(record, channels=(*secondary, *record.channels[3:]), status=status))
    for phrase, truth in (
        (r"forward, (\S+) kA", 4),
        (r"[Pp]eak (\S+) kA", 4 * np.sqrt(2)),
        (r"residual (\S+) kA", abs(currents.sum()) / 1000),
        (r"down to (\S+) %", 45),
        (r"[Tt]rip after (\S+) ms", 30),
        (r"cleared after (\S+) ms", 100),
        (r"breaker time (\S+) ms", 70),
    ):
        assert [float(each) for each in re.findall(phrase, summary)] == [pytest.approx(truth, rel=0.025)], phrase


def test_the_summary_times_a_spread_from_inception(told):
    record = made([(0, LOAD, VOLTS), (0.1, *grounded()), (0.18, 5000 * LAG * PHASES, 0.4 * VOLTS), (0.3, OPEN, VOLTS)])
    [after_ms] = re.findall(r"became A-B-C after (\S+) ms", told(record))
    assert float(after_ms) == pytest.approx(80, abs=2)


def test_the_phasor_diagram_counts_angles_from_the_voltage_of_phase_a(relaycli, tmp_path):
    pytest.importorskip("matplotlib")
    turn, (currents, voltages) = np.exp(0.7j), grounded()
    api.write(made([(0, turn * LOAD, turn * VOLTS), (0.1, turn * currents, turn * voltages)]), tmp_path / "made.cff")
    assert relaycli("events", tmp_path / "made.cff", "-q", "--plot", tmp_path / "page.svg").exit_code == 0
    page = (tmp_path / "page.svg").read_text(encoding="utf-8").replace("−", "-")
    angles = dict(re.findall(r"\b([IV][abc]) [\d.]+ k?[AV] at (-?\d+)°", page))
    assert [int(angles[name]) for name in ("Va", "Vb", "Ia")] == [0, -120, -80]


def test_line_side_voltages_that_fall_as_the_breaker_opens_are_no_spread():
    """A relay's filter draws the opening out over a cycle, in which a sound phase's voltage falls with the currents."""
    currents, voltages = grounded(phase=2)
    opening = (0.2, 0.7 * currents, voltages * [0.45, 1, 0.9])
    [fault] = api.events(made([(0, LOAD, VOLTS), (0.1, currents, voltages), opening, (0.23, OPEN, OPEN)]))
    assert (fault.type, fault.final_type, fault.spread_s) == ("CG", "CG", None)


def noiseless_until(record, until_s):
    """With currents of exactly zero at first, as a simulator or a relay's dead band leaves them."""
    is_zero = record.time_s < until_s
    channels = (replace(c, samples=np.where(is_zero, 0.0, c.samples)) if c.unit == "A" else c for c in record.channels)
    return replace(record, channels=tuple(channels))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_currents_of_exactly_zero():
    [lost] = api.events(noiseless_until(made([(0, OPEN, VOLTS), (0.1, OPEN, OPEN)]), np.inf))
    assert (lost.event, lost.start_s) == ("switch-off", pytest.approx(0.1, abs=0.003))
    bolted = made([(0, OPEN, VOLTS), (0.1, 4000 * LAG * PHASES * [1, 0, 0], VOLTS * [0, 1, 1])])
    [fault] = api.events(noiseless_until(bolted, 0.1))
    assert (fault.type, fault.current) == ("AG", pytest.approx(4000, rel=0.01))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["IA", "VA", "IN"])
def test_an_infinite_sample_is_a_missing_one(name):
    record = cleared(*grounded())
    neutral = api.Channel("IN", sum(each.samples for each in record.channels[:3]), "A")
    record = replace(record, channels=(*record.channels, neutral))
    spike = np.where(np.arange(len(record.time_s)) == 200, np.inf, 0)
    channels = tuple(replace(c, samples=c.samples + spike) if c.name == name else c for c in record.channels)
    [fault] = api.events(replace(record, channels=channels))
    assert (fault.type, fault.current) == ("AG", pytest.approx(4000, rel=0.01))
