"""Each mishap against the same record from sound instruments."""

import numpy as np
import pytest

from relaycli import UsageError, simulate
from relaycli.simulation import EVENTS, truth_of
from relaycli.simulation.three_phase.mishaps import KINDS

SOUND = simulate("line", core="ideal").record
IA, IB, IC, IN, VA, VB, VC = (channel.samples for channel in SOUND.channels)
LAPSE = (SOUND.time_s >= 0.07) & (SOUND.time_s < 0.07 + 1 / 60)


@pytest.mark.parametrize(
    ("settings", "kind", "changed"),
    [
        ({"reversed": "IB"}, "reversed", {"IB": -IB}),
        ({"reversed": "IB", "mishap_at": "transformer"}, "reversed", {"IB": -IB, "IN": IA - IB + IC}),
        ({"swapped": "CA"}, "swapped", {"IA": IC, "IC": IA}),
        ({"rolled": "BCA"}, "rolled", {"IA": IB, "IB": IC, "IC": IA}),
        ({"ratio": "VC", "ratio_factor": 2}, "ratio", {"VC": 2 * VC}),
        ({"dead": "VA"}, "dead", {"VA": 0 * VA}),
        ({"dead": "IA", "mishap_ms": 10}, "dead", {"IA": IA * (SOUND.time_s < 0.07)}),
        ({"frozen": "VB", "mishap_ms": 10}, "frozen", {"VB": np.where(LAPSE, VB[SOUND.time_s < 0.07][-1], VB)}),
        ({"missing": "IN", "mishap_ms": 10}, "missing", {"IN": np.where(LAPSE, np.nan, IN)}),
    ],
)
def test_only_what_is_named_changes(settings, kind, changed):
    event = simulate("line", core="ideal", **settings)
    for ours, sound in zip(event.record.channels, SOUND.channels, strict=True):
        np.testing.assert_allclose(ours.samples, changed.get(ours.name, sound.samples), atol=1e-6)
    assert [defect.kind for defect in event.near.defects] == [kind] and not event.far.defects
    assert sum("Defect of" in line for line in truth_of(event)) == 1


def test_another_bus_and_another_neutral_do_not_see_the_fault():
    record = simulate("line", other_bus_deg=-120, other_bus_pct=0, foreign_neutral_pct=10).record
    assert record["VA"].samples == pytest.approx(np.resize(VB[:64], len(VB)), abs=0.01)
    assert abs(np.fft.rfft(record["IN"].samples[256:320])[1]) / 32 == pytest.approx(200 * 2**0.5)


def test_a_late_record_is_the_end_of_the_whole_one():
    whole, late = (simulate("line", start_ms=50, **more) for more in ({}, {"late_ms": 25}))
    assert late.record["IA"].samples == pytest.approx(whole.record["IA"].samples[288:])
    assert late.near.start_s == -0.025 and late.far.start_s == 0.05
    assert (late.record.started - whole.record.started).total_seconds() == 0.075


@pytest.mark.parametrize("kind", KINDS)
def test_a_drawn_mishap_is_of_the_kind_asked_for(kind):
    end = simulate("quiet", cycles=5, mishap=kind, seed=2).near
    assert [defect.kind for defect in end.defects] == [kind] * (kind != "late")
    assert (end.start_s < 0) == (kind == "late")


@pytest.mark.parametrize("case", list(EVENTS)[6:])
def test_each_random_case_takes_a_mishap(case):
    event = simulate(f"random-{case}", seed=1, mishap="dead")
    assert all(np.isfinite(channel.samples).all() for channel in event.record.channels)
    assert event.truth()["defects"] == "dead"


@pytest.mark.parametrize("settings", [{"frozen": "all", "mishap_ms": 5000}, {"dead": "IN", "residual": "no"}])
def test_a_mishap_that_would_not_show_is_refused(settings):
    with pytest.raises(UsageError, match="the mishap is"):
        simulate("line", **settings)
