"""Bytes to text. A mark or valid UTF-8 settles the encoding; else the code page that gives the likeliest words."""

import codecs
import math
import re

from relaycli.errors import RelayError
from relaycli.record import Finding

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_WORDS_TO_JUDGE = 300
_BYTES_TO_JUDGE = 1 << 18

# The scores below are rough logarithms of how often a character occurs.
_RUSSIAN_BY_FREQUENCY = "оаеинтрсвлкпмдузяыбгьчйхфжцшюэщъё"
_WESTERN_LETTERS = "áàâãäåæçéèêëíîïñóôõöøúùûüßœ"
_GRID_HANZI = (
    "电压流线路母主变高中低侧保护动作开关断器相零序差跳闸合位置信号故障录波站机组段出口启重后备过负荷接地距离"
    "频率功有无通道装告警远方分量间隔发厂用一二三甲乙东西南北联旁容抗力气室新投入退失灵复闭锁速时温度测试"
)
_SIGNS = "°µ®±²№–—«»·º"
_SIGN, _RARE, _IMPLAUSIBLE = -5.0, -9.0, -13.0


def wide_encoding(data: bytes) -> str | None:
    """The encoding of text with two or four bytes to a character, told by its mark or its zero bytes."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return None if name == "utf-8" else name
    even, odd = data[0:400:2], data[1:400:2]
    for name, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 10:
            return name
    return None


def narrowed(data: bytes) -> bytes:
    """Wide text in UTF-8, and anything else as it is."""
    return data.decode(wide, "replace").encode() if (wide := wide_encoding(data)) else data


def detect_encoding(data: bytes) -> tuple[str, list[Finding]]:
    """The encoding of a text or of its start, with a finding if that is a guess."""
    if wide := wide_encoding(data):
        return wide, []
    if data.startswith(codecs.BOM_UTF8) or _is_utf8(data):
        return "utf-8", []
    words = [word[:80] for word in dict.fromkeys(_WORD.findall(data[:_BYTES_TO_JUDGE])) if not word.isascii()]
    del words[_WORDS_TO_JUDGE:]
    scores = {name: sum(_score_word(word, name) for word in words) for name in _SCORERS}
    scores["cp866"] -= 1  # the rarer of the two Russian pages
    best = max(scores, key=scores.__getitem__)
    return best, [Finding("encoding", "", f"the text was read as {best}; if names look wrong, give --encoding")]


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str, list[Finding]]:
    """The text with plain line ends, its encoding, and findings."""
    name, findings = (encoding, []) if encoding else detect_encoding(data)
    try:
        text = data.decode(name, "strict" if encoding else "replace")
    except UnicodeError:
        raise wrong_encoding(name) from None
    return plain_lines(text), name, findings


def wrong_encoding(name: str) -> RelayError:
    return RelayError(f"the text is not {name}; give another --encoding, or none to have it detected")


def plain_lines(text: str) -> str:
    """The text without byte-order and end-of-file marks, each line ending in a line feed alone."""
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\x1a", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return error.reason == "unexpected end of data" and len(data) >= _BYTES_TO_JUDGE
    return True


def _score_word(spelled: bytes, encoding: str) -> float:
    word, score = spelled.decode(encoding, "replace"), 0.0
    for before, letter in zip(" " + word, word, strict=False):
        if letter in _SIGNS:
            score += _SIGN
        elif not letter.isascii():
            score += _SCORERS[encoding](letter, word) - 2.5 * (before.islower() and letter.isupper())
    return score


def _russian(letter: str, word: str) -> float:
    rank = _RUSSIAN_BY_FREQUENCY.find(letter.lower())
    if rank < 0:
        return _RARE if letter in "іїєІЇЄ" else _IMPLAUSIBLE
    inside_latin_word = sum(map(str.isascii, word)) > max(2, len(word) / 2)
    return -math.log(6 + rank + rank**2 / 6) - 0.4 * letter.isupper() - 4 * inside_latin_word


def _western(letter: str, word: str) -> float:
    if letter.lower() not in _WESTERN_LETTERS:
        return _IMPLAUSIBLE
    return -2.5 if word == "é" or sum(map(str.isascii, word)) >= max(2, len(word) / 2) else _RARE


def _chinese(letter: str, word: str) -> float:
    if letter in _GRID_HANZI:
        return -4.5
    code = letter.encode("gb2312", "ignore")
    is_everyday = len(code) == 2 and (0xB0 <= code[0] <= 0xD7 or code[0] <= 0xA3)
    return _RARE if is_everyday else _IMPLAUSIBLE - 4


def _damaged_utf8(letter: str, word: str) -> float:
    """A recorder that cuts names at a fixed number of bytes leaves half characters."""
    return _IMPLAUSIBLE - 1 if letter == "\ufffd" else -4.0


_SCORERS = {"cp1252": _western, "cp1251": _russian, "cp866": _russian, "gbk": _chinese, "utf-8": _damaged_utf8}
