from dataclasses import replace

import numpy as np
import pytest

import relaycli as api
from relaycli.circuits.spans import find_changes


def names(channels):
    return [channel and channel.name for channel in channels]


def steady(labels, phasors):
    return {label: [(0, phasor)] for label, phasor in zip(labels, phasors, strict=True)}


@pytest.mark.parametrize(
    "labels",
    [
        ["IA", "IB", "IC"],
        ["I_R", "I_S", "I_T"],
        ["IL1", "IL2", "IL3"],
        ["F1-IA", "F2-IB", "F3-IC"],
        ["9-IGENAT", "10-IGENBT", "11-IGENCT"],
        ["Bay 2 Red Amps", "Bay 2 Yellow Amps", "Bay 2 Blue Amps"],
        ["IA ВН", "IВ ВН", "IС ВН"],  # Latin and Cyrillic letters that look alike
        ["线路A相电流", "线路B相电流", "线路C相电流"],
        ["X A 5 A", "X B 5 B", "X C 5 C"],
    ],
)
def test_phases_are_found_by_name_in_any_order(build, balanced, labels):
    shuffled = [2, 0, 1]
    record = build(steady([labels[k] for k in shuffled], 100 * balanced[shuffled]), units="AAA")
    [circuit] = api.find_circuits(record)
    assert names(circuit.currents) == labels


def test_phase_fields_group_channels_whose_names_do_not(build, balanced):
    record = build(steady(["north", "east", "south"], [1, 1, 1]), units="AAA")
    fielded = tuple(replace(c, phase=phase) for c, phase in zip(record.channels, ["L2", "L3", "L1"], strict=True))
    assert names(api.find_circuits(replace(record, channels=fielded))[0].currents) == ["south", "north", "east"]


def test_nameless_channels_are_grouped_by_their_waveforms(build, balanced):
    levels = {name: [(0, 63 * phasor)] for name, phasor in zip(["p", "qq", "rrr"], balanced, strict=True)}
    levels |= {
        name: [(0, phasor), (0.1, 9 * phasor)] for name, phasor in zip(["k", "ll", "mmm"], balanced, strict=True)
    }
    [circuit] = api.find_circuits(build(levels, units=[""] * 6))
    assert (names(circuit.currents), names(circuit.voltages)) == (["k", "ll", "mmm"], ["p", "qq", "rrr"])


def test_numbered_inputs_that_are_in_phase_are_no_set(build):
    assert all(each.is_lone for each in api.find_circuits(build(steady(["CH1", "CH2", "CH3"], [5, 4, 3]), units="AAA")))


def test_each_line_gets_its_own_bus_and_neutral(build, balanced):
    levels = {}
    for bus in ("East", "West"):
        levels |= steady([f"U{phase} {bus}" for phase in "abc"], 63 * balanced)
    for line in ("West 1", "East 2"):
        levels |= steady([*(f"I{phase} {line}" for phase in "abc"), f"3I0 {line}"], [*balanced, 0])
    found = [(c.name, c.neutral.name, c.voltages[0].name) for c in api.find_circuits(build(levels))]
    assert found == [("Ia West 1", "3I0 West 1", "Ua West"), ("Ia East 2", "3I0 East 2", "Ua East")]


@pytest.mark.parametrize("middle", [{}, {"IB": [(0, 0)]}])
def test_two_cts_and_line_voltages(build, balanced, middle):
    lines = 63 * (balanced - np.roll(balanced, -1))
    levels = {"IA": [(0, 5)], **middle, "IC": [(0, 5 * balanced[2])], **steady(["UAB", "UBC", "3U0"], [*lines[:2], 0])}
    circuit = api.find_circuits(build(levels))[0]
    assert names(circuit.currents) == ["IA", None, "IC"]
    assert names((*circuit.line_voltages, circuit.residual_voltage)) == ["UAB", "UBC", None, "3U0"]


def test_an_unloaded_healthy_phase_keeps_its_ct(build, balanced):
    levels = {f"I{p}": [(0.1, 900 * phasor * (p != "B")), (0.2, 0)] for p, phasor in zip("ABC", balanced, strict=True)}
    assert names(api.find_circuits(build(levels))[0].currents) == ["IA", "IB", "IC"]


def test_computed_channels_are_marked_and_have_no_events(build, balanced):
    levels = {f"1I{p}": [(0, phasor), (0.1, 20 * phasor), (0.2, 0)] for p, phasor in zip("ABC", balanced, strict=True)}
    record = build(levels | steady(["2IA", "2IB", "2IC"], 3j * balanced))
    one, other = record.channels[:3], record.channels[3:]
    total = [replace(a, name=f"T{p}", samples=a.samples + b.samples) for p, a, b in zip("ABC", one, other, strict=True)]
    level = replace(one[0], name="I MAX", samples=np.where(record.time_s > 0.1, 20.0, 1.0))
    record = replace(record, channels=(*one, *other, *total, level, replace(one[0], name="IDIFF")))
    origins = {each.name: each.origin for each in api.find_circuits(record)}
    assert origins == {"1IA": "measured", "2IA": "measured", "TA": "sum", "I MAX": "magnitude", "IDIFF": "differential"}
    assert {event.circuit for event in api.events(record)} == {"1IA", "TA"}


def test_named_channels_override_the_grouping(build, balanced):
    levels = {f"I{p}": [(0, 100 * phasor)] for p, phasor in zip("ABC", balanced, strict=True)}
    levels["IA"] += [(0.1, -2000j), (0.2, 100)]
    record = build(levels)
    assert [event.type for event in api.events(record, currents="IB,IC,IA")] == ["CG"]
    with pytest.raises(api.UsageError, match="three channels"):
        api.events(record, currents="IA,IB")
    with pytest.raises(api.RelayError, match="twice"):
        api.events(record, currents="IA,IA,IC")
    with pytest.raises(api.RelayError, match="IA is no voltage"):
        api.events(record, voltages="IA,IB,IC")


def test_info_shows_the_grouping(relaycli, request):
    assert (
        "  IA, IB, IC; neutral IN; voltages VA, VB, VC\n"
        in relaycli("info", request.config.rootpath / "samples/line-fault.cfg").stdout
    )


@pytest.mark.parametrize("per_cycle", [12, 20, 33.3, 256])
def test_changes_fall_on_their_samples(per_cycle):
    cycles = np.arange(round(12 * per_cycle)) / per_cycle
    wave = np.where((cycles >= 3.2) & (cycles < 7.2), 8, 1) * np.cos(2 * np.pi * cycles)
    found = find_changes(wave[None], np.zeros((0, len(wave))), per_cycle)
    assert found == pytest.approx(np.searchsorted(cycles, [3.2, 7.2]), abs=1)


@pytest.mark.parametrize("per_cycle", [3.96, 12, 16.7, 80])
def test_a_channel_stuck_at_one_value_has_no_say_in_the_changes(per_cycle):
    cycles = np.arange(round(8 * per_cycle)) / per_cycle
    wave = (np.where(cycles >= 3.2, 8, 1) * np.cos(2 * np.pi * cycles))[None]
    for level in (0.1, 0.7, -1 / 3):
        stuck = np.full_like(wave, level)
        assert find_changes(stuck, stuck[:0], per_cycle) == []
        assert find_changes(wave, stuck, per_cycle) == find_changes(wave, 0 * stuck, per_cycle)


def test_neither_a_swing_nor_harmonics_nor_noise_is_a_change():
    cycles = np.arange(3200) / 32
    beat = np.cos(2 * np.pi * cycles) - np.cos(2.03 * np.pi * cycles)
    waves = np.array([beat, np.sign(np.sin(2.002 * np.pi * cycles)), np.random.default_rng(1).normal(size=3200)])
    assert [find_changes(wave[None], waves[:0], 32) for wave in waves] == [[], [], []]


@pytest.mark.parametrize(
    ("pattern", "label"),
    [
        ("I{}", "IA, IB, IC"),
        ("I{}W1", "W1"),
        ("Line 1 Current Phase {}", "Line 1"),
        ("FDR12:I{} (kA)", "FDR12"),
        ("1I{}", "1IA, 1IB, 1IC"),
        ("L1 I{}", "L1 IA, L1 IB, L1 IC"),  # L1 alone would pass for a phase
    ],
)
def test_a_circuit_is_labelled_by_what_its_names_share(build, balanced, pattern, label):
    phases = [pattern.format(phase) for phase in "ABC"]
    [circuit] = api.find_circuits(build(steady(phases, 100 * balanced), units="AAA"))
    assert (circuit.label, circuit.name, circuit.voltage_label) == (label, phases[0], "")


def test_a_circuit_field_is_the_label_unless_circuits_share_it(build, balanced):
    record = build(
        steady(["IAW1", "IBW1", "ICW1", "IAW2", "IBW2", "ICW2"], np.r_[90 * balanced, 20 * balanced]), units="A" * 6
    )

    def labels(*fields):
        channels = tuple(replace(c, circuit=fields[k // 3]) for k, c in enumerate(record.channels))
        return [each.label for each in api.find_circuits(replace(record, channels=channels))]

    assert labels("North", "South") == ["North", "South"]
    assert labels("Bay 4", "Bay 4") == ["W1", "W2"]
