"""What `info`, `scan` and `simulate` say, for Python."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from relaycli.circuits.grouping import find_circuits
from relaycli.record import Record
from relaycli.report import contents

if TYPE_CHECKING:
    from relaycli.batch.scan_result import Scanned
    from relaycli.simulation import SimulatedEvent, Simulation


def describe(subject: "Record | Simulation | SimulatedEvent | Iterable[Scanned]", *, top: int = 10) -> str:
    """What a record holds, the truth of a simulation, or the totals of a scan with its `top` neediest CTs.

    >>> "4 analog channels" in relaycli.describe(relaycli.read("samples/line-fault.cfg", channels=["I?"]))
    True
    """
    if isinstance(subject, Record):
        return contents.describe(subject, find_circuits(subject))
    if isinstance(subject, Iterable):
        from relaycli.batch.ranking import Tally
        from relaycli.batch.summary import summary
        from relaycli.report.console import as_text

        tally = Tally()
        for scanned in subject:
            tally.add(scanned)
        return as_text(summary(tally, top, "event"))
    from relaycli.simulation import truth_of

    return "".join(f"{line}\n" for line in truth_of(subject))
