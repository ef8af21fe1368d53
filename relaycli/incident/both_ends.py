"""The second look at a line's two records, for what neither digest can give: the distance, and a differential."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from relaycli.errors import RelayError
from relaycli.formats.paths import STANDARD_STREAM
from relaycli.incident.digest import Terminal
from relaycli.incident.digesting import Digester, bare_location
from relaycli.incident.outcomes import changed_by_saturation, needs_both_ends
from relaycli.incident.scene import Bay, Scene

if TYPE_CHECKING:
    from relaycli.protection.location_result import Location


class Pair(NamedTuple):
    """What a worker needs to know of two ends."""

    paths: tuple[str, str]
    terminals: tuple[Terminal, Terminal]
    start_s: float
    locates: bool
    replays: bool


@dataclass(frozen=True)
class Joint:
    location: "Location | None" = None
    changed_elements: tuple[str, ...] = ()
    trouble: str = ""


def near_and_far(scene: Scene) -> list[Bay]:
    """A distance counts from the end that leads, unless only the other has line data."""
    return sorted(scene.ends, key=lambda bay: not bay.terminal.has_line_data)


def pair_of(scene: Scene, digester: Digester) -> Pair | None:
    """None if there is nothing to open them for."""
    if scene.zone is None or any(bay.digest.path == STANDARD_STREAM for bay in scene.ends):
        return None
    near, far = near_and_far(scene)
    locates = near.terminal.has_line_data and scene.in_zone is not False
    replays = any(bay.main.sight.saturated for bay in scene.ends) and any(map(needs_both_ends, digester.elements))
    paths, terminals = (near.digest.path, far.digest.path), (near.terminal, far.terminal)
    return Pair(paths, terminals, near.main.event.seen_s[0], locates, replays) if locates or replays else None


def look_again(digester: Digester, pair: Pair) -> Joint:
    location, name = None, pair.terminals[0].name
    try:
        near, far = map(digester.study, pair.paths)
        other: dict[str, Any] = dict(
            far=far, far_currents=pair.terminals[1].currents if pair.terminals[1].label else None
        )
        changed = changed_by_saturation(near, name, digester.elements, digester.lines, **other) if pair.replays else ()
        found = near.locate(channels=[name], lines=digester.lines, **other) if pair.locates else []
        location = min(found, key=lambda each: abs(each.event.seen_s[0] - pair.start_s), default=None)
    except RelayError as error:
        return Joint(trouble=error.for_shell)
    except Exception as error:  # no file may stop the run
        return Joint(trouble=digester.reason(pair.paths[0], error))
    return Joint(location and bare_location(location), changed)
