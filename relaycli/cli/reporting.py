"""What a command tells of a record besides its rows: warnings, the summary and the plot."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from relaycli.circuits.choosing import one_channel
from relaycli.circuits.circuit import Circuit
from relaycli.cli.analysis_options import plot_format
from relaycli.cli.loading import Telling
from relaycli.cli.out import Out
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


class Reporter:
    """Gathers the channels of one record, keeping the arrays only of the few that will be drawn."""

    def __init__(self, record: Record, telling: Telling, out: Out) -> None:
        self._record, self._telling, self._out = record, telling, out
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
        self._out.warn_of(self._record.name, self._findings)
        if self._telling.plot:
            self._plot(self._telling.plot)
        if not self._telling.quiet:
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

        record, telling, out = self._record, self._telling, self._out
        added = additions(self.study, Distances(self.study))
        told = summary.account(self.study, list(self._circuits), additions=added) if self._circuits else ()
        out.show(summary.heading(record, out.width), "", *told, *summary.channel_notes(self._digests))
        if telling.inputs == 1:
            for channel in self._most_urgent(1):
                out.show(*summary.picture(record, channel, telling.reading.limits, out.width))
        scores = scoreboard.ranking if telling.ranked else scoreboard.beside_the_dft
        neutrals = [] if telling.reading.channels or telling.ranked else [each.neutral for each in self._circuits]
        scored = [each for each in self._digests if each.channel not in neutrals]
        out.show(*scores(scored, self.truth), *more, *([""] if telling.inputs > 1 else []))

    def _plot(self, path: str) -> None:
        from relaycli.report.plot import draw

        drawn = self._most_urgent(_MOST_DRAWN)
        if sum(bool(each.events) for each in self._digests) > _MOST_DRAWN:
            names = ", ".join(each.channel.name for each in drawn)
            self._out.warn(f"{path}: a plot holds {_MOST_DRAWN} channels, here {names}; choose others with -c")
        save_plot(path, self._out, lambda: draw(self._record, drawn, self._telling.reading.limits))


def save_plot(path: str, out: Out, draw: "Callable[[], Figure]") -> None:
    from relaycli.report.figure import write_figure

    with open_output(path) as stream:
        if write_figure(stream, plot_format(path), draw):
            out.warn(f"{path}: the font lacks some characters of the names; an .svg keeps them as text")
