"""The channels that hold the residual current of a line on the same towers."""

import re

from relaycli.errors import RelayError
from relaycli.formats import is_current
from relaycli.protection.ends import End
from relaycli.protection.line import Line
from relaycli.record import Channel, matching

_RESIDUAL = r"(?:3 ?I_?0|I_?[NEG])"
_NAMED_SO = re.compile(rf"{_RESIDUAL}[ _-]*(?:par|parallel|mut|mutual)|(?:parallel|mutual)[ _-]*{_RESIDUAL}", re.I)


def parallel_channels(line: Line, end: End) -> list[Channel]:
    """Those that the line's data name and the record holds; else one whose own name says so, as `IN parallel` does."""
    others = [each for each in end.record.channels if is_current(each) and each not in end.circuit.phase_currents]
    if not line.parallel:
        found = [each for each in others if _NAMED_SO.fullmatch(each.name.strip())]
        return found if len(found) == 1 else []
    found = [channel for name in line.parallel for channel in matching(others, name)]
    if len(found) not in (0, 1, 3):
        raise RelayError(
            f"{end.record.name}: `parallel` in {line.source} picks {len(found)} channels; name one residual current, "
            "or three phase currents"
        )
    return found
