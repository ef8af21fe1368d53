"""Each mishap is made by hand, and what follows is held against the same record from sound instruments."""

from dataclasses import replace

import numpy as np
import pytest

import relaycli as api

LINE = {"z1": "19.2@82", "z0": "60@77", "length": 40}
TURN = np.exp(-2j * np.pi / 3)
BALANCED = TURN ** np.arange(3)


def named(record, **options):
    return [(each.defect, each.channel) for each in api.health(record, **options)]


def told(record):
    return [(each.event, each.type, each.direction, each.current) for each in api.events(record)]


def told_as(sound, **changes):
    [event] = api.events(sound)
    return [("fault", event.type, changes.get("direction", event.direction), pytest.approx(event.current, rel=0.01))]


def steady(currents, voltages=None, *, then=None, at_s=0.1013, neutral=False):
    """0.4 s of phasors at 50 Hz, which become `then`, a pair of the same, at `at_s`."""
    time_s, random = np.arange(640) / 1600, np.random.default_rng(3)
    first = np.r_[currents, 6350 * BALANCED if voltages is None else voltages]
    phasors = np.where(time_s < at_s, first[:, None], (first if then is None else np.r_[then])[:, None])
    waves = np.sqrt(2) * (phasors * np.exp(100j * np.pi * time_s)).real + random.normal(0, 0.1, phasors.shape)
    channels = [api.Channel(f"{'IV'[k // 3]}{'ABC'[k % 3]}", wave, "AV"[k // 3]) for k, wave in enumerate(waves)]
    channels += [api.Channel("IN", waves[:3].sum(axis=0), "A")] * neutral
    return api.Record("steady", time_s, tuple(channels), nominal_hz=50)


@pytest.mark.parametrize(
    ("type", "wiring", "defect"),
    [
        ("AG", {"IA": (-1, "IA")}, ("reversed", "IA")),
        ("BC", {"VB": (-1, "VB")}, ("reversed", "VB")),
        ("BC", {"IB": (1, "IC"), "IC": (1, "IB")}, ("swapped", "IB, IC")),
        ("AG", {"IA": (1, "IC"), "IC": (1, "IA")}, ("swapped", "IA, IC")),
        ("CAG", {"IA": (1, "IB"), "IB": (1, "IC"), "IC": (1, "IA")}, ("rolled", "IA, IB, IC")),
        ("ABC", {"IA": (1, "IC"), "IB": (1, "IA"), "IC": (1, "IB")}, ("rolled", "IA, IB, IC")),
        ("AG", {"VA": (0.4, "VA")}, ("ratio", "VA")),
        ("BG", {"VB": (1.1, "VB")}, ("ratio", "VB")),
        ("AG", {"IA": (0.5, "IA")}, ("ratio", "IA")),
        ("BC", {"IC": (1.5, "IC")}, ("ratio", "IC")),
    ],
)
def test_wiring_is_named_and_mended(fault, changed, type, wiring, defect):
    sound = fault(type)
    record = changed(sound, **{name: gain * sound[source].samples for name, (gain, source) in wiring.items()})
    study = api.Study(record)
    assert [(each.defect, each.channel, each.circuit, each.start_s) for each in study.health()] == [
        (*defect, "IA", None)
    ]
    [event], [true] = study.events(), api.events(sound)
    assert (event.circuit, event.type, event.direction) == ("IA", type, "forward")
    assert (event.current, event.lowest_voltage_pct) == pytest.approx((true.current, true.lowest_voltage_pct), rel=0.02)
    assert [each.where for each in event.findings] == [defect[1]]
    assert study.locate(**LINE)[0].distance == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize("gain", [-1, 0.5])
def test_a_mended_channel_is_estimated_and_restored_as_the_file_has_it(changed, gain):
    sound = api.Study(api.read("samples/line-fault.cfg"))
    limitless = replace(sound.record, channels=tuple(replace(c, limits=None) for c in sound.record.channels))
    study = api.Study(changed(limitless, IA=gain * sound.record["IA"].samples))
    assert [each.channel for each in study.health()] == ["IA"]
    assert [each.where for each in study.estimate("IA").findings] == ["IA"]
    row = sound.record.time_s.searchsorted(0.1)
    assert study.estimate("IA").phasor[row] == pytest.approx(gain * sound.estimate("IA").phasor[row], rel=0.02)
    assert study.stages("IA")[0].rms == pytest.approx(abs(gain) * sound.stages("IA")[0].rms, rel=0.02)
    ours, true = study.restore()["IA"].samples, gain * sound.restore()["IA"].samples
    assert abs(ours - true).max() < 0.03 * abs(true).max()
    first = (each.detect_saturation("IA").intervals()[0].polarity for each in (study, sound))
    assert next(first) == np.sign(gain) * next(first)


@pytest.mark.parametrize("from_s", [None, 0.031])
@pytest.mark.parametrize("type", ["AG", "BC"])
def test_a_blown_fuse_leaves_the_fault_and_no_impedance(fault, changed, type, from_s):
    sound = fault(type)
    record = changed(sound, VA=sound["VA"].samples * np.where(sound.time_s < (from_s or -1), 1, 0.02))
    study = api.Study(record)
    [defect] = study.health()
    assert (defect.defect, defect.channel, defect.start_s) == ("dead", "VA", pytest.approx(from_s, abs=0.001))
    assert told(record) == told_as(sound, direction=None)
    [location] = study.locate(**LINE)
    assert (location.distance, location.on_line, location.type) == (None, None, type) and "VA: dead" in location.remark
    with pytest.raises(api.RelayError, match="VA: .* blown VT fuse"):
        study.replay("distance:reach=80%", z1=LINE["z1"], z0=LINE["z0"])
    assert study.replay("overcurrent:pickup=2000").outcomes[0].operate_s > 0.06


@pytest.mark.parametrize(("name", "left"), [("VB", 0.0), ("VC", 0.5), ("IA", 0.0)])
def test_a_phase_lost_under_steady_load_is_rebuilt_and_is_no_event(changed, name, left):
    sound = steady(200 * BALANCED)
    record = changed(sound, **{name: sound[name].samples * np.where(sound.time_s < 0.2, 1, left)})
    study = api.Study(record)
    assert [(d.defect, d.channel, d.start_s) for d in study.health()] == [("dead", name, pytest.approx(0.2, abs=0.001))]
    assert not study.events()
    mended = next(each for each in study.circuits[0].channels if each.name == name)
    assert mended.samples == pytest.approx(sound[name].samples, abs=1)
    assert study.estimate(name).magnitude[-40] == pytest.approx(left * 6350, abs=1)


def test_an_open_ct_and_all_three_fuses():
    assert named(steady(200 * BALANCED * [0, 1, 1])) == [("dead", "IA")]
    record = steady(200 * BALANCED, then=(200 * BALANCED, 0 * BALANCED))
    assert named(record) == [("dead", "VA, VB, VC")] and not api.events(record)


@pytest.mark.parametrize(
    "record",
    [
        steady([200, 120 * TURN, 120 / TURN], neutral=True),  # single-phase load
        steady(200 * BALANCED, 6350 * (BALANCED - 1)),  # an earth fault on an isolated network, throughout
        steady(200 * BALANCED, 6350 * (BALANCED - 0.2)),  # its star point stands off centre
        steady(200 * BALANCED, then=(200 * BALANCED, 6350 * (BALANCED - 1))),
        steady([0, -170j, 170j]),  # a broken conductor
        steady(200 * BALANCED, then=(200 * BALANCED * [0, 1, 1], 6350 * BALANCED * [0, 1, 1]), at_s=0.105),  # open pole
        steady(200 * BALANCED, then=(0 * BALANCED, 0 * BALANCED)),  # a dead line
        steady(200 * BALANCED + [-5000j, 0, 0], 6350 * BALANCED * [0.4, 1, 1]),  # a fault throughout
        steady(200 * BALANCED.conj(), 6350 * BALANCED.conj()),
    ],
)
def test_what_the_network_does_is_no_defect(record):
    assert named(record) == []


def test_swapped_load_with_no_fault_is_not_guessed_at():
    study = api.Study(steady(200 * BALANCED.conj()))
    assert [(each.defect, each.channel) for each in study.health()] == [("swapped", "IA, IB, IC")]
    assert not study.circuits[0].voltage_channels


def test_voltages_of_another_bus_are_used_only_if_named(fault, changed):
    sound = fault("BC")
    record = changed(sound, **{f"V{p}": np.resize(sound[f"V{p}"].samples[:64], len(sound.time_s)) for p in "ABC"})
    assert named(record) == [("other-bus", "VA, VB, VC")]
    assert told(record) == told_as(sound, direction=None)
    assert api.locate(record, **LINE)[0].distance is None
    assert named(record, voltages="VA,VB,VC") == []


def test_a_neutral_may_have_any_ratio_and_polarity_but_must_follow_the_sum(fault, changed):
    sound = fault()
    assert named(changed(sound, IN=-0.1 * sound["IN"].samples)) == []
    assert named(changed(sound, IN=sound["IB"].samples)) == [("not-sum", "IN")]
    assert named(changed(sound, IN=0 * sound["IN"].samples)) == [("dead", "IN")]


@pytest.mark.parametrize("names", [("IA", "IB", "IC", "IN", "VA", "VB", "VC"), ("IA",)])
def test_frozen_samples_are_no_event_and_have_no_estimate(fault, changed, names):
    sound, held = fault(start_ms=100), slice(160, 250)
    rows = np.arange(len(sound.time_s))
    rows[held] = held.start - 1
    study = api.Study(record := changed(sound, **{name: sound[name].samples[rows] for name in names}))
    [defect] = study.health()
    assert (defect.defect, defect.channel) == ("frozen", "IA" if len(names) == 1 else None)
    assert (defect.start_s, defect.end_s) == tuple(sound.time_s[[159, 249]])
    assert told(record) == told_as(sound)
    assert np.flatnonzero(np.isnan(study.estimate("IA").phasor)).tolist() == list(range(160, 250))
    assert np.array_equal(study.restore()["IA"].samples, record["IA"].samples)


def test_lost_rows_are_bridged_and_the_rows_written_are_the_files(fault):
    sound = fault()
    kept = np.r_[True, np.random.default_rng(2).random(len(sound.time_s) - 2) > 0.05, True]
    channels = tuple(replace(each, samples=each.samples[kept]) for each in sound.channels)
    study = api.Study(record := replace(sound, time_s=sound.time_s[kept], channels=channels, status=(), rates=()))
    [defect] = study.health()
    assert (defect.defect, defect.start_s) == ("missing", pytest.approx(sound.time_s[kept.argmin()]))
    assert defect.detail.startswith(f"{(~kept).sum()} of {len(kept)} rows")
    assert told(record) == told_as(sound) and study.events()[0].start_s == pytest.approx(0.06, abs=0.001)
    phasors, true = study.estimate("IA"), api.estimate(sound, "IA").phasor[kept]
    assert np.array_equal(phasors.time_s, record.time_s) and phasors.phasor[350] == pytest.approx(true[350], rel=0.01)
    assert "A-G fault" in study.summary([phasors, study.estimate("VA", method="dft")])


def test_missing_samples_of_one_channel(fault, changed):
    sound = fault()
    record = changed(sound, VB=np.where(np.isin(np.arange(len(sound.time_s)), [30, 31]), np.nan, sound["VB"].samples))
    assert [(d.defect, d.channel, d.start_s) for d in api.health(record)] == [("missing", "VB", sound.time_s[30])]


def test_a_line_relays_other_currents_are_no_circuits(fault):
    sound = fault()
    phases = [sound[f"I{phase}"] for phase in "ABC"]

    def stored(**gains):
        more = (
            replace(each, name=pattern.replace("_", each.name[1]), samples=gain * each.samples, number=0)
            for pattern, gain in gains.items()
            for each in phases
        )
        study = api.Study(replace(sound, channels=(*sound.channels, *more)))
        assert [each.circuit for each in (*study.events(), *study.locate(**LINE))] == ["IA", "IA"]
        return study

    origins = [each.origin for each in stored(I_L=-1, I_X=-2, I_T=-3).circuits]
    assert origins == ["measured", "copy", "remote", "differential"]
    study = stored(DIZ_=0.5, I_R=2)
    assert [each.origin for each in study.circuits] == ["measured", "incremental", "remote"]
    assert study.events("IAR")[0].current == pytest.approx(2 * study.events()[0].current, rel=0.01)
    assert study.replay("differential:pickup=300,slope=25%").far.circuit.name == "IAR"
