"""How an estimator or a detector describes itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from relaycli.dsp.waveform import Detection, Estimate

# The samples a cycle that a method needs; the chain resamples to meet it.
Grid = Literal["any", "whole", "even"]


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
