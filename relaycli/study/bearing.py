"""Which of a reader's findings bear on the analysis of whole circuits."""

from relaycli.formats import is_current
from relaycli.record import Finding, Record

_TOLD_ELSEWHERE = ("missing-samples", "channel-names")  # with their times by the fit, and by the rows themselves
_OF_SPARE_INPUTS = ("zero-multiplier", "not-a-waveform")


def findings_on_circuits(record: Record) -> list[Finding]:
    """An input with no waveform is in no circuit, and matters only if it leaves the record with no current."""
    spare = {name for each in record.findings if each.code in _OF_SPARE_INPUTS for name in each.where.split(", ")}
    first = next(filter(is_current, record.channels), None)
    idle = (*_TOLD_ELSEWHERE, *(_OF_SPARE_INPUTS if first and first.name not in spare else ()))
    return [each for each in record.findings if each.code not in idle]
