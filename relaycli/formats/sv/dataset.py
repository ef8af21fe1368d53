"""What a stream's values are. A frame does not say; 9-2LE fixes them, and IEC 61869-9 puts currents first."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relaycli.errors import UsageError
from relaycli.formats.sv.frame import Sample
from relaycli.record import Channel, Finding, Side

PAIR_BYTES = 8  # a value and its quality

_COUNTS = {"A": 1e-3, "V": 1e-2}  # what one is worth, in both profiles
_VARIANT = re.compile(r"I(\d{1,2})U(\d{1,2})", re.IGNORECASE)
_LIGHT_EDITION = {(4000, 1): 50.0, (4800, 1): 60.0, (12_800, 8): 50.0, (15_360, 8): 60.0}  # by rate, samples a frame
_ABSURD_COUNT = 1 << 29  # over 500 kA or 5 MV, as the bits of nearly any float would be


class Dataset(NamedTuple):
    channels: tuple[Channel, ...]  # without samples
    dtype: str
    nominal_hz: float | None
    findings: list[Finding]


def names_in(dataset: str) -> list[str]:
    """The channels that "I4U4" or "IA,IB,UA" stands for."""
    if found := _VARIANT.fullmatch(dataset):
        return [*_names("I", int(found[1])), *_names("V", int(found[2]))]
    names = [name.strip() for name in dataset.split(",")]
    if not all(name.upper().startswith(("I", "U", "V")) for name in names):
        raise UsageError(f"{dataset!r} is no dataset; give one as I4U4, or as names that begin with I, U or V")
    return names


def find_dataset(first: Sequence[Sample], rate: float, label: str, given: str | None) -> Dataset | None:
    """None if the data is not pairs of a value and its quality."""
    count, rest = divmod(len(first[0].data), PAIR_BYTES)
    if rest or not count:
        return None
    values, qualities = np.frombuffer(b"".join(sample.data for sample in first), ">i4").reshape(-1, 2).T
    if np.mean(qualities >> 16 != 0) > 0.1:
        return None
    is_float = bool(np.count_nonzero(abs(values.astype(float)) > _ABSURD_COUNT) > 0.9 * np.count_nonzero(values))
    nominal_hz = _LIGHT_EDITION.get((round(rate), max(sample.place for sample in first) + 1))
    in_label = _VARIANT.search(label)
    stated = (given, in_label and in_label[0], nominal_hz and not is_float and "I4U4")
    names = next((names for each in stated if each and len(names := names_in(each)) == count), None)
    findings = []
    if given and len(names_in(given)) != count:
        findings.append(Finding("dataset", label, f"it has {count} values to a sample, so --dataset was not used"))
    if names:
        channels = [_channel(name, is_float) for name in names]
    elif count == len(names := names_in("I4U4")):
        channels = [_channel(name, is_float, has_unit=False) for name in names]
        message = "taken for four currents and four voltages, but given no units; if so, say --dataset I4U4"
        findings.append(Finding("dataset", label, message))
    else:
        channels = [Channel(f"A{n}", np.empty(0), resolution=None if is_float else 1.0) for n in range(1, count + 1)]
        message = f"the frames do not say what their {count} values are, so they are as sent; --dataset does, as I3U3"
        findings.append(Finding("dataset", label, message))
    return Dataset(tuple(channels), ">f4" if is_float else ">i4", nominal_hz, findings)


def _names(letter: str, count: int) -> list[str]:
    """Twelve may be three sets or four, so they only get numbers."""
    sets = [phases for phases in ("ABC", "ABCN") if count % len(phases) == 0]
    if len(sets) != 1:
        return [f"{letter}_{number}" for number in range(1, count + 1)]
    endings = range(1, count // len(sets[0]) + 1) if count > len(sets[0]) else [""]
    return [f"{letter}{phase}{ending}" for ending in endings for phase in sets[0]]


def _channel(name: str, is_float: bool, has_unit: bool = True) -> Channel:
    unit = "A" if name[0] in "Ii" else "V"
    side: Side | None = "primary" if has_unit else None
    return Channel(name, np.empty(0), unit * has_unit, side=side, resolution=None if is_float else _COUNTS[unit])
