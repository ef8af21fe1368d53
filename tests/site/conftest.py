import csv
import io
from dataclasses import replace

import pytest

import relaycli as api


@pytest.fixture(scope="session")
def sound(tmp_path_factory):
    """An A-G fault half way along a line, in primary values, with its ratios."""
    api.write(api.simulate("line", core="ideal", type="AG").record, path := tmp_path_factory.mktemp("sound") / "a.cfg")
    return replace(api.read(path, side="primary"), station="North", device="R1")


@pytest.fixture
def site(tmp_path):
    def write(text):
        (path := tmp_path / "site.toml").write_text(text, "utf-8")
        return path

    return write


@pytest.fixture
def circuit(site):
    """A site file of one circuit at North, with these keys."""
    return lambda *keys, currents='["IA", "IB", "IC"]': site(
        "\n".join(['[[recorder]]\nstation = "north"\n[[recorder.circuit]]', f"currents = {currents}", *keys])
    )


@pytest.fixture
def saved(tmp_path):
    def write(record, name="a.cfg"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        api.write(record, path)
        return path

    return write


@pytest.fixture
def rows(relaycli):
    def run(*words):
        result = relaycli(*words, "-q")
        assert result.exit_code == 0, result.stderr
        return list(csv.DictReader(io.StringIO(result.stdout)))

    return run
