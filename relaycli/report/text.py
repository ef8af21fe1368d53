"""Text from a user's files, made fit to show."""

import unicodedata

# Controls, surrogates and line breaks; and the format characters, among which are those that reverse a line.
_UNPRINTABLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}


def printable(text: str) -> str:
    """The text with whatever could steer a terminal spelt out, as in `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(ascii(letter)[1:-1] if unicodedata.category(letter) in _UNPRINTABLE else letter for letter in text)
