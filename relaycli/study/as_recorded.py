"""From the fit of a mended channel back to the file's own: its rows, its polarity and its scale."""

from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from relaycli.arrays import Flags, Integers
from relaycli.methods.circuit_fit import ChannelFit
from relaycli.methods.stage import Fault
from relaycli.record import Channel

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class AsRecorded:
    """`mended` is `gain` times the file's `channel` at those `rows`, but for any that are `unknown` in the file."""

    channel: Channel
    mended: Channel
    gain: float
    rows: Integers | slice
    unknown: Flags

    def fit(self, fit: ChannelFit) -> ChannelFit:
        phasors, flags, core = self._rows(fit.phasors), self._rows(fit.phasors.saturation), self._rows(fit.core)
        known, sign = ~self.unknown, int(np.sign(self.gain))
        if flags:
            polarity = (flags.polarity * known * sign).astype(flags.polarity.dtype)
            flags = replace(flags, polarity=polarity, judged=flags.judged & known, clipped=flags.clipped & known)
        if core:
            knees = [core.upper_knee / self.gain, core.lower_knee / self.gain][::sign]
            core = replace(core, flux=core.flux / self.gain, upper_knee=knees[0], lower_knee=knees[1])
        kept = np.where(known, 1, np.nan)
        phasors = replace(
            phasors,
            phasor=phasors.phasor * kept / self.gain,
            saturation=flags,
            uncertainty_pct=None if phasors.uncertainty_pct is None else phasors.uncertainty_pct * kept,
            dc_offset=None if phasors.dc_offset is None else phasors.dc_offset * kept / self.gain,
        )
        correction = np.nan_to_num((fit.restored - self.mended.samples)[self.rows] * kept) / self.gain
        return replace(fit, phasors=phasors, restored=self.channel.samples + correction, core=core)

    def stage(self, stage: Fault) -> Fault:
        size = abs(self.gain)
        span = stage.rms_span and (stage.rms_span[0] / size, stage.rms_span[1] / size)
        return replace(stage, rms=stage.rms / size, dc_offset=stage.dc_offset / self.gain, rms_span=span)

    def _rows(self, result: Result) -> Result:
        """A dataclass with each of its per-sample arrays cut to the file's rows."""
        if result is None:
            return result
        values = {each.name: getattr(result, each.name) for each in fields(result)}  # type: ignore[arg-type]
        cut = {name: v[self.rows] for name, v in values.items() if getattr(v, "shape", ()) == self.mended.samples.shape}
        return replace(result, **cut)  # type: ignore[type-var]
