"""CT limits, relay settings and distances keep their size whichever side or unit a record and its line are given in."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import relaycli as api
from relaycli.report.console import as_text
from relaycli.report.ct_margin import ct_table

SAMPLE = Path(__file__).parents[2] / "samples/line-fault.cfg"
RATIO, KNEE_VOLTS, BURDEN_OHMS = 200, 35, 2


@pytest.fixture(scope="module")
def overdriven(tmp_path_factory):
    """A record in secondary amperes. Its CT reaches both knees, so its limits are measured, not bounded."""
    ct = {"ct_primary": 5 * RATIO, "ct_secondary": 5, "core": "two-slope", "knee_volts": KNEE_VOLTS, "remanence": 0.5}
    burden = {"burden_ohms": BURDEN_OHMS, "return_ohms": 0, "saturated_mh": 0.5}
    event = api.simulate(
        "line", type="AG", at=0.3, cycles=6, rate=1920, noise_pct=0.05, side="secondary", **ct | burden
    )
    path = tmp_path_factory.mktemp("overdriven") / "fault.cff"
    api.write(event.near.record, path)
    return path


@pytest.mark.parametrize(("side", "ratio"), [(None, RATIO), ("secondary", 1)])
def test_the_table_gives_a_cts_limits_on_the_side_of_its_currents(overdriven, side, ratio):
    margins = api.Study(api.read(overdriven)).ct_adequacy()
    _, symmetrical, no_offset, offset = (
        float(number) * (1000 if kilo else 1)
        for number, kilo in re.findall(r"([\d.]+) (k?)A\b", as_text([ct_table(margins, side)]))
    )
    assert symmetrical == pytest.approx(ratio * KNEE_VOLTS / BURDEN_OHMS, rel=0.1)
    assert no_offset == pytest.approx(symmetrical / 2, rel=0.1)
    assert offset == pytest.approx(ratio * KNEE_VOLTS / BURDEN_OHMS / (1 + margins[0].x_over_r), rel=0.12)


@pytest.mark.parametrize(("side", "ratio"), [("primary", RATIO), (None, 1)])
def test_scan_gives_a_cts_limits_in_the_unit_of_its_row(overdriven, side, ratio):
    [scanned] = api.scan(overdriven, side=side)
    [row] = [each for each in scanned.rows if each.saturated]
    assert (row.unit, row.ct_limits) == ("A", "measured")
    assert row.ct_symmetrical_limit == pytest.approx(ratio * KNEE_VOLTS / BURDEN_OHMS, rel=0.1)
    assert row.remanence_pct == pytest.approx(50, abs=8)


@pytest.mark.parametrize(("side", "pickup"), [(None, 2000), ("secondary", 10)])
def test_a_pickup_is_in_primary_amperes_unless_the_side_says_otherwise(side, pickup):
    time_s = np.arange(480) / 1600
    samples = math.sqrt(2) * np.where(time_s < 0.1, 1, 15) * np.sin(100 * math.pi * time_s)
    channel = api.Channel("IA", samples, "A", primary=1000, secondary=5, side="secondary")
    record = api.Record("made", time_s, (channel,), nominal_hz=50)
    replay = api.replay(record, f"overcurrent:pickup={pickup}", side=side, method="dft")
    assert [each.peak_pct for each in replay.outcomes] == pytest.approx([150, 150], rel=0.01)


def test_a_line_filed_in_kilometres_gives_miles_when_asked(tmp_path):
    (tmp_path / "lines.toml").write_text('[[line]]\nz1 = "19.2@82"\nz0 = "60@77"\nlength = 40\n')
    [found] = api.locate(api.read(SAMPLE), lines=tmp_path / "lines.toml", length_unit="mi")
    assert (found.distance, found.unit) == (pytest.approx(8 / 1.609344, rel=0.02), "mi")


def test_skew_at_the_far_end_makes_no_differential_current():
    time_s, ends = np.arange(640) / 1600, []
    for sign, skew_s in ((1, 0), (-1, 5e-4)):
        # A fault beyond the far end, which begins at the same instant at both.
        taken_s = time_s + skew_s
        angles = 100 * math.pi * taken_s - 2 * math.pi / 3 * np.arange(3)[:, None]
        waves = sign * math.sqrt(2) * np.where(taken_s < 0.1, 300, 3000) * np.sin(angles)
        channels = [api.Channel(f"I{name}", wave, "A", skew_s=skew_s) for name, wave in zip("ABC", waves, strict=True)]
        ends.append(api.Record("end", time_s, tuple(channels), nominal_hz=50))
    replay = api.replay(ends[0], "differential:pickup=200,slope=1%", far=ends[1], span_s=(0.15, 0.35))
    # Left in, 9 degrees of skew would make 470 A.
    assert [each.peak_pct for each in replay.outcomes] == pytest.approx([0, 0], abs=15)


LINE = {"z1": "19.2@82", "z0": "60@77", "length": 40}


def bare(volts=1.0, amperes=1.0):
    """The sample with no units or ratios, in volts and amperes times these."""
    record = api.read(SAMPLE)
    factors = {"kV": 1e3 * volts, "A": amperes}
    channels = (api.Channel(each.name, each.samples * factors[each.unit]) for each in record.channels)
    return replace(record, channels=tuple(channels))


@pytest.mark.parametrize(("volts", "amperes", "name"), [(1e-3, 1, "VA"), (1, 1e-3, "IA"), (1e-3, 1 / 240, "VA")])
def test_guessed_units_give_no_impedance(volts, amperes, name):
    study = api.Study(bare(volts, amperes))
    with pytest.raises(api.RelayError, match=rf"{name} has no unit.*convert --units.*VA \[kV\]"):
        study.locate(**LINE)
    with pytest.raises(api.RelayError, match="has no unit"):
        study.replay("distance:reach=80%", **LINE)
    events = study.events(**LINE)
    assert (events[0].distance, events[0].on_line) == (None, None)
    assert any("convert --units" in each.message for each in events.findings)
    assert study.replay(f"overcurrent:pickup={3000 * amperes},direction=forward", **LINE).outcomes[1].operate_s


def test_sizes_that_only_volts_and_amperes_have_need_no_units():
    assert api.locate(bare(), **LINE)[0].distance == pytest.approx(8, abs=0.2)
    assert api.Study(bare()).replay("distance:reach=30%", **LINE).outcomes[1].operate_s
