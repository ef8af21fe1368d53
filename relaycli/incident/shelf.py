"""Studies put aside in a temporary folder, so that a second look need not read and fit their records again.

It only saves time: what does not fit here, or was done on a cluster's worker, is opened again.
"""

import hashlib
import os
import pickle
from contextlib import suppress
from dataclasses import dataclass

from relaycli.study.study import Study

_LARGEST_BYTES, _MOST_BYTES = 64 << 20, 1 << 30  # of one study, and of them all


@dataclass(frozen=True)
class Shelf:
    folder: str  # this run's own, which no other user can write to

    def put(self, path: str, study: Study) -> None:
        if sum(each.samples.nbytes for each in study.record.channels) > _LARGEST_BYTES / 4:
            return
        with suppress(OSError), open(os.path.join(self.folder, "used"), "ab") as used:
            if used.tell() << 10 < _MOST_BYTES:  # a byte for each kilobyte, which every worker can add to
                packed = pickle.dumps(study, pickle.HIGHEST_PROTOCOL)
                used.write(bytes((len(packed) >> 10) + 1))
                with open(self._place(path), "wb") as stream:
                    stream.write(packed)

    def get(self, path: str) -> Study | None:
        try:
            with open(self._place(path), "rb") as stream:
                return pickle.load(stream)
        except (OSError, EOFError, pickle.UnpicklingError):  # a full disk may have cut it short
            return None

    def _place(self, path: str) -> str:
        return os.path.join(self.folder, hashlib.blake2b(os.fsencode(path), digest_size=16).hexdigest())
