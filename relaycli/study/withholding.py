"""What `locate` and `replay` do with an end whose voltages have a defect that cannot be mended."""

from collections.abc import Sequence

from relaycli.errors import RelayError
from relaycli.protection.elements.element import Spec
from relaycli.protection.ends import End
from relaycli.protection.line import Line
from relaycli.protection.location import locate_between
from relaycli.protection.location_result import Location
from relaycli.study.cache import Cache
from relaycli.study.ends import end_of


def locations(cache: Cache, line: Line, near: End, far: End | None) -> list[Location]:
    """A row for each fault, with no distance if this end's voltages cannot give one."""
    if not (defect := near.circuit.ohms_spoilt_by):
        return locate_between(line, near, far)
    remark = f"a voltage was missing or wrong ({defect.channel}: {defect.defect}); see `relaycli health`"
    names, unit = (near.record.name, near.circuit.name), "%" if line.length is None else line.unit
    earlier = end_of(cache, near.circuit.before_loss) if near.circuit.before_loss else None
    located = locate_between(line, earlier, far) if earlier and earlier.faults else []
    return [each for each in located if each.event.channels is near.circuit.before_loss] + [
        Location(*names, fault.start_s, fault.type, 1, unit=unit, remark=remark, line=line, event=fault)
        for fault in near.faults
        if fault.channels is near.circuit
    ]


def until(cache: Cache, end: End, end_s: float) -> End:
    """With its voltages, if they were lost only after that time."""
    before, lost_s = end.circuit.before_loss, end.circuit.voltages_lost_s
    return end_of(cache, before) if before and lost_s is not None and end_s < lost_s else end


def check_elements(near: End, specs: Sequence[Spec]) -> None:
    """Raises RelayError for an element that would act on such voltages."""
    if (defect := near.circuit.ohms_spoilt_by) and any(spec.element.uses_voltages(spec.settings) for spec in specs):
        raise RelayError(
            f"{near.record.name}: {defect.channel}: {defect.detail}; "
            + "give an --end before that, " * bool(near.circuit.before_loss)
            + "name sound voltages with --voltages, or replay an element that needs none"
        )
