"""What a command tells of a record besides its rows: warnings, the summary and the plot."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from relaycli.circuits.choosing import one_channel
from relaycli.circuits.circuit import Circuit
from relaycli.cli import messages
from relaycli.cli.analysis_options import plot_format
from relaycli.cli.batch import load, read_input
from relaycli.cli.options import Reading
from relaycli.cli.pipes import outliving
from relaycli.cli.tabulate import limits
from relaycli.errors import RelayError
from relaycli.event.study import Study
from relaycli.formats import select
from relaycli.formats.output import open_output
from relaycli.methods.channel import FIT_DETECTOR, FIT_METHOD, Analysis
from relaycli.methods.results import Phasors, Saturation
from relaycli.methods.scoring.reference import Truth, check_reference, truth_of
from relaycli.record import Channel, Finding, Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rich.console import RenderableType

    from relaycli.report.digest import Digest

_MOST_DRAWN = 3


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

    def load(self, name: str, *, fits: bool = True, also: Sequence[str] = ()) -> Record:
        """The fit and the summary look at whole circuits, whatever -c picks. Other methods need only those picked."""
        if fits or self.is_active:
            return load_whole(name, self.reading, status=self.is_active)
        return load(name, self.reading, currents=True, also=(*also, *self.reference_channels), status=False)


def load_whole(name: str, reading: Reading, *, status: bool = True) -> Record:
    record = read_input(name, replace(reading, channels=()), status=status)
    # The chain tells of missing samples, with their times, on the channels that are analysed.
    messages.warn_of(name, [each for each in record.findings if each.code != "missing-samples"])
    if not record.channels:
        raise RelayError(f"{name}: it has no analog channel to analyse; `relaycli info` shows what it holds")
    return record


class Reporter:
    """Gathers the channels of one record, keeping the arrays only of the few that will be drawn."""

    def __init__(self, record: Record, telling: Telling) -> None:
        self._record, self._telling = record, telling
        self.study = Study(record, rated=telling.reading.rated, side=telling.reading.side)
        self._digests: list[Digest] = []
        self._circuits: dict[Circuit, None] = {}
        self._findings: list[Finding] = []
        self.active = telling.is_active
        named = telling.reference_channels
        self.reference_channel = one_channel(record, named[0]) if named else None

    @cached_property
    def truth(self) -> Truth:
        return truth_of(self._record, self.reference_channel or self._telling.reference)

    @property
    def chosen(self) -> tuple[Channel, ...]:
        return select(self._record, self._telling.reading.channels, currents=True)

    def analyses(self, channels: Sequence[Channel]) -> Iterator[Analysis]:
        """One at a time. Where no summary will want it, a circuit's fit goes once its last channel is done."""
        for place, channel in enumerate(channels):
            yield Analysis(self._record, channel, study=self.study)
            if not self.active:
                self.study.keep_for(channels[place + 1 :])

    def warn_of(self, findings: Iterable[Finding]) -> None:
        self._findings += findings

    def check_reference(self, channels: Sequence[Channel]) -> None:
        if self.reference_channel:
            self._findings += check_reference(self._record, self.reference_channel, channels)

    def add(
        self,
        analysis: Analysis,
        estimates: Mapping[str, Phasors] | None = None,
        detector: str = FIT_DETECTOR,
        saturation: Saturation | None = None,
    ) -> None:
        """Tell of a channel: by default of its fit, and always beside the plain DFT unless methods are being ranked."""
        if not self.active:
            return
        from relaycli.report.digest import PLAIN_METHOD, digest

        estimates = dict(estimates or {FIT_METHOD: analysis.fit.phasors})
        if PLAIN_METHOD not in estimates and not self._telling.ranked:
            estimates[PLAIN_METHOD] = analysis.estimate(method=PLAIN_METHOD)
        flags = None if detector == FIT_DETECTOR else saturation
        ranked = self._telling.ranked
        self._digests.append(
            digest(analysis, estimates, self.truth, detector=detector, saturation=flags, always_score=ranked)
        )
        if analysis.channel is not self.reference_channel and analysis.circuit in self.study.circuits:
            self._circuits[analysis.circuit] = None
        drawn = self._most_urgent(_MOST_DRAWN)
        self._digests = [each if each in drawn else replace(each, traces=None) for each in self._digests]

    def telling_rows(self) -> list[int]:
        """The row in the middle of each event on the channel that matters most; failing that, of the record."""
        from relaycli.report.digest import shown_events

        time_s = self._record.time_s
        faults = [event.fault for channel in self._most_urgent(1) for event in shown_events(channel, self._digests)]
        return [int(np.searchsorted(time_s, (each.start_s + each.end_s) / 2)) for each in faults] or [len(time_s) // 2]

    def finish(self, *more: "RenderableType") -> None:
        messages.warn_of(self._record.name, self._findings)
        if self._telling.plot:
            self._plot(self._telling.plot)
        if not self._telling.quiet:
            with outliving(sys.stderr):
                self._summarise(more)

    def _most_urgent(self, count: int) -> list["Digest"]:
        drawable = [each for each in self._digests if each.traces and each.channel is not self.reference_channel]
        drawable = [each for each in drawable if each.events or each.rms_range] or drawable
        chosen = sorted(drawable or self._digests, key=lambda each: each.urgency, reverse=True)[:count]
        return [each for each in self._digests if each in chosen]

    def _summarise(self, more: Iterable["RenderableType"]) -> None:
        from relaycli.protection.distances import Distances
        from relaycli.report import scoreboard, summary
        from relaycli.report.additions import additions
        from relaycli.report.console import open_console, show

        record, telling, console = self._record, self._telling, open_console()
        added = additions(self.study, Distances(self.study))
        told = summary.account(self.study, list(self._circuits), additions=added) if self._circuits else ()
        show(console, summary.heading(record, console.width), "", *told, *summary.channel_notes(self._digests))
        if telling.inputs == 1:
            for channel in self._most_urgent(1):
                show(console, *summary.picture(record, channel, limits(telling.reading), console.width))
        scores = scoreboard.ranking if telling.ranked else scoreboard.beside_the_dft
        neutrals = [] if telling.reading.channels or telling.ranked else [each.neutral for each in self._circuits]
        scored = [each for each in self._digests if each.channel not in neutrals]
        show(console, *scores(scored, self.truth), *more, *([""] if telling.inputs > 1 else []))

    def _plot(self, path: str) -> None:
        from relaycli.report.plot import draw

        drawn = self._most_urgent(_MOST_DRAWN)
        if sum(bool(each.events) for each in self._digests) > _MOST_DRAWN:
            names = ", ".join(each.channel.name for each in drawn)
            messages.warn(f"{path}: a plot holds {_MOST_DRAWN} channels, here {names}; choose others with -c")
        save_plot(path, lambda: draw(self._record, drawn, limits(self._telling.reading)))


def save_plot(path: str, draw: "Callable[[], Figure]") -> None:
    from relaycli.report.figure import write_figure

    with open_output(path) as stream:
        if write_figure(stream, plot_format(path), draw):
            messages.warn(f"{path}: the font lacks some characters of the names; an .svg keeps them as text")
