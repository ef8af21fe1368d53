"""What is said of a record's instruments."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.text import Text

from relaycli.circuits.circuit import PHASES, Circuit
from relaycli.circuits.defect import Defect
from relaycli.report import wording
from relaycli.report.console import plain

_MOST_NAMED = 6


def account(defects: Sequence[Defect], circuits: Sequence[Circuit]) -> Iterator[RenderableType]:
    """A paragraph for each defect; with none, what was looked at."""
    for defect in {(each.channels, each.detail): each for each in defects}.values():
        subject = wording.listed(defect.channels, _MOST_NAMED) or "The recorder"
        action = defect.action[0].upper() + defect.action[1:]
        yield Text(" ").join([plain(f"{subject}:", "bold"), plain(f"{defect.detail}. {action}.")])
    whole = [each for each in circuits if each.is_own and not each.is_lone]
    if not defects and whole:
        labels = "; ".join(each.label for each in whole) if len(whole) <= _MOST_NAMED else f"{len(whole)} circuits"
        yield plain(f"No defect shows in the recorder or in the instruments of {labels}.")
    elif not defects:
        yield plain("No frozen or missing samples. With no three-phase circuit, CTs and VTs cannot be checked.")
    for each in whole:
        if None in (currents := (each.wired or each).currents):
            yield plain(f"Beside {each.label}, phase {PHASES[currents.index(None)]} has no CT, or an open one.", "dim")
    if bare := [each.label for each in whole if not (each.wired or each).voltage_channels]:
        which = "" if len(bare) == len(whole) else f" of {'; '.join(bare[:_MOST_NAMED])}"
        yield plain(f"With no voltages, the order of the phases{which} cannot be checked.", "dim")
