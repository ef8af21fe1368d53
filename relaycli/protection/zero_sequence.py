"""A line's Z0, as ground faults seen from both of its ends give it."""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from relaycli.protection.adjustment import adjust
from relaycli.protection.location_equations import UNKNOWN_Z0, Z0_ANGLE, Z0_VARIABLE, TwoEnds

_SIGMAS = 1.96
_WIDEST_PCT = 25.0  # a wider bound says no more than the usual three times Z1
_GROUNDED = 0.2  # the residual current at either end, over its largest phase current
_MOST_MISFIT = 1.5
_USUAL_ANGLE = math.radians(76)


@dataclass(frozen=True)
class MeasuredZ0:
    """The whole line's primary ohms. The 95 % bound is of the size; the fault's own resistance blurs the angle."""

    ohms: complex
    bound_pct: float
    faults: int = 1

    def excludes(self, z0: complex) -> bool:
        return 100 * abs(abs(z0 / self.ohms) - 1) > self.bound_pct


def measured_z0(model: TwoEnds) -> MeasuredZ0 | None:
    """By the same adjustment as the distance, with Z0 left free. A fault whose current passes through serves too."""
    ends, line = (model.near, model.far), model.line
    if line.series_capacitor or not all(end.has_voltages and end.has_zero_voltage for end in ends):
        return None
    if not any(abs(end.fault.currents.sum()) > _GROUNDED * abs(end.fault.currents).max() for end in ends):
        return None
    z0 = line.z0 or cmath.rect(3 * abs(line.z1), min(cmath.phase(line.z1), _USUAL_ANGLE))
    for _ in range(2):  # the second starts from the first's size, so that the given one has no pull
        with np.errstate(all="ignore"):
            found = adjust(replace(model, line=replace(line, z0=z0), frees_z0=True))
        if not found.settled:
            return None
        size, angle = found.variables[Z0_VARIABLE : Z0_VARIABLE + 2]
        z0 *= 1 + UNKNOWN_Z0 * float(size)
    z0 *= 1 + 1j * Z0_ANGLE * float(angle)
    misfit = np.sqrt(found.chi_square / max(len(found.gain) - 3, 1))
    bound_pct = 100 * _SIGMAS * UNKNOWN_Z0 * np.sqrt(found.left[Z0_VARIABLE]) * max(misfit, 1)
    return MeasuredZ0(z0, float(bound_pct)) if misfit < _MOST_MISFIT and bound_pct < _WIDEST_PCT else None


def pooled_z0(found: Iterable[MeasuredZ0 | None]) -> MeasuredZ0 | None:
    """Of several faults on one line. They share its instruments, so the bound is the best one's, or their scatter."""
    known: Sequence[MeasuredZ0] = [each for each in found if each]
    if not known:
        return None
    ohms = complex(np.average([each.ohms for each in known], weights=[each.bound_pct**-2 for each in known]))
    gaps = [100 * abs(abs(each.ohms / ohms) - 1) - each.bound_pct for each in known]
    return MeasuredZ0(ohms, max(min(each.bound_pct for each in known), *gaps), sum(each.faults for each in known))
