"""What a relay element is given, what it returns, and how it describes itself."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.circuits.sequence import symmetrical
from relaycli.errors import RelayError
from relaycli.record import Finding

# A row for each phase. They stay apart, so that measured and restored can share those that did not saturate.
Phases = Sequence[Complexes]
_BLOCK = 4096  # columns; few enough that a block's temporaries stay in the processor's cache


def blocks(count: int) -> Iterator[slice]:
    return (slice(start, min(start + _BLOCK, count)) for start in range(0, count, _BLOCK))


def stacked(rows: Sequence[np.ndarray], at: slice) -> np.ndarray:
    return np.array([row[at] for row in rows])


@dataclass(frozen=True, eq=False)
class OtherEnd:
    """The currents at the far end of a zone, on the near end's time axis, and as their CTs are wired."""

    currents: Phases
    second_harmonics: tuple[Callable[[], Phases], ...]  # of the near end and of the far one
    restored: tuple[Phases, Phases]  # likewise
    is_through: Flags  # where both carried load and no fault
    error: Sequence[Floats]
    is_same_record: bool = False
    healthy: int = 0  # how many columns come before any fault

    def through(self) -> Iterator[list[Complexes]]:
        for at in blocks(len(self.is_through)):
            yield [stacked(end, at).compress(self.is_through[at], axis=1) for end in self.restored]


@dataclass(frozen=True, eq=False)
class Inputs:
    """RMS phasors: a row for each phase, or one for a lone current, and a column for each time. NaN is no estimate."""

    time_s: Floats
    nominal_hz: float
    currents: Phases
    error: Sequence[Floats]  # a bound on what restoring may have got wrong, shaped as the currents
    residual: Phases = ()  # their sum is 3 I0
    voltages: Phases | None = None
    has_ground_loops: bool = True  # three CTs, and voltages to ground
    open_poles: Flags | None = None  # stands for the breaker's auxiliary contacts
    positive: int = 1  # the sequence that the system turns in: 1 for ABC, 2 for ACB
    slip_hz: float = 0.0  # the system's frequency less the nominal
    floor: float = 0.0  # a current below this is noise
    unit: str = "A"
    z1: complex | None = None  # of the whole line, in volts for each ampere of these phasors
    z0: complex | None = None
    far: OtherEnd | None = None
    span: tuple[int, int] | None = None  # the columns outside which the element gets no current

    def amperes(self, at: slice, rows: Phases = ()) -> Complexes:
        found = stacked(rows if len(rows) else self.currents, at)
        if self.span:
            found[:, : max(self.span[0] - at.start, 0)] = found[:, max(self.span[1] - at.start, 0) :] = np.nan
        return found

    def volts(self, at: slice) -> Complexes:
        if self.voltages is None:
            raise RelayError("it needs three voltages; name them with --voltages")
        return stacked(self.voltages, at)

    def joined(self, measure: Callable[[slice], Sequence[np.ndarray]]) -> list[np.ndarray]:
        """What `measure` gives for each block of columns, end to end. Its temporaries never span a long record."""
        wholes: list[np.ndarray] = []
        for at in blocks(len(self.time_s)):
            parts = measure(at)
            wholes = wholes or [np.empty((*part.shape[:-1], len(self.time_s)), part.dtype) for part in parts]
            for whole, part in zip(wholes, parts, strict=True):
                whole[..., at] = part
        return wholes

    @property
    def cycle_s(self) -> float:
        return 1 / self.nominal_hz

    def closed(self, at: slice) -> Flags:
        return np.ones((3, at.stop - at.start), bool) if self.open_poles is None else ~self.open_poles[:, at]

    def sequences(self, phases: Complexes) -> Complexes:
        """Zero, positive and negative, whichever way the system turns."""
        return symmetrical(phases)[[0, self.positive, 3 - self.positive]]


@dataclass(frozen=True, eq=False)
class Plane:
    """The plane in which an element decides, with x + jy for a point. `paths` has a row for each unit."""

    x_label: str
    y_label: str
    trace: Callable[[], tuple[Complexes, Mapping[str, Complexes]]]  # the paths and outlines; only a figure asks
    is_impedance: bool = False

    @cached_property
    def _traced(self) -> tuple[Complexes, Mapping[str, Complexes]]:
        return self.trace()

    paths = property(lambda self: self._traced[0])
    outlines = property(lambda self: self._traced[1])


@dataclass(frozen=True, eq=False)
class Response:
    """A row for each of an element's units, such as its phases or loops, and a column for each time."""

    units: tuple[str, ...]  # each named by its phases, with G for ground
    picked: Flags
    operated: Flags
    travel: float  # the most of its time that ran; it operates at 1
    measure: Callable[[], Floats] | None = None  # gives `level`
    peaks: Floats | None = None  # the highest level: the least that it can truly be, as found, and the most
    plane: Plane | None = None
    blocked: Flags | None = None  # it would have picked up, but for the second harmonic
    assumptions: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    @cached_property
    def level(self) -> Floats | None:
        """What it measures, over what would pick it up."""
        return self.measure() if self.measure else None


def raise_peaks(peaks: Floats, level: Floats, error: Floats) -> None:
    np.fmax(peaks, np.fmax.reduce([level - error, level, level + error], axis=(1, 2)), out=peaks)


@dataclass(frozen=True)
class Element:
    """`settings` is a dataclass of `option` fields. `run(settings, inputs)` raises RelayError if it lacks an input."""

    settings: type
    run: Callable[[Any, Inputs], Response]
    uses_voltages: Callable[[Any], bool] = lambda settings: False
    uses_far_end: bool = False
    measures_ohms: bool = False


@dataclass(frozen=True)
class Spec:
    """An element with its settings, and the words that asked for it."""

    text: str
    element: Element
    settings: Any
