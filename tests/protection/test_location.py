"""Location against faults solved in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from closed_form import HZ, TYPES, System, polar, scaled, without

import relaycli
from relaycli import Study
from relaycli.protection.adjustment import adjust
from relaycli.protection.alignment import align
from relaycli.protection.line import Line
from relaycli.study.ends import end_of


def test_the_adjustment_is_the_weighted_mean_of_two_measurements():
    def equations(errors):
        value = 1e3 * errors.real("sought")
        return np.hstack([value - 1 - 0.3 * errors.real("one"), value - 2 - 0.4 * errors.real("other")])

    found = adjust(equations)
    assert 1e3 * found.variables[0] == pytest.approx(1.36, rel=1e-4)
    assert 1e3 * np.sqrt(sum(found.variances.values())) == pytest.approx(0.24, rel=1e-3)
    assert found.chi_square == pytest.approx(4, rel=1e-3)


@pytest.mark.parametrize("kind", TYPES)
def test_each_type_is_placed_under_load_and_through_resistance(kind):
    system = System(kind)
    one, two = system.locate(), system.locate(far=system.far())
    assert (one.type, one.ends, one.on_line, one.unit, two.ends, two.on_line) == (kind, 1, True, "km", 2, True)
    assert one.distance == pytest.approx(60, abs=0.5) and two.distance == pytest.approx(60, abs=0.1)
    assert two.uncertainty < one.uncertainty < 12
    ohms = 0.5 if kind == "ABC" else 1.0 if "G" not in kind else 5.5 if len(kind) == 2 else 5.25
    assert two.resistance_ohm == pytest.approx(ohms, abs=0.1) and not two.resistance_at_most
    assert one.resistance_at_most and ohms < one.resistance_ohm < 3 * ohms


def test_rotation_acb():
    system = System("BG")
    swap = str.maketrans("BC", "CB")
    record = system.record()
    found = system.locate(
        replace(record, channels=tuple(replace(c, name=c.name.translate(swap)) for c in record.channels))
    )
    assert (found.type, found.distance) == ("CG", pytest.approx(60, abs=0.5))


def test_a_long_lines_capacitance_is_allowed_for(tmp_path):
    system = System("BC", at=0.9, km=400)
    (tmp_path / "none.toml").write_text('z1 = "160@84"\nc1_uf = 0\nc0_uf = 0')
    assert system.locate().distance == pytest.approx(360, abs=2)
    assert system.locate(lines=tmp_path / "none.toml").distance > 375


def test_an_unlike_far_source_misleads_one_end_within_its_bound_and_two_not_at_all():
    system = System(at=0.8, ground_ohms=15, far_source=polar(8, 68))
    one = system.locate()
    assert 2 < abs(one.distance - 80) < one.uncertainty
    assert system.locate(far=system.far()).distance == pytest.approx(80, abs=0.1)


def test_the_bound_holds_when_the_data_are_as_wrong_as_their_tolerances():
    dice, ratios = np.random.default_rng(1), []
    for _ in range(12):
        system = System(dice.choice(TYPES), dice.uniform(0.1, 0.85), ground_ohms=dice.uniform(0.1, 8))
        z1, z0 = (
            system.data[z] * (1 + pct / 200 * complex(*dice.normal(size=2))) for z, pct in (("z1", 4), ("z0", 10))
        )
        found = system.locate(scaled(system.record(), "I", dice.normal(1, 0.005)), z1=z1, z0=z0)
        ratios.append(abs(found.distance - 100 * system.at) / found.uncertainty)
    assert sorted(ratios)[-2] < 1 and np.median(ratios) > 0.1


@pytest.mark.parametrize(("bus", "one_end", "two_ends"), [(0, "behind", "behind"), (2, "line-or-beyond", "beyond")])
def test_a_fault_on_a_bus_is_never_said_to_be_on_the_line(bus, one_end, two_ends):
    system = System(bus=bus, ground_ohms=0.5)
    one, two = system.locate(), system.locate(far=system.far())
    assert (one.place, two.place, two.on_line, two.distance) == (one_end, two_ends, False, None)
    assert not one.on_line


def test_a_fault_well_beyond_the_line_has_no_distance():
    found = System(at=0.9).locate(z1="20@84", z0="60@76", length=50)
    assert (found.on_line, found.place, found.distance, found.resistance_ohm) == (False, "beyond", None, None)


def test_a_resistance_that_swamps_a_short_line_leaves_no_distance_from_one_end():
    system = System(km=3, ground_ohms=25)
    found = system.locate()
    assert (found.on_line, found.distance) == (None, None) and "over half the line" in found.remark


@pytest.mark.parametrize("factor", [0.75, 1.3])
def test_two_ends_that_contradict_the_line_data_say_so_and_widen_the_bound(factor):
    system = System()
    right = system.locate(far=system.far())
    wrong = system.locate(far=system.far(), z1=factor * system.data["z1"], z0=factor * system.data["z0"])
    assert "contradict" in wrong.remark and not right.remark
    assert abs(wrong.distance - 60) < wrong.uncertainty > 2 * right.uncertainty


def test_a_wrong_ct_ratio_at_the_far_end_stays_within_the_bound():
    found = System().locate(far=scaled(System().far(), "I", 2))
    assert found.remark and abs(found.distance - 60) < found.uncertainty


def test_the_record_of_another_fault_is_not_used():
    found = System().locate(far=System("BC", at=0.2).far())
    assert (found.ends, found.distance) == (1, pytest.approx(60, abs=0.5)) and "not used" in found.remark


@pytest.mark.parametrize(("near_sign", "far_sign"), [(1, -1), (-1, 1), (-1, -1)])
def test_reversed_cts_are_found_and_told(near_sign, far_sign):
    system = System()
    found = system.locate(scaled(system.record(), "I", near_sign), far=scaled(system.far(), "I", far_sign))
    told = [finding.where for finding in found.findings if finding.code == "polarity"]
    assert told == ["this end"] * (near_sign < 0) + ["the far end"] * (far_sign < 0)
    assert found.distance == pytest.approx(60, abs=0.1)


def test_the_far_end_needs_no_voltages_and_two_ends_no_z0():
    system = System()
    assert system.locate(far=without(system.far(), "V")).distance == pytest.approx(60, abs=1.5)
    found = system.locate(far=system.far(), z0=None, length=None)
    assert (found.distance, found.unit, found.resistance_ohm) == (pytest.approx(60, abs=0.1), "%", None)


def test_the_far_end_may_be_a_second_circuit_of_the_record():
    system = System()
    near = system.record()
    both = replace(
        near, channels=near.channels + tuple(replace(c, name=f"{c.name}2") for c in system.record(1).channels)
    )
    named = {"currents": "IA,IB,IC", "voltages": "VA,VB,VC"}
    found = system.locate(both, **named, far_currents="IA2,IB2,IC2", far_voltages="VA2,VB2,VC2")
    assert (found.ends, found.distance) == (2, pytest.approx(60, abs=0.1))


def test_a_blown_vt_fuse_does_not_put_the_fault_at_the_bus():
    found = System().locate(scaled(System().record(), "VA", 0), voltages="VA,VB,VC")
    assert found.distance is None and "voltage was missing" in found.remark


def test_two_breakers_are_summed_where_the_relay_sums_them():
    record = System().record()
    breakers = tuple(
        replace(c, name=c.name + letter, samples=share * c.samples)
        for letter, share in (("W", 0.7), ("X", 0.3))
        for c in record.channels[3:]
    )
    record = replace(record, channels=record.channels[:3] + breakers, header='"LINEI",COMB')
    assert System().locate(record).distance == pytest.approx(60, abs=0.5)


def test_what_is_missing_is_named():
    system = System()
    record = system.record()
    secondary = replace(
        record,
        channels=tuple(
            replace(c, samples=c.samples / 2000, primary=None, side=None) if c.unit == "V" else c
            for c in record.channels
        ),
    )
    for near, options, remedy in [
        (record, {"z1": None}, "z1="),
        (record, {"z0": None}, "z0="),
        (without(record, "V"), {}, "voltages="),
        (without(record, "I"), {}, "no current"),
        (secondary, {}, "vt_ratio="),
        (record, {"far": system.record()}, "both ends are"),
    ]:
        with pytest.raises(relaycli.RelayError, match=remedy):
            system.locate(near, **options)
    assert system.locate(secondary, vt_ratio=2000).distance == pytest.approx(60, abs=0.5)


@pytest.mark.parametrize(("missing", "basis", "degrees"), [("none", "line", 0.2), ("V", "currents", 6)])
def test_two_clocks_are_aligned_by_the_load(missing, basis, degrees):
    system = System()
    studies = Study(system.record()), Study(without(system.far(), missing))
    found = align(*(end_of(each.cache, each.circuits[0]) for each in studies), Line(system.data["z1"]))
    assert (found.basis, found.opposed) == (basis, False)
    assert abs(found.shift_s - 0.0137) * 360 * HZ < min(degrees, found.uncertainty_deg)
