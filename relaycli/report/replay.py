"""What a replay showed, in sentences."""

from collections.abc import Iterator

import numpy as np
from rich.console import RenderableType
from rich.padding import Padding
from rich.text import Text

from relaycli.circuits.scale import scale_of
from relaycli.dsp.runs import runs
from relaycli.protection.replay_result import MARGINAL, Outcome, Replay, ReplayedElement
from relaycli.report.console import plain
from relaycli.report.wording import count, instant, lapse, listed, percent

_SAME_TIME_CYCLES = 0.125  # a relay decides no more often than this
TIMED_FROM = ("fault", "inrush", "motor-start")
_CAUSES = {"saturation": "Saturation", "clipping": "The recorder's clipping"}


def account(replay: Replay, opening: str) -> Iterator[RenderableType]:
    if opening:
        yield from (plain(opening), "")
    for element in (shown := telling(replay)):
        spec = element.measured.element
        yield Text("  ").join(
            [plain(element.name, "bold"), plain(spec.replace(",", ", ") * (spec != element.name), "dim")]
        )
        yield Padding(plain(" ".join(sentences(replay, element))), (0, 0, 0, 2), expand=False)
    yield from map(plain, closing(replay, shown))
    yield from ("", plain(" ".join(footnotes(replay)), "dim"))


def telling(replay: Replay) -> list[ReplayedElement]:
    """Those that the user named; of a relay's own, those that stirred here or there."""
    return [
        each
        for each in replay.elements
        if each.name == each.measured.element
        or {each.measured.pickup_s, each.restored.pickup_s, each.measured.relay_pickup_s} != {None}
    ]


def closing(replay: Replay, shown: list[ReplayedElement]) -> list[str]:
    idle = [each for each in replay.elements if each not in shown]
    groups = {
        "No pickup, here or in the relay": [each.name for each in idle if each.bit],
        "No pickup, and no bit of the relay's to compare": [each.name for each in idle if not each.bit],
    }
    said = [f"{words}: {listed(names)}." for words, names in groups.items() if names]
    return said + [f"No restored row is certain: {doubt}." for doubt in [_shared_doubt(replay)] if doubt]


def _shared_doubt(replay: Replay) -> str:
    doubts = {each.restored.doubt for each in replay.elements}
    return doubts.pop() if len(doubts) == 1 and len(replay.elements) > 1 else ""


def footnotes(replay: Replay) -> list[str]:
    near, far = replay.near, replay.far
    scale = scale_of(near.circuit.phase_currents[0], near.side)
    where = "" if not far or far.record is near.record else f" of {far.record.name}"
    circuits = f"{near.circuit.name} against {far.circuit.name}{where}" if far else near.circuit.name
    by = "as the relay filtered it" if near.record.filtered else f"by the {replay.method} method"
    side = f"settings are {scale.side}" if scale.side else "settings are in the file's own units"
    return [f"Textbook elements, not any maker's, on the circuit of {circuits}, {by}; {side}.", *replay.assumptions]


def sentences(replay: Replay, element: ReplayedElement) -> list[str]:
    measured, restored = element.measured, element.restored
    said = [_verdict(replay, element), _peaks(element), _blocking(replay, element), _on_load(replay, restored)]
    if restored.doubt and not _shared_doubt(replay):
        said.append(f"The restored row is not certain: {restored.doubt}.")
    said += [_relay(replay, element), element.remark]
    if measured.operate_s is not None and measured.pickup_s != measured.operate_s:
        said.insert(1, _dropouts(replay, element))
    return [each for each in said if each]


def _verdict(replay: Replay, element: ReplayedElement) -> str:
    measured, restored = element.measured, element.restored
    does, would = _doing(replay, measured), _doing(replay, restored)
    cause = _CAUSES[element.cause] if element.cause and restored.doubt in ("", MARGINAL) else ""
    cause += " probably" * bool(cause and restored.doubt)
    if (effect := _effect(replay, measured, restored)) is None:
        if does == would or measured.operate_s is not None:
            lead = f"{cause} {'did not change the outcome' if measured.pickup_s is None else 'made no difference'}: it"
            lead = lead if cause else "It"
            tail = "" if cause or not restored.reliable else " No saturation was found in its CTs."
            return f"{lead} {does}.{tail}" if element.name == measured.element or cause else f"It {does}."
        effect = "did not change the outcome"
    both = f"the measured current it {does}; on the restored current it {would}."
    return f"{cause} {effect}. On {both}" if cause else f"On {both}"


def _effect(replay: Replay, measured: Outcome, restored: Outcome) -> str | None:
    if measured.operate_s is None or restored.operate_s is None:
        if measured.operate_s is not None:
            is_cut_short = restored.picked[-1]
            return "made it operate sooner" if is_cut_short else "made it operate"
        if restored.operate_s is None:
            return None
        return "delayed it beyond the record's end" if measured.picked[-1] else "kept it from operating"
    late_s = measured.operate_s - restored.operate_s
    if abs(late_s) > _SAME_TIME_CYCLES * replay.near.trend.cycle_s:
        return f"delayed it by {lapse(late_s)}" if late_s > 0 else f"made it operate {lapse(-late_s)} early"
    return None if measured.phases == restored.phases else "changed its phases but not its time"


def _doing(replay: Replay, outcome: Outcome) -> str:
    if outcome.pickup_s is None:
        return "does not pick up"
    phases = f" ({outcome.phases})" if outcome.phases and outcome.phases != "G" else ""
    if outcome.operate_s is None:
        ending = "the record ends" if outcome.picked[-1] else "drops out"
        ending += f" at {percent(outcome.travel_pct)} of its time"
        return f"picks up at {instant(outcome.pickup_s)}{phases}, but {ending}"
    starts_s = [e.start_s for e in replay.near.events if e.start_s is not None and e.event in TIMED_FROM]
    began_s = max((each for each in starts_s if each <= outcome.operate_s), default=None)
    after = "" if began_s is None else f", {lapse(outcome.operate_s - began_s)} after inception"
    first = "" if outcome.pickup_s == outcome.operate_s else f"picks up at {instant(outcome.pickup_s)} and "
    return f"{first}operates at {instant(outcome.operate_s)}{phases}{after}"


def _dropouts(replay: Replay, element: ReplayedElement) -> str:
    drops = []
    for outcome in (element.measured, element.restored):
        until = int(np.searchsorted(replay.time_s, np.inf if outcome.operate_s is None else outcome.operate_s)) + 1
        drops.append(len(runs(outcome.picked[:until])) - 1)
    if drops[0] <= max(drops[1], 0):
        return ""
    return f"On the measured current it first drops out {'once' if drops[0] == 1 else count(drops[0], 'time')}."


def _peaks(element: ReplayedElement) -> str:
    """How near a thing it was, where one of the two stayed below, or where restoring changed the level much."""
    measured, restored = element.measured.peak_pct, element.restored.peak_pct
    if measured is None or restored is None or (min(measured, restored) > 100 and measured < 1.5 * restored):
        return ""
    if any(each.pickup_s is None and (each.peak_pct or 0) > 100 for each in (element.measured, element.restored)):
        return ""  # direction, the second harmonic or the security time decided, and not the level
    if percent(measured) == percent(restored):
        return f"It reaches {percent(measured)} of its threshold."
    return f"It reaches {percent(measured)} of its threshold as measured, and {percent(restored)} restored."


def _blocking(replay: Replay, element: ReplayedElement) -> str:
    """The second harmonic of the first cycle of any fault is no news."""
    wait_s = 1.5 * replay.near.trend.cycle_s
    held = [
        each.source
        for each in (element.measured, element.restored)
        if each.blocked_s is not None and (each.operate_s is None or each.operate_s - each.blocked_s > wait_s)
    ]
    if not held:
        return ""
    return f"The second harmonic holds it back{f' on the {held[0]} current' if len(held) == 1 else ''}."


def _on_load(replay: Replay, outcome: Outcome) -> str:
    first_s = min((each.seen_s[0] for each in replay.near.events), default=-np.inf)
    if outcome.pickup_s is None or outcome.pickup_s >= first_s - replay.near.trend.cycle_s / 2:
        return ""
    return "That is on the load, before any event: check the settings."


def _relay(replay: Replay, element: ReplayedElement) -> str:
    """The relay saw the measured current."""
    outcome = element.measured
    if not element.bit:
        return "" if element.name == outcome.element else "The record holds no bit of the relay's for it."
    if outcome.relay_pickup_s is None:
        did = "did not pick up"
    elif outcome.relay_operate_s is None or outcome.relay_operate_s == outcome.relay_pickup_s:
        is_short = element.has_timed_bit and outcome.relay_operate_s is None and outcome.operate_s is not None
        did = f"picked up at {instant(outcome.relay_pickup_s)}{' and did not time out' * is_short}"
    else:
        did = f"picked up at {instant(outcome.relay_pickup_s)} and timed out at {instant(outcome.relay_operate_s)}"
    if outcome.pickup_s is None or outcome.relay_pickup_s is None:
        agrees = outcome.pickup_s == outcome.relay_pickup_s
    else:
        agrees = abs(outcome.pickup_s - outcome.relay_pickup_s) <= replay.near.trend.cycle_s
    return f"The relay's {element.bit.name} {did}." if agrees else f"The relay differs: its {element.bit.name} {did}."
