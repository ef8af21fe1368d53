"""Several methods run over the faults of a channel, and ranked."""

from collections.abc import Iterator, Sequence

from relaycli.errors import RelayError
from relaycli.methods import causality
from relaycli.methods.channel import FIT_METHOD, FittedChannel
from relaycli.methods.request import Chain
from relaycli.methods.scoring.assessment import Assessment, Estimates, assess, scored_stages
from relaycli.methods.scoring.reference import Truth
from relaycli.methods.scoring.result import Comparison, MethodScore
from relaycli.methods.user_code import UserCodeError
from relaycli.record import Finding


def compare_channel(fitted: FittedChannel, chains: Sequence[Chain], truth: Truth) -> Comparison:
    """A method that the sample rate is too low for is left out, unless all are. A user's is tested for causality."""
    estimates, refusals = Estimates(), {}
    findings = list(fitted.fit.phasors.findings)
    starts_s = [stage.start_s for stage in scored_stages(fitted)]
    for chain in chains:
        try:
            estimates[chain.label] = phasors = fitted.run(chain)
        except UserCodeError:
            raise
        except RelayError as error:
            refusals[chain.label] = error
            continue
        findings += phasors.findings
        is_doubted = causality.is_users(chain)
        if not chain.estimator.causal or (
            is_doubted and causality.looks_ahead(fitted.signal, chain, phasors.phasor, starts_s)
        ):
            estimates.looking_ahead.add(chain.label)
    if not estimates:
        raise next(iter(refusals.values()))
    findings += left_out(list(refusals))
    ran = [chain for chain in chains if chain.label in estimates]
    rows = (
        row
        for number, event in enumerate(assess(fitted, estimates, truth, always=True), 1)
        for row in _rows(fitted, number, event, ran, truth.name)
    )
    return Comparison(tuple(rows), estimates, tuple(dict.fromkeys(findings)))


def left_out(labels: Sequence[str]) -> list[Finding]:
    message = f"the sample rate is too low for {', '.join(labels)}; `relaycli methods` lists what each needs"
    return [Finding("left-out", "", message)] if labels else []


def _rows(
    fitted: FittedChannel, number: int, event: Assessment, chains: Sequence[Chain], reference: str
) -> Iterator[MethodScore]:
    places, ranks = {label: place for place, label in enumerate(event.scores, 1)}, event.ranks
    place = fitted.record.name, fitted.channel.name, number, event.fault.start_s, event.fault.end_s
    for chain in sorted(chains, key=lambda each: places.get(each.label, 0)):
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
            causal=label not in event.looking_ahead,
        )
