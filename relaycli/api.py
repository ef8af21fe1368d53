"""The public functions. `Analysis` answers several questions about one channel for the price of one."""

from collections.abc import Iterable

from relaycli.analysis.channel import Analysis
from relaycli.analysis.request import Settings
from relaycli.analysis.restoration import restore_record
from relaycli.analysis.results import Phasors, Saturation
from relaycli.formats import select
from relaycli.record import Record


def estimate(
    record: Record,
    channel: str | int | None = None,
    *,
    method: str | None = None,
    detector: str | None = None,
    settings: Settings = (),
    harmonic: int = 1,
    rated: float | None = None,
) -> Phasors:
    """An RMS phasor for each sample of a channel, by `flux-fit` unless `method` names another."""
    analysis = Analysis(record, channel, rated=rated)
    return analysis.estimate(method=method, detector=detector, settings=settings, harmonic=harmonic)


def detect_saturation(
    record: Record,
    channel: str | int | None = None,
    *,
    detector: str | None = None,
    settings: Settings = (),
    rated: float | None = None,
) -> Saturation:
    """Whether the CT was saturated at each sample of a channel, by `flux` unless `detector` names another."""
    return Analysis(record, channel, rated=rated).detect_saturation(detector=detector, settings=settings)


def restore(record: Record, channels: str | Iterable[str] = (), *, rated: float | None = None) -> Record:
    """The record as ideal CTs would have given it: all its currents, or the `channels` named. The rest is unchanged."""
    patterns = (channels,) if isinstance(channels, str) else tuple(channels)
    chosen = select(record, patterns, currents=True)
    return restore_record(record, (Analysis(record, channel, rated=rated) for channel in chosen))
