"""All that can be asked of one channel."""

from dataclasses import replace
from functools import cached_property

from relaycli.analysis.chain import Signal, detect_channel, estimate_channel, fit_channel, harmonic_of_fit
from relaycli.analysis.faults import Fault, events_in
from relaycli.analysis.request import Chain, Detecting, Settings, plan_chain, plan_detection
from relaycli.analysis.results import ChannelFit, Phasors, Saturation
from relaycli.arrays import Floats
from relaycli.detectors import get_detector
from relaycli.errors import RelayError, UsageError
from relaycli.formats import is_current, rated_current, select
from relaycli.record import Channel, Finding, Record

FIT_METHOD, FIT_DETECTOR = "flux-fit", "flux"


class Analysis:
    """One channel of a record. Whatever rests on the flux fit shares a single run of it.

    `channel` is a name, a number from 1 or a `Channel`; without one, the record must have a single current.
    `rated` is the CT's rated current in the channel's unit, by default from the record's ratio.
    """

    def __init__(self, record: Record, channel: str | int | Channel | None = None, *, rated: float | None = None):
        if record.nominal_hz is None:
            raise RelayError(f"{record.name}: neither the file nor its waveform tells the frequency; give --frequency")
        if rated is not None and not 0 < rated < 1e12:
            raise UsageError(f"the rated current must be a positive number, not {rated}")
        self.record = record
        self.channel = channel if isinstance(channel, Channel) else one_channel(record, channel)
        self._rated_assumed: Finding | None = None
        if rated is None:
            rated, self._rated_assumed = rated_current(self.channel)
        self._signal = Signal(record, self.channel, record.nominal_hz, rated, is_current(self.channel))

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

    @property
    def nominal_hz(self) -> float:
        return self._signal.nominal_hz

    @property
    def has_ct(self) -> bool:
        return self._signal.is_current

    @property
    def shows_saturation(self) -> bool:
        """Whether the samples come fast enough for the fit to look for saturation at all."""
        time_s = self.record.time_s
        rate_hz = max((rate for rate, _ in self.record.rates), default=(len(time_s) - 1) / (time_s[-1] - time_s[0]))
        return bool(rate_hz / self.nominal_hz >= 0.99 * get_detector(FIT_DETECTOR).min_per_cycle)

    @cached_property
    def fit(self) -> ChannelFit:
        return fit_channel(self._signal)

    @property
    def events(self) -> list[Fault]:
        return events_in(self.fit.stages, self.nominal_hz)

    def fit_as_true(self) -> ChannelFit:
        """The fit of a channel that is known to be free of saturation."""
        return fit_channel(replace(self._signal, is_current=False))

    def run(self, chain: Chain, *, extras: bool = False) -> Phasors:
        """Without `extras`, a method need not keep its DC offset and frequency."""
        if chain.estimator.name == FIT_METHOD:
            if chain.harmonic == 1:
                return self.fit.phasors
            return harmonic_of_fit(self._signal, self.fit, chain.harmonic)
        phasors = estimate_channel(self._signal, chain, extras=extras)
        uses_rated = chain.estimator.uses_rated or (chain.gate is not None and chain.gate.detector.uses_rated)
        return replace(phasors, findings=phasors.findings + self._assumptions(uses_rated))

    def detect(self, detecting: Detecting) -> Saturation:
        if detecting.detector.name == FIT_DETECTOR and self.fit.phasors.saturation:
            return self.fit.phasors.saturation
        saturation = detect_channel(self._signal, detecting)
        return replace(saturation, findings=saturation.findings + self._assumptions(detecting.detector.uses_rated))

    def _assumptions(self, uses_rated: bool) -> tuple[Finding, ...]:
        return (self._rated_assumed,) if uses_rated and self._rated_assumed and self.has_ct else ()


def one_channel(record: Record, pattern: str | int | None) -> Channel:
    found = select(record, () if pattern is None else (str(pattern),), currents=True)
    if len(found) != 1:
        names = ", ".join(channel.name for channel in found[:8]) + (", ..." if len(found) > 8 else "")
        asked = "it has several channels" if pattern is None else f"{pattern!r} matches several channels"
        raise RelayError(f"{record.name}: {asked} ({names}); name one")
    return found[0]
