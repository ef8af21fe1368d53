"""The rows of one record."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from relaycli.batch.scan_result import Row, Scanned, failure
from relaycli.batch.walk import Source
from relaycli.errors import RelayError
from relaycli.event.result import Event
from relaycli.formats import select
from relaycli.formats.limits import FEWER_CHANNELS
from relaycli.formats.paths import STANDARD_STREAM
from relaycli.methods.caveats import shows_saturation
from relaycli.methods.channel import FittedChannel
from relaycli.methods.scoring.assessment import plain_error_pct
from relaycli.methods.stage import Fault
from relaycli.protection.ct_history import trial_of
from relaycli.protection.ct_margin import ct_margin
from relaycli.protection.line_source import LineSource
from relaycli.record import Channel, Finding, Record
from relaycli.study.bearing import findings_on_circuits
from relaycli.study.cache import Cache
from relaycli.study.distances import with_distance
from relaycli.study.study import Study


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
    lines: LineSource = LineSource()

    def __call__(self, source: Source) -> Scanned:
        if source.error:
            return failure(source.path, source.error)
        try:
            record = self.read(self.located(source.path))
            study, chosen = Study(record, rated=self.rated), select(record, self.channels, currents=True)
        except Exception as error:  # no file may stop the run
            return failure(source.path, self.reason_for(source.path, error))
        scanned = Scanned(source.path, findings=findings_on_circuits(record))
        for channel in study.each(chosen):
            try:
                self._add_channel(scanned, study.cache, channel)
            except Exception as error:
                reason = self.reason_for(source.path, error).removeprefix(f"{channel.name}: ")
                scanned.rows.append(Row(**_origin(source.path, record), channel=channel.name, error=reason))
        scanned.findings = [self.as_typed(source.path, finding) for finding in dict.fromkeys(scanned.findings)]
        return scanned

    def located(self, path: str) -> str:
        return path if path == STANDARD_STREAM else os.path.join(self.folder, path)

    def _add_channel(self, scanned: Scanned, cache: Cache, channel: Channel) -> None:
        if not cache.has_events(circuit := cache.circuit_of(channel)):
            return
        mended = cache.mended(channel)
        scanned.findings += cache.fit(circuit).channels[mended].phasors.findings
        scanned.findings += cache.defects(circuit)
        fitted, events = cache.fitted_channel(channel), cache.stages(channel).values()
        for stage, event in zip(fitted.stages, events, strict=True):
            is_wanted = self.all_events or stage.kind in ("fault", "motor-start") or (event and event.may_be_fault)
            if not self._is_in_time(stage):
                continue
            if is_wanted or stage.saturated:
                placed = event and with_distance(cache, event, self.lines)
                scanned.findings += [each for each in placed.findings if each.code == "units"] if placed else []
                row = _row(scanned.record, fitted, circuit.name, stage, placed)
                margin = ct_margin(cache.fitted(circuit), event, mended) if event and stage.saturated else None
                scanned.rows.append(replace(row, **margin.limits(), **margin.advice()) if margin else row)
            elif stage.clipped:
                scanned.passed_over += 1
        for event in dict.fromkeys(each for stage, each in cache.stages(channel).items() if self._is_in_time(stage)):
            if event and (trial := trial_of(cache.fitted(circuit), event, mended)):
                scanned.trials.append(replace(trial, channel=channel.name))

    def _is_in_time(self, event: Fault) -> bool:
        return (self.start_s is None or event.end_s >= self.start_s) and (
            self.end_s is None or event.start_s <= self.end_s
        )

    def reason_for(self, path: str, error: Exception) -> str:
        if isinstance(error, MemoryError):
            return f"out of memory; ask for fewer --jobs, or {FEWER_CHANNELS}"
        if not isinstance(error, RelayError):
            return (
                f"a bug in relaycli ({type(error).__name__}: {error}); RELAYCLI_DEBUG=1 relaycli estimate shows where"
            )
        return self._without_folder(path, error.for_shell).removeprefix(f"{path}: ")

    def as_typed(self, path: str, finding: Finding) -> Finding:
        return Finding(finding.code, *(self._without_folder(path, text) for text in (finding.where, finding.message)))

    def _without_folder(self, path: str, text: str) -> str:
        """The text with the record's files named as the user would name them."""
        return text.replace(os.path.splitext(self.located(path))[0], os.path.splitext(path)[0])


def _origin(path: str, record: Record) -> dict[str, Any]:
    started = record.started.isoformat(timespec="microseconds") if record.started else None
    return {"record": path, "station": record.station or None, "date_time": started, "device": record.device or None}


def _row(path: str, fitted: FittedChannel, circuit: str, event: Fault, whole: Event | None) -> Row:
    has_spread = (
        whole is not None and whole.spread_s is not None and event.end_s > whole.spread_s + 1 / fitted.nominal_hz
    )
    low, high = event.rms_span or (None, None)
    is_judged = event.saturated or (
        event.reliable and event.judged and shows_saturation(fitted.record) and fitted.signal.is_current
    )

    # Inrush and a restriking arc have no one RMS value.
    has_level = event.kind != "inrush" and not (whole and whole.character == "intermittent" and whole.current is None)

    def if_reliable(value: float | None) -> float | None:
        return float(value) if event.reliable and has_level and value is not None and math.isfinite(value) else None

    return Row(
        **_origin(path, fitted.record),
        channel=fitted.channel.name,
        start_s=float(event.start_s),
        duration_s=float(event.end_s - event.start_s),
        current=if_reliable(event.rms),
        unit=fitted.channel.unit or None,
        uncertainty_pct=if_reliable(event.uncertainty_pct),
        dc_tau_s=if_reliable(event.dc_tau_s),
        x_over_r=if_reliable(event.x_over_r),
        saturated=event.saturated if is_judged else None,
        time_to_saturate_s=event.time_to_saturate_s,
        clipped=bool(event.clipped),
        dft_error_pct=plain_error_pct(fitted, event),
        event=event.kind if event.onset == "inception" else event.onset,
        doubt=None if event.reliable else event.doubt or "the samples cannot tell what the current was",
        partial=event.from_start or event.to_end,
        current_min=if_reliable(low),
        current_max=if_reliable(high),
        circuit=circuit,
        type=(whole.final_type if has_spread else whole.type) if whole else None,
        distance=whole.distance if whole else None,
        distance_uncertainty=whole.distance_uncertainty if whole else None,
        distance_unit=whole.distance_unit if whole else None,
    )
