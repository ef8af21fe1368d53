"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import io
import math
import warnings
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from relaycli.errors import RelayError
from relaycli.formats import marks
from relaycli.formats.limits import MAX_UNPACKED_BYTES, check_count
from relaycli.formats.request import Request
from relaycli.formats.simulators.variables import Variable, variables_record
from relaycli.formats.span import Span
from relaycli.formats.zips import whole_members
from relaycli.record import Record

_DAMAGED = "it is damaged or cut short, or not a NumPy file; save it again with numpy.save or numpy.savez"


def read_numpy(name: str, span: Span, request: Request) -> Record:
    check_count(span.size, MAX_UNPACKED_BYTES, "bytes")
    is_archive = span.read(len(marks.ZIP)) == marks.ZIP
    variables: list[Variable] = []
    unread = {}
    for member, content in whole_members(span) if is_archive else [(".npy", span.read(span.size))]:
        key = member.removesuffix(".npy")
        if key == member:
            unread[key] = "no array"
        elif (array := _array(content)) is None:
            unread[key] = "pickled objects, which are never loaded"
        else:
            variables += [(field, array[field]) for field in array.dtype.names or ()] or [(key, array)]
    return variables_record(name, variables, unread, request, "NumPy .npz" if is_archive else "NumPy .npy")


def _array(content: bytes) -> np.ndarray | None:
    """A view of the bytes, since `numpy.load` would first claim whatever memory the header declares."""
    stream = io.BytesIO(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            major, _ = npy.read_magic(stream)
            shape, is_fortran, dtype = (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(stream)
        if dtype.hasobject:
            return None
        if major == 3 and dtype.names:  # which differs from 2 only in that its names are UTF-8
            dtype.names = tuple(field.encode("latin-1").decode() for field in dtype.names)
        if min(shape, default=0) < 0:
            raise RelayError(_DAMAGED)
        values = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
        return values.reshape(shape, order="F" if is_fortran else "C")
    except (ValueError, TypeError, LookupError, OverflowError, SyntaxError, RecursionError, TokenError):
        raise RelayError(_DAMAGED) from None
