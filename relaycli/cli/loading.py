"""Reading an input as the options ask, with warnings of whatever was assumed or repaired."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from relaycli.cli.options import Reading
from relaycli.cli.out import Out
from relaycli.errors import RelayError

if TYPE_CHECKING:
    from relaycli.record import Record


@dataclass(frozen=True)
class Telling:
    """What the user asked to be told. A run over several records has no pictures in its summary."""

    reading: Reading
    quiet: bool
    plot: str | None
    inputs: int
    reference: str | float | None = None
    ranked: bool = False

    @property
    def is_active(self) -> bool:
        return not self.quiet or self.plot is not None

    @property
    def reference_channels(self) -> tuple[str, ...]:
        return (self.reference,) if isinstance(self.reference, str) else ()

    def load(self, name: str, out: Out, *, fits: bool = True, also: Sequence[str] = ()) -> "Record":
        """The fit and the summary look at whole circuits, whatever -c picks. Other methods need only those picked."""
        if fits or self.is_active:
            return load_whole(name, out, self.reading, status=self.is_active)
        also = (*also, *self.reference_channels)
        return _for_analysis(name, out, read_input(name, self.reading, currents=True, also=also, status=False))


def load(name: str, out: Out, reading: Reading) -> "Record":
    record = read_input(name, reading)
    out.warn_of(name, record.findings)
    return record


def load_whole(name: str, out: Out, reading: Reading, *, status: bool = True) -> "Record":
    return _for_analysis(name, out, read_input(name, replace(reading, channels=()), status=status))


def _for_analysis(name: str, out: Out, record: "Record") -> "Record":
    # The chain tells of missing samples, with their times, on the channels that are analysed.
    out.warn_of(name, [each for each in record.findings if each.code != "missing-samples"])
    if not record.channels:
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
