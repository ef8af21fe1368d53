"""Running a command over several inputs."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import click

from relaycli.cli import messages, status
from relaycli.cli.options import JOBS, Reading
from relaycli.errors import RelayError, UsageError
from relaycli.formats.limits import FEWER_CHANNELS

if TYPE_CHECKING:
    from relaycli.cli.worker import Rows, Worker
    from relaycli.record import Record


WORKER = "relaycli.worker"  # in the context's `meta`, if this process is one


def for_each(inputs: Sequence[str], job: Callable[[str], None], rows: "Rows | None" = None) -> int:
    """Do the job for each input; report those that fail, and return how many they were.

    Several inputs go to other processes, each of which runs the command anew as far as this call. So a job tells
    only through `rows`, standard error, `status.earn` and files that it opens itself.
    """
    if worker := this_worker():
        worker.serve(lambda name: _attempt(name, job))
    context = click.get_current_context(silent=True)
    if context and JOBS in context.meta and len(inputs) > 1 and not any(map(_is_stream, inputs)):
        from relaycli.processes import worker_count

        if (workers := min(worker_count(context.meta.pop(JOBS)), len(inputs))) > 1:
            from relaycli.cli.parallel import spread

            return spread(context, inputs, workers, rows)
    return sum(not _attempt(name, job) for name in inputs)


def this_worker() -> "Worker | None":
    context = click.get_current_context(silent=True)
    return context.meta.get(WORKER) if context else None


def _attempt(name: str, job: Callable[[str], None]) -> bool:
    try:
        job(name)
    except (UsageError, OSError):
        raise
    except Exception as error:
        if not isinstance(error, RelayError) and os.environ.get("RELAYCLI_DEBUG"):
            raise
        status.earn(status.FAILED)
        messages.error(_complaint(name, error))
        return False
    return True


def _is_stream(name: str) -> bool:
    """Whether only this process can read it: standard input, a pipe, or a descriptor of its own."""
    is_special = os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name)
    return name == "-" or is_special or name.startswith(("/dev/fd/", "/dev/stdin", "/proc/self/"))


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
        return f"{name}: out of memory; {FEWER_CHANNELS}"
    return f"{name}: a bug in relaycli ({type(error).__name__}: {error}); set RELAYCLI_DEBUG=1 to see where"
