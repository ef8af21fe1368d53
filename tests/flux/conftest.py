import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def accuracy():
    """The scoring that the documented figures come from."""
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("accuracy.py"))))


@pytest.fixture(scope="session")
def real_faults(shared_records):
    """Real fault currents through random CTs."""
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("real_faults.py"))))
