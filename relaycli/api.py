"""The public functions. `Analysis` answers several questions about one channel for the price of one."""

import os
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from relaycli.circuits.choosing import Names, one_channel
from relaycli.event.result import Event
from relaycli.event.study import Study, study_of
from relaycli.formats import read, select
from relaycli.formats.paths import PathLike
from relaycli.methods.channel import Analysis
from relaycli.methods.derived import Sequences, sequences, three_phases
from relaycli.methods.estimators import ESTIMATOR_NAMES
from relaycli.methods.request import Settings, plan_chains
from relaycli.methods.restoration import restore_record
from relaycli.methods.results import Phasors, Saturation
from relaycli.methods.scoring.comparison import compare_channel
from relaycli.methods.scoring.reference import check_reference, truth_of
from relaycli.methods.scoring.result import Comparison
from relaycli.protection.distances import Distances
from relaycli.protection.line_source import line_source
from relaycli.record import Record, Side

if TYPE_CHECKING:
    from relaycli.batch.scan_result import Scanned


def events(
    record: Record,
    circuit: str | int | None = None,
    *,
    currents: Names = None,
    voltages: Names = None,
    rated: float | None = None,
    side: Side | None = None,
    **line: Any,
) -> list[Event]:
    """Each event on each circuit, or on the one that holds the channel `circuit`, in order of time.

    `line` holds the line data that `locate` takes: z1, z0, length, length_unit, lines.
    """
    study, circuits = study_of(record, (), circuit, currents, voltages, rated=rated, side=side)
    return list(map(Distances(study, line_source(**line)).added_to, study.events(circuits)))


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


def sequence_components(
    record: Record,
    phases: Names = None,
    *,
    method: str | None = None,
    detector: str | None = None,
    settings: Settings = (),
    harmonic: int = 1,
    rated: float | None = None,
) -> Sequences:
    """The zero, positive and negative sequence of three channels; by default, of the record's one circuit."""
    study = Study(record, rated=rated)
    analyses = (Analysis(record, channel, study=study) for channel in three_phases(record, phases))
    return sequences(
        [a.estimate(method=method, detector=detector, settings=settings, harmonic=harmonic) for a in analyses]
    )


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
    study, chosen = Study(record, rated=rated), select(record, _several(channels), currents=True)
    return restore_record(record, (Analysis(record, channel, study=study) for channel in chosen))


def compare(
    record: Record,
    channel: str | int | None = None,
    *,
    methods: str | Iterable[str] = (),
    detector: str | None = None,
    settings: Settings = (),
    reference: str | float | None = None,
    rated: float | None = None,
) -> Comparison:
    """Rank the methods on each fault of a channel, against a channel's name, an RMS value, or else `flux-fit`."""
    chains = plan_chains(list(dict.fromkeys(_several(methods))) or ESTIMATOR_NAMES, detector, settings)
    analysis = Analysis(record, channel, rated=rated)
    if isinstance(reference, str):
        check_reference(record, one_channel(record, reference), [analysis.channel])
    return compare_channel(analysis, chains, truth_of(record, reference))


def scan(
    paths: PathLike | Iterable[PathLike],
    *,
    channels: str | Iterable[str] = (),
    exclude: str | Iterable[str] = (),
    all_events: bool = False,
    jobs: int = 1,
    rated: float | None = None,
    **options: Any,
) -> Iterator["Scanned"]:
    """For each record below the paths, its rows and findings. `options` are those of `read`, and line data."""
    from relaycli.batch.rows import Job
    from relaycli.batch.scan import scan_records
    from relaycli.batch.walk import find_records

    names = [os.fspath(paths)] if isinstance(paths, str | os.PathLike) else [os.fspath(path) for path in paths]
    lines = line_source(*(options.pop(name, None) for name in ("z1", "z0", "length", "length_unit", "lines")))
    reader = partial(read, status=False, **options)
    job = Job(os.getcwd(), reader, rated, all_events=all_events, channels=_several(channels), lines=lines)
    return scan_records(job, find_records(names, _several(exclude)), jobs)


def _several(given: str | Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)
