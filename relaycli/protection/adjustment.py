"""Least squares with conditions: the smallest errors in the data that make a set of equations hold.

Each doubtful quantity is a unit normal variable x, scaled inside the equations. The adjustment finds the least |x|
with r(x) = 0 by the Gauss-Helmert iteration x = J+ (J x - r). The first variable is the one sought, and the first row
of J+ J says how much of each error is left in it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Complexes, Floats

_STEP, _MOST_PASSES = 1e-7, 25
_SETTLED, _SEE_SAW = 0.01, 0.25  # of the standard error; the second for a point astride a kink, such as a bus


class Errors:
    """Hands out the variables in the order asked for, each as a row of trials by `count` columns."""

    def __init__(self, trials: Floats | None = None) -> None:
        self._trials = trials
        self.sources: list[str] = []

    def real(self, source: str, count: int = 1) -> Floats:
        first = len(self.sources)
        self.sources += [source] * count
        return np.zeros((1, count)) if self._trials is None else self._trials[:, first : first + count]

    def complex(self, source: str, count: int = 1) -> Complexes:
        return self.real(source, count) + 1j * self.real(source, count)


Equations = Callable[[Errors], Floats]  # a row of residuals for each trial


@dataclass(frozen=True, eq=False)
class Adjustment:
    variables: Floats
    variances: dict[str, float]  # of the first variable, by the source of the error
    gain: Floats  # how the first variable answers a change in the residuals
    settled: bool
    left: Floats  # the variance that is left in each variable, of the 1 that it began with

    @property
    def errors(self) -> Errors:
        return Errors(self.variables[None])

    @property
    def chi_square(self) -> float:
        return float(self.variables @ self.variables)


def adjust(equations: Equations) -> Adjustment:
    counted = Errors()
    equations(counted)
    count = len(counted.sources)
    variables, steps = np.zeros(count), np.vstack([np.zeros(count), _STEP * np.eye(count)])
    for done in range(_MOST_PASSES):
        residuals = equations(Errors(variables + steps))
        slopes = (residuals[1:] - residuals[0]).T / _STEP
        if not np.isfinite(slopes).all():
            return Adjustment(variables, {"": np.inf}, np.zeros(len(slopes)), False, np.ones(count))
        sizes = np.linalg.norm(slopes, axis=1) + 1e-300
        inverse = np.linalg.pinv(slopes / sizes[:, None], rcond=1e-9) / sizes
        change = inverse @ (slopes @ variables - residuals[0]) - variables
        variables = variables + change * (1 if done < 6 else 0.5)  # half steps end a see-saw
        left = inverse[0] @ slopes - np.eye(count)[0]
        least = _SETTLED if done < _MOST_PASSES - 1 else _SEE_SAW
        if settled := done > 0 and abs(change[0]) < least * np.linalg.norm(left):
            break
    variances: dict[str, float] = {}
    for source, part in zip(counted.sources, left, strict=True):
        variances[source] = variances.get(source, 0.0) + float(part**2)
    return Adjustment(variables, variances, -inverse[0], bool(settled), 1 - np.sum(inverse * slopes.T, axis=1))
