"""What is said and drawn of a result: the facts are worked out here, and `report/` puts them into words and lines."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from relaycli.errors import RelayError
from relaycli.event.groups import EventGroup, most_telling
from relaycli.formats.paths import PathLike
from relaycli.record import Record
from relaycli.report import console, narrator, summary
from relaycli.report.ct_margin import ct_table
from relaycli.report.facts import EventFacts, RecordFacts
from relaycli.study.cache import Cache
from relaycli.study.facts import circuit_name, event_facts, groups_within, record_facts
from relaycli.study.results import Events, Locations

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rich.console import RenderableType

    from relaycli.protection.replay_result import Replay


class Account(ABC):
    """A result in words and as a figure."""

    def __init__(self, record: Record) -> None:
        self.record = record

    def __repr__(self) -> str:
        return f"<Account record={self.record.name!r}>"

    def parts(self, width: int) -> Iterator["RenderableType"]:
        """The summary, for a rich console of so many columns."""
        yield from (summary.heading(self.record, width), "", *self._body(width))

    def text(self, width: int = 80) -> str:
        """The summary as plain text."""
        return console.as_text(self.parts(width), width)

    def figure(self) -> "Figure":
        from relaycli.report.figure import styled

        with styled():
            return self._draw()

    def save(self, path: PathLike) -> list[str]:
        """Write the figure as .png, .svg or .pdf, and return what there is to warn of."""
        from relaycli.report.figure import save_figure

        return save_figure(path, self._draw)

    def middle_rows(self) -> list[int]:
        """The rows at which phasors say most."""
        return [len(self.record.time_s) // 2]

    @abstractmethod
    def _body(self, width: int) -> Iterator["RenderableType"]: ...

    @abstractmethod
    def _draw(self) -> "Figure": ...


class EventAccount(Account):
    def __init__(self, events: Events) -> None:
        super().__init__(events.cache.record)
        self._cache = events.cache
        self._facts: RecordFacts = record_facts(events.cache, events.circuits, events.span_s, events.lines)

    def _body(self, width: int) -> Iterator["RenderableType"]:
        yield from summary.of_events(self._facts)
        if table := ct_table([margin for each in self._facts.shown for margin in each.margins], self._facts.side):
            yield from ("", table)

    def _draw(self) -> "Figure":
        from relaycli.report.event_page import draw

        cache, facts = self._cache, self._facts
        if not facts.circuits:
            raise RelayError(
                f"{self.record.name}: it holds no current to draw; `relaycli estimate -c` plots any channel"
            )
        idle = max(facts.circuits, key=lambda each: (cache.has_events(each), not each.is_lone))
        return draw(facts, None if facts.shown else cache.fitted(idle))


def explanation(events: Events) -> Iterator["RenderableType"]:
    return summary.explained(events, [circuit_name(events.cache, each.channels) for each in events])


class LocationAccount(Account):
    def __init__(self, locations: Locations) -> None:
        from relaycli.report.location_sentences import notes, seen_from_afar, sentences

        super().__init__(locations.near.record)
        self._locations, self._paragraphs = locations, []
        self._notes = " ".join(notes(locations.line, locations.near, locations.far, locations))
        for each in locations:
            if each.event.channels in (locations.near.circuit, locations.near.circuit.before_loss):
                what = narrator.paragraph(self.record, event_facts(locations.cache, EventGroup(each.event, ()))).account
            else:
                what = seen_from_afar(each)
            self._paragraphs.append([what, *sentences(each)])

    def _body(self, width: int) -> Iterator["RenderableType"]:
        return summary.of_locations(self._paragraphs, self._notes)

    def _draw(self) -> "Figure":
        from relaycli.report.location_page import draw

        told = list(zip(self._locations, map(" ".join, self._paragraphs), strict=True))
        return draw(self._locations.near, self._locations.far, told, self._notes)


class ReplayAccount(Account):
    def __init__(self, cache: Cache, replay: "Replay") -> None:
        super().__init__(cache.record)
        self._cache, self._replay = cache, replay

    @cached_property
    def _opening(self) -> str:
        circuit = self._replay.near.circuit
        groups = most_telling(groups_within(self._replay.near.events, self._cache.nominal_hz, self._replay.span_s))
        name = circuit_name(self._cache, circuit)
        return " ".join(narrator.headline(EventFacts(group, name)) for group in groups if group.is_main)

    def _body(self, width: int) -> Iterator["RenderableType"]:
        from relaycli.report.replay import account

        return account(self._replay, self._opening)

    def _draw(self) -> "Figure":
        from relaycli.report.replay_figure import draw

        return draw(self._replay, self._opening, self._replay.span_s)
