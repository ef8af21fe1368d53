import json

import pytest


@pytest.mark.parametrize("method", ["flux-fit", "dft"])
def test_load_phasors_agree_with_the_relays_own_report(table, shared_records, method):
    path = shared_records / "field" / "sel421-cg-fault-hdr-truth" / "fa01a.cfg"
    rows = table("estimate", path, "-c", "I?W", "-m", method, "--at", "trigger-50ms", "--angle-ref", "VAY")
    assert rows("magnitude") == pytest.approx([381, 386, 383], rel=0.01)
    assert rows("angle_deg")[0] == pytest.approx(-171.9, abs=1)


def test_every_field_record_is_summarised_or_refused_with_a_reason(relaycli, shared_records):
    entries = json.loads((shared_records / "field" / "index.json").read_text("utf-8"))
    summarised = 0
    for entry in (each for each in entries if each["folder"] != "replayed"):
        path = shared_records / "field" / entry["folder"] / entry["file"]
        result = relaycli("estimate", path, "-c", 1, "--every", 1000)
        said = result.stderr.splitlines()
        assert result.exit_code == 0 or said[-1].startswith(f"relaycli: error: {path}: "), said
        summarised += result.exit_code == 0
    assert summarised >= 45


def test_a_hopelessly_clipped_stretch_gets_no_number_and_is_not_called_restored(summary, shared_records, tmp_path):
    [path] = (shared_records / "field/sat-plus-adc-clipping-evolving").glob("*.CFG")
    said = summary("restore", path, "-c", "IA", "-o", tmp_path / "out.cfg")
    assert "±" not in said
    assert "IA: restored" not in (tmp_path / "out.hdr").read_text()
