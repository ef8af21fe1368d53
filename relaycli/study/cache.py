"""One record's circuits, fits and events, each worked out once and only when asked for.

Each stage is imported when it is first needed, so that a plain DFT waits for none of them.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from relaycli.circuits.choosing import Names, named_circuit, one_channel
from relaycli.circuits.circuit import Circuit, present
from relaycli.circuits.cycles import CyclePhasors
from relaycli.circuits.grouping import Grouping, circuit_of
from relaycli.circuits.scale import rating, scale_of, with_vt_ratio
from relaycli.errors import RelayError
from relaycli.formats import is_current, select
from relaycli.methods.caveats import caveats
from relaycli.methods.chain import Signal
from relaycli.methods.channel import FittedChannel, signal_of, with_caveats
from relaycli.methods.circuit_fit import ChannelFit, CircuitFit, fit_circuit
from relaycli.methods.scoring.reference import FitTruth, KnownRms, TrueChannel, Truth
from relaycli.methods.stage import Fault
from relaycli.record import Channel, Finding, Record, Side
from relaycli.study.as_recorded import AsRecorded

if TYPE_CHECKING:
    from relaycli.circuits.instruments.recorder import Repair
    from relaycli.event.fitted import FittedCircuit
    from relaycli.event.result import Event
    from relaycli.protection.location_result import Location

_CROSSTALK = 0.001  # of the largest current that the same recorder took in


class Cache:
    """Events depend on the `side` of the figures and on any circuit that the user `named`; fits do not.

    So each such view of a record has a cache of its own, which shares the fits of its `root`.

    `source` is the record as it was read. `record` and `circuits` are as a sound recorder, CTs and VTs would have given
    them. Whatever takes a channel takes one of either, and answers for that one.
    """

    def __init__(
        self,
        record: Record,
        rated: float | None,
        side: Side | None,
        named: Circuit | None = None,
        root: Cache | None = None,
        voltages_named: bool = False,
    ) -> None:
        assert record.nominal_hz is not None
        self.source, self.nominal_hz, self.rated, self.side = record, record.nominal_hz, rated, side
        self._named, self._root, self._voltages_named = named, root, voltages_named
        self._views: dict[Hashable, Cache] = {}
        self._fits: dict[Hashable, CircuitFit] = root._fits if root else {}
        self._channel_fits: dict[Channel, ChannelFit] = {}
        self._truths: dict[Channel, TrueChannel] = {}
        self._fitted: dict[Circuit, FittedCircuit] = {}
        self._events: dict[Circuit, list[Event]] = {}
        self.locations: dict[Hashable, Location | None] = {}

    def view(self, named: Circuit | None, side: Side | None, voltages_named: bool = False) -> Cache:
        root, key = self._root or self, (named and _wiring(named), side, voltages_named)
        if key == (None, root.side, False):
            return root
        return root._views.setdefault(key, Cache(self.source, self.rated, side, named, root, voltages_named))

    def with_vt_ratio(self, ratio: float | None) -> Cache:
        if ratio is None:
            return self
        return self._views.setdefault(ratio, Cache(with_vt_ratio(self.source, ratio), self.rated, self.side))

    def choose(
        self,
        side: Side | None,
        circuit: str | int | None = None,
        currents: Names = None,
        voltages: Names = None,
        channels: Sequence[str] = (),
        prefix: str = "",
    ) -> tuple[Cache, list[Circuit]]:
        """A view, and the circuit that is named, else those that hold the channels, else all."""
        named = named_circuit(self.record, self.wired, circuit, currents, voltages, prefix)
        view = self.view(named, side, bool(voltages))
        if named:
            return view, view.circuits[:1]
        picked = set(select(self.record, channels))
        found = [each for each in view.circuits if not picked.isdisjoint((each.wired or each).channels)]
        found = [each for each in found if each.is_own or each.computed] or found
        if channels and not found:
            raise RelayError(
                f"{self.record.name}: -c picks no channel of a circuit; `relaycli info` lists the circuits"
            )
        return view, found

    def release(self, keep: Sequence[Channel] = ()) -> None:
        """Let go of the fits that these channels do not need, since a record may have dozens of circuits."""
        keep = [*keep, *map(self.mended, keep)] if self._fits else keep
        for wiring in [each for each, fit in self._fits.items() if fit.channels.keys().isdisjoint(keep)]:
            del self._fits[wiring]
        for view in (self, *self._views.values()):
            view._fitted = {circuit: each for circuit, each in view._fitted.items() if _wiring(circuit) in self._fits}
            view._channel_fits = {channel: each for channel, each in view._channel_fits.items() if channel in keep}

    @cached_property
    def repair(self) -> Repair:
        from relaycli.circuits.instruments.recorder import repair

        return self._root.repair if self._root else repair(self.source)

    @property
    def record(self) -> Record:
        return self.repair.record

    @cached_property
    def cycles(self) -> CyclePhasors:
        return self._root.cycles if self._root else CyclePhasors(self.record)

    @cached_property
    def circuits(self) -> list[Circuit]:
        """Any that the user named stands first."""
        from relaycli.circuits.instruments.examine import examine

        if self._root is None:
            return examine(self.wired, self.cycles)
        if (named := self._named) is None:
            return self._root.circuits
        taken, found = set(named.phase_currents), dict(zip(self.wired, self._root.circuits, strict=True))
        same = (mended for each, mended in found.items() if _wiring(each) == _wiring(named))
        first = None if self._voltages_named else next(same, None)
        first = first or examine([named], self.cycles, voltages_named=self._voltages_named)[0]
        return [first, *(mended for each, mended in found.items() if taken.isdisjoint(each.phase_currents))]

    def circuit_of(self, channel: Channel) -> Circuit:
        """Any channel that is no circuit's current, such as a voltage, stands alone."""
        return circuit_of(self.circuits if is_current(channel) or self._named else (), self.mended(channel))

    def mended(self, channel: Channel) -> Channel:
        """What is fitted in place of one of the file's channels."""
        channel = self._repaired.get(channel, channel)
        for circuit in self.circuits if is_current(channel) else ():
            if circuit.gains and circuit.wired and channel in circuit.wired.currents:
                is_scaled = channel.name in dict(circuit.gains)
                return next((c for c in circuit.phase_currents if is_scaled and c.name == channel.name), channel)
        return channel

    def own(self, channel: Channel) -> Channel:
        """The file's channel that a mended one stands for."""
        return channel if channel in self._repaired else self.source[channel.name]

    def entire(self, circuit: Circuit) -> Circuit:
        """Of a circuit as it was before a VT died, the one that lasts the whole record; any other, itself."""
        return (
            next((each for each in self.circuits if each.before_loss is circuit), circuit) if circuit.wired else circuit
        )

    def fit(self, circuit: Circuit) -> CircuitFit:
        circuit = self.entire(circuit)
        if (wiring := _wiring(circuit)) not in self._fits:
            self._fits[wiring] = fit_circuit(self.record, circuit, rated=self.rated)
        return self._fits[wiring]

    def fitted(self, circuit: Circuit) -> FittedCircuit:
        from relaycli.event.fitted import FittedCircuit
        from relaycli.event.trend import Trend
        from relaycli.event.waves import Waves

        if circuit not in self._fitted:
            fit, first, side = self.fit(circuit), circuit.phase_currents[0], self.side
            least = max(1.5 * (first.resolution or 0), _CROSSTALK * self._largest_like(first))
            waves = Waves(
                self.record, circuit, {channel: each.restored for channel, each in fit.channels.items()}, side
            )
            trend = Trend(waves, fit.changes_s, *rating(first, self.rated, side), least * scale_of(first, side).factor)
            self._fitted[circuit] = FittedCircuit(
                self.record, circuit, fit, trend, self.nominal_hz, self.rated, side, self.findings(circuit)
            )
        return self._fitted[circuit]

    def has_events(self, circuit: Circuit) -> bool:
        """Only a current in a conductor can: not a voltage, a differential, a magnitude or a channel of noise."""
        is_named = self._named and self.entire(circuit) is self.circuits[0]
        return bool(is_named or (circuit.is_own and is_current(circuit.phase_currents[0]))) and self.is_live(circuit)

    def is_live(self, circuit: Circuit) -> bool:
        currents = present((*circuit.currents, circuit.neutral))
        return len(self.record.time_s) > 3 and any(map(self.cycles.alternates, currents))

    def events_of(self, circuit: Circuit) -> list[Event]:
        from relaycli.event.circuit_events import find_events

        if (entire := self.entire(circuit)) is not circuit:
            return [each for each in self.events_of(entire) if each.channels is circuit]
        if circuit not in self._events and self.has_events(circuit):
            whole = [each for each in self.circuits if circuit.is_lone and not each.is_lone]
            beside = (lambda: self.events(whole)) if whole else None
            self._events[circuit] = find_events(self.fitted(circuit), self.circuits, self.cycles, beside)
            self._events[circuit] = self._with_earlier_voltages(circuit, self._events[circuit])
        return self._events.get(circuit, [])

    def events(self, circuits: Sequence[Circuit]) -> list[Event]:
        """In order of time."""
        return sorted((event for each in circuits for event in self.events_of(each)), key=lambda each: each.seen_s[0])

    def findings(self, circuit: Circuit) -> tuple[Finding, ...]:
        """What was wrong with its instruments, and what the fit of each phase could not do."""
        first = circuit.phase_currents[0]
        if not self.has_events(circuit):
            return ()
        if max(map(self.cycles.size, circuit.phase_currents)) < _CROSSTALK * self._largest_like(first):
            return ()  # a spare input
        fits = self.fit(circuit).channels
        phases = [channel for channel in (*circuit.currents, circuit.neutral) if channel and channel in fits]
        found = [each for c in phases for each in caveats(self.record, c, fits[c], not circuit.computed)]
        return (*self.defects(circuit), *found)

    def defects(self, circuit: Circuit) -> list[Finding]:
        """What was mended in it, or withheld."""
        circuit = self.entire(circuit)
        return [*self._defects_of((circuit.wired or circuit).channels), *(each.finding for each in circuit.defects)]

    def channel(self, channel: Channel | str | int | None) -> Channel:
        return channel if isinstance(channel, Channel) else one_channel(self.source, channel)

    def truth(self, reference: str | float | None) -> Truth:
        """A channel's name, an RMS value, or with neither the flux fit."""
        if not isinstance(reference, str):
            return FitTruth() if reference is None else KnownRms(float(reference))
        if (channel := self.channel(reference)) not in self._truths:
            self._truths[channel] = TrueChannel(self.source, channel)
        return self._truths[channel]

    def has_ct(self, channel: Channel) -> bool:
        return is_current(channel) and not self.circuit_of(channel).computed

    def signal(self, channel: Channel, detects: bool = True) -> Signal:
        """Only a detector cares whether the channel is a computed one, which takes a look at the whole record."""
        record = self.source if len(channel.samples) == len(self.source.time_s) else self.record
        return signal_of(record, channel, self.rated, self.has_ct(channel) if detects else is_current(channel))

    def channel_fit(self, channel: Channel) -> ChannelFit:
        if channel not in self._channel_fits:
            fit = self.fit(self.circuit_of(channel)).channels[self.mended(channel)]
            if back := self._as_recorded(channel):
                fit = back.fit(fit)
            if found := self._defects_in(channel):
                fit = replace(fit, phasors=replace(fit.phasors, findings=(*found, *fit.phasors.findings)))
            self._channel_fits[channel] = with_caveats(self.signal(channel), fit)
        return self._channel_fits[channel]

    def stages(self, channel: Channel) -> dict[Fault, Event | None]:
        from relaycli.event.channel_stages import channel_stages

        events = self.events_of(self.circuit_of(channel))
        mended, back = self.mended(channel), self._as_recorded(channel)
        found = channel_stages(mended, self.channel_fit(mended), events, self.cycles, self.nominal_hz)
        return {back.stage(stage): event for stage, event in found.items()} if back else found

    def fitted_channel(self, channel: Channel) -> FittedChannel:
        changes_s = self.fit(self.circuit_of(channel)).changes_s
        return FittedChannel(self.signal(channel), self.channel_fit(channel), tuple(self.stages(channel)), changes_s)

    @cached_property
    def wired(self) -> list[Circuit]:
        return self._root.wired if self._root else Grouping(self.record, self.cycles).circuits()

    @cached_property
    def _repaired(self) -> dict[Channel, Channel]:
        return dict(zip(self.source.channels, self.record.channels, strict=True))

    def _with_earlier_voltages(self, circuit: Circuit, events: list[Event]) -> list[Event]:
        """Those that were over before a VT died are told anew, with the voltages."""
        from relaycli.event.circuit_events import find_events

        if circuit.before_loss is None or (lost_s := circuit.voltages_lost_s) is None:
            return events

        def is_over(event: Event) -> bool:
            return event.end_s is not None and event.seen_s[1] + 1 / self.nominal_hz < lost_s

        later = [each for each in events if not is_over(each)]
        anew = filter(is_over, find_events(self.fitted(circuit.before_loss), self.circuits, self.cycles, None))
        earlier = [event for event in anew if not any(each.overlaps(*event.seen_s) for each in later)]
        rest = (each for each in events if not any(each.overlaps(*event.seen_s) for event in earlier))
        return sorted([*earlier, *rest], key=lambda each: each.seen_s)

    def _as_recorded(self, channel: Channel) -> AsRecorded | None:
        if (mended := self.mended(channel)) is channel:
            return None
        gain = float(np.prod([gain for name, gain in self.circuit_of(channel).gains if name == channel.name]))
        unknown = np.isnan(channel.samples) | self.repair.frozen.get(channel, False)
        return AsRecorded(channel, mended, gain, slice(None) if self.repair.rows is None else self.repair.rows, unknown)

    def _defects_in(self, channel: Channel) -> list[Finding]:
        """What one must know of a channel whose rows are given as the file has them."""
        own = (defect for each in self.circuits for defect in each.defects if channel.name in defect.channels)
        kept = (replace(each, action="the rows are of the channel as recorded").finding for each in own)
        return [*self._defects_of([channel]), *dict.fromkeys(kept)]

    def _defects_of(self, channels: Sequence[Channel]) -> list[Finding]:
        """The recorder's that were mended in these. The fit tells of missing samples, and a reader may of lost rows."""
        names = {channel.name for channel in channels}
        untold = None if any(each.code == "rows-lost" for each in self.source.findings) else self.repair.lost_rows
        mended = (each for each in self.repair.defects if each.defect == "frozen" or each is untold)
        return [each.finding for each in mended if not each.channels or not names.isdisjoint(each.channels)]

    def _largest_like(self, channel: Channel) -> float:
        """The largest current stored as this one is. An idle input picks up a little of it."""
        like = (
            each
            for circuit in self.circuits
            for each in circuit.phase_currents
            if not circuit.computed and (each.unit, each.side) == (channel.unit, channel.side)
        )
        return max(map(self.cycles.size, like), default=0.0)


def _wiring(circuit: Circuit) -> Hashable:
    """The same for two circuits of the same channels, however each was arrived at."""
    return tuple(vars(circuit).values())
