"""One ordered map for every batch: in this process, on this machine's cores, or on Dask."""

import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain, islice
from typing import TypeVar

from relaycli.processes import worker_count

Item = TypeVar("Item")
Result = TypeVar("Result")

AHEAD_PER_WORKER = 32  # items handed out beyond the one awaited, so that a slow one does not idle the others


def ordered_map(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    jobs: int | None,
    died: Callable[[Item], Result],
    scheduler: str | None = None,
    stays_here: Callable[[Item], bool] = lambda item: False,
    shared_paths: Sequence[str] = (),
    warn: Callable[[str], None] = warnings.warn,
) -> Generator[Result, None, None]:
    """Each item's result in order, from at most `jobs` processes (None is one for each core) or a Dask `scheduler`.

    The work, items and results must pickle. `died` gives the result for an item whose worker was killed, and
    `stays_here` picks those that only this process can do. A cluster's workers must see the `shared_paths`, and
    `warn` is told if it has none. Close the generator to stop the workers.
    """
    items = iter(items)
    with ExitStack() as stack:
        if scheduler:
            from relaycli.batch.cluster import on_cluster

            submit, workers = stack.enter_context(on_cluster(work, died, scheduler, shared_paths, warn))
        else:
            first = list(islice(items, worker_count(jobs)))
            workers, items = len(first), chain(first, items)
            if workers < 2:
                yield from map(work, items)
                return
            from relaycli.batch.local import Pool

            pool = Pool(work, died, workers)
            stack.callback(pool.close)
            submit = pool.submit
        awaited: deque[Callable[[], Result]] = deque()
        for item in items:
            awaited.append(partial(work, item) if stays_here(item) else submit(item))
            if len(awaited) >= AHEAD_PER_WORKER * workers:
                yield awaited.popleft()()
        while awaited:
            yield awaited.popleft()()
