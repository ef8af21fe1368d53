"""Scanning on this machine's cores."""

import multiprocessing
from collections.abc import Callable, Generator, Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice

from relaycli.batch.queue import WORKER_DIED, Queue, Submit
from relaycli.batch.scan_result import Scanned, failure
from relaycli.batch.walk import Source
from relaycli.errors import RelayError
from relaycli.formats.paths import STANDARD_STREAM
from relaycli.processes import follow_parent, interrupts_held, worker_count

Work = Callable[[Source], Scanned]


def scan_locally(work: Work, sources: Iterator[Source], jobs: int | None) -> Generator[Scanned, None, None]:
    """Each source's result in order, from at most `jobs` processes; by default one for each core."""
    first = list(islice(sources, worker_count(jobs)))
    workers, sources = len(first), chain(first, sources)
    if workers < 2:
        yield from map(work, sources)
        return
    queue = Queue(sources)
    while True:
        try:
            with _pool(work, workers) as submit:
                yield from queue.results(submit, workers)
            return
        except BrokenProcessPool:
            # Any record in hand may have killed the worker. Only one that does so alone is to blame.
            yield _alone(work, queue.take_first())


def _alone(work: Work, source: Source) -> Scanned:
    try:
        with _pool(work, 1) as submit:
            return submit(source)()
    except BrokenProcessPool:
        return failure(source.path, WORKER_DIED)


@contextmanager
def _pool(work: Work, workers: int) -> Iterator[Submit]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, initializer=follow_parent)

    def submit(source: Source) -> Callable[[], Scanned]:
        if source.path == STANDARD_STREAM:  # only this process can read it
            return partial(work, source)
        try:
            with interrupts_held():
                return pool.submit(work, source).result
        except OSError as error:
            raise RelayError(f"cannot start {workers} processes ({error.strerror}); ask for fewer --jobs") from error

    try:
        yield submit
    finally:
        # After Ctrl-C or a closed pipe, nobody wants the records still in hand.
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        pool.shutdown()
