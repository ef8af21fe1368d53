"""Keeping workers busy while the results come out in the order of the records."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice

from relaycli.batch.scan_result import Scanned
from relaycli.batch.walk import Source
from relaycli.formats.limits import FEWER_CHANNELS

AHEAD_PER_WORKER = 32  # records handed out beyond the one awaited, so that a slow one does not idle the others
WORKER_DIED = f"the process that analysed it died, perhaps for want of memory; {FEWER_CHANNELS}"

Submit = Callable[[Source], Callable[[], Scanned]]  # starts a record, and gives what waits for its result


class Queue:
    """The records yet to come. If waiting for one raises, none is lost: deal with `take_first`, and resume."""

    def __init__(self, sources: Iterator[Source]) -> None:
        self._sources = sources
        self._begun: deque[Source] = deque()

    def results(self, submit: Submit, workers: int) -> Iterator[Scanned]:
        awaited = deque(map(submit, self._begun))
        while True:
            for source in islice(self._sources, max(AHEAD_PER_WORKER * workers - len(self._begun), 0)):
                self._begun.append(source)
                awaited.append(submit(source))
            if not awaited:
                return
            result = awaited.popleft()()
            self._begun.popleft()
            yield result

    def take_first(self) -> Source:
        return self._begun.popleft()
