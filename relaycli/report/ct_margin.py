"""Why CTs saturated and what they would need, in a sentence; and the detail, in a table."""

import math
from collections.abc import Sequence

from rich.console import Group, RenderableType

from relaycli.circuits.scale import scale_of
from relaycli.protection.ct_history import Weakness
from relaycli.protection.ct_margin import CtMargin
from relaycli.record import Side
from relaycli.report.console import plain, ruled_table
from relaycli.report.wording import UNBROKEN, count, figure, listed, quantity

_CAUSES = {
    "ac": "the AC current alone",
    "offset": "the DC offset",
    "remanence": "remanence",
    "ac+remanence": "the AC current on top of remanence",
    "offset+remanence": "the DC offset on top of remanence",
}
_EVENTS = {"fault": "fault", "motor-start": "start", "inrush": "inrush"}
_KEY = (
    "Factor: how many times higher the knee, or lower the burden, must be to carry this event. The limits are RMS, "
    "with the present burden: in the steady state, and from no flux with no offset and with a full one."
)


def ct_adequacy(margins: Sequence[CtMargin], side: Side | None) -> str:
    """Of the CT that fell furthest short."""
    if not (advised := [each for each in margins if each.factor and each.cause]):
        return ""
    worst = max(advised, key=lambda each: each.factor or 0)
    assert worst.factor and worst.cause
    cause = _CAUSES[worst.cause]
    if not worst.is_measured and "remanence" not in worst.cause:  # one knee cannot rule it out
        cause = f"{cause.removesuffix(' alone')}, with any remanence,"
    which = ", the worst" * (len(advised) > 1)
    return (
        f"{cause[0].upper()}{cause[1:]} saturated the CT of {worst.channel.name}{which}: to carry this "
        f"{_EVENTS.get(worst.event, 'current')}, its knee must rise or its burden fall by a factor of "
        f"{factor_text(worst.factor)}."
    )


def factor_text(factor: float) -> str:
    """Rounded up, to two digits."""
    step = 10 ** (math.floor(math.log10(factor)) - 1)
    return figure(math.ceil(factor / step - 1e-9) * step, 2)


def ct_table(margins: Sequence[CtMargin], side: Side | None) -> RenderableType | None:
    """A row for each CT, and a key; None if there is none."""
    if not margins:
        return None
    table = ruled_table(
        ["CT", "Cause"], ["Current", "Factor", "Steady\nlimit", "No\noffset", "Full\noffset", "Rema-\nnence"]
    )
    for each in margins:
        scale = scale_of(each.channel, side)
        cells = [
            each.channel.name,
            (each.cause or "-").replace("ac", "AC", 1).replace("+", ", "),
            quantity(each.current * scale.factor, scale.unit) if each.current else "-",
            factor_text(each.factor) if each.factor else "-",
            *(_limit(each, value, side) for value in (each.symmetrical, each.no_offset, each.offset)),
            _remanence(each),
        ]
        table.add_row(*map(plain, cells))
    is_bounded = any(each.limits()["ct_limits"] == "at-least" for each in margins)
    return Group(table, plain(_KEY + " A figure after > is only a bound, and no pass." * is_bounded, "dim"))


def _limit(margin: CtMargin, value: float | None, side: Side | None) -> str:
    if not value:
        return "-"
    scale = scale_of(margin.channel, side)
    value *= scale.factor
    step = 10 ** (math.floor(math.log10(value)) - 1)
    rounded = (round if margin.is_measured else math.floor)(value / step) * step
    return ">" * (not margin.is_measured) + quantity(rounded, scale.unit, 2)


def _remanence(margin: CtMargin) -> str:
    if margin.remanence_pct is None:
        return "-"
    size = 5 * (round if margin.is_measured else math.floor)(abs(margin.remanence_pct) / 5)
    return f"{size}{UNBROKEN}%" if margin.is_measured else f">{size}{UNBROKEN}%" if size else "-"


def weaker_than(channel: str, weaknesses: Sequence[Weakness]) -> str:
    """Of one CT, against the fellows that are clearly stronger."""
    groups = {kin: [each.fellow for each in weaknesses if each.kin == kin] for kin in ("twin", "sister")}
    fellows = " and ".join(
        f"its {kin}{'s' * (len(names) > 1)} {listed(names)}" for kin, names in groups.items() if names
    )
    least = min(weaknesses, key=lambda each: each.ratio)
    return (
        f"The CT of {channel} is weaker than {fellows}, by a factor of {figure(least.ratio, 2)}"
        f"{' or more' * (len(weaknesses) > 1)} over {count(least.events, 'event')}; check its burden and its core."
    )
