"""A CT's limits, against the simulated core's own data."""

import math
from dataclasses import replace

import numpy as np
import pytest

from relaycli import Study, simulate, write
from relaycli.protection.ct_history import CtHistory, CtTrial, histories_of, trial_of
from relaycli.protection.ct_margin import ct_margin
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
    assert sentence(study).startswith("The AC current alone saturated the CT of IA: to carry this fault, its knee")


@pytest.mark.parametrize("remanence", [0, 0.7])
def test_one_knee_gives_bounds_that_hold(remanence):
    study, _, (margin, *_) = studied(core="two-slope", knee_volts=150, remanence=remanence, angle_deg=0)
    assert not margin.is_measured and margin.row()["ct_limits"] == "at-least"
    assert 0.25 < margin.symmetrical / (200 * 150 / 2) < 1
    assert (margin.remanence_pct or 0) <= 100 * remanence
    assert "passes" not in sentence(study) and "DC offset" in sentence(study)


def test_a_ct_that_did_not_saturate_gets_no_figure():
    study, _, margins = studied(knee_volts=3000)
    assert margins == [None] * 3 and not sentence(study)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"knee_volts": 35, "angle_deg": 90}, "ac"),
        ({"knee_volts": 150, "angle_deg": 0, "core": "preisach"}, "offset"),
        ({"knee_volts": 150, "angle_deg": 80, "remanence": 0.8}, "remanence"),
    ],
)
def test_a_ct_that_is_better_by_the_factor_carries_the_fault_and_one_half_as_good_does_not(settings, cause):
    _, _, (margin, *_) = studied(**settings)
    assert cause in margin.cause

    def peak_flux(**changed):
        end = simulate("line", type="AG", at=0.3, cycles=6, rate=1920, **CT | settings | changed).near
        return abs(end.flux["IA"]).max()

    assert peak_flux(knee_volts=settings["knee_volts"] * margin.factor) < 1
    assert peak_flux(burden_ohms=2 / margin.factor) < 1
    assert peak_flux(knee_volts=settings["knee_volts"] * margin.factor / 2) > 1


def test_a_knee_that_shows_only_at_the_clearing_gives_no_limit():
    study, event, (sound, *_) = studied(core="two-slope", knee_volts=150, angle_deg=0)
    fitted, channel = study.cache.fitted(event.channels), sound.channel
    fit = fitted.fit.channels[channel]
    fit.phasors.saturation.polarity[fitted.trend.waves.rows(event.end_s - 0.005, event.end_s)] = -1
    false_knee = replace(fit.core, lower_knee=np.nanmin(fit.core.flux) - 1e-3)
    fitted.fit.channels[channel] = replace(fit, core=false_knee)
    margin = ct_margin(fitted, event, channel)
    assert not margin.is_measured and margin.factor == pytest.approx(sound.factor)


def histories(settings):
    study = Study(simulate("line", type="ABC", at=0.3, cycles=5, rate=1200, **CT | settings).record)
    event = study.events()[0]
    trials = filter(None, (trial_of(study.cache.fitted(event.channels), event, each) for each in event.stages))
    return {name: sorted(w.fellow for w in each.weaknesses()) for name, each in histories_of(list(trials)).items()}


@pytest.mark.parametrize(("rooms", "is_weaker"), [([0.5] * 3, False), ([0.5] * 4, True), ([0.5] * 4 + [2], False)])
def test_with_one_knee_a_twin_must_be_the_stronger_time_after_time(rooms, is_weaker):
    history = CtHistory()
    for room in rooms:
        twins = [
            CtTrial(name, name, 0, 600, 0.1, 0.02, 900, 0, own, is_room_known=True)
            for name, own in (("X", room), ("Y", 1))
        ]
        history.extend(histories_of(twins)["X"])
    assert [(each.fellow, each.kin, each.ratio) for each in history.weaknesses()] == [("Y", "twin", 2)] * is_weaker


def test_a_ct_with_half_the_knee_is_weaker_than_its_sisters():
    assert histories({"knee_volts": 60, "knee_volts_b": 30}) == {"IA": [], "IB": ["IA", "IC"], "IC": []}


def test_remanence_is_not_taken_for_weakness():
    assert not any(histories({"knee_volts": 400, "remanence": 0.8, "remanence_b": 0, "remanence_c": 0}).values())


def test_scan_pools_a_cts_records_and_names_the_weak_one(relaycli, tmp_path):
    made = simulate("line", type="ABC", at=0.3, cycles=5, rate=1200, knee_volts=60, knee_volts_b=30, **CT)
    for name in ("one.cff", "two.cff"):
        write(made.record, tmp_path / name)
    said = " ".join(relaycli("scan", tmp_path, "-j", "1").stderr.split())
    assert said.count("is weaker than") == 1
    assert "The CT of IB is weaker than its sisters" in said and "over 2 events" in said
