"""The work of `estimate` on one record."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from relaycli.cli.instant import Instant
from relaycli.cli.out import Out
from relaycli.cli.outputs import Outputs
from relaycli.cli.tabulate import blocks, chosen_rows
from relaycli.methods.channel import FIT_METHOD
from relaycli.methods.derived import sequences
from relaycli.methods.request import Chain
from relaycli.methods.results import Phasors
from relaycli.record import Channel, Finding


@dataclass(frozen=True)
class View:
    """Which rows and columns are written, and what the angles count from."""

    instants: tuple[Instant, ...]
    angle_ref: str | None
    phases: tuple[str, ...]
    extras: tuple[str, ...]
    every: int


class PhasorJob:
    def __init__(self, name: str, out: Out, *, chain: Chain, view: View, outputs: Outputs) -> None:
        self._chain, self._view, self._outputs, self._out = chain, view, outputs, out
        reading = replace(outputs.reading, channels=outputs.reading.channels or view.phases)
        also, fits = (*view.phases, *filter(None, [view.angle_ref])), chain.estimator.name == FIT_METHOD
        self._study = study = replace(outputs, reading=reading).study(name, out, fits=fits, also=also)
        self._phases: dict[Channel, Phasors] = {}
        self._instants = [instant.nearest_row(study.record) for instant in view.instants]
        self._rows = [slice(row, row + 1) for row in self._instants]
        self._rows = self._rows or list(blocks(chosen_rows(study.record, reading, out), view.every))
        self._snapshots: list[dict[str, Any]] = []
        self._zero = (
            study.run(view.angle_ref, replace(chain, harmonic=1), extras=bool(view.extras)) if view.angle_ref else None
        )
        self._findings = list(self._zero.findings if self._zero else ())

    def run(self) -> None:
        study, outputs, chain = self._study, self._outputs, self._chain
        phases = study.phases(self._view.phases) if self._view.phases else []
        written = () if phases and not outputs.reading.channels else outputs.chosen(study)
        channels = list(dict.fromkeys([*written, *phases]))
        self._findings += outputs.check_reference(study, channels)

        def estimates() -> Iterator[Phasors]:
            for channel in study.each(channels, release=not outputs.wants_account):
                yield self._estimate(channel, channel in written, channel in phases)

        account = outputs.account(study, estimates())
        if phases:
            self._instants = self._instants or (account.middle_rows() if account else [])
            for sequence in sequences([self._phases[phase] for phase in phases]):
                self._write(sequence)
        self._out.flush()
        self._out.warn_of(study.record.name, self._findings)
        more = []
        if not outputs.quiet:
            from relaycli.report.phasor_table import phasor_table

            more = list(
                phasor_table(
                    self._snapshots, chain.estimator.name, chain.harmonic, self._zero.channel if self._zero else None
                )
            )
        outputs.give(self._out, account, *more)

    def _estimate(self, channel: Channel, is_written: bool, is_phase: bool) -> Phasors:
        """Returns the fundamental's, which the summary is of."""
        chain, zero = self._chain, self._zero
        is_zero = zero and zero.channel == channel.name and chain.harmonic == 1
        phasors = zero if zero and is_zero else self._study.run(channel, chain, extras=bool(self._view.extras))
        self._findings += phasors.findings
        self._write(phasors, is_written)
        if is_phase:
            self._phases[channel] = phasors
        is_told = chain.harmonic == 1 or not self._outputs.wants_account
        return phasors if is_told else self._study.run(channel, replace(chain, harmonic=1))

    def _write(self, phasors: Phasors, is_written: bool = True) -> None:
        series = self._study.series(phasors, self._view.extras, self._zero)
        empty = [
            each
            for each in ("dc_offset", "dc_tau_s")
            if each in series.extras and getattr(series.phasors, each) is None
        ]
        if empty and phasors.method:
            self._findings.append(
                Finding("empty-column", "", f"{self._chain.estimator.name} gives no {' or '.join(empty)} here")
            )
        for rows in self._rows if self._out.rows_wanted and is_written else ():
            self._out.write(series.table(rows))
        if is_written and not self._outputs.quiet:
            self._snapshots += [series.table(slice(row, row + 1)) | {"unit": phasors.unit} for row in self._instants]


def estimate_one(name: str, out: Out, **options: Any) -> None:
    PhasorJob(name, out, **options).run()
