"""What a record shows of a CT that saturated: its flux and its knees, in the channel's own units."""

from dataclasses import dataclass

import numpy as np

from relaycli.arrays import Floats, Integers
from relaycli.flux import tuning
from relaycli.flux.curve import BURDEN, LEAD, knees_at
from relaycli.flux.phase import Fitted, Phase


@dataclass(frozen=True, eq=False)
class Core:
    """The flux is `∫x dt + (L/R) x`, in the channel's unit times seconds, from an arbitrary zero.

    It is NaN outside the windows in which the core saturated; the first of them starts a cycle before the inception.
    A knee is where the core draws `tuning.FLAGGED` of the AC peak, and is NaN if the record did not reach it.
    """

    flux: Floats
    upper_knee: float
    lower_knee: float
    burden_s: float  # L/R

    @property
    def reached(self) -> tuple[bool, bool]:
        """Whether the upper knee was reached, and the lower."""
        return not np.isnan(self.upper_knee), not np.isnan(self.lower_knee)


def learnt_core(phase: Phase, polarity: Integers) -> Core | None:
    """The knees come from the inception that shows most of them. The flux of each other one is shifted to meet them."""
    seen = [
        (each, _seen_in(each, phase, polarity[each.rows]))
        for each in phase.fitted
        if each.fit.saturates and polarity[each.rows].any()
    ]
    if not seen:
        return None
    best = max(
        seen,
        key=lambda pair: (
            pair[0].extent.opens,
            sum(pair[1].reached),
            abs(pair[0].fit.drawn).sum() * pair[0].window.scale,
        ),
    )[1]
    flux = np.full(len(polarity), np.nan, np.float32)
    for fitted, core in seen:
        shifts = [
            each for each in (best.upper_knee - core.upper_knee, best.lower_knee - core.lower_knee) if each == each
        ]
        if shifts:
            flux[fitted.rows] = core.flux + np.mean(shifts)
    return Core(flux, best.upper_knee, best.lower_knee, best.burden_s)


def _seen_in(fitted: Fitted, phase: Phase, polarity: Integers) -> Core:
    fit, window, radian_s = fitted.fit, fitted.window, 1 / (2 * np.pi * phase.waveform.nominal_hz)
    core = fit.guess.core
    # As far as this CT's own current flows in the shared lead, that lead is part of its burden.
    returned, charge = np.diff(window.terms[LEAD - BURDEN]), np.diff(window.charge)
    resistance = max(1 + core[LEAD] * float(returned @ charge / (charge @ charge)), 1.0)
    unit = window.scale * radian_s / resistance
    flux = window.charge + core[BURDEN:] @ fit.model.terms_over(window)
    peak = max(fit.spans.peaks)
    knees = np.where(
        [polarity.max() > 0, polarity.min() < 0],
        knees_at(core, tuning.FLAGGED * peak),
        np.nan,
    )
    return Core(flux * unit, knees[0] * unit, knees[1] * unit, max(float(core[BURDEN]), 0.0) * radian_s / resistance)
