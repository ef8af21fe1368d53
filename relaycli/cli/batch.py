"""Running a command over several inputs."""

import sys
from collections.abc import Callable, Sequence

from relaycli.cli import messages
from relaycli.errors import RelayError


def for_each(inputs: Sequence[str], job: Callable[[str], None]) -> int:
    """Do the job for each input; report those that it refuses, and return how many they were."""
    failures = 0
    for name in inputs:
        try:
            job(name)
        except RelayError as error:
            messages.error(str(error) if name in str(error) else f"{name}: {error}")
            failures += 1
    return failures


def rows_wanted(output: str | None) -> bool:
    """Whether a per-sample command writes its rows: not onto a terminal, unless `-o -` asks."""
    return output is not None or not sys.stdout.isatty()
