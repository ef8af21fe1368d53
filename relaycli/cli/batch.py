"""Running a command over several inputs."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from relaycli.cli import messages, status
from relaycli.cli.options import Reading
from relaycli.errors import RelayError, UsageError

if TYPE_CHECKING:
    from relaycli.record import Record


def for_each(inputs: Sequence[str], job: Callable[[str], None]) -> int:
    """Do the job for each input; report those that fail, and return how many they were."""
    failures = 0
    for name in inputs:
        try:
            job(name)
        except (UsageError, OSError):
            raise
        except Exception as error:
            if not isinstance(error, RelayError) and os.environ.get("RELAYCLI_DEBUG"):
                raise
            status.earn(status.FAILED)
            messages.error(_complaint(name, error))
            failures += 1
    return failures


def load(
    name: str, reading: Reading, *, currents: bool = False, also: Sequence[str] = (), status: bool = True
) -> "Record":
    """Read an input, and warn of whatever was assumed or repaired."""
    record = read_input(name, reading, currents=currents, also=also, status=status)
    # Where currents are analysed, the chain tells of missing samples with their times.
    messages.warn_of(name, [each for each in record.findings if not (currents and each.code == "missing-samples")])
    if currents and not record.channels:
        raise RelayError(f"{name}: it has no analog channel to analyse; `relaycli info` shows what it holds")
    return record


def read_input(
    name: str, reading: Reading, *, currents: bool = False, also: Sequence[str] = (), status: bool = True
) -> "Record":
    from relaycli import read

    return read(
        name,
        channels=reading.channels,
        currents=currents,
        also=tuple(also),
        status=status,
        encoding=reading.encoding,
        rate=reading.rate_hz,
        frequency=reading.nominal_hz,
        side=reading.side,
        time_column=reading.time_column,
        time_unit=reading.time_unit,
    )


def rows_wanted(output: str | None) -> bool:
    """Whether a per-sample command writes its rows: not onto a terminal, unless `-o -` asks."""
    return output is not None or not sys.stdout.isatty()


def _complaint(name: str, error: Exception) -> str:
    if isinstance(error, RelayError):
        stem = os.path.splitext(name)[0]
        names_it = str(error).startswith((f"{name}:", f"{stem}."))
        return str(error) if names_it else f"{name}: {error}"
    if isinstance(error, MemoryError):
        return f"{name}: out of memory; choose fewer channels with -c"
    return f"{name}: a bug in relaycli ({type(error).__name__}: {error}); set RELAYCLI_DEBUG=1 to see where"
