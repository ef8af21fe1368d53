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
_WRONG_LINE = 11.0  # the fall in chi-square that freeing the line data gives by chance once in a hundred times
_CONTRADICTION = 1.5  # a misfit as rare
_WIDENED = 1.5  # wrong data may be wrong in ways that the equations do not allow for


@dataclass(frozen=True, eq=False)
class Estimate:
    """Distances are shares of the line. `misfit` is about 1 where the data are as good as their tolerances say."""

    span: Span
    share: float
    bound: float
    misfit: float
    contradicts: bool  # the two ends agree only if the line data or the ratios are out of tolerance
    resistance_ohm: float | None
    chief_error: str
    windows: Floats
    uncorrected: float | None
    uncorrected_windows: Floats | None


def estimate(span: Span, model: Model, measured: Sequence[Reading | None]) -> Estimate | None:
    """`measured` holds each end's reading of the fault as its CTs gave it; None where they gave the true current."""
    with np.errstate(all="ignore"):
        found, least = adjust(model), 0.0
        if isinstance(model, TwoEnds) and found.chi_square > _WRONG_LINE:
            refit = adjust(doubting := replace(model, doubts_line=True))
            if refit.settled and (found.chi_square - refit.chi_square > _WRONG_LINE or _misfit(found) > _CONTRADICTION):
                least = np.hypot(_WIDENED * _bound(refit), _share(refit) - _share(found))
                model, found = doubting, refit
        if not found.settled:
            return None
        return Estimate(
            span,
            _share(found),
            float(least or _bound(found)),
            _misfit(found),
            bool(least),
            model.resistance(found.errors),
            max(found.variances, key=found.variances.__getitem__),
            _track(model, found),
            *(_uncorrected(model, measured) if any(measured) else (_share(found), None)),
        )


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


def _misfit(found: Adjustment) -> float:
    return float(np.sqrt(found.chi_square / max(len(found.gain) - 1, 1)))


def _bound(found: Adjustment) -> float:
    return float(_SIGMAS * SPAN * np.sqrt(sum(found.variances.values())) * max(_misfit(found), 1))


def _uncorrected(model: Model, measured: Sequence[Reading | None]) -> tuple[float | None, Floats | None]:
    plain = _with(model, [_trusted(end.fault, raw) for end, raw in zip(_ends(model), measured, strict=True)])
    found = adjust(plain)
    return (_share(found), _track(plain, found)) if found.settled else (None, None)
