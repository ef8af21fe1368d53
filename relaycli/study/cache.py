"""One record's circuits, fits and events, each worked out once and only when asked for."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from relaycli.circuits.choosing import Names, named_circuit, one_channel
from relaycli.circuits.circuit import Circuit, present
from relaycli.circuits.cycles import CyclePhasors
from relaycli.circuits.grouping import Grouping, circuit_of
from relaycli.circuits.scale import rating, scale_of, with_vt_ratio
from relaycli.errors import RelayError
from relaycli.event.channel_stages import channel_stages
from relaycli.event.circuit_events import find_events
from relaycli.event.fitted import FittedCircuit
from relaycli.event.result import Event
from relaycli.event.trend import Trend
from relaycli.event.waves import Waves
from relaycli.formats import is_current, select
from relaycli.methods.caveats import caveats
from relaycli.methods.chain import Signal
from relaycli.methods.channel import FittedChannel, signal_of, with_caveats
from relaycli.methods.circuit_fit import ChannelFit, CircuitFit, fit_circuit
from relaycli.methods.scoring.reference import FitTruth, KnownRms, TrueChannel, Truth
from relaycli.methods.stage import Fault
from relaycli.record import Channel, Finding, Record, Side

if TYPE_CHECKING:
    from relaycli.protection.location_result import Location

_CROSSTALK = 0.001  # of the largest current that the same recorder took in


class Cache:
    """Events depend on the `side` of the figures and on any circuit that the user `named`; fits do not.

    So each such view of a record has a cache of its own, which shares the fits of its `root`.
    """

    def __init__(
        self,
        record: Record,
        rated: float | None,
        side: Side | None,
        named: Circuit | None = None,
        root: "Cache | None" = None,
    ) -> None:
        assert record.nominal_hz is not None
        self.record, self.nominal_hz, self.rated, self.side = record, record.nominal_hz, rated, side
        self._named, self._root = named, root
        self._views: dict[Hashable, Cache] = {}
        self._fits: dict[Hashable, CircuitFit] = root._fits if root else {}
        self._channel_fits: dict[Channel, ChannelFit] = {}
        self._truths: dict[Channel, TrueChannel] = {}
        self._fitted: dict[Circuit, FittedCircuit] = {}
        self._events: dict[Circuit, list[Event]] = {}
        self.locations: dict[Hashable, Location | None] = {}

    def view(self, named: Circuit | None, side: Side | None) -> "Cache":
        root, key = self._root or self, (named and _wiring(named), side)
        if key == (None, root.side):
            return root
        return root._views.setdefault(key, Cache(self.record, self.rated, side, named, root))

    def with_vt_ratio(self, ratio: float | None) -> "Cache":
        if ratio is None:
            return self
        return self._views.setdefault(ratio, Cache(with_vt_ratio(self.record, ratio), self.rated, self.side))

    def choose(
        self,
        side: Side | None,
        circuit: str | int | None = None,
        currents: Names = None,
        voltages: Names = None,
        channels: Sequence[str] = (),
        prefix: str = "",
    ) -> tuple["Cache", list[Circuit]]:
        """A view, and the circuit that is named, else those that hold the channels, else all."""
        found = (self._root or self).circuits
        view = self.view(named_circuit(self.record, found, circuit, currents, voltages, prefix), side)
        if view._named:
            return view, [view._named]
        picked = set(select(self.record, channels))
        found = [each for each in found if not picked.isdisjoint(each.channels)]
        if channels and not found:
            raise RelayError(
                f"{self.record.name}: -c picks no channel of a circuit; `relaycli info` lists the circuits"
            )
        return view, found

    def release(self, keep: Sequence[Channel] = ()) -> None:
        """Let go of the fits that these channels do not need, since a record may have dozens of circuits."""
        for wiring in [each for each, fit in self._fits.items() if fit.channels.keys().isdisjoint(keep)]:
            del self._fits[wiring]
        for view in (self, *self._views.values()):
            view._fitted = {circuit: each for circuit, each in view._fitted.items() if _wiring(circuit) in self._fits}
            view._channel_fits = {channel: each for channel, each in view._channel_fits.items() if channel in keep}

    @cached_property
    def cycles(self) -> CyclePhasors:
        return self._root.cycles if self._root else CyclePhasors(self.record)

    @cached_property
    def circuits(self) -> list[Circuit]:
        found = self._root.circuits if self._root else Grouping(self.record, self.cycles).circuits()
        if self._named is None:
            return found
        taken = set(self._named.phase_currents)
        return [self._named, *(each for each in found if taken.isdisjoint(each.phase_currents))]

    def circuit_of(self, channel: Channel) -> Circuit:
        """Any channel that is no circuit's current, such as a voltage, stands alone."""
        return circuit_of(self.circuits if is_current(channel) or self._named else (), channel)

    def fit(self, circuit: Circuit) -> CircuitFit:
        if (wiring := _wiring(circuit)) not in self._fits:
            self._fits[wiring] = fit_circuit(self.record, circuit)
        return self._fits[wiring]

    def fitted(self, circuit: Circuit) -> FittedCircuit:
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
        currents = circuit.phase_currents
        if circuit is not self._named and (circuit.origin not in ("measured", "sum") or not is_current(currents[0])):
            return False
        return len(self.record.time_s) > 3 and any(map(self.cycles.alternates, present((*currents, circuit.neutral))))

    def events_of(self, circuit: Circuit) -> list[Event]:
        if circuit not in self._events and self.has_events(circuit):
            whole = [each for each in self.circuits if circuit.is_lone and not each.is_lone]
            beside = (lambda: self.events(whole)) if whole else None
            self._events[circuit] = find_events(self.fitted(circuit), self.circuits, self.cycles, beside)
        return self._events.get(circuit, [])

    def events(self, circuits: Sequence[Circuit]) -> list[Event]:
        """In order of time."""
        return sorted((event for each in circuits for event in self.events_of(each)), key=lambda each: each.seen_s[0])

    def findings(self, circuit: Circuit) -> tuple[Finding, ...]:
        """What the fit of each phase could not do."""
        fits = self.fit(circuit).channels if self.has_events(circuit) else {}
        phases = [channel for channel in (*circuit.currents, circuit.neutral) if channel and channel in fits]
        found = [each for c in phases for each in caveats(self.record, c, fits[c], not circuit.computed)]
        if circuit.reversed:
            message = "the load shows this CT to be reversed, so it was turned round to tell events"
            found.append(Finding("reversed-ct", circuit.reversed.name, message))
        return tuple(found)

    def channel(self, channel: Channel | str | int | None) -> Channel:
        return channel if isinstance(channel, Channel) else one_channel(self.record, channel)

    def truth(self, reference: str | float | None) -> Truth:
        """A channel's name, an RMS value, or with neither the flux fit."""
        if not isinstance(reference, str):
            return FitTruth() if reference is None else KnownRms(float(reference))
        if (channel := self.channel(reference)) not in self._truths:
            self._truths[channel] = TrueChannel(self.record, channel)
        return self._truths[channel]

    def has_ct(self, channel: Channel) -> bool:
        return is_current(channel) and not self.circuit_of(channel).computed

    def signal(self, channel: Channel, detects: bool = True) -> Signal:
        """Only a detector cares whether the channel is a computed one, which takes a look at the whole record."""
        return signal_of(self.record, channel, self.rated, self.has_ct(channel) if detects else is_current(channel))

    def channel_fit(self, channel: Channel) -> ChannelFit:
        if channel not in self._channel_fits:
            fit = self.fit(self.circuit_of(channel)).channels[channel]
            self._channel_fits[channel] = with_caveats(self.signal(channel), fit)
        return self._channel_fits[channel]

    def stages(self, channel: Channel) -> dict[Fault, Event | None]:
        events = self.events_of(self.circuit_of(channel))
        return channel_stages(channel, self.channel_fit(channel), events, self.cycles, self.nominal_hz)

    def fitted_channel(self, channel: Channel) -> FittedChannel:
        changes_s = self.fit(self.circuit_of(channel)).changes_s
        return FittedChannel(self.signal(channel), self.channel_fit(channel), tuple(self.stages(channel)), changes_s)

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
