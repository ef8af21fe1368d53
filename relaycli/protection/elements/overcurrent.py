"""Phase, residual and negative-sequence overcurrent: instantaneous, definite time or inverse time (50, 51, 67)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import RelayError, UsageError
from relaycli.protection.elements.element import Element, Inputs, Response, raise_peaks, stacked
from relaycli.protection.elements.options import AMPERES, SECONDS, choice, number, option
from relaycli.protection.elements.polarising import flows
from relaycli.protection.elements.timers import CURVES, definite_time, held_for, inverse_time, latched, timed_out

DROPOUT = 0.95  # of the pickup
_UNKNOWN_LINE = 1e-9 * np.exp(1j * np.radians(60))  # no length, at an angle that suits lines and cables
_DIRECTION_CYCLES = 0.25


@dataclass(frozen=True)
class Settings:
    pickup: float = option(AMPERES)
    quantity: str = option(choice("phase", "residual", "negative"), "phase")
    delay: float = option(SECONDS, 0.0)
    curve: str | None = option(choice(*CURVES), None)
    dial: float | None = option(number(0.001, 100), None)
    reset: str = option(choice("instant", "disc"), "instant")
    direction: str | None = option(choice("forward", "reverse"), None)

    def __post_init__(self) -> None:
        if bool(self.curve) != bool(self.dial):
            raise UsageError("curve= and dial= go together, as in curve=iec-si,dial=0.1")
        if self.curve and self.delay:
            raise UsageError("delay= is for definite time and curve= for inverse time; keep one")
        if self.reset == "disc" and not self.curve:
            raise UsageError("reset=disc needs a curve=, which gives the reset time")


def run(settings: Settings, inputs: Inputs) -> Response:
    units = {"phase": ("A", "B", "C") if len(inputs.currents) > 1 else ("",), "residual": ("G",), "negative": ("",)}
    peaks = np.zeros(3)
    [multiple] = inputs.joined(partial(_multiple, settings, inputs, peaks))
    picked = np.array([latched(row > 1, row > DROPOUT) for row in multiple])
    if settings.direction:
        is_that_way = flows(
            inputs,
            inputs.z1 or _UNKNOWN_LINE,
            1 if settings.direction == "forward" else -1,
            settings.quantity == "phase",
        )
        picked &= held_for(
            is_that_way & picked.any(axis=0, keepdims=True), inputs.time_s, _DIRECTION_CYCLES * inputs.cycle_s
        )
    if settings.curve and settings.dial:
        curve = CURVES[settings.curve]
        travel = (
            inverse_time(row, flags, inputs.time_s, curve, settings.dial, settings.reset == "disc")
            for row, flags in zip(multiple, picked, strict=True)
        )
    else:
        travel = (definite_time(row, inputs.time_s, settings.delay) for row in picked)
    return Response(units[settings.quantity], picked, *timed_out(travel), lambda: multiple, peaks)


def _multiple(settings: Settings, inputs: Inputs, peaks: Floats, at: slice) -> list[Floats]:
    current, error = inputs.amperes(at), stacked(inputs.error, at)
    if settings.quantity != "phase" and len(current) == 1:
        raise RelayError("it needs three phase currents; name them with --currents, or leave quantity= out")
    if settings.quantity == "negative":
        current, error = inputs.sequences(current)[2:], error.mean(axis=0)
    elif settings.quantity == "residual":
        if not len(inputs.residual):
            raise RelayError("two CTs and no neutral give no residual current; name three with --currents")
        current, error = inputs.amperes(at, inputs.residual).sum(axis=0)[None], error.sum(axis=0)
    multiple = abs(current) / settings.pickup
    raise_peaks(peaks, multiple, error / settings.pickup)
    return [multiple]


ELEMENT = Element(Settings, run, uses_voltages=lambda settings: bool(settings.direction))
