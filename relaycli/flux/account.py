"""One account of a window: a primary current, a core or none, and how well they explain the samples."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.flux.basis import Basis, Detail, Layout, build_basis
from relaycli.flux.magnetising import Magnetising
from relaycli.flux.refine import CURVE_ERROR, NOISE, RINGING, Fits, Guesses, first_guesses, refine
from relaycli.flux.window import Window

_SETTLED_SPREAD = 0.002  # of the frequency, once a fit has found it
_NO_CORE = first_guesses(np.zeros((1, 0)))


@dataclass(frozen=True, eq=False)
class Account:
    """One row of a set of fits. Currents are in units of the window's scale."""

    window: Window
    basis: Basis
    fits: Fits
    row: int

    @property
    def cost(self) -> float:
        return float(self.fits.cost[self.row])

    @property
    def saturates(self) -> bool:
        return self.fits.drawn is not None

    @property
    def guess(self) -> Guesses:
        return self.fits.guesses.pick([self.row])

    @cached_property
    def errors(self) -> Floats:
        """The learnt standard deviation of each kind of error."""
        return np.sqrt(self.fits.guesses.errors[self.row])

    @property
    def coefficients(self) -> Floats:
        return self.fits.coefficients[self.row]

    @property
    def residual(self) -> Floats:
        return self.fits.residual[self.row]

    @cached_property
    def layout(self) -> Layout:
        return self.basis.recentred(self.window, self.coefficients)

    @cached_property
    def primary(self) -> Floats:
        return self.basis.shapes @ self.coefficients

    @cached_property
    def phasor(self) -> Complexes:
        """Peak values, against the nominal frequency and the window's first sample."""
        slip = np.exp(2j * np.pi * (self.basis.layout.frequency_ratio - 1) * self.window.cycles)
        return self.basis.envelopes @ self.coefficients * slip

    @property
    def offset(self) -> Floats:
        return self.basis.shapes @ (self.coefficients * self.basis.is_offset)

    @property
    def flux(self) -> Floats:
        return self.fits.drawn.flux[self.row] if self.fits.drawn else self.window.charge

    @property
    def drawn(self) -> Floats:
        """The core's current by the curve."""
        return self.fits.drawn.current[self.row] if self.fits.drawn else np.zeros(len(self.residual))

    @property
    def lost(self) -> Floats:
        """What the curve says is missing from each sample."""
        return self.fits.drawn.lost[self.row] if self.fits.drawn else np.zeros(len(self.residual))

    @cached_property
    def distrust(self) -> Floats:
        """From 0 where a sample with the core's current added back is right, to 1 where the model knows better."""
        primary_variance = self.errors[NOISE] ** 2 + self.errors[RINGING] ** 2 * self.basis.ringing
        return np.where(self.window.clipped, 1.0, 1 - primary_variance / self.fits.variance[self.row])

    @cached_property
    def magnetising(self) -> Floats:
        """The core's current: the curve's, mended by the primary's model where that knows better."""
        return self.drawn - self.distrust * self.residual * self.window.usable

    @cached_property
    def slow_misfit(self) -> Floats:
        """The size of the misfit that is too slow to be ringing."""
        return abs(self.window.smoothed(self.residual * self.window.usable, cycles=1 / 6))

    def misfit_near(self, sample: int) -> float:
        reach = round(self.window.per_cycle)
        return float(self.slow_misfit[max(sample - reach, 0) : sample + reach].max())

    @cached_property
    def is_exact(self) -> bool:
        """Whether nothing is left to explain but the recorder's noise, some ringing and the curve's own small error."""
        window, errors = self.window, self.errors
        if errors[NOISE] > 1.5 * window.noise + 0.0012:
            return False
        if self.saturates:
            outliers = window.usable & (self.residual**2 > 25 * self.fits.variance[self.row])
            return bool(errors[CURVE_ERROR] < 0.08 and errors[RINGING] < 0.1 and outliers.mean() < 0.02)
        late = window.usable & (self.basis.ringing < 0.01 * self.basis.ringing.max())
        worst = abs(self.residual[late]).max(initial=0)
        return bool(worst < 0.008 + 4 * window.noise and self.slow_misfit.max() < 0.012)

    def refitted(self, steps: int, layout: Layout | None = None) -> "Account":
        """Further steps, about the frequency and the peaks found so far, or with other stages."""
        settled = replace(layout or self.layout, frequency_spread=_SETTLED_SPREAD)
        return accounts(self.window, settled, self.basis.detail, self.guess, steps)[0]

    def or_supple(self) -> "Account":
        """The better of this account and its supple form."""
        layout = replace(self.layout, frequency_spread=_SETTLED_SPREAD)
        guess, steps = (self.guess.loosened(), 10) if self.saturates else (self.guess, 7)
        supple = accounts(self.window, layout, Detail.SUPPLE, guess, steps)[0]
        return supple if supple.cost < self.cost else self


def accounts(window: Window, layout: Layout, detail: Detail, guesses: Guesses, steps: int) -> list[Account]:
    """Refine the guesses and rank them, best first."""
    basis = build_basis(window, layout, detail, is_sound=not guesses.unknowns.size)
    core = Magnetising(window, wander=detail == Detail.SUPPLE) if guesses.unknowns.size else None
    fits = refine(window, basis, core, guesses, steps)
    return [Account(window, basis, fits, int(row)) for row in np.argsort(fits.cost)]


def sound_account(window: Window, layout: Layout) -> Account:
    """A stiff current through a CT that does not saturate. One that is far off is not worth polishing."""
    rough = accounts(window, layout, Detail.STIFF, _NO_CORE, 1)[0]
    return rough if rough.errors[NOISE] > 0.04 else rough.refitted(3)
