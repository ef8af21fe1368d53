"""What a relay element is given, what it returns, and how it describes itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.circuits.sequence import symmetrical
from relaycli.record import Finding


@dataclass(frozen=True, eq=False)
class OtherEnd:
    """The currents at the far end of a zone, on the near end's time axis, and as their CTs are wired."""

    currents: Complexes
    second_harmonics: Callable[[], tuple[Complexes, Complexes]]  # of the near end and of the far one
    through: tuple[Complexes, Complexes]  # both ends' true currents wherever they carried load and no fault
    is_same_record: bool = False
    error: Floats | float = 0.0
    healthy: slice = field(default_factory=lambda: slice(0))  # the columns before any fault


@dataclass(frozen=True, eq=False)
class Inputs:
    """RMS phasors: a row for each phase, or one for a lone current, and a column for each time. NaN is no estimate."""

    time_s: Floats
    nominal_hz: float
    currents: Complexes
    error: Floats | float = 0.0  # a bound on what restoring may have got wrong, shaped as the currents
    residual: Complexes | None = None  # 3 I0
    voltages: Complexes | None = None
    has_ground_loops: bool = True  # three CTs, and voltages to ground
    open_poles: Flags | None = None  # stands for the breaker's auxiliary contacts
    positive: int = 1  # the sequence that the system turns in: 1 for ABC, 2 for ACB
    slip_hz: float = 0.0  # the system's frequency less the nominal
    floor: float = 0.0  # a current below this is noise
    unit: str = "A"
    z1: complex | None = None  # of the whole line, in volts for each ampere of these phasors
    z0: complex | None = None
    far: OtherEnd | None = None

    @property
    def cycle_s(self) -> float:
        return 1 / self.nominal_hz

    @property
    def closed(self) -> Flags:
        return np.ones(self.currents.shape, bool) if self.open_poles is None else ~self.open_poles

    def sequences(self, phases: Complexes) -> Complexes:
        """Zero, positive and negative, whichever way the system turns."""
        return symmetrical(phases)[[0, self.positive, 3 - self.positive]]


@dataclass(frozen=True, eq=False)
class Plane:
    """The plane in which an element decides, with x + jy for a point. `paths` has a row for each unit."""

    x_label: str
    y_label: str
    paths: Complexes
    outlines: Mapping[str, Complexes]
    is_impedance: bool = False


@dataclass(frozen=True, eq=False)
class Response:
    """A row for each of an element's units, such as its phases or loops, and a column for each time."""

    units: tuple[str, ...]  # each named by its phases, with G for ground
    picked: Flags
    travel: Floats  # the share of its time that has run; it operates at 1
    level: Floats | None = None  # what it measures, over what would pick it up
    level_error: Floats | float = 0.0
    plane: Plane | None = None
    blocked: Flags | None = None  # it would have picked up, but for the second harmonic
    assumptions: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    @property
    def any_picked(self) -> Flags:
        return np.asarray(self.picked.any(axis=0))

    @property
    def operated(self) -> Flags:
        return np.asarray(self.travel >= 1)


@dataclass(frozen=True)
class Element:
    """`settings` is a dataclass of `option` fields. `run(settings, inputs)` raises RelayError if it lacks an input."""

    settings: type
    run: Callable[[Any, Inputs], Response]
    uses_voltages: Callable[[Any], bool] = lambda settings: False
    uses_far_end: bool = False


@dataclass(frozen=True)
class Spec:
    """An element with its settings, and the words that asked for it."""

    text: str
    element: Element
    settings: Any
