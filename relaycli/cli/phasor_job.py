"""The work of `estimate` on one record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from relaycli.cli.instant import Instant
from relaycli.cli.loading import Telling
from relaycli.cli.out import Out
from relaycli.cli.reporting import Reporter
from relaycli.cli.tabulate import blocks, chosen_rows
from relaycli.methods import derived
from relaycli.methods.channel import FIT_METHOD, Analysis
from relaycli.methods.request import Chain
from relaycli.methods.results import Phasors
from relaycli.methods.scoring.assessment import label_of
from relaycli.record import Channel, Finding, Record
from relaycli.report.phasor_rows import Series

if TYPE_CHECKING:
    from rich.console import RenderableType


@dataclass(frozen=True)
class View:
    """Which rows and columns are written, and what the angles count from."""

    instants: tuple[Instant, ...]
    angle_ref: str | None
    phases: tuple[str, ...]
    extras: tuple[str, ...]
    every: int


@dataclass(frozen=True)
class PhasorJob:
    chain: Chain
    view: View
    telling: Telling

    def __call__(self, name: str, out: Out) -> None:
        view = self.view
        reading = replace(self.telling.reading, channels=self.telling.reading.channels or view.phases)
        also = (*view.phases, *([view.angle_ref] if view.angle_ref else []))
        record = replace(self.telling, reading=reading).load(
            name, out, fits=self.chain.estimator.name == FIT_METHOD, also=also
        )
        _RecordRun(self, record, out).run()


class _RecordRun:
    def __init__(self, job: PhasorJob, record: Record, out: Out) -> None:
        self._chain, self._view, self._reading = job.chain, job.view, job.telling.reading
        self._record, self._out = record, out
        self._reporter = Reporter(record, job.telling, out)
        self._phases = derived.three_phases(record, job.view.phases) if job.view.phases else []
        self._instants = [instant.nearest_row(record) for instant in job.view.instants]
        self._rows = [slice(row, row + 1) for row in self._instants]
        self._rows = self._rows or list(blocks(chosen_rows(record, self._reading, out), job.view.every))
        self._snapshots: list[dict[str, object]] = []
        self._quiet = job.telling.quiet
        self._angle_ref: Analysis | None = None
        self._zero_angle: Phasors | None = None
        if job.view.angle_ref:
            self._angle_ref = Analysis(record, job.view.angle_ref, study=self._reporter.study)
            self._zero_angle = self._run(self._angle_ref, replace(job.chain, harmonic=1))
            self._reporter.warn_of(self._zero_angle.findings)

    def run(self) -> None:
        only_sequence = self._phases and not self._reading.channels
        written = () if only_sequence else self._reporter.chosen
        channels = list(dict.fromkeys([*written, *self._phases]))
        self._reporter.check_reference(channels)
        phases = {}
        for analysis in self._reporter.analyses(channels):
            if analysis.channel in self._phases:
                phases[analysis.channel] = self._estimate(analysis, written=analysis.channel in written)
            else:
                self._estimate(analysis, written=True)  # and let go, so that memory follows one channel
            del analysis
        if phases:
            self._write_sequences([phases[phase] for phase in self._phases])
        self._out.flush()
        self._reporter.finish(*self._closing())

    def _write_sequences(self, phases: Sequence[Phasors]) -> None:
        self._instants = self._instants or self._reporter.telling_rows()
        for name, sequence in derived.sequences(phases)._asdict().items():
            self._write(name, self._phases[0].unit, sequence)

    def _run(self, analysis: Analysis, chain: Chain) -> Phasors:
        return analysis.run(chain, extras=bool(self._view.extras))

    def _estimate(self, analysis: Analysis, written: bool) -> Phasors:
        chain, channel = self._chain, analysis.channel
        is_zero_angle = self._angle_ref is not None and self._angle_ref.channel is channel and chain.harmonic == 1
        phasors = self._zero_angle if is_zero_angle and self._zero_angle else self._run(analysis, chain)
        if chain.estimator.name == FIT_METHOD and "dc_tau_s" in self._view.extras and phasors.dc_tau_s is None:
            phasors = replace(phasors, dc_tau_s=derived.time_constants(phasors.time_s, analysis.events))
        self._reporter.warn_of([*phasors.findings, *self._lacking(phasors)])
        if written:
            self._write(channel.name, channel.unit, phasors, channel)
        if self._reporter.active:
            scored = phasors if chain.harmonic == 1 else analysis.run(replace(chain, harmonic=1))
            self._reporter.add(analysis, {label_of(chain): scored}, chain.detector_name, scored.saturation)
        return phasors

    def _write(self, name: str, unit: str, phasors: Phasors, channel: Channel | None = None) -> None:
        series = Series(self._record, name, unit, phasors, channel, self._chain.harmonic, self._zero_angle)
        for rows in self._rows if self._out.rows_wanted else ():
            self._out.write(series.columns(rows, self._view.extras))
        if not self._quiet:
            self._snapshots += [series.columns(slice(row, row + 1), ["unit"]) for row in self._instants]

    def _lacking(self, phasors: Phasors) -> list[Finding]:
        asked = {"dc_offset", "dc_tau_s"} & set(self._view.extras)
        empty = " or ".join(name for name in sorted(asked) if getattr(phasors, name) is None)
        return [Finding("empty-column", "", f"{self._chain.estimator.name} gives no {empty} here")] if empty else []

    def _closing(self) -> list["RenderableType"]:
        """The phasors at the chosen instants, and what sets these rows apart from what the summary describes."""
        if self._quiet:
            return []
        from relaycli.report.phasor_table import phasor_table

        zero = self._angle_ref.channel.name if self._angle_ref else None
        return list(phasor_table(self._snapshots, self._chain.estimator.name, self._chain.harmonic, zero))
