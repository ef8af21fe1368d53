"""A scan: the rows of each record, through the ordered map."""

import warnings
from collections.abc import Callable, Generator, Iterable, Sequence

from relaycli.batch.ordered import ordered_map
from relaycli.batch.rows import Job
from relaycli.batch.scan_result import Scanned, failure
from relaycli.batch.walk import Source
from relaycli.formats.limits import FEWER_CHANNELS
from relaycli.formats.paths import STANDARD_STREAM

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
