"""The line against symmetrical components and other closed forms."""

import cmath
import math

import numpy as np
import pytest

from relaycli import simulate
from relaycli.simulation.three_phase.scenarios import TYPES

A = cmath.rect(1, math.tau / 3)
TO_PHASES = np.array([[1, 1, 1], [1, A * A, A], [1, A, A * A]])
VOLTS = 230e3 / math.sqrt(3)
OMEGA = math.tau * 60
# Zero, positive and negative sequence of the default system.
NEAR, LINE, FAR = (
    np.array([cmath.rect(ohms, math.radians(deg)) for ohms, deg in (zero, positive, positive)])
    for zero, positive in (((12, 84), (10, 86)), ((100, 76), (32, 84)), ((40, 80), (25, 85)))
)


def line(**settings):
    """Perfect instruments, and phase A's voltage at its crest at time 0 and at inception."""
    return simulate("line", **{"core": "ideal", "cutoff_hz": 0, "start_ms": 50, "angle_deg": 90} | settings)


def waves(end):
    return {channel.name: channel.samples for channel in end.record.channels}


def fitted(end, names, until_s, hz=60):
    """Phasors of the last two cycles before `until_s`, by least squares beside a cubic."""
    t = end.record.time_s
    inside = (t < until_s) & (t > until_s - 2 / hz)
    turning = math.tau * hz * t[inside]
    basis = np.c_[np.cos(turning), -np.sin(turning), np.vander((t[inside] - until_s) * hz, 4)]
    solved = np.linalg.lstsq(basis, np.array([waves(end)[name][inside] for name in names]).T)[0]
    return (solved[0] + 1j * solved[1]) / math.sqrt(2)


def sequence_currents(kind, volts, ohms, ground_ohms):
    """Into a fault that is symmetrical about the first phase: the textbook's four connections."""
    zero, positive, negative = ohms + [3 * ground_ohms, 0, 0]
    if kind == "ABC":
        return np.array([0, volts / positive, 0])
    if len(kind) == 2:
        one_phase = kind.endswith("G")
        return np.array([1, 1, 1] if one_phase else [0, 1, -1]) * volts / (positive + negative + one_phase * zero)
    shares = np.array([-negative, zero + negative, -zero]) / (zero + negative)
    return shares * volts / (positive + zero * negative / (zero + negative))


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
@pytest.mark.parametrize("kind", TYPES)
def test_both_ends_carry_what_the_sequence_networks_give(kind, rotation):
    made = line(type=kind, rotation=rotation, at=0.4, fault_ohms=0.5, ground_ohms=3, cycles=8)
    phases = set(kind) - {"G"}
    special = min(phases if len(phases) != 2 else set("ABC") - phases)
    turn = rotation.index(special)
    order = [(rotation.index(phase) - turn) % 3 for phase in "ABC"]
    volts, load = np.array([VOLTS, cmath.rect(500, math.radians(-15))]) * A**-turn
    behind, beyond = NEAR + 0.4 * LINE, FAR + 0.6 * LINE
    total = sequence_currents(kind, volts - 0.4 * LINE[1] * load, behind * beyond / (behind + beyond) + 0.5, 3)
    near = total * beyond / (behind + beyond)
    positive = np.array([0, 1, 0])
    expected = [
        (made.near, made.near.currents, near + load * positive, 1),
        (made.far, made.far.currents, total - near - load * positive, 1),
        (made.near, made.near.voltages, (volts * positive - NEAR * near) / 1e3, 0.02),
    ]
    for end, names, sequences, slack in expected:
        span, phasors = end.spans[1], (TO_PHASES @ sequences)[order]
        assert [span.phasors[name] for name in names] == pytest.approx(phasors, abs=slack / 100)
        assert fitted(end, names, span.end_s - 1e-3) == pytest.approx(phasors, abs=slack)


def test_a_radial_fault_is_the_r_l_transient():
    near = line(far_end="load", load_amps=0, type="AG", at=0.5, fault_ohms=0, ground_ohms=1, angle_deg=10).near
    loop = (NEAR + 0.5 * LINE).mean() + 1
    age = near.record.time_s - 0.05
    inside = (age > 0) & (age < 4 / 60)
    first = math.radians(10) - cmath.phase(loop)
    expected = np.sin(OMEGA * age + first) - math.sin(first) * np.exp(-age * OMEGA * loop.real / loop.imag)
    assert (waves(near)["IA"] * abs(loop) / VOLTS / math.sqrt(2))[inside] == pytest.approx(expected[inside], abs=1e-4)


@pytest.mark.parametrize(("where", "sign"), [("near-bus", -1), ("far-bus", 1)])
def test_a_bus_fault_passes_through_and_the_load_returns(where, sign):
    made = line(where=where, type="ABC", fault_ohms=0, load_amps=0, after_cycles=12)
    source = (FAR if where == "near-bus" else NEAR)[1]
    assert made.near.spans[1].phasors["IA"] == pytest.approx(sign * VOLTS / (source + LINE[1]), rel=1e-5)
    assert waves(made.near)["IB"] == pytest.approx(-waves(made.far)["IB"], abs=0.01)
    assert fitted(made.near, ["VA"], made.record.time_s[-1]) == pytest.approx([VOLTS / 1e3], rel=1e-4)
    assert not made.near.trips_s and made.record.status[1].states.all()


def test_a_long_line_follows_the_hyperbolic_equations():
    made = line(length_km=300, z1="120@86", nf_per_km=10, load_amps=0, at=0.37)
    series, shunt = cmath.rect(120, math.radians(86)), 1j * OMEGA * 3e-6
    angle, surge = cmath.sqrt(series * shunt), cmath.sqrt(series / shunt)
    amps, kv = fitted(made.far, ["IA", "VA"], 0.049)
    assert amps == pytest.approx(VOLTS / surge * cmath.sinh(angle), rel=0.015)
    assert kv == pytest.approx(VOLTS / 1e3 * cmath.cosh(angle), rel=1e-3)


def test_an_untransposed_line_draws_negative_sequence():
    def unbalance(percent):
        _, positive, negative = np.linalg.solve(
            TO_PHASES, fitted(line(untransposed_pct=percent).near, ["IA", "IB", "IC"], 0.049)
        )
        return abs(negative / positive)

    # A flat line couples the sequences by twice the extra mutual reactance.
    assert unbalance(4) == pytest.approx(2 * 0.04 * LINE[1].imag / abs(NEAR + LINE + FAR)[1], rel=0.05)
    assert unbalance(0) < 1e-5


def test_each_pole_opens_at_its_first_current_zero():
    made = line(type="BCG", cycles=3.3, far_cycles=5, rate=24_000)
    for end, cycles in zip(made.ends, (3.3, 5), strict=True):
        t, parting_s = end.record.time_s, 0.05 + cycles / 60
        stops_s = []
        for name in end.currents:
            amps = waves(end)[name]
            last = np.flatnonzero(abs(amps) > 0.01)[-1]
            assert len(set(np.sign(amps[: last + 1][t[: last + 1] > parting_s]))) <= 1
            assert abs(amps[last]) < 1.05 * abs(amps[last] - amps[last - 1])
            stops_s.append(t[last])
        assert end.cleared_s[-1] == pytest.approx(max(stops_s), abs=1 / 24_000)
        trip, closed = (channel.states for channel in end.record.status)
        assert [t[trip][0], t[~closed][0]] == pytest.approx([parting_s - 2 / 60, parting_s], abs=1.01 / 24_000)
    assert min(np.diff(made.near.cleared_s)) > 1e-4


def test_an_evolved_fault_settles_to_that_of_its_last_type():
    evolved = line(type="BG", evolves_to="BCG", cycles=9).near
    assert evolved.spans[2].start_s == pytest.approx(0.05 + 2 / 60)
    expected = [line(type="BCG").near.spans[1].phasors[name] for name in evolved.currents]
    assert fitted(evolved, evolved.currents, 0.19) == pytest.approx(expected, abs=2)


@pytest.mark.parametrize("nf_per_km", [0, 9])
@pytest.mark.parametrize("trip", ["three-pole", "single-pole"])
def test_a_successful_reclose_brings_the_load_back(trip, nf_per_km):
    near = line(type="CG", trip=trip, reclose="successful", nf_per_km=nf_per_km, after_cycles=10).near
    dead = abs(fitted(near, near.currents, near.reclosed_s - 1e-3))
    assert list(dead > 300) == [trip == "single-pole"] * 2 + [False] and dead[2] < 1e-3
    assert fitted(near, near.currents, near.record.time_s[-1]) == pytest.approx(
        fitted(near, near.currents, 0.049), abs=1
    )
    moved = [channel.name for channel in near.record.status if channel.states.any() and not channel.states.all()]
    assert moved == ["TRIP", "52A_C" if trip == "single-pole" else "52A"]


def test_a_reclose_onto_the_fault_is_fed_from_one_end():
    made = line(reclose="onto-fault", load_amps=0, fault_ohms=0, cycles=8)
    [amps] = fitted(made.near, ["IA"], made.near.reclosed_s + 7.9 / 60)
    assert amps == pytest.approx(VOLTS / (NEAR + 0.3 * LINE).mean(), rel=1e-3)
    assert abs(waves(made.far)["IA"][made.far.record.time_s > 0.21]).max() < 1e-6
    assert (len(made.near.trips_s), len(made.far.trips_s), len(made.near.cleared_s)) == (2, 1, 3)


def test_a_single_pole_reclose_onto_the_fault_opens_every_pole():
    for end in line(trip="single-pole", reclose="onto-fault").ends:
        assert len(end.cleared_s) == 1
        assert abs(fitted(end, end.currents, end.record.time_s[-1])).max() < 1e-6


@pytest.mark.parametrize("swing_deg", [None, 70])
def test_a_slow_swing_follows_the_angle_between_the_sources(swing_deg):
    near = simulate("swing", core="ideal", cutoff_hz=0, load_amps=0, swing_hz=0.5, swing_deg=swing_deg, cycles=70).near
    age = (near.record.time_s - near.start_s).clip(0)
    angle = math.radians(swing_deg) * np.sin(math.pi * age) if swing_deg else math.pi * age
    rms = np.sqrt(np.mean([waves(near)[name] ** 2 for name in near.currents], axis=0))
    largest = 2 * VOLTS / abs(NEAR + LINE + FAR)[1]
    assert rms / largest == pytest.approx(abs(np.sin(angle / 2)), abs=0.01)
