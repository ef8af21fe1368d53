import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from relaycli.cli import main

os.environ["RELAYCLI_DEBUG"] = "1"  # a bug must fail a test, not pass for a refusal


@pytest.fixture(scope="session")
def shared_records():
    """The folder of bench and field records, which are not the project's to ship."""
    folder = os.environ.get("RELAYCLI_RECORDS")
    if not folder:
        pytest.skip("RELAYCLI_RECORDS is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def relaycli():
    """Run the command in this process; a traceback fails the test."""

    def run(*words, stdin=None):
        return CliRunner().invoke(main, [str(word) for word in words], input=stdin, catch_exceptions=False)

    return run
