"""Files that appear whole or not at all, and never in the place of an input."""

import errno
import os
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

from relaycli.errors import RelayError
from relaycli.formats.companions import files_of
from relaycli.formats.paths import STANDARD_STREAM, PathLike
from relaycli.processes import ENDING_SIGNALS, signals_held

_REMEDIES = {
    errno.ENOENT: "create the folder first",
    errno.ENOSPC: "free some space or write elsewhere",
    errno.EISDIR: "name a file",
}


@contextmanager
def open_output(path: PathLike | None, inputs: Iterable[PathLike] = ()) -> Iterator[IO[bytes]]:
    """A stream whose bytes become the file when the block ends without an error. None or "-" is standard output."""
    if path is None or path == STANDARD_STREAM:
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif _is_device_or_pipe(path):
        with _refusing(path), open(path, "wb") as stream:
            yield stream
    else:
        with open_outputs([path], inputs) as (draft,):
            yield draft


@contextmanager
def open_outputs(paths: Sequence[PathLike], inputs: Iterable[PathLike] = ()) -> Iterator[list[IO[bytes]]]:
    """Streams for files that belong together. The first file never stands beside missing or outdated others."""
    check_outputs(paths, inputs)
    with ExitStack() as cleanup:
        drafts = []
        for path in paths:
            with _refusing(path), signals_held(*ENDING_SIGNALS):  # a stop in between would leave the draft behind
                drafts.append(_Draft(path))
                cleanup.callback(drafts[-1].discard)
        with _refusing(paths[0]):
            yield [draft.stream for draft in drafts]
            with signals_held(*ENDING_SIGNALS):
                for draft in drafts:
                    draft.finish()
                _publish(drafts)


def check_outputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output that is named twice, or that is an input or a part of one."""
    places: set[str] = set()
    existing = {}
    for path in outputs:
        place = os.path.normcase(os.path.realpath(path))
        if place in places:
            raise RelayError(f"{path}: two inputs would be written to this one file; rename one of them")
        places.add(place)
        if identity := _identity(path):
            existing[identity] = path
    for source in inputs if existing else ():
        identities = [_identity(0)] if source == STANDARD_STREAM else map(_identity, files_of(source))
        for identity in existing.keys() & identities:
            raise RelayError(f"{existing[identity]}: this is an input and is never overwritten; choose another name")


class _Draft:
    """A file in the making. Where the system allows, it has no name, so that even a kill leaves nothing behind."""

    stream: IO[bytes]

    def __init__(self, path: PathLike) -> None:
        self.target = os.path.realpath(path)
        self._check_target(os.fspath(path))
        hidden = os.path.join(os.path.dirname(self.target), f".relaycli-{os.urandom(6).hex()}")
        self.name, self.backup = f"{hidden}.new", f"{hidden}.old"
        try:
            nameless = os.O_TMPFILE | os.O_RDWR
            self.stream = open(os.open(os.path.dirname(self.target), nameless, 0o666), "r+b")  # noqa: SIM115
        except (AttributeError, OSError):
            self.stream = open(self.name, "xb")  # noqa: SIM115

    def _check_target(self, path: str) -> None:
        if os.path.isdir(self.target) or path.endswith(os.sep):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if os.path.exists(self.target) and not os.access(self.target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))

    def finish(self) -> None:
        """Close the draft under its hidden name, with the permissions of the file that it will replace."""
        self.stream.flush()
        if not os.path.exists(self.name):
            self._give_name()
        self.stream.close()
        with suppress(OSError):
            shutil.copymode(self.target, self.name)

    def _give_name(self) -> None:
        descriptor = self.stream.fileno()
        try:
            # Only with a descriptor does Python call linkat, which can follow the link.
            os.link(f"/proc/self/fd/{descriptor}", self.name, src_dir_fd=descriptor, follow_symlinks=True)
        except OSError:
            self.stream.seek(0)
            with open(self.name, "xb") as copy:
                shutil.copyfileobj(self.stream, copy)

    def discard(self) -> None:
        with suppress(OSError):
            self.stream.close()
        with suppress(OSError):
            os.unlink(self.name)


def _publish(drafts: list[_Draft]) -> None:
    """Put the drafts in place, the first one last; on failure, put back what was there."""
    if len(drafts) == 1:
        os.replace(drafts[0].name, drafts[0].target)
        return
    with ExitStack() as undo:
        for draft in drafts:
            if os.path.exists(draft.target):
                os.replace(draft.target, draft.backup)
                undo.callback(os.replace, draft.backup, draft.target)
        for draft in reversed(drafts):
            os.replace(draft.name, draft.target)
            undo.callback(os.unlink, draft.target)
        undo.pop_all()
    for draft in drafts:
        with suppress(OSError):
            os.unlink(draft.backup)


@contextmanager
def _refusing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "choose another place")
        raise RelayError(f"{path}: cannot be written ({error.strerror or error}); {remedy}") from error


def _identity(file: PathLike | int) -> tuple[int, int] | None:
    """What two names of one regular file have in common."""
    try:
        status = os.stat(file)
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _is_device_or_pipe(path: PathLike) -> bool:
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
