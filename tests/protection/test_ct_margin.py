"""A CT's limits, against the simulated core's own data."""

import math

import pytest

from relaycli import Study, simulate
from relaycli.report.ct_margin import ct_adequacy
from relaycli.report.wording import UNBROKEN

CT = {"ct_primary": 1000, "ct_secondary": 5, "burden_ohms": 2, "return_ohms": 0, "saturated_mh": 0.5, "side": "primary"}


def studied(**settings):
    end = simulate("line", type="AG", at=0.3, cycles=6, rate=1920, noise_pct=0.05, **CT | settings).near
    study = Study(end.record)
    event = study.events()[0]
    return (
        study,
        event,
        [{m.channel: m for m in study.ct_adequacy()}.get(channel) for channel in event.channels.currents],
    )


def sentence(study):
    return ct_adequacy(study.ct_adequacy(), None).replace(UNBROKEN, " ")


@pytest.mark.parametrize(("core", "remanence", "burden_mh"), [("two-slope", 0.5, 0), ("preisach", -0.4, 3)])
def test_both_knees_give_the_limits_and_the_remanence(core, remanence, burden_mh):
    study, _, (margin, *sound) = studied(core=core, knee_volts=35, remanence=remanence, burden_mh=burden_mh)
    ohms = math.hypot(2, math.tau * 60 * burden_mh / 1e3)
    assert margin.is_measured and sound == [None, None]
    assert margin.symmetrical == pytest.approx(200 * 35 / ohms, rel=0.1)
    assert margin.offset == pytest.approx(200 * 35 / (ohms + 2 * margin.x_over_r), rel=0.1)
    assert margin.remanence_pct == pytest.approx(100 * remanence, abs=8)
    assert "fully offset at X/R" in sentence(study) and "at least" not in sentence(study)


@pytest.mark.parametrize("remanence", [0, 0.7])
def test_one_knee_gives_bounds_that_hold(remanence):
    study, _, (margin, *_) = studied(core="two-slope", knee_volts=150, remanence=remanence, angle_deg=0)
    assert not margin.is_measured and margin.row()["ct_limits"] == "at-least"
    assert 0.25 < margin.symmetrical / (200 * 150 / 2) < 1
    assert (margin.remanence_pct or 0) <= 100 * remanence
    assert "passes at least" in sentence(study)


def test_a_ct_that_did_not_saturate_gets_no_figure():
    study, _, margins = studied(knee_volts=3000)
    assert margins == [None] * 3 and not sentence(study)
