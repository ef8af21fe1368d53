"""What channel names and phase fields say of phases, in any of the usual conventions and scripts."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from relaycli.circuits.circuit import Triple
from relaycli.record import Channel, StatusChannel

# Cyrillic and Greek letters that stand for the Latin ones that they look like.
_LOOK_ALIKES = str.maketrans("авсеоαβ", "abceoab")
_COLOURS = {"red": "r", "yellow": "y", "white": "w", "blue": "b"}
_COLOUR = re.compile("|".join(_COLOURS))
LETTERS = ("abc", "rst", "ryb", "rwb", "uvw", "aбb", "жзк", "abv", "甲乙丙", "xyz")
DIGITS = ("123",)
_LINE_MARKS = [
    [
        re.compile(rf"l?{one}[-_ ]?l?{other}|l?{other}[-_ ]?l?{one}")
        for one, other in zip(marks, marks[1:] + marks[0], strict=True)
    ]
    for marks in ("abc", "123", "rst", "ryb")
]
_NEUTRAL = re.compile(
    r"3l?[iuv][0o]|(?<![a-z])[iuv][-_ ]?(?:0|[onge](?![a-z]{2}))|neut|resid|earth|ground|gnd|н[eу][йл]|零序|中性"
)
_NEUTRAL_FIELDS = {"n", "g", "e", "0", "o"}
_DIFFERENTIAL = re.compile(
    r"dif|bias|restr|диф|торм|差|制动|(?<![a-z])(?:di[abc0]|ic?d[abc]|idl?[1-3]|iop[abc1-3]|i[abc]87)(?![a-z])"
)
_INCREMENTAL = re.compile(r"δ|∆|increment|突变|(?<![a-z])(?:diz[abc0]|dti[abc0]|d[uv][abc0])(?![a-z])")
_REMOTE = re.compile(r"(?<![a-z])rem(?:ote)?(?![a-z])|对侧|удал[её]н")
_SUM = re.compile(r"sum|calc|σ|сумм|рacч|和")


def folded(text: str) -> str:
    text = _COLOUR.sub(lambda found: _COLOURS[found[0]], text.casefold())
    return " ".join(text.split()).translate(_LOOK_ALIKES)


def is_neutral(channel: Channel) -> bool:
    return folded(channel.phase) in _NEUTRAL_FIELDS or bool(_NEUTRAL.search(folded(channel.name)))


def is_differential(channel: Channel) -> bool:
    return bool(_DIFFERENTIAL.search(channel.name.casefold()))


def is_incremental(channel: Channel) -> bool:
    """Whether it is named as a quantity less its own earlier cycle."""
    return bool(_INCREMENTAL.search(channel.name.casefold()))


def is_remote(channel: Channel) -> bool:
    return bool(_REMOTE.search(channel.name.casefold()))


def is_operate_current(channel: Channel) -> bool:
    return is_differential(channel) and not re.search("bias|restr|торм|制动|ang", channel.name.casefold())


def is_named_as_magnitude(channel: Channel) -> bool:
    return bool(re.search(r"mag(?![a-z])|magnitude|rms|действ|有效值", channel.name.casefold()))


def is_sum(channel: Channel) -> bool:
    return bool(_SUM.search(channel.name.casefold()) or _SUM.search(folded(channel.name)))


def line_of(channel: Channel) -> tuple[int, int] | None:
    """For a line-to-line voltage, 0 for AB, 1 for BC or 2 for CA, and -1 if it is taken the other way round, as U21."""
    name = folded(channel.name)
    after_symbol = re.findall(r"(?<![a-z])[uv][-_ ]?(l?\w[-_ ]?l?\w)(?![a-z0-9])", name)
    for text in (folded(channel.phase), *after_symbol, *re.findall(r"(?<![a-z])[a-z]{2}(?![a-z])", name)):
        for marks, firsts in zip(_LINE_MARKS, ("abc", "123", "rst", "ryb"), strict=True):
            for place, mark in enumerate(marks):
                if mark.fullmatch(text):
                    return place, 1 if text.lstrip("l")[0] == firsts[place] else -1
    return None


def sets_by_name(channels: Sequence[Channel], alphabets: Sequence[str], *, numbered: bool = False) -> Iterator[Triple]:
    """Channels whose names differ in the phase mark alone, whole sets first. `numbered` passes over inputs' numbers."""
    places: dict[tuple[str, ...], list[list[Channel]]] = defaultdict(lambda: [[], [], []])
    marks = set("".join(alphabets))
    for channel in channels:
        name = re.sub(r"\d+", "#", folded(channel.name)) if numbered else folded(channel.name)
        patterns = {mark: _without(name, mark) for mark in marks.intersection(name)}
        for alphabet in alphabets:
            for phase, mark in enumerate(alphabet):
                for pattern in patterns.get(mark, ()):
                    places[alphabet, pattern, channel.unit.casefold()][phase].append(channel)
    return _in_order(sorted(places.items(), key=lambda item: alphabets.index(item[0][0])))


def sets_by_field(channels: Sequence[Channel]) -> Iterator[Triple]:
    """Channels of one circuit field whose phase fields spell a set, taken in the order of the file."""
    circuits = [channel.circuit for channel in channels]
    places: dict[tuple[str, ...], list[list[Channel]]] = defaultdict(lambda: [[], [], []])
    for channel in channels:
        circuit = channel.circuit if circuits.count(channel.circuit) > 1 else ""
        mark = re.sub(r"^[iuvl]+(?=.)|相$", "", folded(channel.phase))
        for alphabet in (*LETTERS, *DIGITS):
            if len(mark) == 1 and mark in alphabet:
                places[alphabet, circuit, channel.unit.casefold()][alphabet.index(mark)].append(channel)
    return _in_order(list(places.items()))


def words(channel: Channel | StatusChannel) -> set[str]:
    """The parts of a name and a circuit field that may tell which bay or bus a channel belongs to."""
    return set(re.findall(r"[^\W_]+", folded(f"{channel.name} {channel.circuit}")))


def _without(name: str, mark: str) -> set[str]:
    """The name with each occurrence of the mark blanked in turn, and with all that end a word blanked at once."""
    single = {f"{name[:at]}\0{name[at + 1 :]}" for at, letter in enumerate(name) if letter == mark}
    return single | ({re.sub(rf"{mark}(?![^\W\d_])", "\0", name)} - {name})


def _in_order(places: list[tuple[tuple[str, ...], list[list[Channel]]]]) -> Iterator[Triple]:
    for _, phases in places:
        yield from zip(*phases, strict=False)
    for (alphabet, *_), (first, second, third) in places:
        if alphabet in ("abc", "rst", "123") and not second:  # two CTs are in the outer phases
            yield from ((one, None, other) for one, other in zip(first, third, strict=False))
