"""Replaying whole records, against the same elements on the currents of ideal CTs."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

from relaycli import Channel, Record, Study, read, replay, simulate, write
from relaycli.methods.circuit_fit import Doubt
from relaycli.protection.relay_settings import RelaySettings
from relaycli.report.replay import sentences

LINE = {"z1": "32@84", "z0": "96@76"}
WEAK_CT = {"knee_volts": 25, "angle_deg": 0, "cycles": 6, "rate": 1920, "noise_pct": 0.05}
FAR = {"rate": 2500, "clock_ms": 120, "knee_volts": 2000}
DIFFERENTIAL = "differential:pickup=300,slope=25%"


@pytest.fixture(scope="module")
def inside():
    return simulate("line", type="AG", at=0.6, **LINE, **WEAK_CT).near


@pytest.fixture(scope="module")
def outside():
    return simulate("line", type="AG", where="far-bus", **LINE, **WEAK_CT, far_set=FAR)


def with_ideal_cts(end):
    ideal = {channel.name: channel for channel in end.ideal.channels}
    return replace(end.record, channels=tuple(ideal.get(each.name, each) for each in end.record.channels))


def said(result):
    return " ".join(sentences(result, result.elements[0]))


def test_restored_elements_keep_the_time_of_ideal_cts_and_measured_ones_are_late(inside):
    specs = [f"overcurrent:pickup={0.85 * abs(inside.spans[1].phasors['IA']):.0f},delay=0.03", "distance:reach=70%"]
    result, truth = replay(inside.record, specs, **LINE), replay(with_ideal_cts(inside), specs, **LINE)
    for element, ideal, phases in zip(result.elements, truth.elements, ("A", "AG"), strict=True):
        assert element.restored.operate_s == pytest.approx(ideal.measured.operate_s, abs=0.002)
        assert (element.measured.operate_s or 9) > ideal.measured.operate_s + 0.008
        assert element.restored.phases == phases
    assert said(result).startswith("Saturation")
    assert "Saturation" not in said(truth)


def test_the_loop_impedance_from_samples(inside):
    result = replay(inside.record, "distance:reach=70%", **LINE)
    row = np.searchsorted(result.time_s, inside.spans[1].start_s + 4.5 / 60)
    assert result.outcomes[1].response.plane.paths[0, row] == pytest.approx(
        19.2 * np.exp(1j * np.radians(84)), rel=0.03
    )


def test_saturation_trips_a_line_differential_whose_ends_share_no_clock(outside):
    result = replay(outside.near.record, DIFFERENTIAL, far=outside.far.record, **LINE)
    measured, restored = result.outcomes
    assert (measured.phases, restored.pickup_s) == ("A", None)
    ideal = replay(with_ideal_cts(outside.near), DIFFERENTIAL, far=with_ideal_cts(outside.far), **LINE)
    assert ideal.outcomes[0].peak_pct < 15


@pytest.mark.parametrize("method", ["cosine", "dft", "mimic"])
def test_curve_time_from_samples(method):
    time_s = np.arange(1000) / 1000
    samples = np.sqrt(2) * np.where(time_s < 0.1, 50, 1000) * np.sin(2 * np.pi * 50 * time_s)
    record = Record("step", time_s, (Channel("IA", samples, "A"),), nominal_hz=50)
    outcome = replay(record, "overcurrent:pickup=100,curve=iec-si,dial=0.2", method=method).outcomes[0]
    assert -0.006 < outcome.operate_s - 0.1 - 0.2 * 0.14 / (10**0.02 - 1) < 0.025


def test_a_current_that_could_not_be_restored_does_not_pass_for_the_truth(inside):
    study = Study(inside.record)
    circuit = study.events()[0].channels
    fits, channel = study.cache.fit(circuit).channels, circuit.currents[0]
    start_s = inside.spans[1].start_s
    fits[channel] = replace(fits[channel], restored=channel.samples, doubts=(Doubt(start_s, start_s + 0.1, "why"),))
    result = study.replay("overcurrent:pickup=90kA")
    assert [each.reliable for each in result.outcomes] == [True, False]
    assert "could not be restored" in said(result) and "Saturation" not in said(result)


SETTINGS = """
CTRW,400 PTRY,2000 Z1MAG,6.4 Z1ANG,84 Z0MAG,19.2 Z0ANG,76 E21P,1 E21MG,2 E21XG,N Z1P,5.12 Z2P,7.68 Z1MG,3.2 Z2MG,7.68
Z2GD,30 k0M1,0.67 k0A1,-12 k0M,0.7 k0A,-10 E50P,N 50P1P,1 E50Q,1 50Q1P,1.5 67Q1TC,32QF 67Q1D,6
E51S,1 51S1O,3I0L 51S1P,0.5 51S1C,U3 51S1TD,2 51S1RS,Y 51S1TC,1
"""
HEADER = "\n".join(["Group: 2", "[S1]", '"Z1P",9', "[S2]", *('"' + w.replace(",", '",') for w in SETTINGS.split())])


def test_settings_of_a_header_become_primary_specs():
    settings = RelaySettings(HEADER, 60)
    assert {each.name: each.spec for each in settings.zones() + settings.overcurrents()} == {
        "Zone 1 phase": "distance:reach=25.6,loops=phase",
        "Zone 1 ground": "distance:reach=16,loops=ground,k0=0.67@-12",
        "Zone 2 ground": "distance:reach=38.4,loops=ground,k0=0.7@-10,delay=0.5",
        "67Q1": "overcurrent:pickup=200,quantity=negative,direction=forward,delay=0.1",
        "51S1": "overcurrent:pickup=200,quantity=residual,curve=us-vi,dial=2,reset=disc",
    }


def specs_of(model, text):
    settings = RelaySettings(f"FID=SEL-{model}-R100\nCTR = 100  PTR = 100\n{text}", 60)
    return {
        each.name: each.spec.partition(":")[2] for each in settings.zones() + settings.overcurrents()
    }, settings.left_out()


def test_an_event_reports_k0_narrows_the_ground_quadrilateral():
    specs, _ = specs_of("421", "E21XG := 1  XG1 := 8  RG1 := 23\nk0M1    := 1.300    k0A1    := -15.00")
    assert specs == {"Zone 1 ground": "reach=8,loops=ground,k0=1.3@-15,shape=quad,resistance=10"}


@pytest.mark.parametrize(
    ("model", "more", "ways"),
    [
        ("421", "DIR3 = R  DIR4 = F", [None, "forward", "forward", "reverse", "forward"]),
        ("311C", "DIR3 = F  DIR4 = R", [None, "forward", "forward", "forward", "reverse"]),
        ("311C", "DIR3 = F  DIR4 = R  E32 = N", [None] * 5),
        ("351", "DIR1 = R  DIR2 = N  DIR3 = F  DIR4 = N", ["reverse", "reverse", None, "forward", None]),
    ],
)
def test_a_level_has_its_direction_with_a_torque_control_of_1(model, more, ways):
    pickups = "E50P = 1  E50G = 3  E50Q = 4  50P1P = 1  50G1P = 1  50Q2P = 1  50G3P = 1  50Q4P = 1  67G1TC = 1"
    specs, _ = specs_of(model, f"{pickups}\n{more}")
    assert [specs[f"67{name}"].partition("direction=")[2] or None for name in ("P1", "G1", "Q2", "G3", "Q4")] == ways


def test_each_series_has_its_own_time_overcurrent_elements():
    specs, _ = specs_of("311L", "51GP = 2.5  51GC = U4  51GTD = 4.25  51GRS = Y  51GTC = 32GF  51PP = OFF")
    assert specs == {"51G": "pickup=250,quantity=residual,direction=forward,curve=us-ei,dial=4.25,reset=disc"}
    specs, _ = specs_of("421", "E51S = 1  51S1O = IMAXL  51S1P = 2  51S1C = U4  51S1TD = 1")
    assert specs == {"51S1": "pickup=200,curve=us-ei-400,dial=1"}


def test_what_is_in_use_and_not_replayed_is_named():
    text = "E50G = 1  50G1P = 1  67G1TC = IN101  50G2P = 1  E51N = Y  51NP = 1  51QP = 1  51QC = A  E87L = 2  ESOTF = N"
    specs, left_out = specs_of("351", text)
    assert (list(specs), left_out) == (["50G1"], ["67G1", "51Q", "51N", "line differential"])


def test_a_header_is_replayed_beside_the_relays_bits(inside):
    trip = next(each for each in inside.record.status if each.name == "TRIP")
    record = replace(inside.record, header=HEADER, status=(replace(trip, name="Z1G"),))
    result = replay(record)
    by_name = {each.name: each for each in result.elements}
    assert [name for name, each in by_name.items() if each.restored.pickup_s] == ["Zone 2 ground", "67Q1", "51S1"]
    assert by_name["Zone 1 ground"].measured.relay_pickup_s == record.time_s[trip.states.argmax()]
    assert "The relay differs" in " ".join(sentences(result, by_name["Zone 1 ground"]))


def test_the_command(relaycli, outside, tmp_path):
    near, far, plot = tmp_path / "near.cfg", tmp_path / "far.cfg", tmp_path / "replay.svg"
    write(outside.near.record, near)
    write(outside.far.record, far)
    specs = [DIFFERENTIAL, "distance:reach=120%,shape=quad,resistance=20", "overcurrent:pickup=90kA"]
    words = ["--z1", LINE["z1"], "--z0", LINE["z0"], "--far", far, *(word for each in specs for word in ("-e", each))]
    result = relaycli("replay", near, *words, "--plot", plot)
    rows = list(csv.reader(io.StringIO(result.stdout)))
    assert rows[0][:7] == ["record", "circuit", "element", "source", "pickup_s", "operate_s", "phases"]
    assert [row[2:4] for row in rows[1:]] == [[spec, source] for spec in specs for source in ("measured", "restored")]
    assert [bool(rows[place][5]) for place in (1, 2, 4, 5, 6)] == [True, False, True, False, False]
    assert "aligned by the voltages" in " ".join(result.stderr.split())
    assert all(label in plot.read_text() for label in ("X (ohm)", "Restraint"))
    before = far.read_bytes()
    assert relaycli("replay", near, *words, "-o", far, "--format", "csv").exit_code and far.read_bytes() == before
    for wrong, status, advice in (
        ([], 1, "--element"),
        (["-e", DIFFERENTIAL], 1, "--far"),
        (["-m", "flux-fit"], 2, "ahead"),
    ):
        refusal = relaycli("replay", near, *wrong)
        assert (refusal.exit_code, refusal.stdout) == (status, "") and advice in refusal.stderr


@pytest.fixture(scope="module")
def field(shared_records):
    files = {entry["folder"]: entry["file"] for entry in json.loads((shared_records / "field/index.json").read_bytes())}
    return lambda folder: read(shared_records / "field" / folder / files[folder])


@pytest.mark.parametrize("folder", ["sel421-cg-fault-hdr-truth", "line-220kv-ag-sel411l-87l-b"])
def test_zones_pick_up_as_real_relays_did(field, folder):
    for element in replay(field(folder)).elements:
        if element.name.startswith("Zone"):
            assert element.measured.pickup_s == pytest.approx(element.measured.relay_pickup_s, abs=1 / 60), element.name


def test_a_real_motor_differential_that_saturation_tripped(field):
    measured, restored = replay(field("sat-motor-diff-two-cts-trip"), "differential:pickup=3.2,slope=20%").outcomes
    assert measured.operate_s < 0.11 and restored.operate_s is None
