"""One merging unit's stream: its samples as blocks of values, and what was wrong with them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relaycli.arrays import Floats
from relaycli.formats.findings import about, counted
from relaycli.formats.limits import MAX_VALUE
from relaycli.formats.sv.clock import Clock
from relaycli.formats.sv.dataset import Dataset
from relaycli.formats.sv.frame import Sample
from relaycli.formats.sv.order import Order
from relaycli.record import Finding

_LONGEST_FILLED = 4800  # samples; a longer silence has no rows
_VALIDITY, _QUESTIONABLE, _SUBSTITUTED, _TEST = 0x3, 0x3, 0x400, 0x800
_QUALITIES = {
    "invalid": "marked invalid by the sender, and so missing",
    "questionable": "marked questionable by the sender, as when out of range; they were kept",
    "substituted": "marked as substituted, and so not measured",
    "test": "marked as a test",
}
_TROUBLES = {
    "lost": ("frames-lost", "{} never came, or came too late; the others keep their true times"),
    "repeated": ("frames-repeated", "{} came again, as on a redundant network; each counts once"),
    "late": ("frames-late", "{} came out of turn; the counter put them in order"),
    "stray": ("frames-stray", "{} came too late, or with another's counter, and were left out"),
    "unsynchronised": ("unsynchronised", "{} had no common clock, so angles against other streams mean nothing"),
}


class Block(NamedTuple):
    """Samples that follow each other. `values` has a row for each channel, with NaN where one is lost or invalid."""

    stream: "Stream"
    first: int  # the number of its first sample; the stream's own first is 0
    values: Floats

    @property
    def time_s(self) -> Floats:
        return (self.stream.offset + self.first + np.arange(self.values.shape[1])) / self.stream.rate


class Stream:
    """`label` is its svID. Its `channels` have names and units but no samples."""

    def __init__(self, label: str, clock: Clock, dataset: Dataset, first: list[Sample]) -> None:
        self.label, self.rate, self.nominal_hz = label, clock.rate, dataset.nominal_hz
        self.channels = tuple(replace(channel, circuit=label) for channel in dataset.channels)
        self.offset = 0.0  # of its first sample from time 0, in samples
        self._dataset, self._order = dataset, Order(clock, first)
        self.first = self._order.first
        self._scales = np.array([[channel.resolution or 1.0] for channel in self.channels])
        self._marked: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._next = 0
        for sample in first:
            self.add(sample)

    def add(self, sample: Sample) -> None:
        self._order.tally["unsynchronised"] += not sample.is_synchronised
        self._order.add(sample)

    def blocks(self, is_last: bool = False) -> Iterator[Block]:
        """The samples that have come into order since the last call."""
        if is_last:
            self._order.finish()
        ready, self._order.ready = self._order.ready, []
        if not ready:
            return
        values = self._values(b"".join(data for _, data in ready))
        breaks = [place for place in range(1, len(ready)) if ready[place][0] != ready[place - 1][0] + 1]
        for start, stop in pairwise([0, *breaks, len(ready)]):
            first = ready[start][0]
            if 0 < first - self._next <= _LONGEST_FILLED:
                yield Block(self, self._next, np.full((len(values), first - self._next), np.nan))
            self._next = first + stop - start
            yield Block(self, first, values[:, start:stop])

    def _values(self, data: bytes) -> Floats:
        shape = -1, len(self.channels), 2
        with np.errstate(invalid="ignore"):
            values = np.frombuffer(data, self._dataset.dtype).reshape(shape)[..., 0].T * self._scales
        quality = np.frombuffer(data, ">u4").reshape(shape)[..., 1].T
        if (quality & (_VALIDITY | _SUBSTITUTED | _TEST)).any():
            is_questionable = quality & _VALIDITY == _QUESTIONABLE
            is_invalid = (quality & _VALIDITY > 0) & ~is_questionable
            values[is_invalid] = np.nan
            marks = is_invalid, is_questionable, quality & _SUBSTITUTED, quality & _TEST
            for kind, flags in zip(_QUALITIES, marks, strict=True):
                for channel, count in zip(self.channels, np.count_nonzero(flags, axis=1).tolist(), strict=True):
                    self._marked[kind][channel.name] += count
        values[abs(values) > MAX_VALUE] = np.nan
        return values

    def findings(self, is_alone: bool) -> list[Finding]:
        tally, found = self._order.tally, list(self._dataset.findings)
        for kind, (code, message) in _TROUBLES.items():
            if tally[kind] and not (is_alone and kind == "unsynchronised"):
                found.append(Finding(code, self.label, message.format(counted(tally[kind], "sample"))))
        if tally["jumps"]:
            message = (
                f"the counter was set back {counted(tally['jumps'], 'time')}; later times go by the capture's clock"
            )
            found.append(Finding("counter-jump", self.label, message))
        if tally["leaps"]:
            message = "the counter leapt ahead of the capture's clock; if that was no loss, later times are too late"
            found.append(Finding("counter-jump", self.label, message))
        if self.first.identity.is_simulated:
            found.append(Finding("quality-test", self.label, "the frames are marked as simulated, as by a test set"))
        for kind, counts in self._marked.items():
            names = [name if is_alone else f"{self.label} {name}" for name in +counts]
            found += about(f"quality-{kind}", names, f"{counted(counts.total(), 'sample')} {_QUALITIES[kind]}")
        return found
