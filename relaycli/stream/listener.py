"""What an input tells as it is read."""

from collections.abc import Iterable
from typing import Protocol

from relaycli.record import Finding, Record

READ_BYTES = 1 << 16  # at most, of what has arrived
FREQUENCY_SHOWN_S, LONGEST_HEAD_S = 0.2, 2.0  # the least and the most that is watched for a frequency
NO_FREQUENCY = "its first samples do not tell the frequency; give --frequency"


class Listener(Protocol):
    def begin(self, head: Record) -> None:
        """Once: the nominal frequency and the channels that were asked for, with their first samples."""

    def add(self, block: Record) -> None:
        """The next rows, from the very first, of channels that are sampled together."""

    def warn(self, findings: Iterable[Finding]) -> None: ...


class Source(Protocol):
    def read1(self, count: int, /) -> bytes:
        """Whatever has arrived; it waits only if that is nothing. Empty at the end."""
