"""All that can be asked of one channel."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from relaycli.arrays import Floats
from relaycli.circuits.choosing import one_channel
from relaycli.circuits.circuit import Circuit
from relaycli.event.result import Event
from relaycli.event.study import Study
from relaycli.formats import is_current, rated_current
from relaycli.methods.caveats import caveats, shows_saturation, with_doubts_unjudged
from relaycli.methods.chain import Signal, detect_channel, estimate_channel, harmonic_of_fit
from relaycli.methods.circuit_fit import ChannelFit, fit_true_channel
from relaycli.methods.request import Chain, Detecting, Settings, plan_chain, plan_detection
from relaycli.methods.results import Phasors, Saturation
from relaycli.methods.stage import Fault, describe, stages
from relaycli.record import Channel, Finding, Record

FIT_METHOD, FIT_DETECTOR = "flux-fit", "flux"


class Analysis:
    """One channel of a record. Whatever rests on the flux fit shares a single run of it, over the channel's circuit.

    `channel` is a name, a number from 1 or a `Channel`; without one, the record must have a single current.
    `rated` is the CT's rated current in the channel's unit, by default from the record's ratio.
    Channels that are given one `study` share its fits.
    """

    def __init__(
        self,
        record: Record,
        channel: str | int | Channel | None = None,
        *,
        rated: float | None = None,
        study: Study | None = None,
    ):
        self.study = study or Study(record, rated=rated)
        self.record, self.nominal_hz, rated = record, self.study.nominal_hz, self.study.rated
        self.channel = channel if isinstance(channel, Channel) else one_channel(record, channel)
        self._rated, self._rated_assumed = rated_current(self.channel) if rated is None else (rated, None)

    def estimate(
        self, *, method: str | None = None, detector: str | None = None, settings: Settings = (), harmonic: int = 1
    ) -> Phasors:
        """A phasor for each sample."""
        return self.run(plan_chain(method, detector, settings, harmonic=harmonic), extras=True)

    def detect_saturation(self, *, detector: str | None = None, settings: Settings = ()) -> Saturation:
        """A flag for each sample."""
        return self.detect(plan_detection(detector, settings))

    @property
    def restored(self) -> Floats:
        """The samples as an ideal CT would have given them."""
        return self.fit.restored

    @property
    def faults(self) -> list[Fault]:
        return [event for event in self.events if event.kind == "fault"]

    # The rest serves the commands, and is not part of the public API.

    @cached_property
    def circuit(self) -> Circuit:
        return self.study.circuit_of(self.channel)

    @property
    def has_ct(self) -> bool:
        return is_current(self.channel) and not self.circuit.computed

    @property
    def shows_saturation(self) -> bool:
        return shows_saturation(self.record)

    @cached_property
    def fit(self) -> ChannelFit:
        """With all that it could not do among its findings."""
        fit = self.study.fit(self.circuit).channels[self.channel]
        findings = tuple(caveats(self.record, self.channel, fit, self.has_ct))
        flags = with_doubts_unjudged(fit)
        saturation = flags and replace(flags, findings=findings)
        return replace(fit, phasors=replace(fit.phasors, saturation=saturation, findings=findings))

    @cached_property
    def events(self) -> list[Fault]:
        """The stages of this channel that a user must hear of: faults, starts, inrush, saturation and clipping."""
        found = [stage for event in self.study.events_of(self.circuit) for stage in self.stages_in(event)]
        return sorted(found + self._strays(found), key=lambda stage: stage.start_s)

    def stages_in(self, event: Event) -> tuple[Fault, ...]:
        if self.channel is self.circuit.neutral:
            return self._neutral_stages(event)
        is_notable = event.event in ("fault", "inrush", "motor-start") or event.may_be_fault
        return tuple(
            each for each in event.stages.get(self.channel, ()) if is_notable or each.saturated or each.clipped
        )

    def fit_as_true(self) -> ChannelFit:
        """The fit of a channel that is known to be free of saturation."""
        return fit_true_channel(self.record, self.channel).channels[self.channel]

    def run(self, chain: Chain, *, extras: bool = False) -> Phasors:
        """Without `extras`, a method need not keep its DC offset and frequency."""
        if chain.estimator.name == FIT_METHOD:
            if chain.harmonic == 1:
                return self.fit.phasors
            phasors = harmonic_of_fit(self._signal(True), self.fit, chain.harmonic)
            return replace(phasors, findings=tuple(dict.fromkeys(phasors.findings + self.fit.phasors.findings)))
        phasors = estimate_channel(self._signal(chain.detector_name != "none"), chain, extras=extras)
        uses_rated = chain.estimator.uses_rated or (chain.gate is not None and chain.gate.detector.uses_rated)
        return replace(phasors, findings=phasors.findings + self._assumptions(uses_rated))

    def detect(self, detecting: Detecting) -> Saturation:
        if detecting.detector.name == FIT_DETECTOR and self.fit.phasors.saturation:
            return self.fit.phasors.saturation
        saturation = detect_channel(self._signal(True), detecting)
        return replace(saturation, findings=saturation.findings + self._assumptions(detecting.detector.uses_rated))

    def _signal(self, detects: bool) -> Signal:
        """Only a detector cares whether the channel is a computed one, which takes a look at the whole record."""
        has_ct = self.has_ct if detects else is_current(self.channel)
        return Signal(self.record, self.channel, self.nominal_hz, self._rated, has_ct)

    def _assumptions(self, uses_rated: bool) -> tuple[Finding, ...]:
        return (self._rated_assumed,) if uses_rated and self._rated_assumed and self.has_ct else ()

    def _neutral_stages(self, event: Event) -> tuple[Fault, ...]:
        """The neutral has a fault only if the fault reached ground, and it is wired to carry that."""
        if not (event.final_type or "").endswith("G") or not self.study.cycles.is_live(self.channel):
            return ()
        start_s = event.seen_s[0] if (event.type or "").endswith("G") else event.spread_s or event.seen_s[0]
        found = stages(self.fit, [start_s, event.seen_s[1]], self.nominal_hz, 0.0)
        carries = found[0].rms > 10 * self.study.cycles.floor(self.channel) or not found[0].reliable
        return (replace(found[0], dc_tau_s=None, x_over_r=None),) if carries else ()

    def _strays(self, told: list[Fault]) -> list[Fault]:
        """Saturation or clipping outside any event, as one stretch. A cycle past an event is still that event's."""
        flags, time_s, cycle_s = self.fit.phasors.saturation, self.record.time_s, 1 / self.nominal_hz
        marked = (flags.polarity != 0) | flags.clipped if flags else np.zeros(0, bool)
        for stage in told:
            marked[slice(*np.searchsorted(time_s, [stage.start_s - cycle_s, stage.end_s + cycle_s]))] = False
        if not marked.any():
            return []
        first_s, last_s = time_s[np.flatnonzero(marked)[[0, -1]]]
        stage = describe(self.fit, float(first_s), float(max(last_s, first_s + cycle_s)), self.nominal_hz)
        return [replace(stage, kind="load", dc_tau_s=None, x_over_r=None, time_to_saturate_s=None)]
