"""What the flux fit says of a waveform."""

from dataclasses import dataclass
from typing import Literal

from relaycli.arrays import Floats
from relaycli.method import Estimate

StageKind = Literal["dead", "load", "fault", "inrush"]
Saturation = Literal["none", "dc", "ac"]


@dataclass(frozen=True)
class Stage:
    """A stretch between two sudden changes of the primary current. Times count from the waveform's first sample.

    A fault stage straight after another is its evolution; one after a dead stage that followed a fault is a reclosing.
    `rms` is NaN, and `doubt` says why, when the samples cannot tell what the current was.
    """

    kind: StageKind
    start_s: float
    end_s: float
    rms: float
    uncertainty_pct: float
    dc_offset: float = 0.0  # at the start of the stage
    dc_tau_s: float | None = None
    saturation: Saturation = "none"
    time_to_saturate_s: float | None = None
    clipped: bool = False
    doubt: str = ""
    rms_span: tuple[float, float] | None = None  # the least and the most, where the current does not stay near `rms`
    after_gap: bool = False  # samples are missing between it and the stage before


@dataclass(frozen=True, eq=False)
class FluxFit:
    """The estimate (with its detection), the stages in order, and the samples as an ideal CT would have given them."""

    estimate: Estimate
    stages: tuple[Stage, ...]
    restored: Floats
    load: float | None = None  # what a later stretch must exceed to be a fault; None if this one does not tell
