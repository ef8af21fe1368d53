"""Whether a CT's saturation changed what a relay element did."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from relaycli.errors import RelayError
from relaycli.protection.line_source import LineSource
from relaycli.protection.sel_header import SelSettings
from relaycli.report.wording import lapse
from relaycli.study.study import Study

if TYPE_CHECKING:
    from relaycli.protection.replay_result import ReplayedElement

_LEAST_DELAY_CYCLES = 0.5  # less is within what a relay's own filter varies by


def needs_both_ends(element: str) -> bool:
    from relaycli.protection.elements import parse_spec

    return parse_spec(element).element.uses_far_end


def changed_by_saturation(
    study: Study, circuit: str, elements: Sequence[str], lines: LineSource, **far: Any
) -> tuple[str, ...]:
    """A clause for each element that it changed. With `far`, of those that need both ends; else of the others."""
    chosen = [each for each in elements if needs_both_ends(each) == bool(far)]
    if not chosen and (elements or far or not SelSettings(study.record.header).ct_ratio):
        return ()
    replayed: list[ReplayedElement] = []
    for each in [[one] for one in chosen] or [[]]:  # one by one, so that none stops the others
        try:
            replayed += study.replay(each, channels=[circuit], lines=lines, **far).elements
        except RelayError:  # the header has no settings, or this record lacks what the element measures
            continue
    return tuple(filter(None, (_change(each, 1 / study.nominal_hz) for each in replayed)))


def _change(element: "ReplayedElement", cycle_s: float) -> str:
    measured_s, true_s = element.measured.operate_s, element.restored.operate_s
    if element.cause != "saturation" or not element.restored.reliable or measured_s == true_s:
        return ""
    if measured_s is None:
        return f"{element.name} does not operate, as it would on the true current"
    if true_s is None:
        return f"{element.name} operates, as it would not on the true current"
    if abs(measured_s - true_s) < _LEAST_DELAY_CYCLES * cycle_s:
        return ""
    return f"{element.name} operates {lapse(abs(measured_s - true_s))} {'late' if measured_s > true_s else 'early'}"
