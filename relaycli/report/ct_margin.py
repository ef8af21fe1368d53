"""Whether the CTs that saturated are adequate, in a sentence."""

import math
from collections.abc import Sequence

from relaycli.circuits.scale import scale_of
from relaycli.protection.ct_margin import CtMargin
from relaycli.record import Side
from relaycli.report.wording import UNBROKEN, figure, quantity

_MOST_NAMED = 6


def ct_adequacy(margins: Sequence[CtMargin], side: Side | None) -> str:
    parts = [_limits(side, margin, margins[0]) for margin in margins[:_MOST_NAMED]]
    more = "; `relaycli scan` gives the rest" * (len(margins) > _MOST_NAMED)
    return f"With its present burden, {'; '.join(parts)}{more}." if parts else ""


def _limits(side: Side | None, margin: CtMargin, first: CtMargin) -> str:
    """The first is spelt out, and the others lean on it."""
    scale, least = scale_of(margin.channel, side), "" if margin.is_measured else "at least "

    def amperes(value: float) -> str:
        value *= scale.factor
        step = 10 ** (math.floor(math.log10(value)) - 1)
        return least + quantity((round if margin.is_measured else math.floor)(value / step) * step, scale.unit, 2)

    name, leans = margin.channel.name, margin is not first and bool(first.offset and margin.offset)
    text = f"the CT of {name} passes" if margin is first else f"that of {name}"
    text += f" {amperes(margin.symmetrical)}{'' if leans else ' symmetrical'}"
    if margin.offset and margin.x_over_r:
        text += f" and {amperes(margin.offset).removeprefix(least)}{'' if leans else ' fully offset'}"
        if not leans or figure(margin.x_over_r, 2) != figure(first.x_over_r or 0, 2):
            text += f" at X/R{UNBROKEN}{figure(margin.x_over_r, 2)}"
    if margin.remanence_pct is not None and (margin.is_measured or abs(margin.remanence_pct) >= 10):
        size = 5 * (round if margin.is_measured else math.floor)(abs(margin.remanence_pct) / 5)
        text += f" (its remanence was {least}{size}{UNBROKEN}%)" if size else " (it had no remanence)"
    return text
