"""The public functions. Each asks one question of a new `Study`; to ask several of one record, keep a study."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from relaycli.arrays import WHOLE
from relaycli.circuits.choosing import Names
from relaycli.formats.paths import PathLike
from relaycli.methods.derived import Sequences
from relaycli.methods.request import Method, Methods, Settings
from relaycli.methods.results import Phasors, Saturation
from relaycli.protection.line import LengthUnit
from relaycli.record import Record, Side
from relaycli.study.results import Events, Locations
from relaycli.study.study import Study

if TYPE_CHECKING:
    from relaycli.methods.scoring.result import Comparison
    from relaycli.protection.replay_result import Replay
    from relaycli.study.health import Health


def events(
    record: Record,
    circuit: str | int | None = None,
    *,
    currents: Names = None,
    voltages: Names = None,
    rated: float | None = None,
    side: Side | None = None,
    site: PathLike | None = None,
    **line: Any,
) -> Events:
    """Each event on each circuit, in order of time. `Study` and `Study.events` give the arguments.

    >>> [event.type for event in relaycli.events(relaycli.read("samples/line-fault.cfg"))]
    ['AG']
    """
    return Study(record, rated=rated, side=side, site=site).events(
        circuit, currents=currents, voltages=voltages, **line
    )


def health(
    record: Record,
    circuit: str | int | None = None,
    *,
    currents: Names = None,
    voltages: Names = None,
    site: PathLike | None = None,
) -> "Health":
    """Each defect of a CT, a VT or the recorder. `Study.health` gives the arguments.

    >>> relaycli.health(relaycli.read("samples/line-fault.cfg"))
    []
    """
    return Study(record, site=site).health(circuit, currents=currents, voltages=voltages)


def estimate(
    record: Record,
    channel: str | int | None = None,
    *,
    method: Method | None = None,
    detector: Method | None = None,
    settings: Settings = (),
    harmonic: int = 1,
    rated: float | None = None,
    site: PathLike | None = None,
) -> Phasors:
    """An RMS phasor for each sample of a channel. `Study` and `Study.estimate` give the arguments.

    >>> relaycli.estimate(relaycli.read("samples/saturated.cfg"), "IA").method
    'flux-fit'
    """
    study = Study(record, rated=rated, site=site)
    return study.estimate(channel, method=method, detector=detector, settings=settings, harmonic=harmonic)


def sequence_components(
    record: Record,
    phases: Names = None,
    *,
    method: Method | None = None,
    detector: Method | None = None,
    settings: Settings = (),
    harmonic: int = 1,
    rated: float | None = None,
    site: PathLike | None = None,
) -> Sequences:
    """The zero, positive and negative sequence of three channels. `Study.sequence_components` gives the arguments.

    >>> relaycli.sequence_components(relaycli.read("samples/line-fault.cfg"), "VA,VB,VC", method="dft").zero.unit
    'kV'
    """
    study = Study(record, rated=rated, site=site)
    return study.sequence_components(phases, method=method, detector=detector, settings=settings, harmonic=harmonic)


def detect_saturation(
    record: Record,
    channel: str | int | None = None,
    *,
    detector: Method | None = None,
    settings: Settings = (),
    rated: float | None = None,
    site: PathLike | None = None,
) -> Saturation:
    """Whether the CT was saturated at each sample. `Study` and `Study.detect_saturation` give the arguments.

    >>> relaycli.detect_saturation(relaycli.read("samples/line-fault.cfg"), "IB").intervals()
    []
    """
    return Study(record, rated=rated, site=site).detect_saturation(channel, detector=detector, settings=settings)


def restore(
    record: Record, channels: str | Iterable[str] = (), *, rated: float | None = None, site: PathLike | None = None
) -> Record:
    """The record as ideal CTs would have given it: all its currents, or the `channels` named. The rest is unchanged.

    >>> record = relaycli.read("samples/line-fault.cfg")
    >>> relaycli.restore(record)["IB"] is record["IB"]
    True
    """
    return Study(record, rated=rated, site=site).restore(channels, release=True)


def compare(
    record: Record,
    channel: str | int | None = None,
    *,
    methods: Methods = (),
    detector: Method | None = None,
    settings: Settings = (),
    reference: str | float | None = None,
    rated: float | None = None,
    site: PathLike | None = None,
) -> "Comparison":
    """Rank the methods on each fault of a channel. `Study` and `Study.compare` give the arguments.

    >>> relaycli.compare(relaycli.read("samples/saturated.cfg"), "IA", methods="dft").rows[0].reference
    'flux-fit'
    """
    study = Study(record, rated=rated, site=site)
    return study.compare(channel, methods=methods, detector=detector, settings=settings, reference=reference)


def locate(
    record: Record,
    circuit: str | int | None = None,
    *,
    currents: Names = None,
    voltages: Names = None,
    z1: str | complex | None = None,
    z0: str | complex | None = None,
    length: float | None = None,
    length_unit: LengthUnit | None = None,
    lines: PathLike | None = None,
    far: Record | None = None,
    far_currents: Names = None,
    far_voltages: Names = None,
    vt_ratio: float | None = None,
    rated: float | None = None,
    site: PathLike | None = None,
) -> Locations:
    """Where each fault was, counted from the end of `record`. `Study` and `Study.locate` give the arguments.

    >>> near, far = relaycli.read("samples/line-fault.cfg"), relaycli.read("samples/line-fault-far.cfg")
    >>> round(relaycli.locate(near, far=far, z1="19.2@82", z0="60@77", length=40)[0].distance)
    8
    """
    named: dict[str, Any] = dict(
        currents=currents, voltages=voltages, far_currents=far_currents, far_voltages=far_voltages
    )
    named |= dict(z1=z1, z0=z0, length=length, length_unit=length_unit, lines=lines)
    return Study(record, rated=rated, site=site).locate(circuit, far=far, vt_ratio=vt_ratio, **named)


def replay(
    record: Record,
    elements: Methods = (),
    *,
    circuit: str | int | None = None,
    currents: Names = None,
    voltages: Names = None,
    far: Record | None = None,
    far_currents: Names = None,
    far_voltages: Names = None,
    z1: str | complex | None = None,
    z0: str | complex | None = None,
    lines: PathLike | None = None,
    method: Method | None = None,
    detector: Method | None = None,
    settings: Settings = (),
    rated: float | None = None,
    side: Side | None = None,
    span_s: tuple[float, float] = WHOLE,
    site: PathLike | None = None,
) -> "Replay":
    """What relay elements make of the measured and the restored current. `Study.replay` gives the arguments.

    >>> relaycli.replay(relaycli.read("samples/line-fault.cfg"), "overcurrent:pickup=6000").outcomes[1].phases
    'A'
    """
    named: dict[str, Any] = dict(
        currents=currents, voltages=voltages, far_currents=far_currents, far_voltages=far_voltages
    )
    named |= dict(z1=z1, z0=z0, lines=lines, method=method, detector=detector, settings=settings)
    return Study(record, rated=rated, side=side, site=site).replay(
        elements, circuit=circuit, far=far, span_s=span_s, **named
    )
