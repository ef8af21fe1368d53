"""The public face of one record."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from relaycli.arrays import WHOLE, Span
from relaycli.circuits.choosing import Names, three_phases
from relaycli.circuits.circuit import Circuit
from relaycli.errors import RelayError, UsageError
from relaycli.formats import select
from relaycli.formats.paths import PathLike
from relaycli.methods import channel as on_channel
from relaycli.methods import derived
from relaycli.methods.request import (
    Chain,
    Detecting,
    Method,
    Methods,
    Settings,
    plan_chain,
    plan_chains,
    plan_detection,
)
from relaycli.methods.results import Phasors, Saturation
from relaycli.methods.scoring.reference import check_reference
from relaycli.methods.series import Series
from relaycli.methods.stage import Fault
from relaycli.record import Channel, Record, Side
from relaycli.study.cache import Cache
from relaycli.tabular import Rows, brief

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from relaycli.methods.scoring.result import Comparison
    from relaycli.protection.ct_margin import CtMargin
    from relaycli.protection.replay_result import Replay
    from relaycli.study.accounts import Account
    from relaycli.study.health import Health
    from relaycli.study.results import Events, Locations

Which = str | int | Channel | None  # a name, a number from 1 or a glob; None for the record's only current


class Study:
    """One record, and all that has been worked out of it. Each circuit is fitted once, when first needed.

    Args:
        record: It must have a nominal frequency, and must not be changed while the study is in use.
        rated: The CTs' rated current in the channels' unit. Default: from the record's ratios.
        side: "primary" or "secondary", for the figures of events and relay elements. Default: primary.
        site: A TOML file of the owner's facts, for a record that was not read with it.

    >>> study = relaycli.Study(relaycli.read("samples/line-fault.cfg"))
    >>> study.events()[0].type, len(study.detect_saturation("IA").intervals()) > 0
    ('AG', True)
    """

    def __init__(
        self, record: Record, *, rated: float | None = None, side: Side | None = None, site: PathLike | None = None
    ) -> None:
        if site is not None:
            from relaycli.study.site import at_site

            record = at_site(record, site)
        self._site = site
        if record.nominal_hz is None:
            raise RelayError(f"{record.name}: neither the file nor its waveform tells the frequency; give --frequency")
        if rated is not None and not 0 < rated < 1e12:
            raise UsageError(f"the rated current must be a positive number, not {rated}")
        if side not in (None, "primary", "secondary"):
            raise UsageError(f"side is one of primary, secondary, not {side!r}")
        if any(
            not isinstance(each.samples, np.ndarray) or each.samples.shape != np.shape(record.time_s)
            for each in record.channels
        ):
            raise UsageError(f"{record.name}: each channel's samples must be a numpy array as long as time_s")
        self.record, self.nominal_hz, self.rated, self.side = record, record.nominal_hz, rated, side
        self.cache = Cache(record, rated, side)

    __repr__ = brief("record", "rated", "side")

    @property
    def circuits(self) -> list[Circuit]:
        """Three-phase circuits in the order of the file, then each current that belongs to none; all as mended."""
        return list(self.cache.circuits)

    def events(
        self,
        circuit: str | int | None = None,
        *,
        currents: Names = None,
        voltages: Names = None,
        channels: Sequence[str] = (),
        span_s: Span = WHOLE,
        **line: Any,
    ) -> Events:
        """What happened: an `Event` for each fault, start, inrush and switching on each circuit, in order of time.

        Args:
            circuit: Only the circuit that holds this channel.
            currents, voltages: Name the circuit outright, each as "IA,IB,IC" or a list.
            channels: Only the circuits that hold any of these.
            span_s: Only events between these two times, in seconds.
            line: `z1`, `z0`, `length`, `length_unit` and `lines` as for `locate`, to add distances.

        >>> relaycli.Study(relaycli.read("samples/line-fault.cfg")).events()[0].direction
        'forward'
        """
        from relaycli.protection.line_source import line_source
        from relaycli.study.results import Events

        return Events(*self.cache.choose(self.side, circuit, currents, voltages, channels), span_s, line_source(**line))

    def health(
        self,
        circuit: str | int | None = None,
        *,
        currents: Names = None,
        voltages: Names = None,
        channels: Sequence[str] = (),
        span_s: Span = WHOLE,
    ) -> Health:
        """A `Defect` for each thing wrong with a CT, a VT or the recorder. The arguments are those of `events`.

        >>> record = relaycli.read("samples/line-fault.cfg")
        >>> record["IB"].samples[:] *= -1
        >>> relaycli.Study(record).health()
        [<Defect defect='reversed' channel='IB'>]
        """
        from relaycli.study.health import Health

        return Health(*self.cache.choose(self.side, circuit, currents, voltages, channels), span_s)

    def estimate(
        self,
        channel: Which = None,
        *,
        method: Method | None = None,
        detector: Method | None = None,
        settings: Settings = (),
        harmonic: int = 1,
        extras: bool = True,
    ) -> Phasors:
        """An RMS phasor for each sample of a channel, in its unit.

        Args:
            channel: A name, a number from 1 or a glob; it may be left out if the record has one current.
            method, detector: By default "flux-fit", with its own detector. `relaycli.list_methods()` gives the rest.
                Your own is a `function(samples, rate_hz, nominal_hz)`, or "FILE.py:NAME".
            settings: Those of the method or detector, as a mapping.
            harmonic: 1 for the fundamental.
            extras: False lets a method drop its DC offset and frequency, which halves the memory.

        >>> study = relaycli.Study(relaycli.read("samples/clean.cff"))
        >>> study.estimate("IA", method="dft").method
        'dft'
        """
        return self.run(channel, plan_chain(method, detector, settings, harmonic=harmonic), extras=extras)

    def sequence_components(self, phases: Names = None, **options: Any) -> derived.Sequences:
        """The zero, positive and negative sequence of three channels; by default, of the record's one circuit.

        `options` are those of `estimate`.

        >>> relaycli.Study(relaycli.read("samples/line-fault.cfg")).sequence_components(method="dft").zero.channel
        'zero'
        """
        return derived.sequences([self.estimate(each, **options) for each in self.phases(phases)])

    def series(self, phasors: Phasors, columns: Sequence[str] = (), angle_ref: Phasors | None = None) -> Series:
        """The table of some phasors with the further `columns` of `relaycli estimate`, and angles from `angle_ref`.

        >>> study = relaycli.Study(relaycli.read("samples/line-fault.cfg"))
        >>> study.series(study.estimate("IA"), ["unit"], angle_ref=study.estimate("VA")).table()["unit"]
        'A'
        """
        channel = self.cache.channel(phasors.channel) if phasors.method else None
        if channel and phasors.method == on_channel.FIT_METHOD and "dc_tau_s" in columns and phasors.dc_tau_s is None:
            phasors = replace(phasors, dc_tau_s=derived.time_constants(phasors.time_s, self.stages(channel)))
        return Series(self.nominal_hz, phasors, channel, columns, angle_ref)

    def detect_saturation(
        self, channel: Which = None, *, detector: Method | None = None, settings: Settings = ()
    ) -> Saturation:
        """Whether the CT was saturated at each sample of a channel, by "flux" unless `detector` names another.

        >>> relaycli.Study(relaycli.read("samples/clean.cff")).detect_saturation("IA").intervals()
        []
        """
        return self.detect(channel, plan_detection(detector, settings))

    def stages(self, channel: Which = None) -> list[Fault]:
        """A `Fault` for each level of fault current on a channel, and for its starts, inrush and stray saturation.

        >>> [f"{each.rms / 1000:.0f} kA" for each in relaycli.Study(relaycli.read("samples/evolving.cfg")).stages("IA")]
        ['3 kA', '9 kA']
        """
        return list(self.cache.stages(self.cache.channel(channel)))

    def restore(self, channels: str | Iterable[str] = (), *, release: bool = False) -> Record:
        """The record as ideal CTs would have given it: all its currents, or the `channels` named.

        With `release`, each fit is let go once it has been used.

        >>> record = relaycli.read("samples/evolving.cfg")
        >>> round(float(relaycli.Study(record).restore()["IA"].samples.max() / record["IA"].samples.max()), 1)
        1.9
        """
        from relaycli.methods.restoration import restore_record

        chosen = self.each(select(self.record, several(channels), currents=True), release=release)
        return restore_record(self.record, map(self.cache.fitted_channel, chosen))

    def compare(
        self,
        channel: Which = None,
        *,
        methods: Methods = (),
        detector: Method | None = None,
        settings: Settings = (),
        reference: str | float | None = None,
    ) -> Comparison:
        """Rank methods, by default all, by convergence and error on each fault of a channel; the causal ones first.

        `reference` is the channel that carries the true current, or an RMS value in the channel's unit. Without one,
        methods are scored against "flux-fit".

        >>> study = relaycli.Study(relaycli.read("samples/evolving.cfg"))
        >>> [row.method for row in study.compare("IA", methods=["dft", "flux-fit"], reference="IA_IDEAL").rows]
        ['dft', 'flux-fit', 'dft', 'flux-fit']
        """
        from relaycli.methods.scoring.comparison import compare_channel

        chains = plan_chains(methods, detector, settings)
        channel = self.cache.channel(channel)
        if isinstance(reference, str):
            check_reference(self.record, self.cache.channel(reference), [channel])
        found = compare_channel(self.cache.fitted_channel(channel), chains, self.cache.truth(reference))
        return replace(found, reference=reference)

    def locate(
        self,
        circuit: str | int | None = None,
        *,
        currents: Names = None,
        voltages: Names = None,
        channels: Sequence[str] = (),
        far: Record | Study | None = None,
        far_currents: Names = None,
        far_voltages: Names = None,
        vt_ratio: float | None = None,
        span_s: Span = WHOLE,
        **line: Any,
    ) -> Locations:
        """A `Location` for each fault, counted from this record's end of the line.

        Args:
            circuit, currents, voltages, channels, span_s: As for `events`. Default: the largest fault current's.
            far: The record of the other end, or its study. `far_currents` and `far_voltages` name its circuit, or with
                no `far` a second circuit of this record.
            vt_ratio: Primary over secondary volts, for voltages that a record gives no ratio for.
            line: `z1` and `z0`, the whole line's primary ohms, as "19.2@82" or a complex number; `length` in
                `length_unit`, "km" or "mi"; or `lines`, a TOML file. Default: the settings in an SEL header.

        >>> study = relaycli.Study(relaycli.read("samples/line-fault.cfg"))
        >>> round(study.locate(z1="19.2@82", z0="60@77", length=40)[0].distance)
        8
        """
        from relaycli.protection.line_source import line_source
        from relaycli.study import ends, withholding
        from relaycli.study.results import Locations

        lines, there = line_source(**line), self._studied(far).cache.with_vt_ratio(vt_ratio) if far else None
        cache, circuits = self.cache.with_vt_ratio(vt_ratio).choose(None, circuit, currents, voltages, channels)
        near = ends.end_of(cache, ends.heaviest(cache, circuits))
        data = lines.require(cache.record, near.circuit)
        other = ends.far_end(cache, near.circuit, there, far_currents, far_voltages, for_faults=True)
        found = (each for each in withholding.locations(cache, data, near, other) if each.event.overlaps(*span_s))
        return Locations(found, cache, data, near, other)

    def replay(
        self,
        elements: Methods = (),
        *,
        circuit: str | int | None = None,
        currents: Names = None,
        voltages: Names = None,
        channels: Sequence[str] = (),
        far: Record | Study | None = None,
        far_currents: Names = None,
        far_voltages: Names = None,
        method: Method | None = None,
        detector: Method | None = None,
        settings: Settings = (),
        span_s: Span = WHOLE,
        **line: Any,
    ) -> Replay:
        """What each relay element makes of the measured current and of the restored one.

        Args:
            elements: Such as "overcurrent:pickup=4000", in amperes and ohms. Default: those in an SEL header.
                Your own is a `function(time_s, currents)` that returns where it operates.
            method, detector, settings: The relay's filter, by default "cosine".
            span_s: The elements are at rest at its start, and run until its end.

        The other arguments are those of `locate`.

        >>> replay = relaycli.Study(relaycli.read("samples/line-fault.cfg")).replay("overcurrent:pickup=6000")
        >>> [each.source for each in replay.outcomes]
        ['measured', 'restored']
        """
        from relaycli.methods.causality import refuse_looking_ahead
        from relaycli.protection.elements.users import specs_of
        from relaycli.protection.replay import relay_chain, replay_ends
        from relaycli.study import ends, withholding

        specs = specs_of(elements)
        from relaycli.protection.line_source import line_source

        chain, lines = relay_chain(method, detector, settings), line_source(**line)
        refuse_looking_ahead(chain, self.record)
        cache, circuits = self.cache.choose(self.side, circuit, currents, voltages, channels)
        near = ends.end_of(cache, ends.protected(cache, circuits, by_header=not specs))
        near = withholding.until(cache, near, span_s[1])
        other = ends.far_end(cache, near.circuit, self._studied(far).cache if far else None, far_currents, far_voltages)
        withholding.check_elements(near, specs)
        if other is None and any(spec.element.uses_far_end for spec in specs):
            copies = [each for each in cache.circuits if each.origin == "remote" and cache.is_live(each)]
            second = copies[0] if len(copies) == 1 else ends.second_circuit(cache, near.circuit)
            other = ends.end_of(cache, second)
        return replay_ends(near, other, specs, lines.find(self.record, near.circuit), chain, span_s)

    def ct_adequacy(self, circuit: str | int | None = None) -> Rows[CtMargin]:
        """For each event and each CT that saturated in it, the RMS currents that it passes, in the channel's unit.

        >>> [each.channel.name for each in relaycli.Study(relaycli.read("samples/line-fault.cfg")).ct_adequacy()]
        ['IA']
        """
        from relaycli.protection.ct_margin import CtMargin, ct_margin

        cache, circuits = self.cache.choose(self.side, circuit)
        found = (
            ct_margin(cache.fitted(e.channels), e, channel) for e in cache.events(circuits) for channel in e.stages
        )
        return Rows(filter(None, found), CtMargin)

    def summary(self, of: Any = None, *, width: int = 80, **options: Any) -> str:
        """What the matching command says of a result, by default of the events. See `account` for the arguments.

        >>> print(relaycli.Study(relaycli.read("samples/line-fault.cfg")).summary().splitlines()[2][:29])
        A-G fault at 66.4 ms, forward
        """
        return self.account(of, **options).text(width)

    def plot(self, of: Any = None, path: PathLike | None = None, **options: Any) -> Figure:
        """What the matching command draws of a result, as a matplotlib figure; also saved, if there is a `path`.

        >>> len(relaycli.Study(relaycli.read("samples/line-fault.cfg")).plot().axes)
        4
        """
        from relaycli.report.plot_files import require_matplotlib

        require_matplotlib()
        account = self.account(of, **options)
        if path is not None:
            account.save(path)
        return account.figure()

    def account(
        self,
        of: Any = None,
        *,
        reference: str | float | None = None,
        span_s: Span = WHOLE,
        picture: bool = True,
        neutrals: bool = True,
    ) -> Account:
        """A result in words and as a figure, for one who wants both: its `text()`, `figure()` and `save(path)`.

        Args:
            of: What `events`, `health`, `locate` or `replay` gave. Or one or several of what `estimate`,
                `detect_saturation` or `compare` gave, or of the record's channels, to which the rest apply.
            reference: As for `compare`.
            span_s: The times to draw, in seconds. Default: around the main event.
            picture: Whether the summary draws the main channel.
            neutrals: Whether it scores the methods on neutrals too.

        >>> study = relaycli.Study(relaycli.read("samples/evolving.cfg"))
        >>> "Reference: channel IA_IDEAL" in study.account(study.estimate("IA"), reference="IA_IDEAL").text()
        True
        """
        from relaycli.study import accounts, health
        from relaycli.study.results import Events, Locations

        if of is None or isinstance(of, Events):
            return accounts.EventAccount(self.events() if of is None else of)
        if isinstance(of, health.Health):
            return health.HealthAccount(of)
        if isinstance(of, Locations):
            return accounts.LocationAccount(of)
        if hasattr(of, "outcomes"):
            return accounts.ReplayAccount(self.cache, of)
        from relaycli.study.channel_account import ChannelAccount

        account = ChannelAccount(self.cache, self.cache.truth(reference), span_s, picture, neutrals)
        for each in of if isinstance(of, Iterable) else [of]:
            account.add(each)
        return account

    def each(self, channels: Sequence[Channel], *, release: bool = True) -> Iterator[Channel]:
        """The channels in turn. With `release`, a fit is let go once its last channel is done, to save memory."""
        for place, channel in enumerate(channels):
            yield channel
            if release:
                self.cache.release(keep=channels[place + 1 :])

    def phases(self, names: Names = None) -> list[Channel]:
        """The three channels of those names, or with none the currents of the record's one three-phase circuit."""
        wired = [] if names else [each.wired or each for each in self.circuits]
        return [each if names else self.cache.own(each) for each in three_phases(self.record, wired, names)]

    def run(self, channel: Which, chain: Chain, *, extras: bool = False) -> Phasors:
        """`estimate`, by a chain that has been checked beforehand."""
        cache, channel = self.cache, self.cache.channel(channel)
        if chain.estimator.name == on_channel.FIT_METHOD:
            return on_channel.from_fit(cache.signal(channel), cache.channel_fit(channel), chain.harmonic)
        return on_channel.estimate(cache.signal(channel, chain.detector_name != "none"), chain, extras=extras)

    def detect(self, channel: Which, detecting: Detecting) -> Saturation:
        """`detect_saturation`, by a detector that has been checked beforehand."""
        channel, is_fit = self.cache.channel(channel), detecting.detector.name == on_channel.FIT_DETECTOR
        flags = self.cache.channel_fit(channel).phasors.saturation if is_fit else None
        return flags or on_channel.detect(self.cache.signal(channel), detecting)

    def _studied(self, far: Record | Study) -> Study:
        return far if isinstance(far, Study) else Study(far, site=None if far.site else self._site)


def several(given: str | Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)
