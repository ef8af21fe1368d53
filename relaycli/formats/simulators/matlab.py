"""MATLAB's .mat up to version 7, through scipy."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat

from relaycli.errors import RelayError
from relaycli.formats.limits import MAX_UNPACKED_BYTES, check_count
from relaycli.formats.request import Request
from relaycli.formats.simulators.mat_elements import DAMAGED, plain_variables
from relaycli.formats.simulators.variables import Variable, variables_record
from relaycli.formats.span import Span
from relaycli.record import Record


def read_mat(name: str, span: Span, request: Request) -> Record:
    check_count(span.size, MAX_UNPACKED_BYTES, "bytes")
    content, others = span.read(span.size), list[str]()
    if is_level_5 := 0 not in content[:4]:  # as MATLAB itself tells it from level 4
        content, others = plain_variables(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            loaded = loadmat(io.BytesIO(content))
    except MemoryError:
        raise
    except Exception:  # scipy tells of damage in a dozen ways
        raise RelayError(DAMAGED) from None
    variables = [each for key, value in loaded.items() if not key.startswith("__") for each in _flattened(key, value)]
    unread = dict.fromkeys(others, "an object, such as a timeseries")
    return variables_record(name, variables, unread, request, f"MATLAB level {5 if is_level_5 else 4}")


def _flattened(key: str, value: Any) -> Iterator[Variable]:
    """The arrays in cells and structures. Simulink's signals go by their label, or else by their variable."""
    if not isinstance(value, np.ndarray):
        return
    if not value.dtype.hasobject:
        yield key, value
        return
    fields = value.dtype.names or ()
    for number, item in enumerate(value.ravel("F"), 1):
        own = f"{key}_{number}" if value.size > 1 else key
        if not fields:
            yield from _flattened(own, item)
        elif "values" in fields:
            label = item["label"] if "label" in fields else np.empty(0)
            is_labelled = label.dtype.kind == "U" and label.size == 1
            yield from _flattened(str(label.item()) if is_labelled else own.replace(".signals", ""), item["values"])
        else:
            for field in fields:
                yield from _flattened(f"{own}.{field}", item[field])
