"""How an estimator or a detector describes itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from relaycli.dsp.waveform import Detection, Estimate, Waveform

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
    keyword: str = ""  # as a user's function spells it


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
    causal: bool = True
    is_users: bool = False


@dataclass(frozen=True)
class Estimator:
    """A phasor estimator: `run(waveform, **settings)`.

    One whose answer rests on its last few samples alone gives their number as `span(per_cycle, **settings)`; the chain
    can then gate it, and run it block by block. One with `harmonics` also takes `harmonic=N` in `run`.

    A user's own may remember anything, so it is always run whole. It is gated over `reach(waveform, **settings)`
    samples, and its being `causal` is only a claim.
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
    reach: Callable[..., int] | None = None
    is_users: bool = False

    def window_samples(self, waveform: Waveform, settings: Mapping[str, Any]) -> int:
        """How long a flagged sample spoils its answer; 0 for one that cannot be gated."""
        if self.span:
            return self.span(waveform.per_cycle, **settings)
        return self.reach(waveform, **settings) if self.reach else 0


# Where a method as published goes wrong, ours has guards, which its module names.
GUARDS = Setting("guards", "on", "off reads the paper literally, without our guards", choices=("on", "off"))
