"""Error and convergence as tables for the terminal."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.text import Text

from relaycli.methods.channel import FIT_METHOD
from relaycli.methods.scoring.assessment import Assessment
from relaycli.methods.scoring.reference import VAGUEST_PCT, FitTruth, KnownRms, TrueChannel, Truth
from relaycli.methods.scoring.scores import BAND_PCT, ERROR_FROM_CYCLES, Score
from relaycli.report import wording
from relaycli.report.console import plain, ruled_table
from relaycli.report.digest import Digest, shown_events

LOOKING_AHEAD = "Not causal:"
_NONE = "-"


def beside_the_dft(channels: Sequence[Digest], truth: Truth) -> Iterator[RenderableType]:
    """One table for the record, with the methods in the order in which they were run."""
    table = ruled_table(["Channel", "From", "Method"], ["Convergence", "Error", "TVE"])
    for column in table.columns[1:]:
        column.no_wrap = True  # a cell holds a line for each method, and they must stay level
    scored = _scored(channels)
    for channel, event in scored:
        lines = [[plain(method), *cells[:3]] for method in channel.methods if (cells := _cells(event, method, truth))]
        columns = [Text("\n").join(column) for column in zip(*lines, strict=True)]
        table.add_row(plain(channel.channel.name), plain(wording.instant(event.fault.start_s)), *columns)
    if scored:
        yield from ("", table, _footnote(channels, truth))
    yield from _unscored(channels, truth)


def ranking(channels: Sequence[Digest], truth: Truth) -> Iterator[RenderableType]:
    """A table for each fault, with the best method first."""
    scored = _scored(channels)
    for channel, event in scored:
        table = ruled_table(["", "Method"], ["Convergence", "Error", "TVE", "Overshoot", "Index"])
        if FIT_METHOD in channel.methods and isinstance(truth, FitTruth):
            table.add_row("", FIT_METHOD, *_cells(event, FIT_METHOD, truth))
        for method, rank in event.ranks.items():
            if rank == 1 and method in event.looking_ahead:
                table.add_row("", plain(LOOKING_AHEAD, "dim"))
            table.add_row(str(rank), plain(method), *_cells(event, method, truth))
        yield from ("", plain(f"{channel.channel.name} from {wording.instant(event.fault.start_s)}", "bold"), table)
    if scored:
        yield _footnote(channels, truth, "Index: how far convergence outlasts one cycle, in percent of a cycle.")
    yield from _unscored(channels, truth)


def _scored(channels: Sequence[Digest]) -> list[tuple[Digest, Assessment]]:
    return [(channel, event) for channel in channels for event in shown_events(channel, channels) if event.scores]


def _unscored(channels: Sequence[Digest], truth: Truth) -> Iterator[RenderableType]:
    events = [event for channel in channels for event in channel.assessments]
    vague = f"unsure by over {VAGUEST_PCT:g}{wording.UNBROKEN}%"
    if isinstance(truth, FitTruth) and any(e.reference is None and e.fault.kind != "inrush" for e in events):
        yield from ("", plain(f"No method is scored where flux-fit is {vague}; see --reference.", "dim"))
    elif isinstance(truth, TrueChannel) and any(event.reference and not event.scores for event in events):
        remedy = "--reference also takes an RMS value"
        yield from ("", plain(f"No method is scored where the phasor of {truth.name} is {vague}; {remedy}.", "dim"))


def _cells(event: Assessment, method: str, truth: Truth) -> list[Text]:
    if method in event.scores:
        return _score_cells(event.scores[method])
    if method == FIT_METHOD and isinstance(truth, FitTruth):
        bound = plain(wording.uncertainty(event.fault.uncertainty_pct))
        return [plain("reference", "dim"), bound, bound]
    return []


def _score_cells(score: Score) -> list[Text]:
    settled = plain("never", "yellow") if score.convergence_s is None else plain(wording.duration(score.convergence_s))
    index = _NONE if score.performance_index is None else f"{score.performance_index:.0f}"
    errors = [_error(score.magnitude_error_pct, signed=True), _error(score.tve_pct), _error(score.overshoot_pct)]
    return [settled, *errors, plain(index)]


def _error(value: float | None, *, signed: bool = False) -> Text:
    if value is None:
        return plain(_NONE)
    return plain(wording.percent(value, signed=signed), "yellow" if abs(value) > BAND_PCT else "")


def _footnote(channels: Sequence[Digest], truth: Truth, *more: str) -> Text:
    if isinstance(truth, FitTruth):
        reference = "Reference: the flux-fit answer, itself an estimate; --reference names a true one."
    elif isinstance(truth, KnownRms):
        reference = f"Reference: {truth.name} RMS, which has no angle."
    else:
        flipped = ", ".join(channel.channel.name for channel in channels if channel.reference_reversed)
        reference = f"Reference: channel {truth.name}{f', reversed for {flipped}' if flipped else ''}."
    terms = (
        f"Convergence: until the magnitude stays within {BAND_PCT:g}{wording.UNBROKEN}%. "
        f"Error and TVE: the largest magnitude and total vector errors from {ERROR_FROM_CYCLES:g} cycles on."
    )
    source = [] if FIT_METHOD in channels[0].methods else ["The faults and their currents are as flux-fit finds them."]
    return plain(" ".join([*source, reference, terms, *more]), "dim")
