"""The rows of one record."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from relaycli.batch.scan_result import Row, Scanned, failure
from relaycli.batch.walk import Source
from relaycli.errors import RelayError, UsageError
from relaycli.event.result import Event
from relaycli.event.study import Study
from relaycli.formats import select
from relaycli.formats.limits import FEWER_CHANNELS
from relaycli.formats.paths import STANDARD_STREAM
from relaycli.methods.channel import Analysis
from relaycli.methods.scoring.assessment import plain_error_pct
from relaycli.methods.stage import Fault
from relaycli.protection.ct_margin import ct_margin
from relaycli.protection.distances import Distances
from relaycli.protection.line_source import LineSource
from relaycli.record import Finding, Record


@dataclass(frozen=True)
class Job:
    """What to do with each record. It travels to other processes and machines, so it carries the working folder."""

    folder: str
    read: Callable[[str], Record]
    rated: float | None = None
    start_s: float | None = None
    end_s: float | None = None
    all_events: bool = False
    channels: tuple[str, ...] = ()
    lines: LineSource | None = None

    def __call__(self, source: Source) -> Scanned:
        if source.error:
            return failure(source.path, source.error)
        try:
            record = self.read(self.located(source.path))
            study, chosen = Study(record, rated=self.rated), select(record, self.channels, currents=True)
        except Exception as error:  # no file may stop the run
            return failure(source.path, self._reason(source.path, error))
        scanned = Scanned(source.path, findings=list(record.findings))
        distances = Distances(study, self.lines)
        for place, channel in enumerate(chosen):
            try:
                self._add_channel(scanned, Analysis(record, channel, study=study), distances)
            except Exception as error:
                reason = self._reason(source.path, error).removeprefix(f"{channel.name}: ")
                scanned.rows.append(Row(**_origin(source.path, record), channel=channel.name, error=reason))
            study.keep_for(chosen[place + 1 :])
        scanned.findings = [self._as_typed(source.path, finding) for finding in dict.fromkeys(scanned.findings)]
        return scanned

    def located(self, path: str) -> str:
        return path if path == STANDARD_STREAM else os.path.join(self.folder, path)

    def _add_channel(self, scanned: Scanned, analysis: Analysis, distances: Distances) -> None:
        if not analysis.study.has_events(analysis.circuit):
            return
        scanned.findings += analysis.study.fit(analysis.circuit).channels[analysis.channel].phasors.findings
        events = {
            stage: event for event in analysis.study.events_of(analysis.circuit) for stage in analysis.stages_in(event)
        }
        for stage in filter(self._is_in_time, analysis.events):
            may_be_fault = stage in events and events[stage].may_be_fault
            if self.all_events or stage.kind in ("fault", "motor-start") or may_be_fault or stage.saturated:
                event = distances.added_to(events[stage]) if stage in events else None
                row = _row(scanned.record, analysis, stage, event)
                margin = ct_margin(analysis.study, event, analysis.channel) if event and stage.saturated else None
                scanned.rows.append(replace(row, **margin.row()) if margin else row)
            elif stage.clipped:
                scanned.passed_over += 1

    def _is_in_time(self, event: Fault) -> bool:
        return (self.start_s is None or event.end_s >= self.start_s) and (
            self.end_s is None or event.start_s <= self.end_s
        )

    def _reason(self, path: str, error: Exception) -> str:
        if isinstance(error, MemoryError):
            return f"out of memory; ask for fewer --jobs, or {FEWER_CHANNELS}"
        if not isinstance(error, RelayError | UsageError):
            return (
                f"a bug in relaycli ({type(error).__name__}: {error}); RELAYCLI_DEBUG=1 relaycli estimate shows where"
            )
        return self._without_folder(path, str(error)).removeprefix(f"{path}: ")

    def _as_typed(self, path: str, finding: Finding) -> Finding:
        return Finding(finding.code, *(self._without_folder(path, text) for text in (finding.where, finding.message)))

    def _without_folder(self, path: str, text: str) -> str:
        """The text with the record's files named as the user would name them."""
        return text.replace(os.path.splitext(self.located(path))[0], os.path.splitext(path)[0])


def _origin(path: str, record: Record) -> dict[str, Any]:
    started = record.started.isoformat(timespec="microseconds") if record.started else None
    return {"record": path, "station": record.station or None, "date_time": started, "device": record.device or None}


def _row(path: str, analysis: Analysis, event: Fault, whole: Event | None) -> Row:
    has_spread = (
        whole is not None and whole.spread_s is not None and event.end_s > whole.spread_s + 1 / analysis.nominal_hz
    )
    low, high = event.rms_span or (None, None)
    is_judged = event.saturated or (event.reliable and event.judged and analysis.shows_saturation and analysis.has_ct)

    def if_reliable(value: float | None) -> float | None:
        return (
            float(value)
            if event.reliable and event.kind != "inrush" and value is not None and math.isfinite(value)
            else None
        )

    return Row(
        **_origin(path, analysis.record),
        channel=analysis.channel.name,
        start_s=float(event.start_s),
        duration_s=float(event.end_s - event.start_s),
        current=if_reliable(event.rms),
        unit=analysis.channel.unit or None,
        uncertainty_pct=if_reliable(event.uncertainty_pct),
        dc_tau_s=if_reliable(event.dc_tau_s),
        x_over_r=if_reliable(event.x_over_r),
        saturated=event.saturated if is_judged else None,
        time_to_saturate_s=event.time_to_saturate_s,
        clipped=bool(event.clipped),
        dft_error_pct=plain_error_pct(analysis, event),
        event=event.kind if event.onset == "inception" else event.onset,
        doubt=None if event.reliable else event.doubt or "the samples cannot tell what the current was",
        partial=event.from_start or event.to_end,
        current_min=if_reliable(low),
        current_max=if_reliable(high),
        circuit=analysis.circuit.name,
        type=(whole.final_type if has_spread else whole.type) if whole else None,
        distance=whole.distance if whole else None,
        distance_uncertainty=whole.distance_uncertainty if whole else None,
        distance_unit=whole.distance_unit if whole else None,
    )
