import csv
import io
from dataclasses import replace

import numpy as np
import pytest

import relaycli as api


@pytest.fixture
def reversed_ct(fault, changed, tmp_path):
    sound = fault()

    def path(name):
        api.write(changed(sound, IB=-sound["IB"].samples), tmp_path / name)
        return str(tmp_path / name)

    return path


@pytest.fixture
def run(relaycli):
    return lambda *words: relaycli(*words, "-j", 1)


def test_a_row_a_sentence_and_a_status_for_a_defect(run, reversed_ct):
    result = run("health", path := reversed_ct("a.cfg"), "samples/line-fault.cfg", "--check")
    [row] = csv.DictReader(io.StringIO(result.stdout))
    assert list(row.items())[:5] == [
        *{"record": path, "circuit": "IA", "channel": "IB", "defect": "reversed", "start_s": ""}.items()
    ]
    assert "IB: the currents balance only with this CT reversed." in result.stderr and "No defect" in result.stderr
    assert result.exit_code == 3
    assert run("health", path).exit_code == run("health", "samples/line-fault.cfg", "--check").exit_code == 0


@pytest.mark.parametrize("command", ["events", "scan"])
def test_a_repeated_warning_is_said_once_with_a_count(run, reversed_ct, command):
    paths = [reversed_ct(f"{name}.cfg") for name in "abcde"]
    [line] = run(command, *paths, "-q").stderr.splitlines()
    assert line.startswith(f"relaycli: warning: {paths[0]}: IB: the currents balance only")
    assert line.endswith(f"(and the like in 4 more records: {paths[1]}, {paths[2]}, ...)")


def test_a_spare_input_is_not_warned_of_where_it_changes_nothing(run, fault, tmp_path):
    sound = fault(start_ms=300)
    level = api.Channel("IX", np.linspace(1, 2, len(sound.time_s)), "A")
    api.write(replace(sound, channels=(*sound.channels, level)), path := tmp_path / "spare.cfg")
    assert run("events", path, "-q").stderr == run("scan", path, "-q").stderr == ""
    assert "IX: a level" in run("estimate", path, "-c", "IX", "-q").stderr
