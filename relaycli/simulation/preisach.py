"""A core with hysteresis by Preisach's model, as in Ajaei et al. (2011), section II.

Their measured Everett function is not published. Ours is `(F(a) - F(b)) (G(a) - G(b))`, where F and G are one
S-curve moved up and down by the coercive current. Its Preisach density is positive everywhere, and its slow approach
to saturation resembles grain-oriented steel. The field is expressed as magnetising current throughout.
"""

import math
from typing import NamedTuple

SWITCHING_WIDTH = 0.4  # of the S-curves, in coercive currents
REVERSIBLE_SHARE = 0.1  # of the saturation flux, which follows the field without memory
REVERSIBLE_WIDTH = 8.0  # in coercive currents
MAX_ITERATIONS = 100


class _Turn(NamedTuple):
    """Where the field turned back: the current, F and G there, and the flux with memory in per unit."""

    amps: float
    upper: float
    lower: float
    level: float


class PreisachCore:
    """Flux is a part with memory, a reversible part, and the air-core term `air_core_h * current` (equations 3, 4)."""

    flux: float
    _slope: float
    _here: _Turn

    def __init__(self, *, saturation_flux: float, coercive_amps: float, air_core_h: float, remanence: float) -> None:
        self._saturation = saturation_flux
        self._coercive = coercive_amps
        self._air_core = air_core_h
        self._demagnetise()
        if remanence:
            self._leave_remanence(remanence * saturation_flux)

    def magnetise(self, amps: float) -> float:
        """Take the current straight to `amps`, and return the flux."""
        if amps != self._here.amps:
            self._head(1.0 if amps > self._here.amps else -1.0)
            self._arrive(amps)
        return self.flux

    def settle(self, henries: float, target: float) -> float:
        amps = self._here.amps
        miss = self.flux + henries * amps - target
        tolerance = 1e-9 * (self._saturation + abs(target))
        if abs(miss) <= tolerance:
            return amps
        self._head(-1.0 if miss > 0 else 1.0)
        # Flux rises with current, which brackets the root. On an S-curve Newton's method can leap to and fro
        # for ever, so a step that is not half the last one gives way to halving the bracket.
        low, high = sorted((amps, amps - miss / (henries + self._air_core)))
        step = math.inf
        for _ in range(MAX_ITERATIONS):
            newton = -miss / (self._slope + henries)
            sound = low <= amps + newton <= high and abs(newton) < abs(step) / 2
            step = newton if sound else (low + high) / 2 - amps
            amps += step
            flux, self._slope, point, kept = self._follow(amps)
            miss = flux + henries * amps - target
            if abs(miss) <= tolerance:
                break
            low, high = (low, amps) if miss > 0 else (amps, high)
        self.flux, self._here = flux, _Turn(*point)
        del self._turns[kept:]
        return amps

    def _demagnetise(self) -> None:
        self._turns: list[_Turn] = []
        self._direction = 0.0
        self._arrive(0.0)

    def _leave_remanence(self, flux: float) -> None:
        """Find the one pulse of current that leaves this flux in a demagnetised core, and apply it."""
        low, high = 0.0, 1e4 * self._coercive
        for _ in range(50):
            pulse = (low + high) / 2
            self._demagnetise()
            self.magnetise(math.copysign(pulse, flux))
            low, high = (pulse, high) if abs(self.magnetise(0.0)) < abs(flux) else (low, pulse)

    def _head(self, direction: float) -> None:
        if direction == -self._direction:
            self._turns.append(self._here)
        self._direction = direction

    def _arrive(self, amps: float) -> None:
        self.flux, self._slope, point, kept = self._follow(amps)
        self._here = _Turn(*point)
        del self._turns[kept:]

    def _remembered(self, amps: float) -> int:
        """How many turns outlast a move to `amps`: closing a minor loop wipes out both of its ends."""
        turns, kept = self._turns, len(self._turns)
        while kept > 1 and (amps - turns[kept - 2].amps) * self._direction >= 0:
            kept -= 2
        # The first turn lies on the initial curve, which its branch meets again at the opposite current.
        if kept == 1 and amps * self._direction >= abs(turns[0].amps):
            return 0
        return kept

    def _follow(self, amps: float) -> tuple[float, float, tuple[float, float, float, float], int]:
        """Flux, its slope, the would-be turn and the turns kept, if the current went on to `amps`."""
        field = amps / self._coercive
        upper, upper_slope = _s_curve(field - 1, SWITCHING_WIDTH)
        lower, lower_slope = _s_curve(field + 1, SWITCHING_WIDTH)
        kept = self._remembered(amps)
        if kept:
            _, turn_upper, turn_lower, turn_level = self._turns[kept - 1]
            rise_upper, rise_lower = upper - turn_upper, lower - turn_lower
            level = turn_level + 2 * self._direction * rise_upper * rise_lower
            slope = 2 * abs(upper_slope * rise_lower + lower_slope * rise_upper)
        else:
            span = upper + lower - 1  # F(h) - F(-h), and G's likewise
            level, slope = span * abs(span), 2 * abs(span) * (upper_slope + lower_slope)
        reversible, reversible_slope = _s_curve(field, REVERSIBLE_WIDTH)
        iron = (1 - REVERSIBLE_SHARE) * level + REVERSIBLE_SHARE * (2 * reversible - 1)
        iron_slope = (1 - REVERSIBLE_SHARE) * slope + REVERSIBLE_SHARE * 2 * reversible_slope
        return (
            self._saturation * iron + self._air_core * amps,
            self._saturation * iron_slope / self._coercive + self._air_core,
            (amps, upper, lower, level),
            kept,
        )


def _s_curve(x: float, width: float) -> tuple[float, float]:
    """A curve that rises from 0 to 1 around x = 0, and its slope."""
    square = x * x + width * width
    root = math.sqrt(square)
    return 0.5 + 0.5 * x / root, 0.5 * width * width / (square * root)
