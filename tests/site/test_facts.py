"""Each fact of a site file changes the answer that rests on it."""

from dataclasses import replace

import numpy as np
import pytest

import relaycli as api
from relaycli.record import StatusChannel

VOLTAGES = 'voltages = ["VA", "VB", "VC"]'
LINE = '[[line]]\nz1 = "19.2@82"\nz0 = "60@77"\nlength = 40'
CT, VT = 240, 1200
RATIOS = ('ct_ratio = "1200:5"', 'vt_ratio = "132000/110"')


def each_channel(record, change):
    return replace(record, channels=tuple(map(change, record.channels)))


def bare(record, units=True):
    """In secondary amperes and volts, with no ratios."""

    def stripped(channel):
        is_current = channel.unit == "A"
        samples = channel.samples / (CT if is_current else VT / (1000 if channel.unit == "kV" else 1))
        return api.Channel(channel.name, samples, ("A" if is_current else "V") * units)

    return each_channel(record, stripped)


def with_status(record, **spans_s):
    rise = {name: (record.time_s >= first) & (record.time_s < last) for name, (first, last) in spans_s.items()}
    return replace(record, status=tuple(StatusChannel(*each) for each in rise.items()))


@pytest.mark.parametrize("units", [True, False])
def test_ratios_and_units_give_primary_amperes_and_a_distance(sound, circuit, units):
    record = bare(sound, units)
    site = circuit(VOLTAGES, *RATIOS, 'current_unit = "A"', 'voltage_unit = "V"', LINE)
    [true], [without], [told] = api.events(sound), api.events(record), api.events(record, site=site)
    assert without.current == pytest.approx(true.current / CT, rel=0.01) and without.distance is None
    assert (told.current, told.unit, told.side) == (pytest.approx(true.current, rel=0.01), "A", "primary")
    assert told.distance == pytest.approx(api.locate(sound, z1="19.2@82", z0="60@77", length=40)[0].distance, abs=0.1)


def test_side_converts_by_the_owners_ratio_whatever_is_picked(sound, circuit, saved):
    site = circuit(VOLTAGES, *RATIOS, 'side = "secondary"', 'neutral = "IN"', 'neutral_ratio = "100:5"')
    path = saved(bare(sound))
    for name, factor in (("IB", 1), ("IN", 20 / CT)):
        record = api.read(path, site=site, side="primary", channels=name)
        true = factor * sound[name].samples
        assert record[name].samples == pytest.approx(true, abs=1e-3 * true.max()) and not record.findings


def test_primary_values_from_a_wrong_ratio_are_rescaled_and_the_callers_are_not(sound, circuit):
    record = each_channel(sound, lambda c: replace(c, primary=600, secondary=5) if c.unit == "A" else c)
    before = record["IA"].samples.copy()
    study = api.Study(record, site=circuit(RATIOS[0]))
    assert np.array_equal(study.record["IA"].samples, 2 * before) and np.array_equal(record["IA"].samples, before)
    assert "rescaled by 2" in study.record.findings[-1].message


def test_values_too_large_for_a_secondary_are_not_multiplied(sound, circuit):
    record = each_channel(sound, lambda c: replace(c, primary=None, secondary=None, side=None))
    doubted = api.Study(record, site=circuit(RATIOS[0])).record
    assert doubted["IA"].primary is None and "set `side`" in doubted.findings[-1].message
    [event] = api.events(record, site=circuit(RATIOS[0], 'side = "primary"'), side="secondary")
    assert event.current == pytest.approx(api.events(sound)[0].current / CT, rel=0.01)


def test_channels_that_no_name_or_order_tells(sound, circuit):
    names = dict(IA="x", IB="pump", IC="17", IN="spare", VA="k", VB="bus", VC="q9")
    shuffled = (replace(sound[old], name=names[old], phase="") for old in ("IB", "VC", "IA", "VA", "IN", "IC", "VB"))
    record = replace(sound, channels=tuple(shuffled))
    assert {each.type for each in api.events(record)} == {None}
    site = circuit('neutral = "spare"', 'voltages = ["k", "bus", "q9"]', currents='["x", "pump", "17"]')
    [event] = api.events(record, site=site)
    assert (event.circuit, event.type, event.direction, event.channels.neutral.name) == ("x", "AG", "forward", "spare")


def test_the_owner_may_deny_a_circuit_its_neutral_and_voltages(sound, circuit):
    [event] = api.events(sound, "IA", site=circuit('neutral = ""', "voltages = []"))
    assert (event.direction, event.channels.neutral) == (None, None)


def test_a_name_is_told_and_picks_the_circuit_and_its_line(sound, circuit, saved, relaycli, rows):
    path, site = saved(sound), circuit('name = "[b]Quarry[/b]"', LINE, 'circuit = "*quarry*"')
    assert "[b]Quarry[/b]" in relaycli("events", path, "--site", site).stderr
    [row] = rows("locate", path, "--site", site, "--circuit", "[B]quarry[/B]")
    assert (row["circuit"], row["unit"]) == ("IA", "km")


def test_frequency_where_nothing_tells_and_a_warning_where_the_wave_is_against_it(sound, site, saved):
    idle = saved(replace(each_channel(sound, lambda c: replace(c, samples=0 * c.samples)), nominal_hz=None))
    path = site("frequency = 60\n[[recorder]]\nstation = 'N*'\nfrequency = 50")
    assert [api.read(idle, **given).nominal_hz for given in ({}, {"site": path})] == [None, 50]
    assert api.read(idle, site=path, frequency=60).nominal_hz == 60
    record = api.read(saved(sound), site=site(f"frequency = {110 - sound.nominal_hz}"))
    assert record.nominal_hz == 110 - sound.nominal_hz and "but the waveform is of" in record.findings[0].message


def test_trip_and_breaker_channels(sound, circuit):
    record = with_status(sound, TRIP=(0.07, 1), OUT3=(0.08, 1), IN1=(0, 0.14))

    def seen(**given):
        [event] = api.events(record, **given)
        return round(event.trip_s, 2), [(each.channel, each.kind) for each in event.operations if each.kind != "trip"]

    assert seen() == (0.07, [])
    assert seen(site=circuit('trip = "OUT3"', 'breaker_closed = "IN1"')) == (0.08, [("IN1", "opened")])
    assert seen(site=circuit('breaker_open = "IN1"')) == (0.07, [("IN1", "closed")])
    assert api.events(record, site=circuit("trip = []"))[0].trip_s is None


def test_a_trip_that_one_circuit_claims_is_not_anothers(sound, circuit):
    second = tuple(replace(sound[name], name=f"{name}2") for name in ("IA", "IB", "IC"))
    record = with_status(replace(sound, channels=sound.channels + second), TRIP=(0.07, 1))
    assert [each.trip_s is None for each in api.events(record)] == [False, False]
    tripped = {each.circuit for each in api.events(record, site=circuit('trip = "TRIP"')) if each.trip_s}
    assert tripped == {"IA"}


@pytest.mark.parametrize(
    ("earthing", "told"),
    [("compensated", [None]), ("isolated", ["reverse"]), ("resistance", ["reverse"]), ("solid", [])],
)
def test_earthing_tells_what_a_leading_residual_current_means(site, earthing, told):
    time_s, balanced = np.arange(640) / 1600, np.exp(-2j * np.pi / 3) ** np.arange(3)
    phasors = np.r_[100 * balanced - 5j, 6350 * (balanced - 1)]  # the star point is at minus A; its current leads
    waves = np.sqrt(2) * (phasors[:, None] * np.exp(100j * np.pi * time_s)).real
    waves += np.random.default_rng(1).normal(0, 0.05, waves.shape)
    channels = [api.Channel(f"{'IV'[k // 3]}{'ABC'[k % 3]}", wave, "AV"[k // 3]) for k, wave in enumerate(waves)]
    record = api.Record("standing", time_s, tuple(channels), nominal_hz=50)
    assert [(each.type, each.direction) for each in api.events(record)] == [("AG", None)]
    events = api.events(record, site=site(f'earthing = "{earthing}"'))
    assert [each.direction for each in events if each.event == "fault"] == told


@pytest.mark.parametrize(("key", "against"), [("clearing_s = 0.02", "20 ms"), ("breaker_s = 0.03", "30 ms")])
def test_expected_times_change_the_verdict(sound, circuit, saved, key, against):
    path = saved(sound)
    [usual], [strict] = api.incidents(path), api.incidents(path, site=circuit(key))
    assert usual.attention == "none" != strict.attention and against in strict.reason


def test_a_file_of_lines_is_a_site_file_for_every_command_and_worker(sound, site, saved, rows):
    path = saved(sound)
    lines = site(
        'station = ["North", "Quarry"]\ntowers = [["T1", 1], ["T2", 39]]\n'
        'section = [{length = 10, z1 = "9.6@82", z0 = "30@77"}, {length = 30, z1 = "9.6@82", z0 = "30@77"}]'
    )
    for command in ("events", "locate", "scan"):
        told = rows(command, path, "--site", lines)
        assert told == rows(command, path, "--lines", lines) and told[0]["distance"]
    scanned = list(api.scan([path, saved(sound, "b.cfg")], site=lines, jobs=2))
    assert [each.rows[0].distance for each in scanned] == [pytest.approx(float(told[0]["distance"]), abs=1e-3)] * 2


def test_the_far_record_gets_its_facts_too(site, saved, rows):
    near, far = (api.read(f"samples/line-fault{end}.cfg") for end in ("", "-far"))
    recorder = '[[recorder]]\nrecord = "*-far.cfg"\n[[recorder.circuit]]\ncurrents = ["IA", "IB", "IC"]'
    path = site("\n".join([recorder, VOLTAGES, *RATIOS, LINE]))
    [true], [told] = (
        api.locate(near, far=far, z1="19.2@82", z0="60@77", length=40),
        api.locate(near, far=bare(far), site=path),
    )
    [row] = rows("locate", near.name, "--far", saved(bare(far), "b-far.cfg"), "--site", path)
    assert (told.ends, row["ends"]) == (2, "2")
    assert [told.distance, float(row["distance"])] == pytest.approx([true.distance] * 2, abs=0.1)
