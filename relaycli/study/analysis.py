"""One channel of a study."""

from relaycli.arrays import Floats
from relaycli.circuits.circuit import Circuit
from relaycli.event.result import Event
from relaycli.formats.paths import PathLike
from relaycli.methods.caveats import shows_saturation
from relaycli.methods.circuit_fit import ChannelFit, fit_true_channel
from relaycli.methods.request import Chain, Detecting, Settings
from relaycli.methods.results import Phasors, Saturation
from relaycli.methods.stage import Fault
from relaycli.record import Channel, Record
from relaycli.study.study import Study
from relaycli.tabular import brief


class Analysis:
    """`Study` for one channel, which is a name, a number from 1 or a `Channel`.

    `rated` is the CT's rated current in the channel's unit. Channels that are given one `study` share its fits.

    >>> analysis = relaycli.Analysis(relaycli.read("samples/evolving.cfg"), "IA")
    >>> [f"{fault.rms / 1000:.1f} kA" for fault in analysis.faults if fault.reliable]
    ['3.0 kA', '9.0 kA']
    """

    def __init__(
        self,
        record: Record,
        channel: str | int | Channel | None = None,
        *,
        rated: float | None = None,
        study: Study | None = None,
        site: PathLike | None = None,
    ):
        self.study = study or Study(record, rated=rated, site=site)
        record = record if site is None else self.study.record
        self.record, self.nominal_hz, self.channel = record, self.study.nominal_hz, self.study.cache.channel(channel)

    __repr__ = brief("record", "channel")

    def estimate(
        self, *, method: str | None = None, detector: str | None = None, settings: Settings = (), harmonic: int = 1
    ) -> Phasors:
        """As `Study.estimate`."""
        return self.study.estimate(self.channel, method=method, detector=detector, settings=settings, harmonic=harmonic)

    def detect_saturation(self, *, detector: str | None = None, settings: Settings = ()) -> Saturation:
        """As `Study.detect_saturation`."""
        return self.study.detect_saturation(self.channel, detector=detector, settings=settings)

    @property
    def restored(self) -> Floats:
        """The samples as an ideal CT would have given them."""
        return self.fit.restored

    @property
    def faults(self) -> list[Fault]:
        """One for each level of fault current."""
        return [stage for stage in self.events if stage.kind == "fault"]

    # The rest is undocumented, and stays for programs that came to use it.

    @property
    def circuit(self) -> Circuit:
        return self.study.cache.circuit_of(self.channel)

    @property
    def has_ct(self) -> bool:
        return self.study.cache.has_ct(self.channel)

    @property
    def shows_saturation(self) -> bool:
        return shows_saturation(self.record)

    @property
    def fit(self) -> ChannelFit:
        return self.study.cache.channel_fit(self.channel)

    @property
    def events(self) -> list[Fault]:
        return self.study.stages(self.channel)

    def stages_in(self, event: Event) -> tuple[Fault, ...]:
        stages = self.study.cache.stages(self.channel)
        return tuple(stage for stage, whole in stages.items() if whole and whole.seen_s == event.seen_s)

    def fit_as_true(self) -> ChannelFit:
        return fit_true_channel(self.record, self.channel).channels[self.channel]

    def run(self, chain: Chain, *, extras: bool = False) -> Phasors:
        return self.study.run(self.channel, chain, extras=extras)

    def detect(self, detecting: Detecting) -> Saturation:
        return self.study.detect(self.channel, detecting)
