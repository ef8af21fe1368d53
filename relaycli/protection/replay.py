"""Run relay elements on the measured current and on the restored one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from relaycli.arrays import Flags, Floats
from relaycli.circuits.scale import scale_of
from relaycli.errors import RelayError, UsageError
from relaycli.methods.caveats import shows_saturation, span_text
from relaycli.methods.request import Chain, Settings, plan_chain
from relaycli.protection.alignment import align
from relaycli.protection.elements import parse_spec
from relaycli.protection.elements.element import Inputs, Response, Spec
from relaycli.protection.ends import End
from relaycli.protection.line import Line
from relaycli.protection.ohms import unit_doubt
from relaycli.protection.relay_settings import RelayElement, RelaySettings
from relaycli.protection.replay_inputs import (
    RELAY_FILTER,
    SOURCES,
    Source,
    Terminal,
    ohms_per_primary,
    per_primary,
    relay_inputs,
)
from relaycli.protection.replay_result import MARGINAL, Outcome, Replay, ReplayedElement
from relaycli.protection.same_fault import same_fault, sighting
from relaycli.record import Finding, StatusChannel


def relay_chain(method: str | None, detector: str | None, settings: Settings) -> Chain:
    chain = plan_chain(method or RELAY_FILTER, detector, settings)
    if not chain.estimator.causal:
        raise UsageError(f"{chain.estimator.name} looks ahead, as no relay can; its answer is the restored row already")
    return chain


def replay_ends(
    near: End,
    far: End | None,
    specs: Sequence[Spec],
    line: Line | None,
    chain: Chain,
    span_s: tuple[float, float] = (-np.inf, np.inf),
) -> Replay:
    """Raises RelayError if an element lacks something. The elements are at rest at the start of `span_s`."""
    record, findings = near.record, list[Finding]()
    planned = [(RelayElement(spec.text, spec.text), spec) for spec in specs] or list(_from_header(near, findings))
    far = far if any(spec.element.uses_far_end for _, spec in planned) else None
    if far and far.nominal_hz != near.nominal_hz:
        raise RelayError(f"{record.name}: the far end is of another frequency; give --far a record of the same event")
    if doubt := unit_doubt(near) if near.circuit.voltage_channels else "":
        if needy := next((spec for _, spec in planned if spec.element.measures_ohms), None):
            raise RelayError(f"{record.name}: {needy.text}: {doubt}")
        line = None  # a direction and an alignment can do without it
    alignment = far and align(near, far, None if unit_doubt(far) else line)
    here = Terminal(near, chain)
    there = (Terminal(far, chain, near, alignment.shift_s), alignment) if far and alignment else None
    with_voltages = any(spec.element.uses_voltages(spec.settings) for _, spec in planned)
    rows = slice(*np.searchsorted(record.time_s, [span_s[0] - 1e-9, span_s[1] + 1e-9]))
    inputs = {source: relay_inputs(here, there, line, source, rows, with_voltages=with_voltages) for source in SOURCES}
    if not np.all([np.isfinite(row[rows]) for row in inputs["measured"].currents], axis=0).any():
        raise RelayError(
            f"{record.name}: the relay's filter has no output; it needs a longer record, or a wider --start and --end"
        )
    ends = [(near, 0.0), *([(far, alignment.shift_s)] if far and alignment else [])]
    assumptions = [alignment.assumed] if alignment else []
    done = [
        _Run(ends[: 1 + spec.element.uses_far_end], known, spec, rows, assumptions, findings).both(inputs)
        for known, spec in planned
    ]
    findings += [*near.findings, *here.findings, *(_unscaled(near) if with_voltages else ())]
    if far and there:
        prefix = "" if far.record is record else "far "
        theirs = (*far.findings, *_uncovered(inputs["measured"], near), *_unlike(near, far), *_unrelated(near, far))
        findings += [replace(each, where=f"{prefix}{each.where}".strip()) for each in theirs]
    told = tuple(dict.fromkeys(assumptions)), tuple(dict.fromkeys(findings))
    return Replay(tuple(done), chain.estimator.name, *told, record.time_s, near, far, span_s)


def _from_header(end: End, findings: list[Finding]) -> Iterator[tuple[RelayElement, Spec]]:
    record, amperes = end.record, per_primary(end, end.circuit.phase_currents[0])
    settings = RelaySettings(record.header, end.nominal_hz, amperes, ohms_per_primary(end))
    left_out = ", ".join(settings.left_out())
    if not (found := [*settings.zones(), *settings.overcurrents()]):
        lack = "it holds no SEL relay's zones or overcurrent settings"
        lack = f"none of the relay's elements can be replayed ({left_out})" if left_out else lack
        raise RelayError(f"{record.name}: {lack}; name an element, as in --element overcurrent:pickup=4000")
    if left_out:
        findings.append(Finding("not-replayed", "", f"in use in the relay, but not replayed: {left_out}"))
    if settings.line_current == "COMB":
        message = "the relay works on the sum of its W and X currents, and only this circuit is replayed"
        findings.append(Finding("combined-current", end.circuit.name, message))
    for known in found:
        try:
            spec = parse_spec(known.spec)
        except UsageError as error:
            findings.append(Finding("not-replayed", known.name, str(error)))
            continue
        if spec.element.uses_voltages(spec.settings) and not end.circuit.voltage_channels:
            findings.append(Finding("not-replayed", known.name, "not replayed without voltages; give --voltages"))
        elif spec.element.measures_ohms and (doubt := unit_doubt(end)):
            findings.append(Finding("not-replayed", "distance zones", doubt))
        else:
            yield known, spec


def _unscaled(end: End) -> Iterator[Finding]:
    for channel in (end.circuit.phase_currents[0], *end.circuit.voltage_channels[:1]):
        if channel.side == "secondary" and not scale_of(channel).side:
            yield Finding(
                "no-ratio", channel.name, "it is secondary with no ratio, so ohms must be given as it sees them"
            )


def _unlike(near: End, far: End) -> Iterator[Finding]:
    if len({scale_of(end.circuit.phase_currents[0]).side for end in (near, far)}) > 1:
        message = "only one end gives its CT ratio, so the two may be on unlike scales; if so, give ratio="
        yield Finding("no-ratio", far.circuit.name, message)


def _unrelated(near: End, far: End) -> Iterator[Finding]:
    if far.record is near.record or not (near.faults and far.faults):
        return
    if not (match := same_fault(*(sighting(end, end.faults[0]) for end in (near, far)))):
        message = f"it seems to be of another fault, which would void any differential: {match.reason}"
        yield Finding("another-fault", "record", message)


def _uncovered(inputs: Inputs, near: End) -> Iterator[Finding]:
    assert inputs.far is not None
    is_missing = np.isnan(sum(inputs.far.currents)) & ~np.isnan(sum(inputs.currents))
    for fault in near.faults:
        if len(missing_s := inputs.time_s[(rows := near.trend.waves.rows(*fault.seen_s))][is_missing[rows]]):
            message = f"no current {span_text(*missing_s[[0, -1]])} of the fault, so no differential can operate there"
            yield Finding("far-end-missing", "end", message)


def _respond(run: Callable[[object, Inputs], Response], settings: object, inputs: Inputs) -> Response:
    with np.errstate(invalid="ignore"):
        return run(settings, inputs)


@dataclass(frozen=True)
class _Run:
    """One element over some rows. Each of its `ends` comes with the shift of its clock."""

    ends: Sequence[tuple[End, float]]
    known: RelayElement
    spec: Spec
    rows: slice
    assumptions: list[str]  # to which it adds its own
    findings: list[Finding]

    @property
    def _near(self) -> End:
        return self.ends[0][0]

    def both(self, inputs: dict[Source, Inputs]) -> ReplayedElement:
        measured, restored = (self._outcome(source, inputs[source]) for source in SOURCES)
        bit, timed = self._bit(self.known.bits), self._bit(self.known.timed_bits)
        return ReplayedElement(self.known.name, measured, restored, self._cause(), self.known.remark, bit, bool(timed))

    def _outcome(self, source: Source, inputs: Inputs) -> Outcome:
        record = self._near.record
        respond = partial(_respond, self.spec.element.run, self.spec.settings, inputs)
        try:
            response = respond()
        except RelayError as error:
            raise RelayError(f"{record.name}: {self.spec.text}: {error.for_shell}") from None
        pickup_s, operate_s = self._first(response.picked), self._first(response.operated)
        bit, timed = self._bit(self.known.bits), self._bit(self.known.timed_bits)
        doubt = ""
        if source == "restored":
            doubt = self._doubt(response, operate_s)
            self.assumptions.extend(response.assumptions)
            self.findings.extend(response.findings)
        return Outcome(
            record.name,
            self._near.circuit.name,
            self.spec.text,
            source,
            pickup_s,
            operate_s,
            self._phases(response, operate_s),
            None if response.peaks is None else 100 * float(response.peaks[1]),
            100 * min(response.travel, 1),
            not doubt,
            bit.name if bit else None,
            self._first(bit.states[None]) if bit else None,
            self._first(timed.states[None]) if timed else None,
            doubt,
            response.picked.max(axis=0),
            None if response.blocked is None else self._first(response.blocked),
            respond,
        )

    def _first(self, flags: Flags) -> float | None:
        found = np.flatnonzero(flags[:, self.rows].any(axis=0))
        return float(self._near.record.time_s[self.rows][found[0]]) if len(found) else None

    def _bit(self, names: Sequence[str]) -> StatusChannel | None:
        return next((each for each in self._near.record.status if each.name in names), None)

    def _phases(self, response: Response, operate_s: float | None) -> str | None:
        """Those that are picked up within a cycle of its operating; else all that ever were."""
        trend = self._near.trend
        rows = self.rows if operate_s is None else trend.waves.rows(operate_s, operate_s + trend.cycle_s)
        letters = "".join(np.array(response.units)[response.picked[:, rows].any(axis=1)])
        found = "".join(letter for letter in "ABCG" if letter in letters)
        return found.replace("AC", "CA") or None

    def _span_s(self, until_s: float | None = None) -> Floats:
        first_s, last_s = self._near.record.time_s[self.rows][[0, -1]]
        return np.array([first_s - self._near.trend.cycle_s, last_s if until_s is None else until_s])

    def _doubt(self, response: Response, operate_s: float | None) -> str:
        """Why the restored current cannot be trusted to have decided as the true one would."""
        for end, shift_s in self.ends:
            if not end.circuit.computed and not shows_saturation(end.record):
                return "saturation cannot be seen in a filtered or slowly sampled record, so none was taken out"
            first_s, last_s = self._span_s(operate_s) - shift_s
            for channel in end.circuit.phase_currents:
                for doubt in end.fit.channels[channel].doubts:
                    if doubt.start_s < last_s and doubt.end_s > first_s:
                        name = f"{'the far ' * (end.record is not self._near.record)}{channel.name}"
                        return (
                            f"{name} could not be restored {span_text(doubt.start_s + shift_s, doubt.end_s + shift_s)}"
                        )
        if response.peaks is None:
            return ""
        least, _, most = response.peaks
        return MARGINAL if least <= 1 < most else ""

    def _cause(self) -> Literal["saturation", "clipping"] | None:
        saturated = clipped = False
        for end, shift_s in self.ends:
            rows = end.trend.waves.rows(*(self._span_s() - shift_s))
            for channel in end.circuit.phase_currents:
                if flags := end.fit.channels[channel].phasors.saturation:
                    saturated |= bool(flags.polarity[rows].any())
                    clipped |= bool(flags.clipped[rows].any())
        return "saturation" if saturated else "clipping" if clipped else None
