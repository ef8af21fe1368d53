"""Selection, units, sides and the nominal frequency."""

import numpy as np
import pytest

from relaycli.errors import RelayError
from relaycli.formats import is_current, rated_current, read, select
from relaycli.formats.frequency import waveform_frequency
from relaycli.record import Channel


def names(channels):
    return [channel.name for channel in channels]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"currents": True}, ["IA", "IB"]),
        ({"currents": True, "also": ["VA", "IA"]}, ["IA", "IB", "VA"]),
        ({"channels": "va"}, ["VA"]),
        ({"channels": ["3", "i*", "IA"]}, ["VA", "IA", "IB"]),
        ({"channels": ["?A"]}, ["IA", "VA"]),
    ],
)
def test_selection(build, options, expected):
    made = build("BINARY")
    record = read(made.save(), **options)
    assert names(record.channels) == expected
    for channel in record.channels:
        np.testing.assert_allclose(channel.samples, made.values[channel.number - 1])


def test_a_name_comes_before_a_number_or_a_glob(build):
    record = read(build().edit(",IA,", ",3,").edit(",IB,", ",va,").save())
    assert [select(record, [pattern])[0].number for pattern in ("3", "va", "VA", "2")] == [1, 2, 3, 2]


def test_numbers_count_in_the_file_not_in_the_selection(build):
    assert names(select(read(build().save(), channels=["VA", "IB"]), ["2"])) == ["IB"]


def test_an_unknown_channel_is_refused_with_the_known_ones(build):
    with pytest.raises(RelayError, match="'IC'.* IA, IB, VA"):
        read(build().save(), channels=["IC"])


@pytest.mark.parametrize("unit", ["A", "kA", "KA", "Amps", "ampere", "А", "кА", "mA", "A rms"])
def test_spellings_of_amperes(build, unit):
    assert names(read(build().edit("Line,A,0.01", f"Line,{unit},0.01").save(), currents=True).channels) == ["IA", "IB"]


def test_all_channels_where_units_do_not_tell(build):
    record = read(build().edit("Line,A,", "Line,,").edit("kV", "").save(), currents=True)
    assert [is_current(channel) for channel in record.channels] == [True, True, False]


@pytest.mark.parametrize(
    ("described", "rated", "is_assumed"),
    [
        ({"unit": "A", "primary": 600, "secondary": 1, "side": "secondary"}, 1, False),
        ({"unit": "A", "primary": 600, "secondary": 5, "side": "primary"}, 600, False),
        ({"unit": "kA", "primary": 600, "secondary": 5, "side": "primary"}, 0.6, False),
        ({"unit": "kA", "primary": 1.2, "secondary": 0.005, "side": "primary"}, 1.2, False),
        ({"unit": "A", "primary": 1, "secondary": 1, "side": "primary"}, 5, True),
        ({"unit": "kA"}, 1, True),
    ],
)
def test_rated_current(described, rated, is_assumed):
    value, finding = rated_current(Channel("IA", np.array([-20.0, np.nan, 20]), **described))
    assert (value, finding is not None) == (pytest.approx(rated), is_assumed)


@pytest.mark.parametrize(("side", "factors"), [("primary", [120, 120, 1]), ("secondary", [1, 1, 1 / 1100])])
def test_sides(build, side, factors):
    made = build()
    made.values *= np.c_[factors]
    record = read(made.save(), side=side)
    made.assert_read(record)
    assert {channel.side for channel in record.channels} == {side}
    assert record.channels[1].resolution == pytest.approx(0.02 * factors[1])


def test_a_side_without_a_ratio(build):
    path = build().edit(",600,5,S", "").save()
    assert [(f.code, f.where) for f in read(path, side="primary").findings] == [("no-ratio", "IA, IB")]
    with pytest.raises(RelayError, match="leave out side="):
        read(path, side="primary", currents=True)


@pytest.mark.parametrize(
    ("stated", "hz", "nominal", "findings"),
    [
        ("0", 50, 50, ["frequency-absent"]),
        ("", 60, 60, ["frequency-absent"]),
        ("50", 60, 60, ["frequency-wrong"]),
        ("60", 50, 50, ["frequency-wrong"]),
        ("50", 47, 50, []),
        ("50", 150, 50, []),
        ("0", 200, None, []),
    ],
)
def test_nominal_frequency(build, stated, hz, nominal, findings):
    made = build(hz=hz).edit("\n50\n", f"\n{stated}\n")
    record = read(made.save())
    made.assert_read(record, findings)
    assert record.nominal_hz == nominal
    assert read(made.save(), frequency=25).nominal_hz == 25


def test_a_dead_channel_takes_its_frequency_from_the_others(build):
    path = build(hz=60).edit("\n50\n", "\n0\n").set_column(2, [0] * 120).save()
    assert read(path, channels=["IA"]).nominal_hz == 60


@pytest.mark.parametrize("hz", [16.7, 50, 60])
@pytest.mark.parametrize("per_cycle", [4, 33.3, 2000])
@pytest.mark.parametrize("cycles", [3, 8, 100])
def test_the_frequency_of_a_saturated_fault(hz, per_cycle, cycles):
    turns = np.arange(cycles * per_cycle) / per_cycle
    fault = np.exp(-turns / 3) - np.cos(2 * np.pi * turns * 1.01)
    saturated = np.where((turns % 1 > 0.45) & (turns % 1 < 0.7) & (turns < 6), 0, fault)
    assert waveform_frequency(turns / hz, [Channel("IA", saturated + 0.4)]) == hz


def test_a_single_pulse_does_not_overrule_the_load_before_it():
    time_s = np.arange(240) / 3000
    pulse = np.where(abs(time_s - 0.07) < 0.004, 50 * np.cos((time_s - 0.07) * 120 * np.pi), 0)
    assert waveform_frequency(time_s, [Channel("IA", pulse)]) is None
    assert waveform_frequency(time_s, [Channel("IA", pulse + np.cos(100 * np.pi * time_s))]) == 50


def test_noise_has_no_frequency():
    noise = np.random.default_rng(1).normal(size=(40, 400))
    assert waveform_frequency(np.arange(400) / 2000, [Channel("IA", samples) for samples in noise]) is None


@pytest.mark.parametrize("size", [1, 300], ids=["a count", "interference"])
@pytest.mark.parametrize(("stated", "findings"), [(60, []), (0, ["frequency-absent"]), (50, ["frequency-wrong"])])
@pytest.mark.parametrize("options", [{}, {"currents": True}, {"channels": ["IB"]}], ids=str)
def test_idle_currents_do_not_outvote_a_live_voltage(build, size, stated, findings, options):
    made = build().edit("\n50\n1\n1000,120", f"\n{stated}\n1\n400,120")
    turns = np.arange(120) / 400 * 2 * np.pi
    for place, wave in (
        (2, size * np.sin(16.7 * turns)),
        (3, size * np.cos(16.7 * turns)),
        (4, 900 * np.cos(60 * turns)),
    ):
        made.set_column(place, np.rint(wave).astype(int))
    record = read(made.save(), **options)
    assert (record.nominal_hz, [each.code for each in record.findings if "frequency" in each.code]) == (60, findings)


def test_drift_alone_does_not_overrule_the_file():
    drifts = np.random.default_rng(2).normal(size=(64, 500)).cumsum(axis=1)
    flicker = Channel("IA", np.rint(np.cos(np.arange(500) * np.pi / 20)), resolution=1)
    for channels in ([Channel("IA", samples) for samples in drifts], [flicker]):
        assert waveform_frequency(np.arange(500) / 2000, channels, 60) in (None, 60)


def test_an_rms_channel_is_pointed_out(build):
    record = read(build().set_column(3, np.where(np.arange(120) < 60, 500, 520)).save())
    assert [(finding.code, finding.where) for finding in record.findings] == [("not-a-waveform", "IB")]
