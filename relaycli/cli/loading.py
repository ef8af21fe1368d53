"""Reading an input as the options ask, with warnings of whatever was assumed or repaired."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from relaycli.cli.options import Reading
from relaycli.cli.out import Out
from relaycli.errors import RelayError

if TYPE_CHECKING:
    from relaycli.record import Record


def load(name: str, out: Out, reading: Reading) -> "Record":
    record = read_input(name, reading)
    out.warn_of(name, record.findings)
    return record


def load_whole(name: str, out: Out, reading: Reading, *, status: bool = True, as_circuits: bool = False) -> "Record":
    from relaycli.study.bearing import findings_on_circuits

    record = read_input(name, replace(reading, channels=()), status=status)
    _for_analysis(name, out, replace(record, findings=tuple(findings_on_circuits(record))) if as_circuits else record)
    return record


def load_channels(name: str, out: Out, reading: Reading, also: Sequence[str]) -> "Record":
    return _for_analysis(name, out, read_input(name, reading, currents=True, also=also, status=False))


def _for_analysis(name: str, out: Out, record: "Record") -> "Record":
    # The chain tells of missing samples, with their times, on the channels that are analysed.
    out.warn_of(name, [each for each in record.findings if each.code != "missing-samples"])
    if not record.channels:
        raise RelayError(f"{name}: it has no analog channel to analyse; `relaycli info` shows what it holds")
    return record


def read_input(
    name: str, reading: Reading, *, currents: bool = False, also: Sequence[str] = (), status: bool = True
) -> "Record":
    from relaycli.formats import read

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
        dataset=reading.dataset,
        site=reading.site,
    )
