"""What a file's name says: its format, and which files belong with it."""

import os
from itertools import product

PathLike = str | os.PathLike[str]

STANDARD_STREAM = "-"
PAIR_EXTENSIONS = (".cfg", ".dat", ".hdr", ".inf")
_FORMATS = {".cfg": "comtrade", ".dat": "comtrade", ".cff": "cff", ".jsonl": "jsonl", ".ndjson": "jsonl"}


def extension(path: PathLike) -> str:
    return os.path.splitext(path)[1].lower()


def format_by_extension(path: PathLike | None) -> str:
    return _FORMATS.get(extension(path or ""), "csv")


def companion_name(path: PathLike, wanted: str) -> str:
    """The path with another extension, in capitals if its own is."""
    stem, own = os.path.splitext(os.fspath(path))
    return stem + (wanted.upper() if own.isupper() else wanted)


def find_companion(path: PathLike, wanted: str) -> str | None:
    """The file of the same name with another extension, in any letter case."""
    stem = os.path.splitext(os.fspath(path))[0]
    spellings = ("".join(letters) for letters in product(*({letter, letter.upper()} for letter in wanted)))
    candidates = [companion_name(path, wanted), *sorted(stem + spelling for spelling in spellings)]
    return next(filter(os.path.isfile, candidates), None)


def find_partner(path: PathLike, wanted: str) -> str | None:
    """As `find_companion`, but the whole name may differ in case, as after a copy from a FAT volume."""
    if found := find_companion(path, wanted):
        return found
    folder, name = os.path.split(companion_name(path, wanted))
    try:
        alike = [entry for entry in os.listdir(folder or ".") if entry.casefold() == name.casefold()]
    except OSError:
        return None
    return os.path.join(folder, alike[0]) if len(alike) == 1 else None


def files_of(path: PathLike) -> list[str]:
    """The path, and for a part of a COMTRADE pair the other parts that exist."""
    if extension(path) not in PAIR_EXTENSIONS:
        return [os.fspath(path)]
    parts = [find_partner(path, wanted) for wanted in PAIR_EXTENSIONS[:2]]
    parts += [find_companion(path, wanted) for wanted in PAIR_EXTENSIONS[2:]]
    return [os.fspath(path), *filter(None, parts)]
