"""A slip in a site file gets one line."""

import pytest

import relaycli as api

CIRCUIT = '[[recorder]]\n[[recorder.circuit]]\ncurrents = ["IA", "IB", "IC"]\n'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("frequncy = 50", "'frequncy' is no key; did you mean frequency?"),
        ("[[recoder]]", "did you mean recorder?"),
        ("colour = 1", "'colour' is no key"),
        ("[recorder]", "in double brackets"),
        ("[[recorder]]\nstaton = 'x'", "did you mean station?"),
        ("[[recorder]]\n[[recorder.circuit]]\nname = 'x'", "[[recorder.circuit]] 'x': it has no currents"),
        (CIRCUIT + "ct_raito = '1:5'", "did you mean ct_ratio?"),
        (CIRCUIT + "ct_ratio = 240", 'as in "1200:5"'),
        (CIRCUIT + "ct_ratio = 'nan:5'", 'as in "1200:5"'),
        (CIRCUIT + "ct_ratio = '__import__(\"os\"):5'", 'as in "1200:5"'),
        (CIRCUIT + "vt_ratio = '100:1'", "vt_ratio goes with voltages"),
        (CIRCUIT + "voltages = ['VA']", "three channels"),
        (CIRCUIT + "neutral = 'IA'", "'IA' is named as two currents"),
        (CIRCUIT + "current_unit = 'V'", "a unit such as"),
        (CIRCUIT + "trip = 3", "a name in quotes"),
        ("earthing = ['solid']", "earthing is one of"),
        ("clearing_s = '100 ms'", "a number of seconds"),
        ("[[line]]\nz1 = '3@80'\nlenght = 3", "'lenght' is no key"),
        ("= =", "not TOML"),
    ],
)
def test_a_bad_file_is_refused_before_any_record_is_read(relaycli, site, text, said):
    result = relaycli("scan", "samples", "--site", path := site(text))
    [line] = result.stderr.splitlines()
    assert (result.exit_code, result.stdout) == (1, "") and f"{path}: " in line and said in line


@pytest.mark.parametrize(
    ("keys", "currents", "said"),
    [
        (["ct_ratio = '1:1e3'"], "['IA', 'IB', 'IX']", "IX: named in"),
        (["ct_ratio = '1:1e3'"], "['IA', 'IB', 'VC']", "but it is in"),
        (["ct_ratio = '1:1e3'"], "['IA', 'IB', 'I*']", "several channels match"),
        (["voltages = ['VA', 'VB', 'V3']", "vt_ratio = '9:1'"], "['IA', 'IB', 'IC']", "V3: named in"),
        (["trip = 'OUT9'"], "['IA', 'IB', 'IC']", "OUT9: named in"),
    ],
)
def test_a_channel_that_the_record_lacks_is_warned_of_and_changes_nothing(
    relaycli, sound, saved, circuit, keys, currents, said
):
    result = relaycli("events", path := saved(sound), "-q", "--site", circuit(*keys, currents=currents))
    [line] = result.stderr.splitlines()
    assert line.startswith("relaycli: warning:") and said in line
    assert result.stdout == relaycli("events", path, "-q").stdout


def test_a_record_that_no_recorder_matches_is_warned_of(sound, saved, site):
    [finding] = api.read(saved(sound), site=site("[[recorder]]\nstation = 'Nrth'")).findings
    assert "matches station 'North' and device 'R1'" in finding.message


def test_the_site_file_is_never_overwritten_nor_passed_over(relaycli, site):
    path = site("frequency = 60")
    assert "never overwritten" in relaycli("events", "samples/clean.cff", "--site", path, "-o", path).stderr
    assert relaycli("estimate", "-", "--follow", "--site", path).exit_code == 2
    assert path.read_text() == "frequency = 60"
