"""What is written reads back the same, by our reader and by the comtrade package."""

import json
from dataclasses import replace
from datetime import datetime

import comtrade
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from relaycli.errors import RelayError
from relaycli.formats import crop, read, write
from relaycli.record import Channel, Record, StatusChannel

seeded = settings(derandomize=True, database=None, max_examples=15, deadline=None, suppress_health_check=[*HealthCheck])
NAMES = st.text("IVabXЖ电é $=+@'\"[]/;_7", min_size=1, max_size=8).map(lambda text: text.strip() + "x")


@st.composite
def records(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    stretches = st.tuples(st.sampled_from([50.0, 1000.0, 3195.5, 1e5]), st.integers(3, 60))
    rates = tuple(draw(st.lists(stretches, min_size=1, max_size=3, unique_by=lambda pair: pair[0])))
    steps = np.concatenate([np.full(count, 1 / rate) for rate, count in rates])
    count = len(steps)
    names = draw(st.lists(NAMES, min_size=1, max_size=4, unique=True))
    channels = []
    for name in names:
        gain, offset = 10 ** random.uniform(-7, 4), draw(st.sampled_from([0, 1, -300.5]))
        samples = (random.integers(-30_000, 30_000, count) + offset) * gain
        samples[2:][random.random(count - 2) < draw(st.sampled_from([0, 0.2]))] = np.nan
        ratio = {"primary": 600.0, "secondary": 5.0, "side": draw(st.sampled_from(["primary", "secondary"]))}
        channels.append(Channel(name, samples, "kA", "A", "Bay", resolution=gain, offset=offset * gain, **ratio))
    status = [
        StatusChannel(f"S{n}", np.r_[True, random.random(count - 1) < 0.5]) for n in range(draw(st.integers(0, 35)))
    ]
    return Record(
        "made",
        np.cumsum(steps) - steps[0],
        tuple(channels),
        tuple(status),
        nominal_hz=60,
        rates=rates if draw(st.booleans()) else (),
        station=draw(NAMES),
        started=datetime(2021, 2, 3, 4, 5, 6, 789),
        trigger_s=0.0125,
    )


def assert_same_signals(record, time_s, samples, states):
    np.testing.assert_allclose(time_s, record.time_s, rtol=0, atol=2e-8)
    for channel, values in zip(record.channels, samples, strict=True):
        np.testing.assert_allclose(values, channel.samples, rtol=0, atol=channel.resolution / 100)
    np.testing.assert_array_equal(states, [channel.states for channel in record.status])


def assert_read_back(record, copy):
    assert_same_signals(record, copy.time_s, [c.samples for c in copy.channels], [c.states for c in copy.status])
    assert [c.name for c in (*copy.channels, *copy.status)] == [c.name for c in (*record.channels, *record.status)]


@pytest.mark.parametrize("name", ["x.cfg", "x.cff"])
@pytest.mark.parametrize("data_format", [None, "ascii", "binary32", "float32"])
@seeded
@given(record=records())
def test_comtrade(tmp_path, name, data_format, record):
    write(record, tmp_path / name, data_format=data_format)
    copy = read(tmp_path / name, frequency=60)
    assert_read_back(record, copy)
    assert (copy.station, copy.started, copy.trigger_s) == (record.station, record.started, record.trigger_s)
    assert [(c.unit, c.primary, c.side) for c in copy.channels] == [("kA", 600, c.side) for c in record.channels]
    if "2013 ASCII" in copy.form and any(np.isnan(channel.samples).any() for channel in record.channels):
        return  # the package cannot read the empty field that this revision prescribes
    theirs = comtrade.load(str(tmp_path / name), use_double_precision=True)
    assert_same_signals(record, theirs.time, theirs.analog, theirs.status)
    assert (theirs.analog_channel_ids, theirs.frequency) == ([channel.name for channel in record.channels], 60)


@seeded
@given(record=records())
def test_csv(tmp_path, record):
    write(record, tmp_path / "x.csv")
    assert_read_back(record, read(tmp_path / "x.csv"))


@seeded
@given(record=records())
def test_json_lines(tmp_path, record):
    write(record, tmp_path / "x.jsonl")
    rows = [json.loads(line) for line in (tmp_path / "x.jsonl").read_text("utf-8").splitlines()]
    columns = {name: np.array([row[name] for row in rows], float) for name in rows[0]}
    samples, states = ([columns[channel.name] for channel in kind] for kind in (record.channels, record.status))
    assert_same_signals(record, columns["time_s"], samples, states)


@pytest.mark.parametrize(("factor", "data_format"), [(1, "BINARY"), (30, "BINARY"), (500, "BINARY32")])
def test_samples_beyond_the_converters_range(build, tmp_path, factor, data_format):
    made = build("BINARY").edit("-32767,32767", "-2048,2047")
    record = read(made.save())
    record.channels[0].samples[40:60] *= factor
    made.values[0, 40:60] *= factor
    write(replace(record, header="Restored: IA\n--- file type: DAT ASCII ---"), tmp_path / "y.cff")
    copy = read(tmp_path / "y.cff")
    made.assert_read(copy)
    assert f" {data_format}," in copy.form and copy.header.startswith("Restored: IA\n")
    assert copy.channels[0].limits[1] > made.values[0].max()
    assert (copy.channels[2].limits, copy.channels[2].skew_s) == (record.channels[2].limits, record.channels[2].skew_s)


def test_a_copy_keeps_header_time_codes_and_repeated_names(build, tmp_path):
    (tmp_path / "x.hdr").write_text("Line one\nLine two\n")
    made = build().edit(",IB,", ",IA,").edit("ASCII\n1\n", "ASCII\n1\n-5h30,+1\nB,0\n")
    write(read(made.save()), tmp_path / "Y.CFG")
    assert comtrade.load(str(tmp_path / "Y.CFG")).analog_channel_ids == ["IA", "IA", "VA"]
    copy = read(tmp_path / "Y.DAT")
    assert (copy.header, copy.time_codes) == ("Line one\nLine two\n", ("-5h30", "+1", "B", "0"))


def test_an_earlier_records_header_does_not_stay(build, tmp_path):
    record = read(build().save())
    write(replace(record, header="Old"), tmp_path / "y.cfg")
    write(record, tmp_path / "y.cfg")
    assert read(tmp_path / "y.cfg").header == ""


def test_times_before_zero_become_a_trigger(tmp_path):
    samples = np.array([1.2345678e-3, -4e5, 0.0])
    write(Record("made", np.array([-0.002, -0.001, 0]), (Channel("I", samples),)), tmp_path / "x.cfg")
    copy = read(tmp_path / "x.cfg")
    assert copy.trigger_s == 0.002
    np.testing.assert_allclose(copy.channels[0].samples, samples, atol=1e-8 * 4e5)


def test_cropping(build, tmp_path):
    record = read(build().edit("1\n1000,120", "2\n1000,60\n500,120").set_column(1, [""] * 120).save())
    part = crop(record, 0.05, 0.069)
    assert (part.rates, len(part.status[0].states)) == (((1000, 10), (500, 5)), 15)
    write(part, tmp_path / "y.cfg")
    copy = read(tmp_path / "y.cfg")
    assert (copy.started, copy.trigger_s) == (datetime(2024, 3, 25, 10, 0, 0, 550_000), -0.01)
    with pytest.raises(RelayError, match="no sample lies between"):
        crop(record, 5, None)
