"""The account of some channels: their circuits' events, a picture, and how the methods did."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from relaycli.arrays import WHOLE, Span
from relaycli.circuits.circuit import Circuit
from relaycli.errors import UsageError
from relaycli.event.groups import EventGroup
from relaycli.event.result import Event
from relaycli.formats.paths import PathLike
from relaycli.methods.channel import FIT_DETECTOR, FIT_METHOD, PLAIN_METHOD, FittedChannel
from relaycli.methods.request import plan_chain
from relaycli.methods.results import Phasors, Saturation
from relaycli.methods.scoring.assessment import Assessment, assess, surely_off
from relaycli.methods.scoring.reference import FitTruth, TrueChannel, Truth
from relaycli.methods.scoring.result import Comparison
from relaycli.protection.line_source import LineSource
from relaycli.record import Channel
from relaycli.report import scoreboard, summary
from relaycli.report.digest import Digest, Traces, shown_events
from relaycli.report.facts import EventFacts
from relaycli.study.accounts import Account
from relaycli.study.cache import Cache
from relaycli.study.facts import record_facts

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rich.console import RenderableType

_MOST_DRAWN = 3


class ChannelAccount(Account):
    """It takes one channel at a time, and keeps the arrays only of the few that will be drawn."""

    def __init__(self, cache: Cache, truth: Truth, span_s: Span, picture: bool, neutrals: bool) -> None:
        super().__init__(cache.source)
        self._cache, self._truth, self._span_s, self._picture, self._neutrals = cache, truth, span_s, picture, neutrals
        self._digests: list[Digest] = []
        self._circuits: dict[Circuit, None] = {}
        self._is_ranking = False

    def add(self, result: Channel | Phasors | Saturation | Comparison) -> None:
        """A channel by itself is told by its fit. A method stands beside the plain DFT, unless several are ranked."""
        estimates: Mapping[str, Phasors] = {}
        flags = result if isinstance(result, Saturation) else None
        if isinstance(result, Comparison):
            estimates, self._is_ranking, self._truth = result.estimates, True, self._cache.truth(result.reference)
            result = next(iter(estimates.values()))
        elif isinstance(result, Phasors):
            if result.harmonic > 1:
                raise UsageError("a summary or a plot is of the fundamental; give it an estimate with no harmonic")
            estimates, flags = {result.method or "": result}, result.saturation
        channel = result if isinstance(result, Channel) else self._cache.channel(result.channel)
        fitted, circuit = self._cache.fitted_channel(channel), self._cache.circuit_of(channel)
        estimates = estimates or {FIT_METHOD: fitted.fit.phasors}
        if PLAIN_METHOD not in estimates and not self._is_ranking:
            estimates = {**estimates, PLAIN_METHOD: fitted.run(plan_chain(PLAIN_METHOD))}
        self._digests.append(
            self._digest(fitted, estimates, flags if flags and flags.detector != FIT_DETECTOR else None)
        )
        if not self._is_reference(channel) and circuit in self._cache.circuits:
            self._circuits[circuit] = None
        drawn = self._most_urgent(_MOST_DRAWN)
        self._digests = [each if each in drawn else replace(each, traces=None) for each in self._digests]

    def middle_rows(self) -> list[int]:
        """The row in the middle of each event on the channel that matters most; failing that, of the record."""
        time_s = self.record.time_s
        faults = [event.fault for channel in self._most_urgent(1) for event in shown_events(channel, self._digests)]
        return [
            int(np.searchsorted(time_s, (each.start_s + each.end_s) / 2)) for each in faults
        ] or super().middle_rows()

    def save(self, path: PathLike) -> list[str]:
        names = ", ".join(each.channel.name for each in self._most_urgent(_MOST_DRAWN))
        is_full = sum(bool(each.events) for each in self._digests) > _MOST_DRAWN
        return [f"a plot holds {_MOST_DRAWN} channels, here {names}; choose others with -c"] * is_full + super().save(
            path
        )

    def _body(self, width: int) -> Iterator["RenderableType"]:
        if self._circuits:
            yield from summary.of_events(record_facts(self._cache, list(self._circuits), WHOLE, LineSource()))
        yield from summary.channel_notes(self._digests)
        for channel in self._most_urgent(1) if self._picture else ():
            yield from summary.picture(self.record, channel, self._span_s, width)
        unscored = [] if self._neutrals or self._is_ranking else [each.neutral for each in self._circuits]
        scores = scoreboard.ranking if self._is_ranking else scoreboard.beside_the_dft
        yield from scores([each for each in self._digests if each.channel not in unscored], self._truth)

    def _draw(self) -> "Figure":
        from relaycli.report.plot import draw

        return draw(self.record, self._most_urgent(_MOST_DRAWN), self._span_s)

    def _is_reference(self, channel: Channel) -> bool:
        return isinstance(self._truth, TrueChannel) and self._truth.channel is channel

    def _most_urgent(self, count: int) -> list[Digest]:
        drawable = [each for each in self._digests if each.traces and not self._is_reference(each.channel)]
        drawable = [each for each in drawable if each.events or each.rms_range] or drawable
        chosen = sorted(drawable or self._digests, key=lambda each: each.urgency, reverse=True)[:count]
        return [each for each in self._digests if each in chosen]

    def _digest(self, fitted: FittedChannel, estimates: Mapping[str, Phasors], flags: Saturation | None) -> Digest:
        """`flags` are those of a detector that the user chose in place of the fit's."""
        fit, channel, truth = fitted.fit, fitted.channel, self._truth
        assessments = assess(fitted, estimates, truth, always=self._is_ranking or not isinstance(truth, FitTruth))
        events = zip(assessments, self._cache.stages(channel).values(), strict=False)
        return Digest(
            channel=channel,
            has_ct=fitted.signal.is_current,
            facts={each.fault: _on_channel(event, channel, each) for each, event in events if event},
            events=assessments if fitted.stages else (),
            assessments=assessments,
            rms_range=self._rms_range(fitted),
            peak=float(np.nanmax(np.abs(fit.restored), initial=0)),
            has_estimate=bool(np.isfinite(fit.phasors.phasor).any()),
            methods=tuple(estimates),
            detector=flags.detector or "" if flags else "",
            intervals=flags.intervals() if flags else (),
            reference_reversed=isinstance(truth, TrueChannel) and truth.sign(fitted) < 0,
            traces=Traces(self.record.time_s, fit.restored, flags or fit.phasors.saturation, estimates),
        )

    def _rms_range(self, fitted: FittedChannel) -> tuple[float, float] | None:
        cycles, magnitude = self._cache.cycles, fitted.fit.phasors.magnitude
        magnitude = magnitude[np.isfinite(magnitude)]
        channel = self._cache.mended(fitted.channel)
        if not (len(magnitude) and cycles.is_live(channel) and cycles.alternates(channel)):
            return None
        low, high = np.percentile(magnitude, [1, 99])
        return float(low), float(high)


def _on_channel(event: Event, channel: Channel, assessment: Assessment) -> EventFacts:
    """One stage of an event, as an event of this channel alone and in its own unit."""
    stage, plain = assessment.fault, assessment.scores.get(PLAIN_METHOD)
    is_neutral = channel is event.channels.neutral and not stage.saturated  # it is as sound as the phases' CTs are
    alone = Event(
        *(event.record, channel.name, event.event),
        *(None if stage.from_start else stage.start_s, None if stage.to_end else stage.end_s),
        current=stage.rms if stage.reliable and event.event != "inrush" else None,
        unit=channel.unit,
        uncertainty_pct=stage.uncertainty_pct,
        saturated=stage.saturated if stage.saturated or stage.judged else None,
        shot=event.shot,
        remark=event.remark,
        channels=Circuit((channel, None, None), origin="sum" if is_neutral else event.channels.origin),
        seen_s=(stage.start_s, stage.end_s),
        may_be_fault=event.may_be_fault,
        stages={channel: (replace(stage, time_to_saturate_s=stage.time_to_saturate_s or None),)},
        worst=channel,
    )
    error = surely_off(plain.magnitude_error_pct if plain else None, stage)
    is_last = stage.end_s >= event.seen_s[1]
    return EventFacts(EventGroup(alone, ()), dft_errors_pct={channel: error} if error else {}, is_ended=is_last)
