"""Definite and inverse time. Each timer takes a row for each unit and gives the share of its time that has run."""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Flags, Floats


@dataclass(frozen=True)
class Curve:
    """At M times pickup it operates after dial * (a / (M**p - 1) + b), and resets in dial * reset / (1 - M**2)."""

    a: float
    p: float
    b: float = 0.0
    reset: float | None = None


CURVES = {
    "iec-si": Curve(0.14, 0.02),  # IEC 60255-151, curves A to C
    "iec-vi": Curve(13.5, 1),
    "iec-ei": Curve(80, 2),
    "iec-lti": Curve(120, 1),
    "iec-sti": Curve(0.05, 0.04),
    "ieee-mi": Curve(0.0515, 0.02, 0.114, 4.85),  # IEEE C37.112, which are the IEC's D to F
    "ieee-vi": Curve(19.61, 2, 0.491, 21.6),
    "ieee-ei": Curve(28.2, 2, 0.1217, 29.1),
    "us-mi": Curve(0.0104, 0.02, 0.0226, 1.08),  # U1 to U5 of SEL relays
    "us-i": Curve(5.95, 2, 0.18, 5.95),
    "us-vi": Curve(3.88, 2, 0.0963, 3.88),
    "us-ei": Curve(5.67, 2, 0.0352, 5.67),
    "us-sti": Curve(0.00342, 0.02, 0.00262, 0.323),
}


def latched(sets: Flags, holds: Flags) -> Flags:
    """True from where it is set for as long as it is held."""
    return _last(sets) > _last(~holds & ~sets)


def held_for(flags: Flags, time_s: Floats, wait_s: float) -> Flags:
    return definite_time(flags, time_s, wait_s) >= 1


def definite_time(picked: Flags, time_s: Floats, delay_s: float) -> Floats:
    began_s = time_s[np.minimum(_last(~picked) + 1, len(time_s) - 1)]
    return picked * ((time_s - began_s + 1e-9) / delay_s if delay_s else 1.0)


def inverse_time(
    multiple: Floats, picked: Flags, time_s: Floats, curve: Curve, dial: float, winds_back: bool
) -> Floats:
    """The integral of dt / t(M). Once dropped out it resets at once, or `winds_back` as an induction disc does."""
    step_s = np.diff(time_s, prepend=time_s[0])
    excess = np.maximum(np.nan_to_num(multiple) ** curve.p - 1, 0) * picked
    gained = excess / (curve.a + curve.b * excess) * step_s / dial
    if winds_back and curve.reset:
        below = np.where(multiple < 1, multiple, 0)
        total = np.cumsum(np.where(excess > 0, gained, (below**2 - 1) / curve.reset * step_s / dial), axis=-1)
        return total - np.minimum.accumulate(np.minimum(total, 0), axis=-1)
    total = np.cumsum(gained, axis=-1)
    return total - np.maximum.accumulate(np.where(picked, 0, total), axis=-1)


def _last(flags: Flags) -> np.ndarray:
    """The latest column that was true; -1 before any."""
    return np.maximum.accumulate(np.where(flags, np.arange(flags.shape[-1]), -1), axis=-1)
