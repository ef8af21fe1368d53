"""What to call a set of channels in a sentence, so that nobody takes the name for one of its phases."""

import re
from collections.abc import Sequence
from itertools import takewhile

from relaycli.record import Channel

_WORD = re.compile(r"[^\s_:;,()\[\]（）/\\|]+")
# Words for the quantity or the phase, which every circuit has.
_GENERIC = re.compile(
    r"[iuv]l?|k?[av]|l[123]|[ang]|[ivu]?rms|amps?|volts?|curr?\.?|currents?|voltages?|ph\.?|phases?|ct|[vp]t|ch|x+|none"
    r"|strom|spannung|courant|tension|corriente|corrente|fase|ток|напряжение|фаз[аы]?|ф\.?|相?电[流压]|相",
    re.IGNORECASE,
)


def titles(sets: Sequence[Sequence[Channel]]) -> list[str]:
    """For each set, its circuit field or else the words that its names share; empty where neither sets it apart."""
    distinct = {tuple(each) for each in sets if len(each) > 1}
    found: dict[tuple[Channel, ...], str] = {}
    for way in (_field, _shared_words):
        said = {each: way(each) for each in distinct}
        taken = [*said.values(), *found.values()]
        found = {each: text for each, text in said.items() if _is_telling(text) and taken.count(text) == 1} | found
    return [found.get(tuple(each), "") for each in sets]


def listed(channels: Sequence[Channel]) -> str:
    return ", ".join(channel.name for channel in channels)


def _is_telling(text: str) -> bool:
    return len(text) > 1 and text.isprintable() and any(map(str.isalpha, text)) and not _GENERIC.fullmatch(text)


def _field(channels: Sequence[Channel]) -> str:
    fields = {" ".join(channel.circuit.split()) for channel in channels}
    return re.sub(r"^[IUV]_|_[IUV]?$", "", fields.pop()) if len(fields) == 1 else ""


def _shared_words(channels: Sequence[Channel]) -> str:
    split = [_WORD.findall(channel.name) for channel in channels]
    if len(set(map(len, split))) > 1:
        return ""
    words = (word for spellings in zip(*split, strict=True) for word in _common(spellings))
    return " ".join(word for word in words if any(map(str.isalnum, word)) and not _GENERIC.fullmatch(word))


def _common(spellings: Sequence[str]) -> list[str]:
    """A word that all have; of one that holds the phase mark, what stands round the symbol, as W1 does in IAW1."""
    if len(set(spellings)) == 1:
        return [spellings[0]]
    before = re.sub(r"(?i)[-.]?(?:[iuv]l?|ph(?:ase)?|l)?[-.]?$", "", _shared_start(spellings), count=1)
    after = re.sub(r"^[-.]|^相(?:电[流压])?", "", _shared_start([each[::-1] for each in spellings])[::-1])
    return [before] * (len(before) > 2) + [after] * (len(after) > 1)


def _shared_start(texts: Sequence[str]) -> str:
    return "".join(letters[0] for letters in takewhile(lambda each: len(set(each)) == 1, zip(*texts, strict=False)))
