"""The warnings of a run over many records, gathered so that each kind is said once."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

MOST_UNGATHERED = 3  # with so few inputs, each keeps its own warnings beside its summary
_NAMED = 3


class Said(NamedTuple):
    """A warning about the input `name`, at the places `where`."""

    name: str
    where: str
    message: str

    def __str__(self) -> str:
        return ": ".join(filter(None, self))


@dataclass
class _Kind:
    first: Said
    names: list[str] = field(default_factory=list)  # the first few
    last: str | None = None
    count: int = 0


class Repeats:
    """Warnings are of one kind if they differ only in their figures and their channels."""

    def __init__(self) -> None:
        self._kinds: dict[str, _Kind] = {}

    def add(self, said: Said) -> None:
        kind = self._kinds.setdefault(re.sub(r" \(and \d+ more\)|-?\d[\d.,]*", "", said.message), _Kind(said))
        if said.name != kind.last:
            kind.names += [said.name] * (len(kind.names) < _NAMED)
            kind.last, kind.count = said.name, kind.count + 1

    def lines(self) -> Iterator[str]:
        for kind in self._kinds.values():
            others, more = ", ".join(kind.names[1:]), ", ..." * (kind.count > _NAMED)
            count = f"{kind.count - 1:,} more record{'s' * (kind.count > 2)}"
            yield f"{kind.first} (and the like in {count}: {others}{more})" if others else str(kind.first)
