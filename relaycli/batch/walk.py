"""Finding the records below some paths, in an order that depends on their names alone."""

import heapq
import os
import sys
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import groupby
from typing import NamedTuple

from relaycli.errors import RelayError
from relaycli.formats.paths import (
    PAIR_EXTENSIONS,
    RECORD_EXTENSIONS,
    STANDARD_STREAM,
    ZIP_EXTENSIONS,
    archive_of,
    extension,
    kind,
    plain_name,
)

NAMES_AT_ONCE = 50_000  # a larger folder is listed more than once, which keeps memory flat
_OWN_TABLE = b"record,station,date_time,channel,"


class Source(NamedTuple):
    """A record's path as the user would type it; or, with an `error`, a folder that could not be listed."""

    path: str
    error: str = ""


class _Entry(NamedTuple):
    """Sorts the files of one record next to each other, whatever their letter case."""

    stem: str
    name: str
    is_folder: bool


def find_records(paths: Sequence[str], exclude: Sequence[str] = ()) -> Iterator[Source]:
    """Each record once. A file that is named outright is taken whatever its extension."""
    configured = {_stem(path) for path in paths if kind(path) == ".cfg"}
    for path in dict.fromkeys(paths):
        if path != STANDARD_STREAM and os.path.isdir(path):
            yield from _below(path, exclude)
        elif not (_is_excluded(path, exclude) or _is_own_table(path)):
            is_companion = kind(path) in PAIR_EXTENSIONS[1:] and _stem(path) in configured  # as after `scan *`
            if extension(path) in ZIP_EXTENSIONS or archive_of(path):
                yield from _in_archive(path, exclude, is_named=True)
            elif not is_companion:
                yield Source(path)


def _below(folder: str, exclude: Sequence[str]) -> Iterator[Source]:
    try:
        for _, alike in groupby(_in_order(folder), lambda entry: entry.stem):
            yield from _of_one_stem(folder, list(alike), exclude)
    except OSError as error:
        yield Source(folder, f"the folder cannot be listed ({error.strerror}); check its permissions")


def _of_one_stem(folder: str, entries: list[_Entry], exclude: Sequence[str]) -> Iterator[Source]:
    has_configuration = any(kind(entry.name) == ".cfg" and not entry.is_folder for entry in entries)
    for entry in entries:
        path = os.path.join(folder, entry.name)
        if _is_excluded(path, exclude):
            continue
        if entry.is_folder:
            yield from _below(path, exclude)
        elif extension(path) in ZIP_EXTENSIONS:
            yield from _in_archive(path, exclude, is_named=False)
        elif not (has_configuration and kind(path) == ".dat") and not _is_own_table(path):
            yield Source(path)


def _in_archive(path: str, exclude: Sequence[str], *, is_named: bool) -> list[Source]:
    """An archive of one record goes by its own name. One of none is no error, unless it was named outright."""
    from relaycli.formats.zips import Archive

    try:
        members = Archive(archive_of(path) or path).records(path, any_table=is_named)
    except (RelayError, OSError):
        return [Source(path)]  # whose reading says what is wrong
    kept = [member for member in members if not any(_is_excluded(part, exclude) for part in _steps(path, member))]
    if len(members) > 1:
        return [Source(member) for member in kept]
    return [Source(path)] if kept or (is_named and not members) else []


def _steps(archive: str, member: str) -> Iterator[str]:
    """The member, and the folders that it is in."""
    while len(member) > len(archive):
        yield member
        member = os.path.dirname(member)


def _in_order(folder: str) -> Iterator[_Entry]:
    last = _Entry("", "", False)
    while True:
        batch = heapq.nsmallest(NAMES_AT_ONCE, filter(last.__lt__, _entries(folder)))
        yield from batch
        if len(batch) < NAMES_AT_ONCE:
            return
        last = batch[-1]


def _entries(folder: str) -> Iterator[_Entry]:
    """Hidden names, links to folders (which may loop) and pipes (which would block) are left out."""
    with os.scandir(folder) as listing:
        for entry in listing:
            if entry.name.startswith("."):
                continue
            if entry.is_dir(follow_symlinks=False):
                yield _Entry(entry.name.casefold(), entry.name, True)
            elif _may_hold_records(entry.name) and _is_file_or_broken_link(entry):
                yield _Entry(_stem(entry.name), entry.name, False)


def _may_hold_records(name: str) -> bool:
    return kind(name) in RECORD_EXTENSIONS or extension(name) in ZIP_EXTENSIONS


def _is_file_or_broken_link(entry: os.DirEntry[str]) -> bool:
    if entry.is_symlink():
        return os.path.isfile(entry) or not os.path.exists(entry)
    return entry.is_file()


def _stem(path: str) -> str:
    return os.path.splitext(plain_name(path))[0].casefold()


def _is_excluded(path: str, patterns: Sequence[str]) -> bool:
    names = [name for whole in (_spelled(path), plain_name(_spelled(path))) for name in (whole, whole.split("/")[-1])]
    return any(fnmatchcase(name, _spelled(pattern)) for pattern in patterns for name in names)


def _spelled(path: str) -> str:
    """One spelling for Windows and the rest."""
    return path.casefold().replace("\\", "/").removeprefix("./").rstrip("/")


def _is_own_table(path: str) -> bool:
    """The table of an earlier scan, or the file that this one's standard output goes to."""
    if extension(path) != ".csv" or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as stream:
            if stream.read(len(_OWN_TABLE)) == _OWN_TABLE:
                return True
        return os.path.samestat(os.stat(path), os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError):
        return False
