from dataclasses import replace
from datetime import timedelta
from functools import cache
from pathlib import Path

import pytest

import relaycli

SAMPLES = Path(__file__).parents[2] / "samples"


@pytest.fixture(scope="session")
def ends():
    return [str(SAMPLES / "line-fault.cfg"), str(SAMPLES / "line-fault-far.cfg")]


@pytest.fixture(scope="session")
def line():
    """A simulated line fault, made once for each set of settings."""
    return cache(lambda **settings: relaycli.simulate("line", rate=1920, **settings))


@pytest.fixture
def save(tmp_path):
    """Write a record into the test's folder, with its clock put forward and any of its fields replaced."""

    def saved(record, name, ahead_s=0.0, **fields):
        fields = {"started": record.started + timedelta(seconds=ahead_s)} | fields
        relaycli.write(replace(record, **fields), tmp_path / f"{name}.cfg")
        return str(tmp_path / f"{name}.cfg")

    return saved
