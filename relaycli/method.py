"""What an estimator or a detector is given, what it returns, and how it describes itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from relaycli.arrays import Complexes, Flags, Floats, Integers

# The samples a cycle that a method needs; the chain resamples to meet it.
Grid = Literal["any", "whole", "even"]


@dataclass(frozen=True, eq=False)
class Waveform:
    """An evenly sampled stretch of one channel with no sample missing."""

    samples: Floats
    rate_hz: float
    nominal_hz: float
    rated: float = 1.0  # the CT's rated current, in the unit of the samples
    is_current: bool = True  # a voltage has no CT to saturate
    resolution: float | None = None  # one count of the converter
    start_s: float = 0.0  # the first sample's place on the record's time axis

    @property
    def per_cycle(self) -> float:
        return self.rate_hz / self.nominal_hz


@dataclass(frozen=True, eq=False)
class Detection:
    """For each sample: +1 or -1 while the core is saturated that way, else 0."""

    polarity: Integers
    clipped: Flags | None = None


@dataclass(frozen=True, eq=False)
class Estimate:
    """A value for each sample of a waveform, NaN where there is none.

    The phasor is RMS, against a cosine at nominal frequency that peaks at the waveform's first sample.
    """

    phasor: Complexes
    detection: Detection | None = None
    uncertainty_pct: Floats | None = None
    dc_offset: Floats | None = None
    dc_tau_s: Floats | None = None
    frequency_hz: Floats | None = None


@dataclass(frozen=True)
class Setting:
    """A `--set` name, which `run` takes with `_` for `-`. A default of None means that the method works it out."""

    name: str
    default: float | str | None
    help: str
    low: float = 0.0
    high: float = 1e9
    whole: bool = False
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Detector:
    """A saturation detector: `run(waveform, **settings)`."""

    name: str
    good_for: str
    run: Callable[..., Detection]
    settings: tuple[Setting, ...] = ()
    grid: Grid = "any"
    min_per_cycle: float = 8
    uses_rated: bool = False


@dataclass(frozen=True)
class Estimator:
    """A phasor estimator: `run(waveform, **settings)`.

    One whose answer rests on its last few samples alone gives their number as `span(per_cycle, **settings)`; the chain
    can then gate it, and run it block by block. One with `harmonics` also takes `harmonic=N` in `run`.
    """

    name: str
    good_for: str
    window: str
    run: Callable[..., Estimate]
    settings: tuple[Setting, ...] = ()
    grid: Grid = "any"
    min_per_cycle: float = 4
    own_detector: str = "none"
    causal: bool = True
    span: Callable[..., int] | None = None
    harmonics: bool = False
    uses_rated: bool = False


# Where a method as published goes wrong, ours has guards, which its module names.
GUARDS = Setting("guards", "on", "off reads the paper literally, without our guards", choices=("on", "off"))
