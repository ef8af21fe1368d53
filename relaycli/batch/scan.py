"""A scan: the rows of each record, through the ordered map."""

import os
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from relaycli.batch.ordered import ordered_map
from relaycli.batch.rows import Job
from relaycli.batch.scan_result import Scanned, failure
from relaycli.batch.walk import Source, find_records
from relaycli.formats import read
from relaycli.formats.limits import FEWER_CHANNELS
from relaycli.formats.paths import STANDARD_STREAM, PathLike
from relaycli.protection.line_source import line_source
from relaycli.study.site import checked_site
from relaycli.study.study import several

WORKER_DIED = f"the process that analysed it died, perhaps for want of memory; {FEWER_CHANNELS}"


def scan_records(
    job: Job,
    sources: Iterable[Source],
    jobs: int | None,
    scheduler: str | None = None,
    paths: Sequence[str] = (),
    warn: Callable[[str], None] = warnings.warn,
) -> Generator[Scanned, None, None]:
    """Each source's result in order. A cluster's workers read the records themselves, below the same `paths`."""
    return ordered_map(
        job,
        sources,
        jobs=jobs,
        died=lambda source: failure(source.path, WORKER_DIED),
        scheduler=scheduler,
        stays_here=lambda source: source.path == STANDARD_STREAM,
        shared_paths=[job.located(path) for path in paths],
        warn=warn,
    )


def scan(
    paths: PathLike | Iterable[PathLike],
    *,
    channels: str | Iterable[str] = (),
    exclude: str | Iterable[str] = (),
    all_events: bool = False,
    jobs: int = 1,
    rated: float | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Iterator[Scanned]:
    """For each record below the paths, in turn, its `rows` and `findings`, as `relaycli scan` gives them.

    Args:
        paths: Files, folders and zip archives. `exclude` holds globs of names to skip.
        channels: Default: the currents.
        all_events: Also a row for inrush, disturbances and clipped load.
        jobs: Processes. With a `scheduler`, the address of a Dask scheduler, its workers do the records.
        options: `rated` as for `Study`, those of `read` such as `site`, and the line data of `Study.locate`.

    >>> [row.channel for scanned in relaycli.scan("samples/line-fault.cfg") for row in scanned.rows]
    ['IA', 'IN']
    """
    names = [os.fspath(paths)] if isinstance(paths, str | os.PathLike) else [os.fspath(path) for path in paths]
    lines = line_source(*(options.pop(name, None) for name in ("z1", "z0", "length", "length_unit", "lines")))
    if options.get("site") is not None:
        options["site"] = checked_site(options["site"])  # once, and here: a worker may not see the file
    reader = partial(read, status=False, **options)
    job = Job(os.getcwd(), reader, rated, all_events=all_events, channels=several(channels), lines=lines)
    return scan_records(job, find_records(names, several(exclude)), jobs, scheduler, names)
