"""What a file's name says: its format, and what its companions are called. A path may lead into a zip archive."""

import os

PathLike = str | os.PathLike[str]

STANDARD_STREAM = "-"
PAIR_EXTENSIONS = (".cfg", ".dat", ".hdr", ".inf")
ZIP_EXTENSIONS = (".zip", ".zic")
RECORDER_EXTENSIONS = (".cfg", ".cff", ".cev", ".csv", ".dat")
CAPTURE_EXTENSIONS = (".pcap", ".pcapng")
RECORD_EXTENSIONS = (*RECORDER_EXTENSIONS, *CAPTURE_EXTENSIONS, ".pl4")  # those that a search of a folder takes
ARRAY_EXTENSIONS = (".mat", ".npy", ".npz")  # which may hold anything, and so are read only when named
GZIP = ".gz"
_FORMATS = {".cfg": "comtrade", ".dat": "comtrade", ".cff": "cff", ".jsonl": "jsonl", ".ndjson": "jsonl"}


def extension(path: PathLike) -> str:
    return os.path.splitext(path)[1].lower()


def plain_name(path: PathLike) -> str:
    """The path without a closing .gz."""
    return os.path.splitext(path)[0] if extension(path) == GZIP else os.fspath(path)


def kind(path: PathLike) -> str:
    """The extension that tells an input's format: .cfg for x.CFG and for x.cfg.gz."""
    return extension(plain_name(path))


def stem(path: PathLike) -> str:
    """An input's name without its folder and extensions."""
    return os.path.splitext(os.path.basename(plain_name(path)))[0]


def format_by_extension(path: PathLike | None) -> str:
    return _FORMATS.get(extension(path or ""), "csv")


def archive_of(path: PathLike) -> str | None:
    """The file that the path leads through as if it were a folder."""
    whole = place = os.fspath(path)
    while not os.path.lexists(place) and place != os.path.dirname(place):
        place = os.path.dirname(place)
    return place if place != whole and os.path.isfile(place) else None


def companion_name(path: PathLike, wanted: str) -> str:
    """The path with another extension, in capitals if its own is."""
    start, own = os.path.splitext(plain_name(path))
    return start + (wanted.upper() if own.isupper() else wanted)
