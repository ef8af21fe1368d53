"""The files that belong with a file, in its folder or its zip archive."""

import os
from collections.abc import Callable
from itertools import product

from relaycli.formats.paths import GZIP, PAIR_EXTENSIONS, PathLike, archive_of, companion_name, kind, plain_name


def find_companion(path: PathLike, wanted: str, *, gzipped: bool = True) -> str | None:
    """The file of the same name with another extension, in any letter case, gzipped or not."""
    start = os.path.splitext(plain_name(path))[0]
    spellings = ("".join(letters) for letters in product(*({letter, letter.upper()} for letter in wanted)))
    names = [companion_name(path, wanted), *sorted(start + spelling for spelling in spellings)]
    endings = dict.fromkeys([os.fspath(path).removeprefix(plain_name(path)), "", GZIP]) if gzipped else [""]
    return next(filter(_file_test(path), (name + ending for ending in endings for name in names)), None)


def find_partner(path: PathLike, wanted: str) -> str | None:
    """As `find_companion`, but the whole name may differ in case, as after a copy from a FAT volume."""
    if found := find_companion(path, wanted):
        return found
    folder, name = os.path.split(companion_name(path, wanted))
    try:
        alike = [entry for entry in os.listdir(folder or ".") if plain_name(entry).casefold() == name.casefold()]
    except OSError:
        return None
    return os.path.join(folder, alike[0]) if len(alike) == 1 else None


def files_of(path: PathLike) -> list[str]:
    """The files that an input is read from: its archive, or itself and the other parts of a COMTRADE pair."""
    if archive := archive_of(path):
        return [archive]
    if kind(path) == ".out":  # PSCAD keeps the names for case_01.out in case.inf
        cases = (plain_name(path), plain_name(path).rpartition("_")[0] + ".out")
        return [os.fspath(path), *filter(None, (find_partner(case, ".inf") for case in cases))]
    if kind(path) not in PAIR_EXTENSIONS:
        return [os.fspath(path)]
    parts = [find_partner(path, wanted) for wanted in PAIR_EXTENSIONS[:2]]
    parts += [find_companion(path, wanted) for wanted in PAIR_EXTENSIONS[2:]]
    return [os.fspath(path), *filter(None, parts)]


def _file_test(path: PathLike) -> Callable[[str], bool]:
    """What tells whether a neighbour of the path is a file."""
    if archive := archive_of(path):
        from relaycli.formats.zips import Archive

        return Archive(archive).holds
    return os.path.isfile
