from dataclasses import replace

import pytest

import relaycli


@pytest.fixture(scope="session")
def fault():
    """A fault half way along a loaded line, at 60 ms and through ideal CTs."""

    def record(type="AG", **settings):
        return relaycli.simulate("line", core="ideal", type=type, **settings).record

    return record


@pytest.fixture(scope="session")
def changed():
    def record(sound, **samples):
        return replace(
            sound, channels=tuple(replace(c, samples=samples.get(c.name, c.samples)) for c in sound.channels)
        )

    return record
