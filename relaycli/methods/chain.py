"""Run an estimator, a detector or both over a channel, and give the results at the record's own times."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relaycli.arrays import Flags, Floats
from relaycli.dsp.runs import runs
from relaycli.dsp.waveform import Detection, Estimate, Waveform
from relaycli.methods.clock import Piece, pieces
from relaycli.methods.detectors import CAUSAL_DETECTOR, NO_DETECTOR
from relaycli.methods.request import Chain, Detecting, plan_detection
from relaycli.methods.results import Phasors, Saturation
from relaycli.methods.sampling import Needs, Sampling, Stretch
from relaycli.record import Channel, Finding, Record

_BLOCK = 1 << 15  # rows that a windowed estimator does at a time: memory stays small, and running sums do not drift
_ENOUGH_CYCLES = 3  # for any method's window to fill
_EXTRAS = ("uncertainty_pct", "dc_offset", "dc_tau_s", "frequency_hz")


@dataclass(frozen=True, eq=False)
class Signal:
    """A channel of a record, with what the methods must know of it. `rated` is in the channel's unit."""

    record: Record
    channel: Channel
    nominal_hz: float
    rated: float = 1.0
    is_current: bool = True
    rated_assumed: Finding | None = None

    def sampling(self, needs: Needs, clock: list[Piece] | None = None) -> Sampling:
        """`clock` is the pieces of the record's time axis, if another channel has needed them already."""
        channel, time_s = self.channel, self.record.time_s
        whole = Waveform(channel.samples, np.nan, self.nominal_hz, self.rated, self.is_current, channel.resolution)
        return Sampling(time_s, clock or pieces(time_s, self.nominal_hz), whole, needs, channel.name)


def estimate_channel(signal: Signal, chain: Chain, *, extras: bool = True) -> Phasors:
    """Raises RelayError if no part of the record is sampled fast enough for the chain.

    Without `extras` the DC offset and the frequency are not kept, which halves the memory.
    """
    estimator = chain.estimator
    needs = needs_of(chain)
    sampling = signal.sampling(needs)
    gate = detect_channel(signal, causal_form(chain.gate)) if chain.gate else None
    rows = Rows(signal, detects=estimator.own_detector != NO_DETECTOR, harmonic=chain.harmonic)
    spoiled = np.zeros(len(signal.record.time_s), dtype=bool)
    order = {"harmonic": chain.harmonic} if chain.harmonic > 1 else {}
    for stretch in sampling.stretches():
        span = estimator.span(stretch.waveform.per_cycle, **chain.settings) if estimator.span else None
        for block in _blocks(stretch, span) if span else [stretch]:
            estimate = estimator.run(block.waveform, **chain.settings, **order)
            if not extras:
                estimate = replace(estimate, dc_offset=None, dc_tau_s=None, frequency_hz=None)
            rows.put(block, estimate)
        if gate:
            window = estimator.window_samples(stretch.waveform, chain.settings)
            spoiled[stretch.rows] = _window_is_flagged(stretch, window, gate)
    phasors = rows.phasors(sampling.findings(), needs.name)
    return held(phasors, spoiled, gate) if gate else phasors


def detect_channel(signal: Signal, detecting: Detecting) -> Saturation:
    """A channel that is no current has no CT, and comes back unflagged."""
    detector = detecting.detector
    sampling = signal.sampling(needs_of(detecting))
    saturation = _unjudged(signal.record.time_s)
    for stretch in sampling.stretches():
        if signal.is_current:
            _put_detection(saturation, stretch, detector.run(stretch.waveform, **detecting.settings))
        saturation.judged[stretch.rows] = True
    return replace(saturation, findings=sampling.findings())


def needs_of(plan: Chain | Detecting) -> Needs:
    if isinstance(plan, Detecting):
        return Needs(plan.detector.name, plan.detector.grid, plan.detector.min_per_cycle, plan.detector.causal)
    estimator, harmonic = plan.estimator, plan.harmonic
    name = estimator.name if harmonic == 1 else f"harmonic {harmonic}"
    return Needs(name, estimator.grid, max(estimator.min_per_cycle, 2 * harmonic + 2), estimator.causal, harmonic)


def causal_form(detecting: Detecting) -> Detecting:
    """A gated estimator must stay causal, so `flux` speaks there through its tracker."""
    return detecting if detecting.detector.causal else plan_detection(CAUSAL_DETECTOR)


class Rows:
    """Gathers the estimates of a channel's stretches."""

    def __init__(self, signal: Signal, *, detects: bool, harmonic: int = 1) -> None:
        self._signal, self._harmonic = signal, harmonic
        self._time_s = signal.record.time_s
        self._columns: dict[str, Any] = {}
        self._saturation = _unjudged(self._time_s) if detects else None

    def put(self, stretch: Stretch, estimate: Estimate) -> None:
        """This takes the estimate's arrays over."""
        for name in ("phasor", *_EXTRAS):
            if (values := getattr(estimate, name)) is not None:
                self._put_column(name, stretch, values)
        taken_s = stretch.waveform.start_s + self._signal.channel.skew_s
        cycles = self._harmonic * self._signal.nominal_hz * taken_s % 1
        self._columns["phasor"][stretch.rows] *= np.exp(-2j * np.pi * cycles)
        if self._saturation:
            self._saturation.judged[stretch.rows] = True
            if estimate.detection:
                _put_detection(self._saturation, stretch, estimate.detection)

    def _put_column(self, name: str, stretch: Stretch, values: NDArray) -> None:
        """A column is made as late as can be, and not at all if the method's own will do: records can be long."""
        if is_whole(stretch, self._time_s) and values.flags.writeable:
            self._columns[name] = values
            return
        if name not in self._columns:
            self._columns[name] = _empty_column(len(self._time_s), values.dtype)
        if stretch.source is None:
            self._columns[name][stretch.rows] = values
        else:
            column = self._columns[name]
            np.take(values.astype(column.dtype, copy=False), stretch.source, out=column[stretch.rows], mode="clip")

    def erase(self, rows: Flags) -> None:
        for column in self._columns.values():
            column[rows] = _empty_column(1, column.dtype)
        if saturation := self._saturation:
            saturation.polarity[rows] = saturation.judged[rows] = saturation.clipped[rows] = False

    def phasors(self, findings: tuple[Finding, ...], name: str, is_explained: bool = False) -> Phasors:
        if "phasor" not in self._columns:
            self._columns["phasor"] = _empty_column(len(self._time_s), np.dtype(complex))
        if not findings and not is_explained and np.isnan(self._columns["phasor"]).all():
            message = f"{name} has no estimate for any of the {len(self._time_s):,} samples; {self._why_empty()}"
            findings = (Finding("no-estimate", self._signal.channel.name, message),)
        saturation = self._saturation and replace(self._saturation, findings=findings)
        return Phasors(self._time_s, saturation=saturation, findings=findings, **self._columns)

    def _why_empty(self) -> str:
        cycles = float(np.ptp(self._time_s)) * self._signal.nominal_hz
        return "the record is too short" if cycles < _ENOUGH_CYCLES else "it trusts none of its windows"


def is_whole(stretch: Stretch, time_s: Floats) -> bool:
    return stretch.source is None and stretch.rows == slice(0, len(time_s))


def _empty_column(count: int, dtype: np.dtype) -> NDArray:
    return np.full(count, complex(np.nan, np.nan) if dtype.kind == "c" else np.nan, dtype=dtype)


def _blocks(stretch: Stretch, span: int) -> Iterator[Stretch]:
    """Parts of a stretch, each with the earlier samples that its first window holds."""
    whole = stretch.waveform
    count, size = stretch.rows.stop - stretch.rows.start, max(_BLOCK, 4 * span)
    for start in range(0, count, size):
        stop = min(start + size, count)
        source = np.arange(start, stop) if stretch.source is None else stretch.source[start:stop]
        first = max(int(source[0]) - span + 1, 0)
        yield Stretch(
            replace(
                whole, samples=whole.samples[first : source[-1] + 1], start_s=whole.start_s + first / whole.rate_hz
            ),
            slice(stretch.rows.start + start, stretch.rows.start + stop),
            source - first,
        )


def _unjudged(time_s: Floats) -> Saturation:
    count = len(time_s)
    return Saturation(time_s, np.zeros(count, np.int8), np.zeros(count, bool), np.zeros(count, bool))


def _put_detection(saturation: Saturation, stretch: Stretch, detection: Detection) -> None:
    saturation.polarity[stretch.rows] = stretch.to_rows(detection.polarity)
    if detection.clipped is not None:
        saturation.clipped[stretch.rows] = stretch.to_rows(detection.clipped)


def _window_is_flagged(stretch: Stretch, span: int, gate: Saturation) -> Flags:
    """For each of the stretch's rows, whether the estimator's window reaches back to a flagged row."""
    time_s, rows, step_s = gate.time_s, stretch.rows, 1 / stretch.waveform.rate_hz
    if stretch.source is None:
        count = np.cumsum(gate.polarity[rows] != 0, dtype=np.int32)
        count[span:] -= count[:-span].copy()
        return count > 0
    # An interpolated sample leans on the three rows before it, and a stretch may run up from before its own rows.
    seen = slice(int(np.searchsorted(time_s[: rows.start], stretch.waveform.start_s)), rows.stop)
    last_flagged_s = np.maximum.accumulate(np.where(gate.polarity[seen] != 0, time_s[seen], -np.inf))
    return last_flagged_s[rows.start - seen.start :] > stretch.waveform.start_s + (stretch.source - span - 2) * step_s


def held(phasors: Phasors, spoiled: Flags, gate: Saturation, before: complex = np.nan) -> Phasors:
    """Keep the last good phasor over each spoiled run of rows; there is none straight after a gap."""
    for start, stop in runs(spoiled & ~np.isnan(phasors.phasor)):
        phasors.phasor[start:stop] = phasors.phasor[start - 1] if start else before
    for name in _EXTRAS:
        if (values := getattr(phasors, name)) is not None:
            values[spoiled] = np.nan
    findings = tuple(dict.fromkeys(phasors.findings + gate.findings))
    return replace(phasors, saturation=gate, findings=findings)
