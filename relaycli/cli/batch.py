"""Running a command over several inputs."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

from relaycli.batch.ordered import ordered_map
from relaycli.cli.out import Out, Streams, Table
from relaycli.cli.repeats import MOST_UNGATHERED
from relaycli.errors import RelayError, UsageError
from relaycli.formats.limits import FEWER_CHANNELS
from relaycli.processes import worker_count

if TYPE_CHECKING:
    from relaycli.cli.recording import Recording

Job = Callable[[str, Out], None]  # it must pickle, and tell only through its `Out` and files that it opens itself

_DIED = "the process that read it died, perhaps for want of memory; ask for fewer --jobs"


class _Stopped(Exception):
    """Carries from a worker what its job had given, and the error that ends the run."""


def for_each(
    inputs: Sequence[str], job: Job, jobs: int | None, streams: Streams | None = None, table: Table | None = None
) -> int:
    """Do the job for each input; report those that fail, and return how many they were."""
    streams = streams or Streams()
    with streams.gathering(len(inputs) > MOST_UNGATHERED):
        return _failures(inputs, job, jobs, streams, table)


def _failures(inputs: Sequence[str], job: Job, jobs: int | None, streams: Streams, table: Table | None) -> int:
    if min(worker_count(jobs), len(inputs)) < 2 or any(map(_is_stream, inputs)):
        return sum(not _attempt(name, job, Out(streams, table)) for name in inputs)
    from relaycli.cli.recording import Recording, spill_folder

    def died(name: str) -> tuple[Recording, bool]:
        Out(recording := Recording(folder)).fail(f"{name}: {_DIED}")
        return recording, False

    failures, width = 0, None
    if sys.stderr.isatty():  # otherwise it is fixed, and a quiet run is spared the import
        from relaycli.report.console import summary_width

        width = summary_width()
    with spill_folder() as folder:
        work = partial(_recorded, job, partial(Recording, folder), table, width)
        try:
            with closing(ordered_map(work, inputs, jobs=jobs, died=died)) as results:
                for recording, went_well in results:
                    recording.replay(streams)
                    failures += not went_well
        except _Stopped as stopped:
            recording, error = stopped.args
            recording.replay(streams)
            raise error from None
    return failures


def _recorded(
    job: Job, begin: Callable[[], "Recording"], table: Table | None, width: int | None, name: str
) -> tuple["Recording", bool]:
    recording = begin()
    try:
        return recording, _attempt(name, job, Out(recording, table, width))
    except Exception as error:
        import traceback

        is_bug = not isinstance(error, RelayError | OSError)
        raise _Stopped(recording, RuntimeError(traceback.format_exc()) if is_bug else error) from None


def _attempt(name: str, job: Job, out: Out) -> bool:
    try:
        job(name, out)
    except (UsageError, OSError):
        raise
    except Exception as error:
        if not isinstance(error, RelayError) and os.environ.get("RELAYCLI_DEBUG"):
            raise
        out.fail(_complaint(name, error))
        return False
    return True


def _is_stream(name: str) -> bool:
    """Whether only this process can read it: standard input, a pipe, or a descriptor of its own."""
    is_special = os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name)
    return name == "-" or is_special or name.startswith(("/dev/fd/", "/dev/stdin", "/proc/self/"))


def rows_wanted(output: str | None) -> bool:
    """Whether a per-sample command writes its rows: not onto a terminal, unless `-o -` asks."""
    return output is not None or not sys.stdout.isatty()


def _complaint(name: str, error: Exception) -> str:
    if isinstance(error, RelayError):
        stem = os.path.splitext(name)[0]
        names_it = error.for_shell.startswith((f"{name}:", f"{stem}."))
        return error.for_shell if names_it else f"{name}: {error.for_shell}"
    if isinstance(error, MemoryError):
        return f"{name}: out of memory; {FEWER_CHANNELS}"
    return f"{name}: a bug in relaycli ({type(error).__name__}: {error}); set RELAYCLI_DEBUG=1 to see where"
