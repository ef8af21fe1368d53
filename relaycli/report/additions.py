"""What the protection functions add to an event's paragraph."""

from collections.abc import Sequence

from relaycli.event.groups import EventGroup
from relaycli.event.study import Study
from relaycli.protection.distances import Distances
from relaycli.report.ct_margin import ct_adequacy
from relaycli.report.story import Addition


def additions(study: Study, distances: Distances) -> list[Addition]:
    def place(group: EventGroup) -> Sequence[str]:
        if not any(map(distances.location, group.events)):
            return ()
        from relaycli.report import location  # it brings the locator, which most records do not need

        return location.addition(distances.location)(group)

    return [ct_adequacy(study), place]
