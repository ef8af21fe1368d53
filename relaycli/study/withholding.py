"""What `locate` and `replay` do with an end whose voltages have a defect that cannot be mended."""

from collections.abc import Sequence

from relaycli.errors import RelayError
from relaycli.protection.elements.element import Spec
from relaycli.protection.ends import End
from relaycli.protection.line import Line
from relaycli.protection.location import locate_between
from relaycli.protection.location_result import Location


def locations(line: Line, near: End, far: End | None) -> list[Location]:
    """A row for each fault, with no distance if this end's voltages cannot give one."""
    if not (defect := near.circuit.ohms_spoilt_by):
        return locate_between(line, near, far)
    remark = f"a voltage was missing or wrong ({defect.channel}: {defect.defect}); see `relaycli health`"
    names, unit = (near.record.name, near.circuit.name), "%" if line.length is None else line.unit
    return [
        Location(*names, fault.start_s, fault.type, 1, unit=unit, remark=remark, line=line, event=fault)
        for fault in near.faults
    ]


def check_elements(near: End, specs: Sequence[Spec]) -> None:
    """Raises RelayError for an element that would act on such voltages."""
    if (defect := near.circuit.ohms_spoilt_by) and any(spec.element.uses_voltages(spec.settings) for spec in specs):
        raise RelayError(
            f"{near.record.name}: {defect.channel}: {defect.detail}; "
            "name sound voltages with --voltages, or replay an element that needs none"
        )
