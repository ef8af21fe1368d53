"""What is wrong with how the protection did, most urgent first. Each check says only what the records show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from relaycli.incident import breaker, relay
from relaycli.incident.concern import Concern
from relaycli.incident.duty import faults, last_state, reclosings_onto_fault
from relaycli.incident.scene import Bay, Scene, place_name
from relaycli.report.wording import lapse, listed

if TYPE_CHECKING:
    from relaycli.protection.location_result import Location

Attention = Literal["urgent", "review", "none"]
ATTENTIONS: tuple[Attention, ...] = ("urgent", "review", "none")

_MOST_DEFECTS, _MOST_ELEMENTS = 3, 3  # that are spelled out


@dataclass(frozen=True)
class Verdict:
    concerns: tuple[Concern, ...]

    @property
    def attention(self) -> Attention:
        return "none" if not self.concerns else "urgent" if self.concerns[0].is_urgent else "review"


def judge(scene: Scene, location: "Location | None", changed_elements: Sequence[str] = ()) -> Verdict:
    """`changed_elements` are those that needed both ends to replay."""
    found = [*breaker.concerns(scene), *relay.concerns(scene, location)]
    for bay in scene.bays:
        found += _failed_reclose(bay)
    found += [*_saturation(scene, changed_elements), *_defects(scene), *_unread(scene)]
    return Verdict(tuple(sorted(dict.fromkeys(found), key=lambda each: each.rank)))


def _failed_reclose(bay: Bay) -> Iterator[Concern]:
    if not (again := reclosings_onto_fault(bay)):
        return
    times = "" if len(again) == 1 else f" {len(again)} times, first"
    said = f"Failed reclose: {bay.name} closed onto the fault again{times} after a dead time of {lapse(again[0][1])}"
    state = last_state(bay)
    if state == "closed":
        yield Concern("failed-reclose", False, f"{said}, but carries load when its record ends.")
    elif state == "open":
        yield Concern("failed-reclose", True, f"{said}, and opened again. Treat the fault as permanent.")
    else:
        ending = "was still feeding it" if faults(bay)[-1].event.end_s is None else "may or may not be open"
        yield Concern("failed-reclose", True, f"{said}, and {ending} when its record ends.")


def _saturation(scene: Scene, of_both_ends: Sequence[str]) -> Iterator[Concern]:
    places = [(bay.name, bay.digest.changed_elements) for bay in scene.bays]
    for name, changes in [*places, (listed([each.name for each in scene.ends]), of_both_ends)]:
        if changes:
            said = "; ".join(changes[:_MOST_ELEMENTS]) + "; and more" * (len(changes) > _MOST_ELEMENTS)
            yield Concern("saturation", False, f"CT saturation at {name} changes the outcome in a replay: {said}.")


def _defects(scene: Scene) -> Iterator[Concern]:
    names = {bay.digest: bay.name for bay in reversed(scene.bays)}
    for digest in (each.digest for each in scene.members if not each.copy_of and each.digest.defects):
        where, left = names.get(digest) or place_name(digest), len(digest.defects) - _MOST_DEFECTS
        for each in digest.defects[:_MOST_DEFECTS]:
            channels = f", in {listed(each.channels, 4)}" * bool(each.channels)
            yield Concern(
                "defect", False, f"Instrument defect at {where}{channels}: {each.detail.replace(': ', '; ')}."
            )
        if left > 0:
            yield Concern("defect", False, f"{where} has {left} more; `relaycli health` lists them.")


def _unread(scene: Scene) -> Iterator[Concern]:
    if error := scene.members[0].digest.error:
        yield Concern("not-analysed", False, f"Not analysed: {error.removesuffix('.')}.")
