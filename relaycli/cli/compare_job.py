"""The work of `compare` on one record."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from relaycli.analysis.assessment import Assessment, assess, label_of
from relaycli.analysis.channel import FIT_METHOD, Analysis
from relaycli.analysis.request import Chain
from relaycli.analysis.results import Phasors
from relaycli.cli.batch import load
from relaycli.cli.reporting import Reporter, Telling
from relaycli.cli.tabulate import Table, limits
from relaycli.errors import RelayError
from relaycli.formats import select
from relaycli.record import Finding

COLUMNS = (
    *("record", "channel", "fault", "start_s", "end_s", "method", "detector", "rank", "convergence_ms"),
    *("magnitude_error_pct", "tve_pct", "overshoot_pct", "performance_index", "uncertainty_pct", "reference"),
)


@dataclass(frozen=True)
class CompareJob:
    chains: Sequence[Chain]
    telling: Telling

    def __call__(self, name: str, table: Table) -> None:
        reading = self.telling.reading
        record = load(name, reading, currents=True, also=self.telling.reference_channels, status=False)
        reporter = Reporter(record, self.telling)
        chosen = select(record, reading.channels, currents=True)
        channels = [channel for channel in chosen if channel is not reporter.reference_channel]
        if not channels:
            raise RelayError(f"{name}: the reference is the only channel chosen; name the measured one with -c")
        reporter.check_reference(channels)
        for channel in channels:
            self._compare(Analysis(record, channel, rated=reading.rated), table, reporter)
        table.flush()
        reporter.finish()

    def _compare(self, analysis: Analysis, table: Table, reporter: Reporter) -> None:
        reporter.warn_of_fit(analysis)
        estimates = self._estimates(analysis, reporter)
        names = {"record": analysis.record.name, "channel": analysis.channel.name, "reference": reporter.truth.name}
        start_s, end_s = limits(self.telling.reading)
        for number, event in enumerate(assess(analysis, estimates, reporter.truth, always=True), 1):
            if event.fault.end_s >= start_s and event.fault.start_s <= end_s:
                for row in self._rows(event, estimates):
                    table.write({**names, "fault": number, **row})
        reporter.add(analysis, estimates)

    def _estimates(self, analysis: Analysis, reporter: Reporter) -> dict[str, Phasors]:
        """A method that the sample rate is too low for is left out, unless all are."""
        estimates, refusals = {}, {}
        for chain in self.chains:
            try:
                estimates[label_of(chain)] = analysis.run(chain)
            except RelayError as error:
                refusals[label_of(chain)] = error
            else:
                reporter.warn_of(estimates[label_of(chain)].findings)
        if not estimates:
            raise next(iter(refusals.values()))
        if refusals:
            message = f"the sample rate is too low for {', '.join(refusals)}; `relaycli methods` lists what each needs"
            reporter.warn_of([Finding("left-out", "", message)])
        return estimates

    def _rows(self, event: Assessment, estimates: Mapping[str, Phasors]) -> Iterator[dict[str, Any]]:
        chains = {label_of(chain): chain for chain in self.chains}
        ranks = {label: rank for rank, label in enumerate(event.scores, 1)}
        for label in sorted(estimates, key=lambda each: ranks.get(each, 0)):
            row: dict[str, Any] = {
                "start_s": event.fault.start_s,
                "end_s": event.fault.end_s,
                "method": chains[label].estimator.name,
                "detector": chains[label].detector_name,
                "uncertainty_pct": event.fault.uncertainty_pct if label == FIT_METHOD else None,
            }
            if score := event.scores.get(label):
                row |= {
                    "rank": ranks[label],
                    "convergence_ms": None if score.convergence_s is None else round(score.convergence_s * 1e3, 4),
                    "magnitude_error_pct": score.magnitude_error_pct,
                    "tve_pct": score.tve_pct,
                    "overshoot_pct": score.overshoot_pct,
                    "performance_index": score.performance_index,
                }
            yield row
