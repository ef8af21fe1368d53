"""Each element on phasors, against the standards' formulas and closed forms."""

import numpy as np
import pytest

from relaycli import RelayError, UsageError
from relaycli.protection.elements import parse_spec
from relaycli.protection.elements.element import Inputs, OtherEnd
from relaycli.protection.elements.polarising import memory

A = np.exp(2j * np.pi / 3)
ABC = np.array([1, A**2, A])
Z1, Z0, SOURCE, VOLTS = 3 + 30j, 25 + 95j, 1 + 15j, 130e3
STEP_S = 0.001


def held(*stages):
    """Phasors of three phases that stand for so many seconds each."""
    return np.hstack([np.repeat(np.array(phases, complex)[:, None], round(s / STEP_S), 1) for phases, s in stages])


def run(spec, currents, **more):
    inputs = Inputs(np.arange(currents.shape[1]) * STEP_S, 50.0, currents, 0 * currents.real, currents, **more)
    parsed = parse_spec(spec)
    with np.errstate(invalid="ignore"):
        return parsed.element.run(parsed.settings, inputs)


def operate_s(response):
    rows = np.flatnonzero(response.operated.any(axis=0))
    return rows[0] * STEP_S if len(rows) else None


def units(response):
    return [name for name, flags in zip(response.units, response.operated, strict=True) if flags[-1]]


FORMULAS = {
    "iec-si": lambda m: 0.14 / (m**0.02 - 1),
    "iec-vi": lambda m: 13.5 / (m - 1),
    "iec-ei": lambda m: 80 / (m**2 - 1),
    "iec-lti": lambda m: 120 / (m - 1),
    "ieee-mi": lambda m: 0.0515 / (m**0.02 - 1) + 0.114,
    "ieee-vi": lambda m: 19.61 / (m**2 - 1) + 0.491,
    "ieee-ei": lambda m: 28.2 / (m**2 - 1) + 0.1217,
}


@pytest.mark.parametrize("curve", FORMULAS)
@pytest.mark.parametrize("multiple", [2, 5, 20])
def test_curve_times(curve, multiple):
    wanted_s = 0.5 * FORMULAS[curve](multiple)
    response = run(f"overcurrent:pickup=100,curve={curve},dial=0.5", held((100 * multiple * ABC, 1.1 * wanted_s)))
    assert operate_s(response) == pytest.approx(wanted_s, abs=1.01 * STEP_S)


def test_a_curve_integrates_a_changing_current():
    slow_s, fast_s = FORMULAS["iec-vi"](3) / 10, FORMULAS["iec-vi"](8) / 10
    response = run("overcurrent:pickup=100,curve=iec-vi,dial=0.1", held((300 * ABC, 0.3), (800 * ABC, 1)))
    assert operate_s(response) == pytest.approx(0.3 + (1 - 0.3 / slow_s) * fast_s, abs=2 * STEP_S)


@pytest.mark.parametrize("reset", ["instant", "disc"])
def test_reset_between_two_shots(reset):
    whole_s, reset_s = FORMULAS["ieee-mi"](5), 4.85 / (1 - 0.5**2)
    kept = 1 / whole_s - 2 / reset_s if reset == "disc" else 0
    currents = held((500 * ABC, 1), (50 * ABC, 2), (500 * ABC, 2))
    response = run(f"overcurrent:pickup=100,curve=ieee-mi,dial=1,reset={reset}", currents)
    assert operate_s(response) == pytest.approx(3 + (1 - kept) * whole_s, abs=3 * STEP_S)


@pytest.mark.parametrize(
    ("curve", "whole_s", "reset_s"), [("iec-vi", 13.5 / 4, 47.3 / 0.75), ("iec-lti", 30, 120 / 0.5)]
)
def test_an_iec_curve_resets_as_in_sels_manuals(curve, whole_s, reset_s):
    dial = 1.5 / whole_s
    currents = held((500 * ABC, 1), (50 * ABC, 2), (500 * ABC, 2))
    response = run(f"overcurrent:pickup=100,curve={curve},dial={dial},reset=disc", currents)
    assert operate_s(response) == pytest.approx(3.5 + 2 * whole_s / reset_s, abs=3 * STEP_S)


@pytest.mark.parametrize(("dip", "wanted_s"), [(97, 0.3), (90, 0.55)])
def test_definite_time_restarts_only_below_the_dropout(dip, wanted_s):
    response = run("overcurrent:pickup=100,delay=300ms", held((150 * ABC, 0.2), (dip * ABC, 0.05), (150 * ABC, 1)))
    assert operate_s(response) == pytest.approx(wanted_s)


@pytest.mark.parametrize("positive", [1, 2])
@pytest.mark.parametrize(("quantity", "amperes"), [("residual", 900), ("negative", 300)])
def test_sequence_quantities_leave_the_load_out(quantity, amperes, positive):
    currents = held((2000 * ABC**positive + [900, 0, 0], 0.1))
    response = run(f"overcurrent:pickup=100,quantity={quantity}", currents, positive=positive)
    assert response.level == pytest.approx(amperes / 100)


def radial_fault(kind, at, ohms=0.0):
    """Currents and voltages of a fault on an unloaded radial line, from its sequence networks."""
    one, zero = SOURCE + at * Z1, SOURCE + at * Z0
    if kind == "AG":
        sequences = np.ones(3) * VOLTS / (2 * one + zero + 3 * ohms)
    elif kind == "BCG":
        sequences = np.array([-one, one + zero, -zero]) / (one + zero) * VOLTS / (one + one * zero / (one + zero))
    else:
        sequences = np.array([0, 1, -1]) * VOLTS / (2 * one + ohms) if kind == "BC" else [0, VOLTS / (one + ohms), 0]
    currents = np.array([np.ones(3), ABC, ABC.conj()]).T @ sequences
    return currents, VOLTS * ABC - SOURCE * currents


def distance(spec, kind, at, ohms=0.0, turn=0, sign=1, order=(0, 1, 2), positive=1):
    currents, voltages, healthy = (np.roll(each, turn)[list(order)] for each in (*radial_fault(kind, at, ohms), ABC))
    voltages = held((VOLTS * healthy, 0.1), (voltages, 0.1))
    currents = sign * held((np.zeros(3), 0.1), (currents, 0.1))
    return run(f"distance:{spec}", currents, voltages=voltages, z1=Z1, z0=Z0, floor=10, positive=positive)


@pytest.mark.parametrize(
    ("kind", "turn", "loops"),
    [
        *[("AG", turn, [loop]) for turn, loop in enumerate(["AG", "BG", "CG"])],
        *[(kind, turn, [loop]) for kind in ("BC", "BCG") for turn, loop in enumerate(["BC", "CA", "AB"])],
        ("ABC", 0, ["AB", "BC", "CA"]),
    ],
)
@pytest.mark.parametrize("shape", ["", ",shape=quad,resistance=10"])
def test_the_faulted_loop_measures_the_line_and_the_zone_ends_at_its_reach(kind, turn, loops, shape):
    for at in (0.01, 0.79):
        response = distance(f"reach=80%{shape}", kind, at, turn=turn)
        assert units(response) == loops
        assert response.plane.paths[response.units.index(loops[0]), -1] == pytest.approx(at * Z1)
    assert operate_s(distance(f"reach=80%{shape}", kind, 0.81, turn=turn)) is None


def test_rotation_acb():
    assert units(distance("reach=80%", "AG", 0.5, turn=1, order=(0, 2, 1), positive=2)) == ["CG"]


def test_memory_holds_a_fault_at_the_terminals_and_tells_its_direction():
    assert units(distance("reach=80%", "ABC", 0)) == ["AB", "BC", "CA"]
    assert operate_s(distance("reach=80%", "ABC", 0, sign=-1)) is None
    assert operate_s(distance("reach=80%,direction=reverse", "ABC", 0, sign=-1)) is not None


def test_memory_widens_the_mho_back_to_the_source():
    """At first its diameter runs from minus the source's impedance to the reach."""
    centre, radius = (0.8 * Z1 - SOURCE) / 2, abs(0.8 * Z1 + SOURCE) / 2
    gap = 0.2 * Z1 - centre
    edge = np.sqrt(radius**2 - gap.imag**2) - gap.real
    assert operate_s(distance("reach=80%", "ABC", 0.2, 0.9 * edge)) is not None
    assert operate_s(distance("reach=80%", "ABC", 0.2, 1.02 * edge)) is None


def test_memory_turns_with_the_system_through_a_long_record():
    time_s = np.arange(40_000) * STEP_S
    voltages = ABC[:, None] * np.exp(2j * np.pi * 0.7 * time_s)
    kept = memory(Inputs(time_s, 50.0, voltages, (), voltages=voltages, slip_hz=0.7))
    assert kept[1500:] == pytest.approx(voltages[0, 1500:])


def test_the_quadrilateral_ends_at_its_resistance():
    spec = "reach=80%,shape=quad,resistance=20,delay=0.05"
    assert operate_s(distance(spec, "BC", 0.5, 39)) == pytest.approx(0.155)
    assert operate_s(distance(spec, "BC", 0.5, 41)) is None


@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
def test_directional_overcurrent(kind):
    currents, voltages = radial_fault(kind, 0.5)
    inputs = held((np.zeros(3), 0.1), (currents, 0.1)), held((VOLTS * ABC, 0.1), (voltages, 0.1))
    for sign, direction in ((1, "forward"), (-1, "reverse")):
        for asked in ("forward", "reverse"):
            response = run(f"overcurrent:pickup=500,direction={asked}", sign * inputs[0], voltages=inputs[1])
            assert bool(units(response)) == (asked == direction)


def differential(spec, near, far, load=(0 * ABC, 0 * ABC), second=0.0, **more):
    near, far = held((load[0], 0.1), (near, 0.1)), held((load[1], 0.1), (far, 0.1))
    loaded = np.arange(200) < 100 * bool(np.any(load[0]))
    harmonics = lambda: np.reshape(second, (-1, 1)) * near, lambda: 0 * far
    end = OtherEnd(far, harmonics, (near, far), loaded, 0 * far.real, True, healthy=100)
    return run(f"differential:{spec}", near, far=end, **more)


@pytest.mark.parametrize(("restraint", "threshold"), [(400, 300), (2000, 500), (10_000, 1000 + 0.6 * 6000)])
def test_the_dual_slope(restraint, threshold):
    for share in (0.99, 1.01):
        near, far = (restraint + share * threshold) / 2 * ABC, -(restraint - share * threshold) / 2 * ABC
        response = differential("pickup=300,slope=25%,slope2=60%,breakpoint=4kA", near, far)
        assert bool(units(response)) == (share > 1)


def delta_side(star):
    """The currents into the delta terminals of a 110/11 kV YNd11, from the ampere-turns of each limb."""
    winding = -10 / np.sqrt(3) * np.asarray(star)
    return winding - np.roll(winding, -1)


@pytest.mark.parametrize("given", [",ratio=110/11,group=YNd11", ",group=11", ""])
def test_a_transformer_balances_for_a_ground_fault_outside_it(given):
    load, fault = 100 * ABC, np.array([3000, 400, 400j])
    loads = load, delta_side(load)
    assert np.degrees(np.angle(-loads[1][0] / load[0])) == pytest.approx(30)
    response = differential(f"pickup=10,slope=10%{given}", fault, delta_side(fault), loads)
    assert response.level.max() < 1e-6
    assert [each.code for each in response.findings] == ["matched-by-load"] * (not given)
    assert units(differential(f"pickup=10,slope=10%{given}", fault, 0 * ABC, loads))


def test_a_transformer_seen_from_its_low_side():
    fault = np.array([3000, 400, 400j])
    assert differential("pickup=10,slope=10%,ratio=11/110,group=Yd11", delta_side(fault), fault).level.max() < 1e-6


def test_polarity_comes_from_the_load_and_never_from_the_fault():
    spec, fault = "pickup=300,slope=25%", 5000 * ABC
    assert not units(differential(spec, fault, fault, (200 * ABC, 200 * ABC)))
    assert units(differential(spec, fault, fault, (200 * ABC, -200 * ABC)))
    unloaded = differential(spec, fault, fault)
    assert units(unloaded) and "assumed" in unloaded.assumptions[0]
    assert not units(differential(f"{spec},polarity=through", fault, fault))


@pytest.mark.parametrize(
    ("more", "phases"),
    [("", "ABC"), (",harmonic=15%", "C"), (",harmonic=15%,blocking=cross", ""), (",harmonic=5%,unrestrained=900", "A")],
)
def test_second_harmonic_blocking(more, phases):
    response = differential(f"pickup=100,slope=25%{more}", [1000, 800, 600] * ABC, 0 * ABC, second=[0.4, 0.2, 0.1])
    assert "".join(units(response)) == phases


def test_charging_current_is_taken_out_only_where_it_alone_would_operate():
    ends, more = (40j * ABC, 40j * ABC), {"voltages": held((VOLTS * ABC, 0.2))}
    spec = "slope=25%,polarity=in,pickup="
    assert differential(f"{spec}60", *ends, ends, **more).level.max() < 1e-6
    assert differential(f"{spec}100", *ends, ends, **more).level == pytest.approx(0.8)
    assert units(differential(f"{spec}60,charging=off", *ends, ends, **more))


@pytest.mark.parametrize(
    ("spec", "advice"),
    [
        ("thermal:pickup=1", "choose from overcurrent"),
        ("overcurrent", "give pickup="),
        ("overcurrent:4000", "NAME=VALUE"),
        ("overcurrent:pickup=nan", "a current"),
        ("overcurrent:pickup=1,pickup=2", "twice"),
        ("overcurrent:pickup=1,tms=2", "dial"),
        ("overcurrent:pickup=1,curve=iec-si", "go together"),
        ("overcurrent:pickup=1,reset=disc", "reset time"),
        ("distance:reach=80%,shape=quad", "resistance="),
        ("differential:pickup=1,slope=25", "25%"),
        ("differential:pickup=1,slope=25%,ratio=1/0", "110/10.5"),
        ("differential:pickup=1,slope=25%,group=Yd13", "YNd11"),
    ],
)
def test_a_bad_spec_says_what_to_write(spec, advice):
    with pytest.raises(UsageError, match=advice):
        parse_spec(spec)


@pytest.mark.parametrize(("spec", "advice"), [("reach=80%", "z1"), ("reach=9", "angle="), ("reach=9,angle=80", "k0=")])
def test_missing_line_data(spec, advice):
    with pytest.raises(RelayError, match=advice):
        run(f"distance:{spec}", held((ABC, 0.1)), voltages=held((ABC, 0.1)))
