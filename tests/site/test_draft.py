"""`relaycli site`."""

import tomllib
from dataclasses import replace

import pytest

import relaycli as api
from relaycli.record import StatusChannel

HEADER = "CTR := 240 PTR := 1200 Z1MAG := 3.84 Z1ANG := 82 Z0MAG := 12 Z0ANG := 77 LL := 40 LLUNIT := km"


@pytest.fixture
def relay(sound):
    status = {"TRIP": sound.time_s > 0.08, "52A": sound.time_s < 0.14, "Door": sound.time_s > 0.07}
    return replace(sound, header=HEADER, status=tuple(StatusChannel(*each) for each in status.items()))


@pytest.fixture
def drafted(relaycli, tmp_path):
    def draft(*more):
        result = relaycli("site", tmp_path, "-j", 1, *more)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    return draft


def test_it_holds_the_circuit_its_ratios_its_signals_and_the_relays_line(relay, saved, drafted):
    saved(relay), saved(relay, "b.cfg")
    document = tomllib.loads(drafted())
    [recorder], [line] = document["recorder"], document["line"]
    [circuit] = recorder.pop("circuit")
    assert recorder == {"station": "North", "device": "R1", "frequency": relay.nominal_hz}
    assert circuit["currents"] + circuit["voltages"] == ["IA", "IB", "IC", "VA", "VB", "VC"]
    assert circuit["ct_ratio"] == f"{relay['IA'].primary:g}:{relay['IA'].secondary:g}"
    assert (circuit["trip"], circuit["breaker_closed"]) == (["TRIP"], ["52A"])
    assert (line["z1"], line["z0"], line["length"], line["unit"]) == ("19.2@82", "60@77", 40, "km")


def test_read_back_it_changes_no_answer(relay, saved, drafted, site, relaycli):
    def renamed(record, mark):
        return replace(record, channels=tuple(replace(c, name=f"{mark} {c.name}") for c in record.channels))

    retapped = tuple(replace(c, primary=2 * c.primary) if c.unit == "A" else c for c in relay.channels)
    paths = [
        saved(relay),
        saved(replace(relay, channels=retapped, header=HEADER.replace("3.84", "5")), "retapped.cfg"),
        saved(renamed(relay, "Bay 2"), "other/a.cfg"),
        saved(replace(renamed(relay, '"\\\x1b[2J\u202e#[x]'), station='N*\x07"]] #', header=""), "[odd].cfg"),
        saved(relay, "nameless.csv"),
    ]
    text = drafted()
    assert text.replace("\n", "").isprintable() and len(tomllib.loads(text)["recorder"]) == 4
    plain, sited = (relaycli("events", *paths, "-q", "-j", 1, *more) for more in ([], ["--site", site(text)]))
    assert sited.stdout == plain.stdout and len(plain.stdout.splitlines()) == 6
    assert set(sited.stderr.splitlines()) <= set(plain.stderr.splitlines())
    assert [len(api.read(path, site=site(text)).site.circuits) for path in paths] == [1] * 5


def test_with_a_site_file_it_drafts_only_what_that_lacks(relay, saved, drafted, site):
    saved(relay), saved(replace(relay, station="South"), "b.cfg")
    document = tomllib.loads(drafted("--site", site("[[recorder]]\nstation = 'North'")))
    assert [each["station"] for each in document["recorder"]] == ["South"]


def test_corrections_are_kept_and_a_bad_record_stops_nothing(relay, saved, site, relaycli, tmp_path):
    saved(relay), (tmp_path / "bad.cfg").write_text("?")
    assert "may hold your corrections" in relaycli("site", tmp_path, "-o", site("frequency = 50")).stderr
    result = relaycli("site", tmp_path, "-j", 1, "-o", tmp_path / "new.toml")
    assert result.exit_code == 1 and "bad.cfg" in result.stderr and "North" in (tmp_path / "new.toml").read_text()
