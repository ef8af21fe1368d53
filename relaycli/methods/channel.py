"""Any method on one channel, and the channel with its flux fit."""

from dataclasses import dataclass, replace

from relaycli.formats import rated_current
from relaycli.methods.caveats import caveats, with_doubts_unjudged
from relaycli.methods.chain import Signal, detect_channel, estimate_channel
from relaycli.methods.circuit_fit import ChannelFit
from relaycli.methods.request import Chain, Detecting, plan_chain
from relaycli.methods.results import Phasors, Saturation
from relaycli.methods.stage import Fault
from relaycli.record import Channel, Finding, Record

FIT_METHOD, FIT_DETECTOR, PLAIN_METHOD = "flux-fit", "flux", "dft"


@dataclass(frozen=True, eq=False)
class FittedChannel:
    """`stages` are those that a user must hear of: faults, starts, inrush, saturation and clipping."""

    signal: Signal
    fit: ChannelFit
    stages: tuple[Fault, ...]
    changes_s: tuple[float, ...]  # those of its circuit

    @property
    def record(self) -> Record:
        return self.signal.record

    @property
    def channel(self) -> Channel:
        return self.signal.channel

    @property
    def nominal_hz(self) -> float:
        return self.signal.nominal_hz

    def run(self, chain: Chain) -> Phasors:
        if chain.estimator.name == FIT_METHOD:
            return from_fit(self.signal, self.fit, chain.harmonic)
        return estimate(self.signal, chain)


def signal_of(record: Record, channel: Channel, rated: float | None, has_ct: bool) -> Signal:
    assert record.nominal_hz is not None
    rated, assumed = rated_current(channel) if rated is None else (rated, None)
    return Signal(record, channel, record.nominal_hz, rated, has_ct, assumed)


def estimate(signal: Signal, chain: Chain, *, extras: bool = False) -> Phasors:
    """By a method that needs no more than this channel. Without `extras` it need not keep DC offset and frequency."""
    phasors = estimate_channel(signal, chain, extras=extras)
    return named(replace(phasors, findings=phasors.findings + _assumptions(signal, chain.uses_rated)), signal, chain)


def detect(signal: Signal, detecting: Detecting) -> Saturation:
    saturation = detect_channel(signal, detecting)
    findings, detector = _assumptions(signal, detecting.detector.uses_rated), detecting.detector.name
    return named_flags(replace(saturation, findings=saturation.findings + findings), signal, detector)


def from_fit(signal: Signal, fit: ChannelFit, harmonic: int) -> Phasors:
    """A harmonic is that of the restored current, so without those that saturation made."""
    if harmonic == 1:
        return fit.phasors
    restored = replace(signal, channel=replace(signal.channel, samples=fit.restored))
    phasors = estimate_channel(restored, plan_chain("partial-sum", harmonic=harmonic))
    findings = tuple(dict.fromkeys(phasors.findings + fit.phasors.findings))
    return named(
        replace(phasors, saturation=fit.phasors.saturation, findings=findings), signal, plan_chain(harmonic=harmonic)
    )


def with_caveats(signal: Signal, fit: ChannelFit) -> ChannelFit:
    """The fit with all that it could not do among its findings."""
    findings, flags = tuple(caveats(signal.record, signal.channel, fit, signal.is_current)), with_doubts_unjudged(fit)
    phasors = replace(fit.phasors, saturation=flags and replace(flags, findings=findings), findings=findings)
    return replace(fit, phasors=named(phasors, signal, plan_chain(FIT_METHOD)))


def named(phasors: Phasors, signal: Signal, chain: Chain) -> Phasors:
    """With what it is of, and what made it."""
    flags = phasors.saturation and named_flags(phasors.saturation, signal, chain.detector_name)
    phasors = replace(phasors, record=signal.record.name, channel=signal.channel.name, unit=signal.channel.unit)
    return replace(phasors, saturation=flags, method=chain.label, harmonic=chain.harmonic)


def named_flags(flags: Saturation, signal: Signal, detector: str) -> Saturation:
    return replace(flags, record=signal.record.name, channel=signal.channel.name, detector=detector)


def _assumptions(signal: Signal, uses_rated: bool) -> tuple[Finding, ...]:
    return (signal.rated_assumed,) if uses_rated and signal.rated_assumed and signal.is_current else ()
