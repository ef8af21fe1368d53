"""A VT that dies for good spoils nothing that was over by then."""

import numpy as np
import pytest

import relaycli as api

LINE = {"z1": "19.2@82", "z0": "60@77", "length": 40}
BALANCED = np.exp(-2j * np.pi / 3) ** np.arange(3)
LOST_S = 0.3013


def two_faults(lost=""):
    """Bolted A-G faults 10 km out, that others clear, at 0.1 and 0.45 s. The `lost` VTs die between them."""
    z1, z0 = (size * np.exp(1j * np.radians(degrees)) / 4 for size, degrees in ((19.2, 82), (60, 77)))
    time_s, load, added = np.arange(1920) / 3200, 200 * BALANCED, 3000 * np.exp(-1.4j)
    calm = np.r_[load, 76000 * BALANCED]
    faulted = calm + [added, 0, 0, z1 * load[0] + added * (2 * z1 + z0) / 3 - calm[3], 0, 0]
    in_fault = (abs(time_s - 0.1395) < 0.04) | (abs(time_s - 0.4895) < 0.04)
    waves = np.sqrt(2) * (np.where(in_fault, faulted[:, None], calm[:, None]) * np.exp(100j * np.pi * time_s)).real
    for phase in lost:
        waves[3 + "ABC".index(phase), time_s > LOST_S] = 0
    waves += np.random.default_rng(3).normal(0, 0.5, waves.shape)
    channels = [api.Channel(f"{'IV'[k // 3]}{'ABC'[k % 3]}", wave, "AV"[k // 3]) for k, wave in enumerate(waves)]
    return api.Record("two", time_s, tuple(channels), nominal_hz=50)


@pytest.mark.parametrize("lost", ["A", "B", "ABC"])
def test_the_earlier_fault_keeps_its_direction_and_distance(lost):
    study = api.Study(two_faults(lost))
    assert [(each.defect, each.start_s) for each in study.health()] == [("dead", pytest.approx(LOST_S, abs=0.002))]
    events, located = study.events(**LINE), study.locate(**LINE)
    assert [(each.type, each.direction) for each in events] == [("AG", "forward"), ("AG", None)]
    for found in (events, located):
        assert [each.distance for each in found] == [pytest.approx(10, abs=0.2), None]
    assert "dead" in located[1].remark and "forward" in study.summary(located) and "forward" in study.summary(events)
    assert [each.code for each in events.findings].count("defect-dead") == 1


def test_a_distance_element_is_replayed_only_until_the_loss():
    study, line = api.Study(two_faults("A")), {"z1": LINE["z1"], "z0": LINE["z0"]}
    assert 0.1 < study.replay("distance:reach=80%", span_s=(0, 0.3), **line).outcomes[0].operate_s < 0.14
    with pytest.raises(api.RelayError, match="blown VT fuse"):
        study.replay("distance:reach=80%", **line)


def test_the_location_is_drawn():
    pytest.importorskip("matplotlib")
    study = api.Study(two_faults("B"))
    assert study.plot(study.locate(**LINE)).axes
