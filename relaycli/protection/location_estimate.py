"""A distance from each steady stretch of a fault, and one from them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from relaycli.arrays import Floats
from relaycli.protection.adjustment import Adjustment, adjust
from relaycli.protection.location_equations import SPAN, OneEnd, Terminal, TwoEnds
from relaycli.protection.location_stages import Reading, Span

Model = OneEnd | TwoEnds
_SIGMAS = 1.96


@dataclass(frozen=True, eq=False)
class Estimate:
    """Distances are shares of the line. `misfit` is about 1 where the data are as good as their tolerances say."""

    span: Span
    share: float
    bound: float
    misfit: float
    resistance_ohm: float | None
    chief_error: str
    windows: Floats
    uncorrected: float | None = None
    uncorrected_windows: Floats | None = None


def estimate(span: Span, model: Model, measured: Sequence[Reading | None] = ()) -> Estimate | None:
    """`measured` holds each end's reading of the fault with its currents left as the CTs gave them."""
    with np.errstate(all="ignore"):
        found = adjust(model)
        if not found.settled:
            return None
        misfit = np.sqrt(found.chi_square / max(len(found.gain) - 1, 1))
        bound = _SIGMAS * SPAN * np.sqrt(sum(found.variances.values())) * max(misfit, 1)
        chief = max(found.variances, key=found.variances.__getitem__)
        result = Estimate(
            span,
            _share(found),
            float(bound),
            float(misfit),
            model.resistance(found.errors),
            chief,
            _track(model, found),
        )
        if not measured:
            return replace(result, uncorrected=result.share)
        plain = _with(model, [_trusted(end.fault, raw) for end, raw in zip(_ends(model), measured, strict=True)])
        if not (found := adjust(plain)).settled:
            return result
        return replace(result, uncorrected=_share(found), uncorrected_windows=_track(plain, found))


def combined(estimates: Sequence[Estimate]) -> Estimate:
    """Stretches share their line data and instruments, so together they are no surer than the best of them."""
    best = min(estimates, key=lambda each: each.bound * (1 if each.span.first else 1.5))
    agreeing = [each for each in estimates if abs(each.share - best.share) <= np.hypot(each.bound, best.bound)]
    weights = np.array([each.bound**-4 for each in agreeing])
    share = float(np.average([each.share for each in agreeing], weights=weights))
    gaps = [abs(each.share - share) - each.bound for each in estimates if each.span.first]
    plain = None if best.uncorrected is None else best.uncorrected + share - best.share
    return replace(best, share=share, bound=max([best.bound, *gaps]), uncorrected=plain)


def _share(found: Adjustment) -> float:
    return float(0.5 + SPAN * found.variables[0])


def _track(model: Model, found: Adjustment) -> Floats:
    residuals = _with(model, [end.fault.by_window() for end in _ends(model)])(found.errors)
    return _share(found) + SPAN * residuals @ found.gain


def _trusted(restored: Reading, measured: Reading | None) -> Reading:
    """The measured currents, taken on trust as a locator that knows nothing of saturation takes them."""
    return replace(restored, current_windows=(measured or restored).current_windows, restoring_error=np.zeros(3))


def _ends(model: Model) -> list[Terminal]:
    return [model.near, model.far] if isinstance(model, TwoEnds) else [model.near]


def _with(model: Model, faults: Sequence[Reading]) -> Model:
    ends = [replace(end, fault=fault) for end, fault in zip(_ends(model), faults, strict=True)]
    return replace(model, near=ends[0], far=ends[1]) if isinstance(model, TwoEnds) else replace(model, near=ends[0])
