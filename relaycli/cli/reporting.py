"""What a command tells of a record besides its rows: warnings, the summary and the plot."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from relaycli.analysis.channel import FIT_DETECTOR, FIT_METHOD, Analysis, one_channel
from relaycli.analysis.reference import FitTruth, KnownRms, TrueChannel, Truth
from relaycli.analysis.results import Phasors, Saturation
from relaycli.cli import messages
from relaycli.cli.analysis_options import plot_format
from relaycli.cli.options import Reading
from relaycli.cli.pipes import outliving
from relaycli.cli.tabulate import limits
from relaycli.errors import RelayError
from relaycli.formats.output import open_output
from relaycli.record import Channel, Finding, Record

if TYPE_CHECKING:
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
    def reference_channels(self) -> tuple[str, ...]:
        return (self.reference,) if isinstance(self.reference, str) else ()


class Reporter:
    """Gathers the channels of one record, keeping the arrays only of the few that will be drawn."""

    def __init__(self, record: Record, telling: Telling) -> None:
        self._record, self._telling = record, telling
        self._digests: list[Digest] = []
        self._findings: list[Finding] = []
        self.active = not telling.quiet or telling.plot is not None
        named = telling.reference_channels
        self.reference_channel = one_channel(record, named[0]) if named else None

    @cached_property
    def truth(self) -> Truth:
        if self.reference_channel:
            return TrueChannel(Analysis(self._record, self.reference_channel))
        return KnownRms(self._telling.reference) if isinstance(self._telling.reference, float) else FitTruth()

    def warn_of(self, findings: Iterable[Finding]) -> None:
        self._findings += findings

    def warn_of_fit(self, analysis: Analysis) -> None:
        """Rows that rest on the flux fit must not pass for better than they are, even with no summary."""
        name = analysis.channel.name
        self._findings += analysis.fit.phasors.findings
        if analysis.has_ct and not analysis.shows_saturation:
            message = "too few samples a cycle to look for CT saturation; none is flagged or corrected"
            self._findings.append(Finding("too-slow-for-saturation", name, message))
        if doubtful := [event for event in analysis.events if not event.reliable]:
            first, more = doubtful[0], f" (and {len(doubtful) - 1} more)" if doubtful[1:] else ""
            message = f"no reliable answer {first.span}{more}: {first.doubt}"
            self._findings.append(Finding("no-reliable-answer", name, message))
        saturation = analysis.fit.phasors.saturation
        if saturation and saturation.clipped.any():
            first_s, last_s = saturation.time_s[np.flatnonzero(saturation.clipped)[[0, -1]]]
            message = f"the recorder clipped between {first_s:.4f} and {last_s:.4f} s; that is not CT saturation"
            self._findings.append(Finding("clipped", name, message))

    def check_reference(self, channels: Iterable[Channel]) -> None:
        """A true current is that of one conductor, in the same unit."""
        if (reference := self.reference_channel) is None:
            return
        scored = [channel for channel in channels if channel is not reference]
        for channel in scored:
            if channel.unit and reference.unit and channel.unit.casefold() != reference.unit.casefold():
                raise RelayError(
                    f"{self._record.name}: {channel.name} is in {channel.unit} but the reference {reference.name} "
                    f"is in {reference.unit}; choose channels of one unit with -c"
                )
            if _is_on_other_side(channel, reference):
                raise RelayError(
                    f"{self._record.name}: {channel.name} holds {channel.side} values but the reference "
                    f"{reference.name} holds {reference.side} ones; give --side"
                )
        if len(scored) > 1:
            message = f"all {len(scored)} channels are scored against this one; -c picks the one that it belongs to"
            self._findings.append(Finding("shared-reference", reference.name, message))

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
        from relaycli.report import scoreboard, summary
        from relaycli.report.console import open_console, show

        record, telling, console = self._record, self._telling, open_console()
        show(console, summary.heading(record, console.width), "", *summary.answers(record, self._digests))
        if telling.inputs == 1:
            for channel in self._most_urgent(1):
                show(console, *summary.picture(record, channel, limits(telling.reading), console.width))
        scores = scoreboard.ranking if telling.ranked else scoreboard.beside_the_dft
        show(console, *scores(self._digests, self.truth), *more, *([""] if telling.inputs > 1 else []))

    def _plot(self, path: str) -> None:
        from relaycli.report.plot import write_plot

        drawn = self._most_urgent(_MOST_DRAWN)
        if sum(bool(each.events or each.rms_range) for each in self._digests) > _MOST_DRAWN:
            names = ", ".join(each.channel.name for each in drawn)
            messages.warn(f"{path}: a plot holds {_MOST_DRAWN} channels, here {names}; choose others with -c")
        with open_output(path) as stream:
            if write_plot(stream, plot_format(path), self._record, drawn, limits(self._telling.reading)):
                messages.warn(f"{path}: the font lacks some characters of the names; an .svg keeps them as text")


def _is_on_other_side(channel: Channel, reference: Channel) -> bool:
    has_ratio = any(each.primary != each.secondary for each in (channel, reference))
    return has_ratio and {channel.side, reference.side} == {"primary", "secondary"}
