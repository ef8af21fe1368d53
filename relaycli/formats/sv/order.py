"""One stream's samples in the order of their counter, though frames are lost, repeated or late."""

from collections import Counter

from relaycli.formats.sv.clock import FREE_RUNNING, Clock
from relaycli.formats.sv.frame import Sample

_PATIENCE_S = 0.01  # for a late frame: IEC 61850-5 allows it 3 ms, and a live row must leave within a cycle
_LEAP_S = 0.05  # of the counter, beyond the time that passed: three of the bursts in which Windows stamps frames
_MEMORY = 1 << 14  # samples, by which a repeat is known
_LONGEST_SILENCE_S = 1e7  # a longer one is a fault of the capture's clock


class Order:
    """`add` samples as they arrive; `ready` gathers each one's number and data. A lost one is passed over."""

    def __init__(self, clock: Clock, first: list[Sample]) -> None:
        self._rate, self._modulus = clock
        self._patience = max(round(_PATIENCE_S * clock.rate), 16)
        self._latest, self._latest_number = first[0], 0
        self._waiting: dict[int, bytes] = {}
        self._given: dict[int, tuple[int, bytes]] = {}
        self._strangers: list[Sample] = []
        self._leap: int | None = None  # the number of the last sample, if its counter leapt
        self.ready: list[tuple[int, bytes]] = []
        self.tally: Counter[str] = Counter()
        self.first = min(first[: self._patience], key=self._number)
        self._latest, self._next = self.first, 0

    def add(self, sample: Sample) -> None:
        number = self._number(sample)
        if self._leap is not None:
            self._judge_leap(self._leap, number)
        if number < self._next:
            self._add_stale(sample, number)
            return
        if self._strangers:
            self._drop_strangers()
        if self._waiting.get(number) == sample.data:
            self.tally["repeated"] += 1
            return
        self.tally["stray"] += number in self._waiting
        self.tally["late"] += number < self._latest_number
        if number - self._latest_number - self._waited(sample) > _LEAP_S * self._rate:
            self._leap = number
        self._waiting[number] = sample.data
        self._latest, self._latest_number = sample, number
        self._release(self._patience)

    def finish(self) -> None:
        self._drop_strangers()
        self._release(0)

    def _number(self, sample: Sample) -> int:
        """The counter tells the place in a second, and the time of arrival which second."""
        if sample.counter >= self._modulus:
            self._modulus = FREE_RUNNING if sample.counter < FREE_RUNNING else FREE_RUNNING**2
        step = sample.counter - self._latest.counter
        return self._latest_number + step + self._modulus * round((self._waited(sample) - step) / self._modulus)

    def _waited(self, sample: Sample) -> float:
        """In samples. A capture's clock that is set back says nothing."""
        wait_s = sample.arrival_s - self._latest.arrival_s
        return wait_s * self._rate if 0 < wait_s < _LONGEST_SILENCE_S else 0.0

    def _judge_leap(self, leap: int, following: int) -> None:
        """If the next sample does not follow it, that one counter was wrong."""
        if following < leap - self._patience and leap in self._waiting:
            del self._waiting[leap]
            self.tally["stray"] += 1
        else:
            self.tally["leaps"] += 1
        self._leap = None

    def _release(self, patience: int) -> None:
        while self._waiting:
            if self._next not in self._waiting:
                if len(self._waiting) <= patience:
                    return
                resumed = min(self._waiting)
                self.tally["lost"] += resumed - self._next
                self._next = resumed
            self._given[self._next % _MEMORY] = given = self._next, self._waiting.pop(self._next)
            self.ready.append(given)
            self._next += 1

    def _add_stale(self, sample: Sample, number: int) -> None:
        """A repeat, one that was given up for lost, or one of a run that shows that the counter was set back."""
        given_number, data = self._given.get(number % _MEMORY, (-1, b""))
        if (given_number, data) == (number, sample.data):
            self.tally["repeated"] += 1
        elif given_number < number:
            self.tally["stray"] += 1
        else:
            self._strangers.append(sample)
        if len(self._strangers) > self._patience:
            run, self._strangers = self._strangers, []
            self._release(0)
            self.tally["jumps"] += 1
            # At least one sample is left missing, so that no method runs across the break.
            self._latest, self._latest_number = run[0], self._next + max(round(self._waited(run[0])) - 1, 1)
            for each in run:
                self.add(each)

    def _drop_strangers(self) -> None:
        self.tally["stray"] += len(self._strangers)
        self._strangers = []
