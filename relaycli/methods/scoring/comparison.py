"""Several methods run over the faults of a channel, and ranked."""

from collections.abc import Iterator, Sequence

from relaycli.errors import RelayError
from relaycli.methods.channel import FIT_METHOD, FittedChannel
from relaycli.methods.request import Chain
from relaycli.methods.scoring.assessment import Assessment, assess
from relaycli.methods.scoring.reference import Truth
from relaycli.methods.scoring.result import Comparison, MethodScore
from relaycli.record import Finding


def compare_channel(fitted: FittedChannel, chains: Sequence[Chain], truth: Truth) -> Comparison:
    """A method that the sample rate is too low for is left out, unless all are."""
    estimates, refusals = {}, {}
    findings = list(fitted.fit.phasors.findings)
    for chain in chains:
        try:
            estimates[chain.label] = fitted.run(chain)
        except RelayError as error:
            refusals[chain.label] = error
        else:
            findings += estimates[chain.label].findings
    if not estimates:
        raise next(iter(refusals.values()))
    if refusals:
        message = f"the sample rate is too low for {', '.join(refusals)}; `relaycli methods` lists what each needs"
        findings.append(Finding("left-out", "", message))
    ran = [chain for chain in chains if chain.label in estimates]
    rows = (
        row
        for number, event in enumerate(assess(fitted, estimates, truth, always=True), 1)
        for row in _rows(fitted, number, event, ran, truth.name)
    )
    return Comparison(tuple(rows), estimates, tuple(dict.fromkeys(findings)))


def _rows(
    fitted: FittedChannel, number: int, event: Assessment, chains: Sequence[Chain], reference: str
) -> Iterator[MethodScore]:
    ranks = {label: rank for rank, label in enumerate(event.scores, 1)}
    place = fitted.record.name, fitted.channel.name, number, event.fault.start_s, event.fault.end_s
    for chain in sorted(chains, key=lambda each: ranks.get(each.label, 0)):
        label = chain.label
        score = event.scores.get(label)
        yield MethodScore(
            *place,
            chain.estimator.name,
            chain.detector_name,
            rank=ranks.get(label),
            convergence_ms=None if not score or score.convergence_s is None else round(score.convergence_s * 1e3, 4),
            magnitude_error_pct=score.magnitude_error_pct if score else None,
            tve_pct=score.tve_pct if score else None,
            overshoot_pct=score.overshoot_pct if score else None,
            performance_index=score.performance_index if score else None,
            uncertainty_pct=event.fault.uncertainty_pct if label == FIT_METHOD else None,
            reference=reference,
        )
