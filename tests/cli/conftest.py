import csv
import io
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]


class Rows(list):
    """A command's table, with a column as floats by `rows("name")`."""

    def __call__(self, name):
        return np.array([float(row[name] or "nan") for row in self])

    def of(self, channel):
        return Rows(row for row in self if row["channel"] == channel)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def samples():
    return ROOT / "samples"


@pytest.fixture(scope="session")
def table(relaycli):
    """The rows of a quiet command that must succeed."""

    def run(*words, stdin=None):
        result = relaycli(*words, "-q", stdin=stdin)
        assert result.exit_code == 0, result.stderr
        return Rows(csv.DictReader(io.StringIO(result.stdout)))

    return run


@pytest.fixture(scope="session")
def summary(relaycli):
    """What a command that must succeed says on standard error, as one line."""

    def run(*words):
        result = relaycli(*words)
        assert result.exit_code == 0, result.stderr
        return " ".join(result.stderr.split())

    return run


@pytest.fixture
def steady(tmp_path):
    """Write a CSV of steady 50 Hz signals, each given as {harmonic: (rms, degrees)}."""

    def write(signals, *, hz=50.0, count=400, rate=1600):
        time_s = np.arange(count) / rate
        columns = [
            sum(
                np.sqrt(2) * rms * np.cos(2 * np.pi * order * hz * time_s + np.radians(deg))
                for order, (rms, deg) in parts.items()
            )
            for parts in signals.values()
        ]
        path = tmp_path / "steady.csv"
        with open(path, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([["time_s", *signals], *zip(time_s, *columns, strict=True)])
        return path

    return write
